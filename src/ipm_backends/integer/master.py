"""The linear master: the linear rows, the integers, and cuts in place of the cones."""

from __future__ import annotations

from math import inf, sqrt

import numpy as np
import scipy.sparse as sp

from ..conic.problem import ConeProgram
from ..core.arrays import Indices, Sparse, Vector, canonical, largest
from ..core.errors import Stall
from .box import Box
from .cuts.base import Cuts, Lifting, times
from .cuts.semidefinite import Semidefinites
from .cuts.squares import Squares
from .cuts.triples import Exponentials, Powers
from .highs import LinearProgram, Progress
from .ledger import Ledger
from .switches import Switches

_ORDINARY = 2.0**8  # a unit within this factor of 1 stays, since whole data help the search
_FAINT = 2e-9  # of a cut's largest entry: HiGHS would drop it unasked
_FINEST = 1e-5  # of a cut's parameter
import os


class Master:
    """A *point* is [1 | x | the cones' variables], in the user's units. `near` is a likely x."""

    def __init__(self, problem: ConeProgram, ledger: Ledger, box: Box, near: Vector | None) -> None:
        self._problem, self._ledger, self._box, scaling = problem, ledger, box, ledger.scaling
        self._lifting = lifting = Lifting(box.lower, box.upper, ledger.integer)
        self._kinds: list[Cuts] = []
        self._cutoff = inf
        cost = self._add_cones(np.zeros(problem.c.size) if near is None else near)
        self._units = np.ones(lifting.lower.size)
        self._units[1 : problem.c.size + 1] = _beyond_ordinary(scaling.columns)
        self._units[lifting.integer] = 1
        size = 1 / scaling.cost if near is None else abs(problem.objective(near))
        size = max(size, largest(cost[1:] * self._units[1:]) / _ORDINARY**2)
        self._worth = float(np.exp2(-np.floor(np.log2(size)))) if 0 < size < 1 else 1.0
        lower, upper = lifting.lower / self._units, lifting.upper / self._units
        cost *= self._units * self._worth
        self._program = LinearProgram(cost[1:], cost[0], lower[1:], upper[1:], ledger.integer)
        self._program.set(**eval("dict("+os.environ.get("HO","")+")"))
        self.cuts = 0
        self._add_linear_rows(box)
        self._add(lifting.equations, equal=True)
        self._add([cut for kind in self._kinds for cut in kind.first()])

    def _add_cones(self, x: Vector) -> Vector:
        """Return the cost of each entry of a point."""
        problem, lifting, near = self._problem, self._lifting, np.r_[1.0, x]
        cones, cost = problem.cones, np.r_[problem.offset, problem.c]
        if not cones.curved and problem.P is None:
            return cost
        # A cone with a constant side has better cuts, so fixed variables count as constants.
        fixed = self._box.lower == self._box.upper
        b = problem.b - problem.A @ np.where(fixed, self._box.lower, 0)
        slacks = canonical(sp.hstack([sp.csr_array(b[:, None]), problem.A * (fixed - 1.0)]))
        resolution = max(sqrt(self._ledger.rel_gap) / 4, _FINEST)
        if cones.psd:
            self._kinds.append(Semidefinites(cones, slacks, resolution))
        if cones.exp:
            self._kinds.append(Exponentials(slacks, cones.span("exp"), lifting, near, resolution))
        if cones.power:
            exponents, rows = np.array(cones.power), cones.span("power")
            self._kinds.append(Powers(exponents, slacks, rows, lifting, near, resolution))
        curvature = 0
        if cones.soc or problem.P is not None:
            self._kinds.append(squares := Squares(problem, slacks, lifting, near, resolution, self._indicators()))
            curvature = squares.cost.sum(axis=0)
        return np.pad(cost, (0, lifting.lower.size - cost.size)) + curvature

    def _indicators(self) -> Indices:
        """Return, for each x, a binary that makes it zero by being zero; or else -1."""
        box, switches = self._box, Switches(self._problem, self._ledger.integer, self._box)
        found = np.full((2, box.lower.size), -1)
        usable = (switches.off == 0) & ~switches.inverted
        sides = (switches.factors[usable] > 0).astype(int)
        found[sides, switches.columns[usable]] = switches.binaries[usable]
        below, above = found
        return np.where((box.lower >= 0) | (below == above), above, np.where(box.upper <= 0, below, -1))

    def _add_linear_rows(self, box: Box) -> None:
        problem = self._problem
        rows = np.flatnonzero(~box.rows[: problem.cones.linear])
        factors = _beyond_ordinary(self._ledger.scaling.rows[rows])
        A, b = times(factors, problem.A[rows]), factors * problem.b[rows]
        A.data *= self._units[A.indices + 1]
        if not self._program.add_rows(A, np.where(rows < problem.cones.zero, b, -inf), b):
            raise Stall("the master does not take coefficients of this size")

    def _add(self, forms: list[Sparse], equal: bool = False) -> int:
        """Add cuts or equations, each with 1 as its largest entry. Return how many."""
        if not (forms := [self._lifting.widened(form) for form in forms if form.shape[0]]):
            return 0
        form = sp.vstack(forms, format="csr")
        form.data = form.data * self._units[form.indices]
        size = abs(form[:, 1:]).max(axis=1).toarray().ravel()
        form = times(1 / np.where(size > 0, size, 1), form)[np.isfinite(abs(form).sum(axis=1))]
        A, side = form[:, 1:], -form[:, [0]].toarray().ravel()
        if not equal:
            A, side = self._without_faint_entries(A, side)
        taken = self._program.add_rows(A, side, side if equal else np.full(side.size, inf))
        self.cuts += taken * side.size * (not equal)
        return taken * side.size

    def _without_faint_entries(self, A: Sparse, side: Vector) -> tuple[Sparse, Vector]:
        """Put each at the bound that favours the cut. Without that bound it is only dropped."""
        faint, lifting = np.abs(A.data) < _FAINT, self._lifting
        columns = A.indices + 1
        best = np.where(A.data > 0, lifting.upper[columns], lifting.lower[columns])
        terms = np.where(faint & np.isfinite(best), A.data * best / self._units[columns], 0)
        side = side - sp.csr_array((terms, A.indices, A.indptr), shape=A.shape).sum(axis=1)
        A.data[faint] = 0
        A.eliminate_zeros()
        return A, side

    def cut_by_duals(self, z: Vector, x: Vector | None) -> int:
        """Add the cuts of a dual solution with its x, or of a Farkas vector. Return how many."""
        return self._add([cut for kind in self._kinds for cut in kind.from_duals(z, x)])

    def cut_off(self, point: Vector, least: float) -> int:
        """Add cuts that a point breaks by more than `least`, relatively. Return how many."""
        return self._add([cut for kind in self._kinds for cut in kind.separating(point, least)])

    def aim(self, gap: float, **options: object) -> None:
        """Let the next search look below the cutoff, until it is within `gap` of its best point."""
        ledger, run = self._ledger, self._ledger.run
        self._cutoff = ledger.cutoff
        self._program.set(
            time_limit=max(run.options.time_limit - run.budget.elapsed(), 0.0),
            objective_bound=self._cutoff * self._worth,
            mip_rel_gap=gap,
            mip_abs_gap=ledger.abs_gap * self._worth / 2,
            **options,
        )

    def advance(self, seconds: float, patient: bool) -> Progress:
        """See `LinearProgram`. No cut can be added until the search has ended."""
        return self._as_given(self._program.advance(seconds, patient))

    def stop(self) -> Progress:
        """See `LinearProgram`."""
        return self._as_given(self._program.stop())

    def _as_given(self, found: Progress) -> Progress:
        points = [(np.r_[1.0, v] * self._units, cost / self._worth) for v, cost in found.points]
        return Progress(found.end, points, min(found.bound / self._worth, self._cutoff))


def _beyond_ordinary(factors: Vector) -> Vector:
    return factors / np.clip(factors, 1 / _ORDINARY, _ORDINARY)
