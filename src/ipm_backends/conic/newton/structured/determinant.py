"""Roughly inverts the Hessian of a log_det's block [[D, Z], [Z', X]], whose Z is triangular.

With X = R'R, the congruence by diag(I, R) keeps that pattern. On the central path it also makes
the scaling G a 2 by 2 block for each i, on the rows i and n + i; near the path that holds within
a factor. Each entry of Z is then tied to one entry of X, and is eliminated. What is left on X is
again of the form G X G.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from scipy import linalg

from ....core.arrays import Vector
from ...cones.triangle import pack, unpack
from .entrywise import Principal, Woodbury

_MILD = 30  # times the Hessian on X: a twin with no larger eigenvalue may be taken roughly


class Determinant:
    """The block has the scaling E E' and holds X. `curvature` is the diagonal on the d.

    `shared` is Z's diagonal over D's, and `twins` are the roots of other blocks that hold X.
    `inner` makes the inverse on X from the root of the G that is left there, and the twins
    that bind. The others count towards that G.
    """

    def __init__(
        self,
        E: Vector,
        X: Vector,
        shared: Vector,
        curvature: Vector,
        twins: list[Vector],
        inner: Callable[[Vector, list[int]], Woodbury | Principal],
    ) -> None:
        n = len(X)
        self._R = R = linalg.cholesky(X)
        self._inverse = linalg.solve_triangular(R, np.eye(n))
        self._above = np.ravel_multi_index(np.triu_indices(n, 1), (n, n))
        self._upper = np.triu(np.ones((n, n)))
        top, bottom = E[:n], R @ E[n:]
        a, b, c = _dots(top, top), _dots(bottom, bottom), _dots(top, bottom)
        self._slope, self._yield = c / a, np.outer(1 / (2 * a), 1 / b)
        beyond = bottom - self._slope[:, None] * top
        left = np.triu(np.outer(_dots(beyond, beyond), b), 1)
        left += left.T
        self._shared = f = shared / R.diagonal()
        self._pivot = (a + c * f) ** 2 + 2 * a * f * (c + b * f) + (c * f) ** 2 + curvature
        self._tie = c * (c + 2 * b * f)
        left[np.diag_indices(n)] = np.mean(left, axis=1)
        binding = []
        for k, twin in enumerate(twins):
            scaled = R @ twin
            if linalg.svdvals(scaled)[0] ** 4 > _MILD * np.median(left):
                binding.append(k)
            else:
                left += np.outer(*[_dots(scaled, scaled)] * 2)
        logarithms = np.log(left).mean(axis=1)  # the nearest u_i u_j
        root = self._inverse * np.exp((logarithms - logarithms.mean() / 2) / 2)
        self._inner = inner(root, binding)
        self.plan = self._inner.plan

    def solve(self, side: Vector) -> Vector:
        """Return the solution, in the order of `Shape.columns`."""
        R, inverse, n = self._R, self._inverse, len(self._R)
        size = n * (n + 1) // 2
        on_Z = np.zeros((n, n))
        on_Z.ravel()[self._above] = np.sqrt(2) * side[size:-n]
        on_Z = self._upper * (on_Z @ R.T)
        on_d = side[-n:] + on_Z.diagonal() * self._shared
        moved = self._slope[:, None] * on_Z  # `pack` halves what is off the diagonal
        moved[np.diag_indices(n)] = self._tie * on_d / self._pivot
        X = self._inner.solve(side[:size] - pack(inverse @ moved @ inverse.T))
        scaled = inverse.T @ unpack(X, n) @ inverse
        d = (on_d - self._tie * scaled.diagonal()) / self._pivot
        Z = self._upper * (self._yield * on_Z - self._slope[:, None] * scaled)
        Z[np.diag_indices(n)] = self._shared * d
        return np.concatenate([X, np.sqrt(2) * (Z @ R).take(self._above), d])


def _dots(one: Vector, other: Vector) -> Vector:
    return np.einsum("ij,ij->i", one, other)
