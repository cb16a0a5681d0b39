"""The linearised optimality conditions in the user's own terms."""

from __future__ import annotations

from functools import lru_cache

import numpy as np

from ...core.arrays import Mask, Vector, largest
from ...core.errors import ProblemError, Stop
from ...core.result import Result
from ...runtime.budget import Budget
from ..problem import ConeProgram
from ..reductions.kept_rows import INFINITE, KeptRows
from ..reductions.scaling import find_scaling
from ..warm_start import Memory
from .linearised import Linearised

NOT_UNIQUE = "the solution or its duals are not unique, or nearly so"
_STILL = 1e-7  # of a change: what the refinement may leave of zero


class Sensitivity:
    """One factorisation, of the scaled problem without presolve. With `mu`, on the central path.

    watched: the columns whose change is wanted, or whose data may change.
    movable: a random change of b - Ax, of those that the parameters can make.
        A modelling language's own variables often have many optima, which does no harm.
    x, z: the point at which it holds.
    doubt: why there is no derivative, or nothing.
    """

    def __init__(
        self,
        problem: ConeProgram,
        result: Result,
        mu: float | None,
        watched: Mask | None = None,
        movable: Vector | None = None,
    ) -> None:
        assert result.x is not None and result.s is not None and result.z is not None
        self._rows = rows = KeptRows(problem)
        if rows.has_far_limits and result.z[np.abs(problem.b) >= INFINITE].any():
            self._rows = rows = KeptRows(problem, far=True)
        memory = result._reusable if isinstance(result._reusable, Memory) else Memory()
        self._scaling = scaling = memory.known_scaling(rows.problem) or find_scaling(rows.problem)
        self._m, self._n = rows.problem.A._shape
        try:
            self._system = system = Linearised(
                scaling.apply(rows.problem), Budget(), memory.pattern
            )
            system.settle(*scaling.forward(*rows.forward(result.x, result.s, result.z)))
            if mu is not None:
                system.centre(mu * scaling.cost)
        except Stop as stop:
            raise ProblemError(f"the solution cannot be differentiated: {stop}") from None
        self.x, self.z = self._in_users_terms(system.point)
        self.doubt = ""
        if system.astray and mu is not None:
            raise ProblemError(
                f"no central point was found at mu={mu:g}: the optima may be unbounded, or "
                "mu lost in rounding beside the data"
            )
        if system.astray:
            self.doubt = "the optimality conditions are singular there, or tol is too loose"
        elif mu is None:
            self.doubt = self._probe(watched, movable)

    def _probe(self, watched: Mask | None, movable: Vector | None) -> str:
        """A random change must have an answer, and one that moves no undecided inequality."""
        system, n, m, side = self._system, self._n, self._m, _random(self._n + self._m).copy()
        if system.weak >= 0:
            return self._kink(system.weak)
        if movable is not None:
            side[n:] = self._rows.kept_of(movable) * self._scaling.rows
            side[n:] /= largest(side[n:]) or 1
        if not system.undecided:  # equations may repeat each other, and must then move together
            side[n : n + self._rows.problem.cones.zero] = 0
        if watched is not None:
            side[:n] *= watched
        d, met = system.solve(side)
        if met and system.undecided:
            moves = np.abs(d[n + m + 1 :][system.undecided])
            if moves.max() > _STILL * largest(d[:n]) + _STILL:
                return self._kink(system.undecided[moves.argmax()])
        return "" if met else NOT_UNIQUE

    def _kink(self, row: int) -> str:
        return f"the solution is not strictly complementary at row {self._rows.original_row(row)}"

    def solve(self, dual_side: Vector, primal_side: Vector) -> tuple[Vector, Vector, str]:
        """Return dx and dz with P dx + A'dz = dual_side and A dx + ds = primal_side, and any doubt.

        The map is symmetric, so it is its own adjoint.
        """
        scaling, kept = self._scaling, self._rows.kept_of(primal_side)
        side = np.concatenate([dual_side * scaling.columns * scaling.cost, kept * scaling.rows])
        d, met = self._system.solve(side)
        return *self._in_users_terms(d), self.doubt or ("" if met else NOT_UNIQUE)

    def _in_users_terms(self, flat: Vector) -> tuple[Vector, Vector]:
        n, scaling = self._n, self._scaling
        z = flat[n : n + self._m] * scaling.rows / scaling.cost
        return flat[:n] * scaling.columns, self._rows.with_zeros(z)


@lru_cache(maxsize=4)
def _random(size: int) -> Vector:
    return np.random.default_rng(0).standard_normal(size)
