"""The product of all the cones of a problem."""

from __future__ import annotations

import numpy as np

from ..problems.arrays import Vector
from ..problems.cone_program import Cones
from .base import Cone, Layout
from .orthant import Orthant


class ConeProduct:
    """Runs each operation of `Cone` over the batches, for points with n free entries.

    With `homogeneous`, tau kappa is the last product.
    """

    def __init__(self, cones: Cones, n: int, homogeneous: bool) -> None:
        m = cones.rows
        self.x, self.z, self.s = slice(n), slice(n, n + m), slice(n + m + 1, n + 2 * m + 1)
        self.tau, self.kappa = self.z.stop, self.s.stop
        self.size = self.kappa + 1
        self.batches: list[Cone] = []
        self.degree = 0
        self.orthant = Orthant(self._layout(), cones.zero, cones.nonneg)
        self._add(self.orthant)
        if homogeneous:
            self._add(Orthant(self._layout(), m, 1))
        self.trace = np.zeros(m + 1)

    def _layout(self) -> Layout:
        return Layout(self.z.start, self.s.start, self.degree)

    def _add(self, batch: Cone) -> None:
        if batch.degree:
            self.batches.append(batch)
            self.degree += batch.degree

    def unit(self) -> Vector:
        """Return the point with x = 0 and every product equal to 1."""
        point = np.zeros(self.size)
        point[self.tau] = 1
        for batch in self.batches:
            batch.unit(point)
        return point

    def scale(self, point: Vector) -> Vector | None:
        """Take up an iterate. Return its spectrum, or None if it is not interior."""
        w = np.empty(self.degree)
        for batch in self.batches:
            if not batch.scale(point, self.trace, w):
                return None
        return w

    def spectral(self, values: Vector) -> Vector:
        r = np.zeros(self.trace.size)
        for batch in self.batches:
            batch.spectral(values, r)
        return r

    def second_order(self, d: Vector) -> Vector:
        r = np.zeros(self.trace.size)
        for batch in self.batches:
            batch.second_order(d, r)
        return r

    def second_order_ratio(self, d: Vector) -> float:
        return max(batch.second_order_ratio(d) for batch in self.batches)

    def longest_step(self, d: Vector, cap: float) -> float:
        for batch in self.batches:
            cap = batch.longest_step(d, cap)
        return cap

    def trial(self, d: Vector, alpha: float) -> Vector | None:
        w = np.empty(self.degree)
        for batch in self.batches:
            if not batch.trial(d, alpha, w):
                return None
        return w

    def products(self, d: Vector, alpha: float) -> Vector:
        w = np.empty(self.degree)
        for batch in self.batches:
            batch.products(d, alpha, w)
        return w

    def trial_spectral(self, values: Vector) -> Vector:
        r = np.zeros(self.trace.size)
        for batch in self.batches:
            batch.trial_spectral(values, r)
        return r

    def newton_side(self, r: Vector, side: Vector) -> None:
        for batch in self.batches:
            batch.newton_side(r, side)

    def complete(self, r: Vector, d: Vector) -> None:
        for batch in self.batches:
            batch.complete(r, d)
