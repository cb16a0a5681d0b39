"""The quasi-definite Newton system of a cone program.

    [ P   A' ] [dx]   [side_x]
    [ A  -H  ] [dz] = [side_z]

Bounds are folded into the diagonal. Eliminating the columns first gives the normal equations,
and eliminating the rows first gives those of the dual, so the form is a choice of order.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from ..cones.product import ConeProduct
from ..linalg.analysis import analyse
from ..linalg.ldl import LDL
from ..problems.arrays import Indices, Mask, Vector, entry_rows
from ..problems.budget import Budget
from ..problems.cone_program import ConeProgram
from ._kernels import FoldedSolver

_REGULARISATION = 1e-13
_SHIFT = 1e-15
_SHORT = 30
_BARE_RATE = 1e-4
_BARE_MOST = 1e-8


class AugmentedSystem:
    """Nodes are named by their places in a direction vector."""

    def __init__(self, problem: ConeProgram, cones: ConeProduct, budget: Budget, memo: Any) -> None:
        A, P = problem.A, problem.P
        m, n = A.shape
        self._cones, self._n = cones, n
        self.regularisation = _REGULARISATION
        row, length = entry_rows(A), np.diff(A.indptr)
        bound = length == 1
        bound[: problem.cones.zero] = bound[problem.cones.linear :] = False
        folded = bound[row]
        rows, columns, values = [n + row[~folded]], [A.indices[~folded]], [A.data[~folded]]
        self._curvature = np.zeros(n)
        definite = np.zeros(n + m, dtype=bool)
        definite[A.indices[folded]] = definite[n + problem.cones.zero :] = True
        if P is not None:
            self._curvature = P.diagonal()
            p_row = entry_rows(P)
            upper = p_row < P.indices
            rows.append(p_row[upper])
            columns.append(P.indices[upper])
            values.append(P.data[upper])
            definite[:n] |= self._curvature > 0
        has_diagonal = definite.copy()
        if P is not None:
            definite[rows[-1]] = definite[columns[-1]] = False
        self._values = np.concatenate(values)

        self._nodes = np.concatenate([n + np.flatnonzero(~bound), np.arange(n)]).astype(np.int32)
        number = np.empty(n + m, dtype=np.int32)
        number[self._nodes] = np.arange(self._nodes.size)
        i, j = number[np.concatenate(rows)], number[np.concatenate(columns)]
        self._signs = np.where(self._nodes < n, 1.0, -1.0)
        leads = _leads(i, j, definite[self._nodes], self._signs)
        analysis = analyse(self._nodes.size, i, j, leads, budget)
        bare = ~has_diagonal[self._nodes]
        bare[np.where(analysis.position[i] > analysis.position[j], i, j)] = False
        self._bare = np.flatnonzero(bare)
        self._factor = LDL(analysis, self._signs, budget, _SHIFT)
        self._solver = FoldedSolver(
            self._factor.panels,
            self._nodes[analysis.order],
            n + row[folded],
            A.indices[folded],
            A.data[folded],
        )
        self._diagonal = np.zeros(n + m + 1)

    def factor(self, mu: float) -> None:
        """Factorise at the cones' current scaling."""
        diagonal = self._diagonal
        diagonal[: self._n] = self._curvature
        if self._cones.orthant.degree:
            self._cones.orthant.diagonal(diagonal[self._n :])
        self._solver.fold(diagonal)
        pivots = diagonal[self._nodes] + self.regularisation
        pivots[self._bare] += min(_BARE_RATE * mu, _BARE_MOST)
        self._factor.factor(self._signs * pivots, self._values)

    def solve(self, side: Vector, r: Vector) -> Vector:
        """Return the direction with (P dx + A'dz, A dx + ds) = side, and products changed by r."""
        d = np.zeros(self._cones.size)
        d[: side.size] = side
        self._cones.newton_side(r, d)
        d[self._cones.tau] = 0
        self._solver.solve(d)
        self._cones.complete(r, d)
        return d


def _leads(i: Indices, j: Indices, definite: Mask, signs: Vector) -> list[Mask]:
    """Return the sets of nodes worth eliminating first, the most stable set first.

    A leading node has a diagonal of its own, and is not dense beside its neighbours.
    """
    size = signs.size
    degree = np.bincount(i, minlength=size) + np.bincount(j, minlength=size)
    around = np.bincount(i, degree[j], size) + np.bincount(j, degree[i], size)
    cheap = definite & ((degree <= _SHORT) | (degree * degree <= around))
    columns, rows = cheap & (signs > 0), cheap & (signs < 0)
    return [max(columns, rows, key=np.count_nonzero), np.zeros(size, dtype=bool)]
