"""A semidefinite block's part in the Newton equations: dZ = E (target - E' dS E) E'."""

from __future__ import annotations

import numpy as np

from ....core.arrays import Indices, Vector
from ...cones.triangle import pack, triangle, unpack
from .view import ConeView


class Block:
    """The k-th block, on these rows of a problem with n columns and m rows.

    E: the root of the scaling G at the last `take_scaling`.
    """

    def __init__(self, view: ConeView, k: int, order: int, rows: slice, n: int, m: int) -> None:
        self._view, self._k, self.order, self.rows = view, k, order, rows
        self._z = slice(n + rows.start, n + rows.stop)
        self._s = slice(self._z.start + m + 1, self._z.stop + m + 1)

    def take_scaling(self) -> None:
        """Follow the cones to their iterate."""
        self.E, v = self._view.block_scaling(self._k, self.order)
        self._G, self._means = self.E @ self.E.T, np.add.outer(v, v) / 2
        self._inverse, self._roots = np.linalg.inv(self.E), np.sqrt(np.outer(v, v))

    def slack(self) -> Vector:
        """Return the iterate's S."""
        return unpack(self._view.point[self._s], self.order)

    def dual(self) -> Vector:
        """Return the iterate's Z."""
        return unpack(self._view.point[self._z], self.order)

    def hessian(self, packed: Vector) -> Vector:
        """Return G X G."""
        return pack(self._G @ unpack(packed, self.order) @ self._G)

    def determinant_hessian(self, packed: Vector) -> Vector:
        """Return G X G where a log_det's block has entries: its first quarter is diagonal."""
        G, X, n = self._G, unpack(packed, self.order), self.order // 2
        half = np.hstack([G[:, :n] * X.diagonal()[:n] + G[:, n:] @ X[n:, :n], G @ X[:, n:]])
        X[n:] = G[n:] @ half.T
        X[:n, n:] = X[n:, :n].T
        X[np.diag_indices(n)] = np.einsum("ij,ij->i", half[:n], G[:n])
        return pack(X)

    def packed_root(self) -> Vector:
        """Return the matrix of X -> E'XE."""
        i, j, weights, _ = triangle(self.order)
        one, other = self.E.T[i], self.E.T[j]
        return (one[:, i] * other[:, j] + one[:, j] * other[:, i]) * np.outer(weights, weights / 2)

    def _scaled(self, dS: Vector, r: Vector) -> tuple[Vector, Vector]:
        scaled = self.E.T @ unpack(dS, self.order) @ self.E
        scaled = (scaled + scaled.T) / 2
        return scaled, unpack(r[self.rows], self.order) / self._means - scaled

    def dual_change(self, dS: Vector, r: Vector) -> Vector:
        """Return the dZ that goes with dS, if the products are to change by r."""
        return pack(self.E @ self._scaled(dS, r)[1] @ self.E.T)

    def complete(self, r: Vector, d: Vector) -> None:
        """Fill in a direction that has its dS."""
        self._dS, self._dZ = self._scaled(d[self._s], r)
        d[self._z] = pack(self.E @ self._dZ @ self.E.T)
        self._view.write_scaled(self._k, d, self._dS, self._dZ)

    def _scaled_dual(self, places: Indices, values: Vector) -> Vector:
        packed = np.zeros(self.rows.stop - self.rows.start)
        packed[places] = values
        return self._inverse @ unpack(packed, self.order) @ self._inverse.T

    def disturbance(self, places: Indices, values: Vector) -> float:
        """Return by what share of themselves the products move if some entries of Z do so."""
        return float(np.linalg.norm(self._scaled_dual(places, values) / self._roots))

    def absorb(self, places: Indices, values: Vector, limit: float, d: Vector) -> None:
        """Add to dZ in the direction last completed, unless the disturbance exceeds the limit."""
        scaled = self._scaled_dual(places, values)
        if np.linalg.norm(scaled / self._roots) <= limit:
            d[self._z][places] += values
            self._view.write_scaled(self._k, d, self._dS, self._dZ + (scaled + scaled.T) / 2)
