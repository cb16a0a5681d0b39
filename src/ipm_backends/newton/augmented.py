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
from ..linalg.analysis import Analysis, analyse
from ..linalg.ldl import LDL
from ..problems.arrays import Indices, Mask, Vector, entry_rows
from ..problems.budget import Budget
from ..problems.cone_program import ConeProgram
from ._kernels import FoldedSolver
from .curved_rows import RankTwo, ScaledRows
from .entries import Entries
from .schur import SchurComplement

# Regularisation is a proximal term centred on the iterate, so it does not move the solution.
_REGULARISATION = 1e-13
_SHIFT = 1e-15
# A node with no diagonal that precedes all its neighbours gets rate times mu, up to a limit.
_BARE_RATE = 1e-4
_BARE_MOST = 1e-8
_SHORT = 30  # a node with this few neighbours is never called dense
_MEMO_ENTRIES = 5_000_000  # a larger analysis is not kept for warm starts


class AugmentedSystem:
    """Unknowns are named by their places in a direction vector; those in the factor are nodes.

    `memo` keeps the analysis for a later system with the same pattern.
    """

    def __init__(
        self, problem: ConeProgram, cones: ConeProduct, budget: Budget, memo: dict[str, Any]
    ) -> None:
        A, P = problem.A, problem.P
        m, n = A.shape
        self._cones, self._n = cones, n
        self.regularisation = _REGULARISATION
        self._scaled = [ScaledRows(A, cones, *blocks) for blocks in cones.short_blocks()]
        self._schur = [SchurComplement(problem, cone, budget) for cone in cones.semidefinite]
        self._varying: list[Entries] = [*self._scaled, *self._schur]

        places = cones.rank_two.stop
        self._diagonal, sign = np.zeros(places), np.full(places, -1.0)
        is_node = np.zeros(places, dtype=bool)
        is_node[: n + m], sign[:n] = True, 1
        for cone, schur in zip(cones.semidefinite, self._schur, strict=True):
            is_node[n + cone.rows] = is_node[schur.own] = False
        row = n + entry_rows(A)
        plain = is_node.copy()
        for scaled in self._scaled:
            plain[n + scaled.members] = False
        direct = plain[row] & is_node[A.indices]
        single = np.zeros(places, dtype=bool)
        single[n : n + m] = np.diff(A.indptr) == 1
        folded = direct & single[row] & (row >= n + problem.cones.zero)
        folded &= row < n + problem.cones.linear
        direct &= ~folded
        is_node[row[folded]] = False
        rows, columns, values = [row[direct]], [A.indices[direct]], [A.data[direct]]

        # Which nodes have a diagonal of their own, and which are tied to others of their kind.
        definite, coupled, forced = np.zeros((3, places), dtype=bool)
        definite[A.indices[folded]] = definite[n + problem.cones.zero :] = True
        coupled[n + m :] = True
        self._curvature = np.zeros(n) if P is None else P.diagonal()
        if P is not None:
            p_row = entry_rows(P)
            upper = p_row < P.indices
            rows.append(p_row[upper])
            columns.append(P.indices[upper])
            values.append(P.data[upper])
            definite[:n] |= self._curvature > 0
            coupled[rows[-1]] = coupled[columns[-1]] = True
        for schur in self._schur:
            definite[schur.nodes] = coupled[schur.nodes] = True
        if self._scaled:
            uses = np.bincount(np.concatenate([s.column_of_pair for s in self._scaled]), None, n)
            coupled[:n] |= uses > 1
            forced[n + np.concatenate([scaled.members for scaled in self._scaled])] = True
        if (soc := cones.second_order_cones) is not None and not soc.is_short.all():
            extra = RankTwo(soc, n, cones.rank_two)
            self._varying.append(extra)
            is_node[cones.rank_two], self._diagonal[cones.rank_two], sign[extra.up] = True, 1, 1
            forced[n + extra.members] = single[n + extra.members]

        self._nodes = np.roll(np.flatnonzero(is_node), -np.count_nonzero(is_node[:n]))
        self._nodes = self._nodes.astype(np.int32)  # rows before columns
        number = np.empty(places, dtype=np.int32)
        number[self._nodes] = np.arange(self._nodes.size)
        i = number[np.concatenate(rows + [group.rows for group in self._varying])]
        j = number[np.concatenate(columns + [group.columns for group in self._varying])]
        self._values = np.concatenate([*values, np.empty(i.size - sum(map(len, values)))])
        ends = np.cumsum([sum(map(len, values)), *(group.rows.size for group in self._varying)])
        self._parts = np.split(self._values, ends)[1:-1]
        self._signs = sign[self._nodes]

        roles = definite[self._nodes], coupled[self._nodes], forced[self._nodes]
        analysis = self._analyse(i, j, roles, budget, memo)
        bare = ~definite[self._nodes]
        if bare.any():
            bare[np.where(analysis.position[i] > analysis.position[j], i, j)] = False
        self._bare = np.flatnonzero(bare)
        self._factor = LDL(analysis, self._signs, budget, _SHIFT)
        self._solver = FoldedSolver(
            self._factor.panels,
            self._nodes[analysis.order],
            row[folded],
            A.indices[folded],
            A.data[folded],
        )

    def _analyse(
        self,
        i: Indices,
        j: Indices,
        roles: tuple[Mask, Mask, Mask],
        budget: Budget,
        memo: dict[str, Any],
    ) -> Analysis:
        pattern = self._nodes, i, j
        if "analysis" in memo and all(map(np.array_equal, pattern, memo["pattern"])):
            analysis: Analysis = memo["analysis"]
            return analysis
        analysis = analyse(self._nodes.size, i, j, _leads(i, j, self._signs, *roles), budget)
        if i.size + analysis.row.size <= _MEMO_ENTRIES:
            memo.update(analysis=analysis, pattern=pattern)
        return analysis

    def factor(self, mu: float) -> None:
        """Factorise at the cones' current scaling."""
        diagonal = self._diagonal
        diagonal[: self._n] = self._curvature
        self._cones.diagonal(diagonal[self._n :])
        self._solver.fold(diagonal)
        for group, part in zip(self._varying, self._parts, strict=True):
            group.write(part)
        pivots = diagonal[self._nodes] + self.regularisation
        pivots[self._bare] += min(_BARE_RATE * mu, _BARE_MOST)
        self._factor.factor(self._signs * pivots, self._values)

    def solve(self, side: Vector, r: Vector) -> Vector:
        """Return the direction with (P dx + A'dz, A dx + ds) = side, and products changed by r."""
        cones = self._cones
        d = np.zeros(cones.size)
        d[: side.size] = side
        cones.newton_side(r, d)
        d[cones.tau] = 0
        quotients = [schur.reduce(side, r, d) for schur in self._schur]
        self._solver.solve(d)
        for schur, quotient in zip(self._schur, quotients, strict=True):
            schur.complete(side, quotient, d)
        for scaled in self._scaled:
            scaled.complete(side, d)
        cones.complete(r, d)
        return d


def _leads(
    i: Indices, j: Indices, signs: Vector, definite: Mask, coupled: Mask, forced: Mask
) -> list[Mask]:
    """Return the sets of nodes worth eliminating first, the most stable set first.

    A leading node has a diagonal of its own, and is not dense beside its neighbours. The
    `forced` rows lead in every set, and give their columns a diagonal.
    """
    size = signs.size
    if coupled.all():
        return []
    degree = np.bincount(i, minlength=size) + np.bincount(j, minlength=size)
    around = np.bincount(i, degree[j], size) + np.bincount(j, degree[i], size)
    cheap = ~coupled & ((degree <= _SHORT) | (degree * degree <= around))
    forced = forced & cheap
    if forced.any():
        definite = definite.copy()
        definite[j[forced[i]]] = True
    cheap &= definite
    columns, rows = cheap & (signs > 0), cheap & (signs < 0)
    return [max(columns | forced, rows, key=np.count_nonzero), forced]
