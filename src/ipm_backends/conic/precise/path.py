"""The homogeneous embedding of conic/path.pyx, with its iterate in double-double.

Methods add directions and multiply them in double precision, which would lose the extra digits.
So a right side is [g | excess] and a direction is [ds~ | dz~ | excess], all doubles in the scaled
space, and `advance` solves once more for the one that was chosen. Row m holds tau kappa. The
excess is the part of a second-order term that the residuals must not follow.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator

import numpy as np

from ...core.arrays import Vector
from ...core.errors import Stall
from ...linalg.twofold import Twofold, joined
from ...methods.path import Direction, Path, RightSide
from ...runtime.budget import Budget
from ..problem import ConeProgram
from .batch import Batch
from .symmetric import Orthant
from .system import DenseSystem, Step

_CORRECTORS = 2
_LEVEL = 5.0  # of s and z at the start, in scaled units


class PrecisePath(Path):
    """s ends with kappa, and z with tau. Every product starts at the same value."""

    def __init__(self, problem: ConeProgram, budget: Budget) -> None:
        self.problem, self._budget, self.correctors = problem, budget, _CORRECTORS
        self._system = DenseSystem(problem, budget)
        self._m, n = problem.A.shape
        self._batches = [*self._system.batches, Orthant(np.array([[self._m]]))]
        self._ends = np.cumsum([len(batch.rows) * batch.degree for batch in self._batches])[:-1]
        s, z = np.zeros((2, self._m + 1))
        for batch in self._batches:
            s[batch.rows], z[batch.rows] = batch.unit()
        s, z, limits = _LEVEL * s, _LEVEL * z, slice(problem.cones.zero, problem.cones.linear)
        # A distant limit starts out satisfied, so that its size never enters the residuals.
        s[limits] = np.maximum(problem.b[limits], _LEVEL)
        z[limits], s[-1], z[-1] = _LEVEL**2 / s[limits], _LEVEL**2, 1
        self._move_to(*map(Twofold.of, (np.zeros(n), s, z)))

    def _move_to(self, x: Twofold, s: Twofold, z: Twofold) -> None:
        for batch in self._batches:
            batch.scale(s[batch.rows], z[batch.rows])
        self.x, self.s, self.z, system, tau = x, s, z, self._system, z[-1]
        self.w = np.concatenate([batch.w.ravel() for batch in self._batches])
        self.gap = float(self.w.sum())
        self._scaled_s = self._by_rows(batch.s for batch in self._batches)[:-1]
        self._scaled_z = self._by_rows(batch.z for batch in self._batches)[:-1]
        self._dual_residual = system.transposed @ z[:-1] + self.problem.c * tau
        if system.P is not None:
            self._dual_residual += system.P @ x
        self._primal_residual = system.A @ x + s[:-1] - self.problem.b * tau
        self._per_unit_t: Step | None = None
        self._budget.charge("cones")

    def _by_rows(self, parts: Iterator[Vector]) -> RightSide:
        r = np.zeros(self._m + 2)
        for batch, part in zip(self._batches, parts, strict=True):
            r[batch.rows] = part
        return r

    def _by_batches(self, values: Vector) -> Iterator[Vector]:
        for batch, part in zip(self._batches, np.split(values, self._ends), strict=True):
            yield part.reshape(-1, batch.degree)

    def _along(self, d: Direction, alpha: float = 1) -> Iterator[tuple[Batch, Vector, Vector]]:
        ds, dz = alpha * d[:-1].reshape(2, -1)
        return ((batch, ds[batch.rows], dz[batch.rows]) for batch in self._batches)

    def right_side(self, values: Vector) -> RightSide:
        each = zip(self._batches, self._by_batches(values), strict=True)
        return self._by_rows(batch.spectral(part) for batch, part in each)

    def second_order(self, d: Direction) -> RightSide:
        r = self._by_rows(batch.second_order(ds, dz) for batch, ds, dz in self._along(d))
        if self.problem.P is not None:
            r[-1] = self._scaled_z @ r[:-1]
        return r

    def second_order_ratio(self, d: Direction) -> float:
        return max(batch.second_order_ratio(ds, dz) for batch, ds, dz in self._along(d))

    def trial_right_side(
        self, d: Direction, alpha: float, change: Callable[[Vector], Vector]
    ) -> RightSide:
        found = [batch.products(ds, dz) for batch, ds, dz in self._along(d, alpha)]
        values = change(np.concatenate([products.ravel() for products, _ in found]))
        each = zip(found, self._by_batches(values), strict=True)
        return self._by_rows(side(part) for (_, side), part in each)

    def direction(self, r: RightSide) -> Direction:
        u, t = self._solve(r)
        ds = np.r_[u.scaled_s.rounded, r[-2] - 2 * t.rounded * self._scaled_s[-1]]
        dz = np.r_[u.scaled_z.rounded, 0]
        d = np.r_[ds + t.rounded * self._scaled_s, dz + t.rounded * self._scaled_z, r[-1]]
        if not np.isfinite(d).all():
            raise Stall("the Newton direction has overflowed")
        return d

    def add(self, d: Direction, other: Direction) -> None:
        d += other

    def longest_step(self, d: Direction, cap: float) -> float:
        for batch, ds, dz in self._along(d):
            cap = batch.longest_step(ds, dz, cap)
        return cap

    def trial(self, d: Direction, alpha: float) -> Vector | None:
        found = []
        for batch, ds, dz in self._along(d, alpha):
            if (w := batch.trial(ds, dz)) is None:
                return None
            found.append(w.ravel())
        return np.concatenate(found)

    def advance(self, d: Direction, alpha: float) -> None:
        r = alpha * np.r_[d[:-1].reshape(2, -1).sum(0), d[-1]]
        u, t = self._solve(r)
        kappa = self.s[-1:] * (r[-2] / self._scaled_s[-1] - 2 * t)
        s, z, grown = joined(u.s, kappa), joined(u.z, [0]), t + 1
        self._move_to(self.x * grown + u.x, self.s * grown + s, self.z * grown + z)

    def _solve(self, r: RightSide) -> tuple[Step, Twofold]:
        """Return the u and t of the direction u + t point."""
        self._budget.check()
        if self._per_unit_t is None:
            self._system.factorise()
            self._budget.charge("factorisation")
            self._per_unit_t = self._step(-1, -(self._scaled_s + self._scaled_z))
            self._pivot = self.gap - self._border(self._per_unit_t)
        u = self._step((self._scaled_z @ r[:-1] - r[-1]) / self.gap, r[:-1])
        t = (self._border(u) + r[-1]) / self._pivot
        self._budget.charge("solves")
        return Step(*(own + t * unit for own, unit in zip(u, self._per_unit_t, strict=True))), t

    def _step(self, share: float, g: Vector) -> Step:
        sides = self._dual_residual * share, self._primal_residual * share
        return self._system.solve(*sides, g[:-1])

    def _border(self, u: Step) -> Twofold:
        return self._dual_residual.dot(u.x) - self._primal_residual.dot(u.z)
