"""Exponential and power cones. Each has one family of tangent planes, with a parameter r."""

from __future__ import annotations

from typing import Any

import numpy as np
import scipy.sparse as sp

from ...core.arrays import Indices, Sparse, Vector
from .base import Cuts, Lifting, combined

_REACH = 14.0  # of r, from the cone's own: further planes are badly scaled
_FIRST = (-2.0, -1, -0.5, 0, 0.5, 1, 2)  # of r, from the cone's own
_IDLE = 1e-9  # of the largest dual: such a cone has no part in the proof


class Triples(Cuts):
    """Cones (x, y, z) on some rows. `near` is a point of the master's first columns."""

    def __init__(
        self, slacks: Sparse, rows: slice, lifting: Lifting, near: Vector, resolution: float
    ) -> None:
        super().__init__(resolution)
        self._rows, self._form = rows, lifting.shortened(slacks[rows])
        self._cones = np.arange(self._form.shape[0] // 3)
        entries = (slacks[rows] @ near).reshape(-1, 3).T
        own = np.nan_to_num(self._touching(*entries), posinf=0, neginf=0)
        self._own = np.where(np.abs(entries).min(axis=0) > 1e-6, own, 0)

    def _touching(self, x: Vector, y: Vector, z: Vector) -> Vector:
        """Return the r of a plane that touches the cone near a point."""
        raise NotImplementedError

    def _normal(self, u: Vector, v: Vector, w: Vector) -> Vector:
        """Return the r of the plane that a dual vector is nearest to."""
        raise NotImplementedError

    def _planes(self, cones: Indices, r: Vector, sign: Vector) -> tuple[Vector, Vector, Vector]:
        """Return the factors of x, y and z. A power cone has planes for each sign of z."""
        raise NotImplementedError

    def _limited(self, cones: Indices, r: Vector) -> Vector:
        return np.clip(np.nan_to_num(r), self._own[cones] - _REACH, self._own[cones] + _REACH)

    def _at(self, cones: Indices, r: Vector, sign: Vector) -> Sparse:
        planes = self._planes(cones, self._limited(cones, r), sign)
        places = np.tile(np.arange(cones.size), 3), (3 * cones + np.arange(3)[:, None]).ravel()
        shape = cones.size, self._form.shape[0]
        return combined(sp.csr_array((np.concatenate(planes), places), shape=shape), self._form)

    def _new(self, cones: Indices, r: Vector, sign: Vector) -> Sparse:
        unseen = self._unseen(2 * cones + (sign > 0), self._limited(cones, r))
        return self._at(cones[unseen], r[unseen], sign[unseen])

    def from_duals(self, z: Vector, x: Vector | None) -> list[Sparse]:
        dual = z[self._rows].reshape(-1, 3)
        busy = np.abs(dual).max(axis=1) > _IDLE * np.abs(dual).max()
        return [self._new(self._cones[busy], self._normal(*dual.T)[busy], -dual[busy, 2])]

    def separating(self, point: Vector, least: float) -> list[Sparse]:
        entries = (self._form @ point[: self._form.shape[1]]).reshape(-1, 3).T
        r = self._limited(self._cones, self._touching(*entries))
        terms = np.array(self._planes(self._cones, r, entries[2])) * entries
        broken = -terms.sum(axis=0) > np.maximum(least * np.abs(terms).max(axis=0), 1e-9)
        return [self._at(self._cones[broken], r[broken], entries[2, broken])]


class Exponentials(Triples):
    """z >= exp(r) (x + (1 - r) y)."""

    def _touching(self, x: Vector, y: Vector, z: Vector) -> Vector:
        # Where y is 0, x/y says nothing. At r = log(2z/x) the plane is then broken by z.
        by_value, by_side = np.log(np.maximum(z, 0) / y), np.log(2 * np.maximum(z, 0) / x)
        return np.where(y > 1e-6 * np.abs(x), np.maximum(by_value, x / y - 1), by_side)

    def _normal(self, u: Vector, v: Vector, w: Vector) -> Vector:
        return np.log(-u / w)

    def _planes(self, cones: Indices, r: Vector, sign: Vector) -> tuple[Vector, Vector, Vector]:
        return -np.exp(r / 2), (r - 1) * np.exp(r / 2), np.exp(-r / 2)

    def first(self) -> list[Sparse]:
        cones, sign = self._cones, -np.ones(self._cones.size)
        signs = [self._form[3 * cones + k] for k in (1, 2)]
        return signs + [self._new(cones, self._own + r, sign) for r in _FIRST]


class Powers(Triples):
    """|z| <= a exp((1 - a) r) x + (1 - a) exp(-a r) y."""

    def __init__(self, exponents: Vector, *rest: Any) -> None:
        self._exponents = exponents
        super().__init__(*rest)

    def _touching(self, x: Vector, y: Vector, z: Vector) -> Vector:
        tiny = 1e-12 * np.abs(z)
        return np.log(np.maximum(y, tiny) / np.maximum(x, tiny))

    def _normal(self, u: Vector, v: Vector, w: Vector) -> Vector:
        return np.log(u / self._exponents * (1 - self._exponents) / v)

    def _planes(self, cones: Indices, r: Vector, sign: Vector) -> tuple[Vector, Vector, Vector]:
        a = self._exponents[cones]
        return a * np.exp((1 - a) * r), (1 - a) * np.exp(-a * r), np.where(sign > 0, -1.0, 1.0)

    def first(self) -> list[Sparse]:
        cones, ones = self._cones, np.ones(self._cones.size)
        signs = [self._form[3 * cones + k] for k in (0, 1)]
        return signs + [self._new(cones, self._own + r, s * ones) for r in _FIRST for s in (1, -1)]
