"""Inverses of X -> G X G + level X, in a basis that makes that map diagonal. G is E E'."""

from __future__ import annotations

import numpy as np
from scipy import linalg

from ....core.arrays import Indices, Vector
from ....runtime.budget import Budget
from ...cones.triangle import pack, triangle, unpack

_STRIP = 32  # rows of a Gram matrix that are formed at a time


class Frame:
    """The map R -> Q (factors * Q'RQ) Q', on packed matrices."""

    def __init__(self, Q: Vector, factors: Vector) -> None:
        self._Q, self._factors, self.order = Q, factors, len(Q)

    def _weigh(self, Y: Vector) -> Vector:
        return self._factors * Y

    def solve(self, packed: Vector) -> Vector:
        """Apply the map."""
        Q = self._Q
        return pack(Q @ self._weigh(Q.T @ unpack(packed, len(Q)) @ Q) @ Q.T)

    def _entry_factors(self, row: int) -> Vector:
        return self._factors[row, : row + 1]

    def gram(self, entries: Indices, budget: Budget) -> Vector:
        """Return the map's matrix on some packed entries. Only its lower triangle counts."""
        i, j, weights, _ = triangle(len(self._Q))
        left = (self._Q[i[entries]] * (weights[entries, None] / np.sqrt(2))).T.copy()
        right = self._Q[j[entries]].T.copy()
        gram = np.zeros((entries.size,) * 2, order="F")
        for a in range(len(self._Q)):  # row a of each Q'RQ, up to its diagonal
            budget.check()
            rows = left[a] * right[: a + 1] + right[a] * left[: a + 1]
            rows[a] /= np.sqrt(2)
            rows *= np.sqrt(self._entry_factors(a))[:, None]
            gram = linalg.blas.dsyrk(1.0, rows.T, 1.0, gram, lower=True, overwrite_c=True)
        return gram


class Congruence(Frame):
    """The case of no level: R -> W R W, with W the inverse of G."""

    def __init__(self, E: Vector) -> None:
        Q, values, _ = _svd(E)
        Q = Q / values
        super().__init__(Q, np.ones(1))

    def gram(self, entries: Indices, budget: Budget) -> Vector:
        return congruence_entries(self._Q @ self._Q.T, entries, budget)


def congruence_entries(W: Vector, entries: Indices, budget: Budget) -> Vector:
    """Return the matrix of X -> W X W on some packed entries. Only its lower triangle counts."""
    i, j, weights, _ = triangle(len(W))
    i, j, weights = i[entries], j[entries], weights[entries] / np.sqrt(2)
    gram = np.zeros((entries.size,) * 2, order="F")
    for first in range(0, entries.size, _STRIP):
        budget.check()
        own, p, q = slice(first, first + _STRIP), i[first:], j[first:]
        one, other = W[i[own]] * weights[own, None], W[j[own]]
        strip = one.take(p, 1) * other.take(q, 1) + one.take(q, 1) * other.take(p, 1)
        gram.T[own, first:] = strip * weights[first:]
    return gram


def levelled(roots: list[Vector], signs: list[float], units: Vector) -> Frame:
    """Return the inverse of the sum of each root's G X G, and units_i units_j X_ij.

    It is exact for one root. Several belong to bounds on X from the sides that `signs` gives,
    and their G share their eigenvectors as far as they are near the central path.
    """
    shrink = 1 / np.sqrt(units)[:, None]
    roots = [shrink * E for E in roots]
    return Frame(*_eigenbasis(roots, signs, shrink, 1.0))


def unlevelled(roots: list[Vector], signs: list[float]) -> Frame:
    """Return the inverse of that sum alone."""
    if len(roots) == 1:
        return Congruence(roots[0])
    return Frame(*_eigenbasis(roots, signs, np.ones(1), 0.0))


def _eigenbasis(
    roots: list[Vector], signs: list[float], shrink: Vector, level: float
) -> tuple[Vector, Vector]:
    if len(roots) == 1:  # G itself has lost its small eigenvalues
        Q = _svd(roots[0])[0]
    else:
        Q = linalg.eigh(sum(sign * E @ E.T for sign, E in zip(signs, roots, strict=True)))[1]
    values = np.array([np.square(Q.T @ E).sum(axis=1) for E in roots])
    return shrink * Q, 1 / (values.T @ values + level)


class CornerFrame(Frame):
    """Roughly the inverse of X -> G X G plus `level` times X's corners, cut at `split`.

    With J = diag(I, -I), the corners are (X - JXJ)/2. If the dual Z has multiples of I on its
    diagonal, the singular vectors of its corner give a basis that J only permutes, and in which Z
    is diagonal. So is G, within a factor that the neighbourhood of the path bounds. Each entry of
    Q'XQ is then tied to just one other.
    """

    def __init__(self, E: Vector, Z: Vector, split: int, level: float) -> None:
        order, pairs = len(Z), min(split, len(Z) - split)
        # Z's diagonal blocks miss being multiples of I by more than its least eigenvalue.
        upper, lower = _whitener(Z[:split, :split]), _whitener(Z[split:, split:])
        U, _, Vt = _svd(upper.T @ Z[:split, split:] @ lower)
        Q = linalg.block_diag(upper @ U, lower @ Vt.T)
        first, second = np.arange(pairs), split + np.arange(pairs)
        # This stretch of the two sides makes them alike, and leaves the corners as they are.
        stretch = (Z.diagonal()[split:].mean() / Z.diagonal()[:split].mean()) ** 0.25
        Q[:split] *= stretch
        Q[split:] /= stretch
        one, other = Q[:, first] / np.sqrt(2), Q[:, second] / np.sqrt(2)
        Q[:, first], Q[:, second] = one + other, one - other
        self._partner, signs = np.arange(order), np.where(np.arange(order) < split, 1.0, -1.0)
        self._partner[first], self._partner[second], signs[second] = second, first, 1
        values = np.square(Q.T @ E).sum(axis=1)
        own, partners = np.outer(values, values), np.outer(*[values[self._partner]] * 2)
        determinant = own * partners + level / 2 * (own + partners)
        super().__init__(Q, (partners + level / 2) / determinant)
        self._across = level / 2 / determinant * np.outer(signs, signs)
        # On a corner's entry the map's matrix is the mean of a pair's, which does not cancel.
        self._in_corner = (own + partners) / 2 / determinant

    def _weigh(self, Y: Vector) -> Vector:
        return self._factors * Y + self._across * Y[self._partner].take(self._partner, 1)

    def _entry_factors(self, row: int) -> Vector:
        return self._in_corner[row, : row + 1]


def _whitener(Z: Vector) -> Vector:
    """Return a K with K'ZK a multiple of I. It is near I if Z is near such a multiple."""
    root = linalg.cholesky(Z / Z.diagonal().mean())
    return linalg.solve_triangular(root, np.eye(len(Z)))


def _svd(matrix: Vector) -> tuple[Vector, Vector, Vector]:
    try:
        return linalg.svd(matrix)
    except linalg.LinAlgError:  # the faster driver does not always converge
        return linalg.svd(matrix, lapack_driver="gesvd")
