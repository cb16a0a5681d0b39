"""Roughly inverts the Hessian of [[U, Y], [Y, V]], the nuclear norm of a symmetric Y.

Exchanging U with V changes nothing, so the Hessian falls into two parts. On U = V it is that of
a general Y. On U = -V it is D -> G+ D G- + G- D G+, with G+- the scaling on the vectors (x, +-x).
"""

from __future__ import annotations

import numpy as np
from scipy import linalg

from ....core.arrays import Indices, Vector
from ...cones.triangle import triangle
from .entrywise import Principal, Woodbury
from .frames import Frame


class Mirrored:
    """The scaling is E E', `sources` gives each entry's column, and `general` serves any Y."""

    def __init__(self, E: Vector, sources: Indices, general: Woodbury | Principal) -> None:
        n = len(E) // 2
        self._general, self._sources, self._counts = general, sources, np.bincount(sources)
        self.plan = general.plan
        (i, j, _, _), place = triangle(n), triangle(2 * n)[3]
        self._U, self._V = sources[place[i, j]], sources[place[n + i, n + j]]
        plus, minus = (E[:n] + E[n:]) / np.sqrt(2), (E[:n] - E[n:]) / np.sqrt(2)
        Q = linalg.eigh(plus @ plus.T, plus @ plus.T + minus @ minus.T)[1]
        products = np.outer(np.square(Q.T @ plus).sum(axis=1), np.square(Q.T @ minus).sum(axis=1))
        self._opposed = Frame(Q, 1 / (products + products.T))

    def solve(self, side: Vector) -> Vector:
        """Return the solution, in the order of `Shape.columns`."""
        U, V, even = self._U, self._V, side / self._counts
        even[U] = even[V] = (side[U] + side[V]) / 2
        entries = self._general.solve(even[self._sources])
        solution = np.bincount(self._sources, entries) / self._counts
        mean, odd = (solution[U] + solution[V]) / 2, self._opposed.solve(side[U] - side[V])
        solution[U], solution[V] = mean + odd, mean - odd
        return solution
