"""Positive semidefinite cones with Nesterov-Todd scaling. See base.Cone.

The scaling makes both S and Z the diagonal matrix V, and the products are V^2. Of dS and dZ, the
linear equations give one, and the other follows from it:

    given~ = F' given F,    given~ + other~ = G,    V G + G V = 2 R,    other = F other~ F'.

A direction carries both scaled matrices, since each costs two matrix products.
"""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np
from scipy.linalg import blas, eigh_tridiagonal

from ..linalg.dense import congruence, product
from ..linalg.parallel import interruptible
from ..problems.arrays import Indices, Vector
from ..problems.budget import Budget
from ..problems.errors import Stall
from .base import Layout
from .triangle import pack, triangle, unpack

_LANCZOS_ORDER = 100  # from here on, an extreme eigenvalue is found iteratively


class Semidefinite:
    """Blocks of one order, as stacks of matrices. `rows` has the rows of each block."""

    def __init__(
        self,
        layout: Layout,
        rows: Indices,
        order: int,
        spare: int,
        dual_given: bool,
        budget: Budget,
    ) -> None:
        count = rows.shape[0]
        self.rows, self.order, self.degree = rows, order, count * order
        self.dual_given, self._budget = dual_given, budget
        i, j, _, _ = triangle(order)
        self._diagonal_rows = rows[:, i == j]
        given, other = (layout.z, layout.s) if dual_given else (layout.s, layout.z)
        self.given, self.other = given + rows, other + rows
        self._w = slice(layout.w, layout.w + self.degree)
        self._shape = (2, count, order, order)
        self.spare = slice(spare, spare + 2 * count * order * order)
        self._last_trial: tuple[Any, ...] | None = None

    def scaled(self, d: Vector) -> Vector:
        """Return a view of the direction's given~ and other~."""
        return d[self.spare].reshape(self._shape)

    def to_scaled(self, packed: Vector) -> Vector:
        """Return given~."""
        return congruence(self.F.mT, unpack(packed, self.order), self._budget)

    def from_scaled(self, matrices: Vector) -> Vector:
        """Return other, packed."""
        return pack(congruence(self.F, matrices, self._budget))

    def quotient(self, r: Vector) -> Vector:
        """Return G."""
        return unpack(r[self.rows], self.order) * self._halves

    def unit(self, point: Vector) -> None:
        diagonal = self._diagonal_rows - self.rows[:, :1]
        point[self.given[:, :1] + diagonal] = point[self.other[:, :1] + diagonal] = 1

    def scale(self, point: Vector, trace: Vector, w: Vector) -> bool:
        self._pair = np.stack([point[self.given], point[self.other]])
        if not self._decompose(self._pair, w):
            return False
        assert self._last_trial is not None
        _, root, products, vectors = self._last_trial
        v = np.sqrt(products)
        self.F = product(root, vectors / np.sqrt(v)[:, None, :], self._budget)
        self._halves = 2 / (v[:, :, None] + v[:, None, :])
        self._relative = 1 / np.sqrt(v[:, :, None] * v[:, None, :])
        self.scaled(point)[:] = self._V = v[:, :, None] * np.eye(self.order)
        trace[self._diagonal_rows] = 1
        return True

    def _decompose(self, pair: Vector, w: Vector) -> bool:
        """Find the products, keeping the work: the accepted trial is the next iterate."""
        if self._last_trial is None or not np.array_equal(pair, self._last_trial[0]):
            try:
                root: Any = np.linalg.cholesky(unpack(pair[1], self.order))
                inner = congruence(root.mT, unpack(pair[0], self.order), self._budget)
                products, vectors = self._eigh(inner)
            except np.linalg.LinAlgError:
                return False
            self._last_trial = pair, root, products, vectors
        w[self._w] = self._last_trial[2].ravel()
        return bool(w[self._w].min() > 0)

    def spectral(self, values: Vector, r: Vector) -> None:
        r[self._diagonal_rows] = values[self._w].reshape(-1, self.order)

    def second_order(self, d: Vector, r: Vector) -> None:
        r[self.rows] = pack(self._symmetric_product(*self.scaled(d)))

    def second_order_ratio(self, d: Vector) -> float:
        return -_least_eigenvalue(-self._symmetric_product(*self.scaled(d)) * self._relative**2)

    def longest_step(self, d: Vector, cap: float) -> float:
        least = _least_eigenvalue(self.scaled(d) * self._relative)
        return -1 / least if least * cap < -1 else cap

    def trial(self, d: Vector, alpha: float, w: Vector) -> bool:
        return self._decompose(self._pair + alpha * np.stack([d[self.given], d[self.other]]), w)

    def products(self, d: Vector, alpha: float, w: Vector) -> None:
        matrices = self._symmetric_product(*self._V + alpha * self.scaled(d))
        if not np.isfinite(matrices.sum()):
            raise Stall("the Newton direction has overflowed")
        values, self._frame = self._eigh(matrices)
        w[self._w] = values.ravel()

    def trial_spectral(self, values: Vector, r: Vector) -> None:
        stretched = self._frame * values[self._w].reshape(-1, 1, self.order)
        r[self.rows] = pack(product(stretched, self._frame.mT, self._budget))

    def newton_side(self, r: Vector, side: Vector) -> None:
        """Nothing to do: these rows are eliminated by a Schur complement."""

    def complete(self, r: Vector, d: Vector) -> None:
        """Nothing to do, likewise."""

    def _eigh(self, matrices: Any) -> Any:
        operations = 15.0 * self.degree * self.order**2
        return interruptible(partial(np.linalg.eigh, matrices), operations, self._budget)

    def _symmetric_product(self, a: Vector, b: Vector) -> Vector:
        whole = product(a, b, self._budget)
        return (whole + whole.mT) / 2


def _least_eigenvalue(matrices: Vector) -> float:
    order = matrices.shape[-1]
    if not np.isfinite(matrices.sum()):
        return -np.inf
    if order < _LANCZOS_ORDER:
        return float(np.linalg.eigvalsh(matrices).min())
    return min(_lanczos(matrix) for matrix in matrices.reshape(-1, order, order))


def _lanczos(matrix: Vector, most: int = 60) -> float:
    """Return the least eigenvalue to about three digits, erring low. `trial` has the last word."""
    basis = np.empty((most, len(matrix)))
    diagonal, beside = np.empty(most), np.empty(most)
    vector = np.sin(np.arange(1.0, len(matrix) + 1) ** 2)  # fixed, yet in general position
    length = float(np.linalg.norm(vector))
    for k in range(most):
        basis[k] = vector / length
        vector = blas.dsymv(1.0, matrix.T, basis[k])
        diagonal[k] = basis[k] @ vector
        for _ in range(2):  # once is not enough when the matrix has few distinct eigenvalues
            vector -= (basis[: k + 1] @ vector) @ basis[: k + 1]
        beside[k] = length = float(np.sqrt(vector @ vector))
        exhausted = length <= 1e-7 * np.abs(diagonal[: k + 1]).max()
        if exhausted or k % 10 == 9:
            values, vectors = eigh_tridiagonal(diagonal[: k + 1], beside[:k], check_finite=False)
            error = length * abs(vectors[-1, 0])
            if exhausted or error <= 2e-3 * max(abs(values[0]), 0.5):
                break
    return float(values[0] - error)
