"""The linear master: the linear rows, the integers, and cuts in place of the cones."""

from __future__ import annotations

from math import inf

import numpy as np
import scipy.sparse as sp

from ..conic.problem import ConeProgram
from ..core.arrays import Sparse, Vector, entry_rows, largest
from ..core.errors import Stall
from .box import Box
from .cuts.base import Cuts, Lifting, times
from .highs import LinearProgram, Progress
from .ledger import Ledger

_ORDINARY = 2.0**8  # a unit within this factor of 1 stays, since whole data help the search
_FAINT = 1e-8  # of a cut's largest entry: it is lost in the master's tolerances
_FAINT_IN_A_LINK = 1e-5  # such a cone lives within those tolerances, and could be fixed at zero


class Master:
    """A *point* is [1 | x | the cones' variables], in the user's units. `near` is a likely x."""

    def __init__(self, problem: ConeProgram, ledger: Ledger, box: Box, near: Vector | None) -> None:
        self._problem, self._ledger, scaling = problem, ledger, ledger.scaling
        self._lifting = lifting = Lifting(box.lower, box.upper, ledger.integer)
        self._kinds: list[Cuts] = []
        self._cutoff = inf
        cost = np.r_[problem.offset, problem.c]
        if not ledger.linear:
            from .cuts.kinds import cuts_for  # a linear problem need not wait for the import

            self._kinds, curvature = cuts_for(problem, ledger, box, lifting, near)
            cost = np.pad(cost, (0, lifting.lower.size - cost.size)) + curvature
        self._units = np.ones(lifting.lower.size)
        self._units[1 : problem.c.size + 1] = _beyond_ordinary(scaling.columns)
        self._units[lifting.integer] = 1
        size = 1 / scaling.cost if near is None else abs(problem.objective(near))
        size = max(size, largest(cost[1:] * self._units[1:]) / _ORDINARY**2)
        self._worth = float(np.exp2(-np.floor(np.log2(size)))) if 0 < size < 1 else 1.0
        lower, upper = lifting.lower / self._units, lifting.upper / self._units
        cost *= self._units * self._worth
        self._program = LinearProgram(cost[1:], cost[0], lower[1:], upper[1:], ledger.integer)
        self.cuts = 0
        self._add_linear_rows(box)
        self._add(lifting.equations, equal=True)
        self._add([link for kind in self._kinds for link in kind.links()], least=_FAINT_IN_A_LINK)
        self._add([cut for kind in self._kinds for cut in kind.first()])

    def _add_linear_rows(self, box: Box) -> None:
        problem = self._problem
        rows = np.flatnonzero(~box.rows[: problem.cones.linear])
        factors = _beyond_ordinary(self._ledger.scaling.rows[rows])
        A, b = times(factors, problem.A[rows]), factors * problem.b[rows]
        A.data *= self._units[A.indices + 1]
        if not self._program.add_rows(A, np.where(rows < problem.cones.zero, b, -inf), b):
            raise Stall("the master does not take coefficients of this size")

    def _add(self, forms: list[Sparse], equal: bool = False, least: float = _FAINT) -> None:
        """Add cuts or equations, each with 1 as its largest entry."""
        if not (forms := [self._lifting.widened(form) for form in forms if form.shape[0]]):
            return
        form = sp.vstack(forms, format="csr")
        form.data = form.data * self._units[form.indices]
        size = abs(form[:, 1:]).max(axis=1).toarray().ravel()
        form = times(1 / np.where(size > 0, size, 1), form)[np.isfinite(abs(form).sum(axis=1))]
        A, side = form[:, 1:], -form[:, [0]].toarray().ravel()
        if not equal:
            A, side = self._without_faint_entries(A, side)
        # Leaving a row out only weakens the master. One that it misreads could falsify its bound.
        unreadable = np.zeros(side.size, dtype=bool)
        unreadable[entry_rows(A)[np.abs(A.data) < least]] = True
        A, side = A[~unreadable], side[~unreadable]
        taken = self._program.add_rows(A, side, side if equal else np.full(side.size, inf))
        self.cuts += taken * side.size * (not equal)

    def _without_faint_entries(self, A: Sparse, side: Vector) -> tuple[Sparse, Vector]:
        """Put each one's variable at the bound that favours the cut, if there is such a bound."""
        lifting, columns = self._lifting, A.indices + 1
        best = np.where(A.data > 0, lifting.upper[columns], lifting.lower[columns])
        terms = A.data * best / self._units[columns]
        faint = (np.abs(A.data) < _FAINT) & (np.abs(terms) < _FAINT * _ORDINARY**2)
        moved = sp.csr_array((np.where(faint, terms, 0), A.indices, A.indptr), shape=A.shape)
        side = side - moved.sum(axis=1)
        A.data[faint] = 0
        A.eliminate_zeros()
        return A, side

    def cut_by_duals(self, z: Vector, x: Vector | None) -> None:
        """Add the cuts of a dual solution with its x, or of a Farkas vector."""
        self._add([cut for kind in self._kinds for cut in kind.from_duals(z, x)])

    def cut_off(self, point: Vector, least: float) -> None:
        """Add cuts that a point breaks by more than `least`, relatively."""
        self._add([cut for kind in self._kinds for cut in kind.separating(point, least)])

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
