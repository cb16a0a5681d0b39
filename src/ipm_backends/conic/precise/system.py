"""The Newton system in double-double: dense, with every cone's rows eliminated.

[ P + (TA)'(TA)   E' ] [dx]
[ E               0  ] [dy]        for the equations' rows E
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...core.arrays import Indices, Vector
from ...linalg._twofold import add_grams
from ...linalg.twofold import Factors, SparseMatrix, Twofold, joined
from ...runtime.budget import Budget
from ..problem import ConeProgram
from .batch import Batch
from .layout import batches_of

_ENTRY_BYTES = 16 * 5  # of a dense matrix, with its copies


class Step(NamedTuple):
    """dx, ds and dz, and the last two in the scaled space."""

    x: Twofold
    s: Twofold
    z: Twofold
    scaled_s: Twofold
    scaled_z: Twofold


class DenseSystem:
    """The problem's equations must be independent, and likewise its columns."""

    def __init__(self, problem: ConeProgram, budget: Budget) -> None:
        A, P, zero, n = problem.A, problem.P, problem.cones.zero, problem.c.size
        self._budget, self._n, self._zero = budget, n, zero
        self.A, self.transposed = SparseMatrix(A), SparseMatrix(A.T)
        self.P = None if P is None else SparseMatrix(P)
        found = batches_of(A, problem.cones)
        self.batches: list[Batch] = [batch for batch, _ in found]
        blocks = sum(2.0 * batch.rows.size * columns.shape[1] for batch, columns in found)
        budget.reserve(_ENTRY_BYTES * ((n + zero + 1.0) ** 2 + blocks), "double-double arithmetic")
        self._blocks = [(_blocks(problem, one.rows, columns), columns) for one, columns in found]
        self._equations, self._curvature = A[:zero].toarray(), np.zeros((n + 1, n + 1))
        if P is not None:
            self._curvature[:n, :n] = P.toarray()

    def factorise(self) -> None:
        """Factorise at the batches' current scalings."""
        n, E, H = self._n, self._equations, self._curvature.astype(complex)
        for batch, (blocks, columns) in zip(self.batches, self._blocks, strict=True):
            scaled = batch.forward(blocks).parts.transpose(1, 2, 0)
            add_grams(H, np.ascontiguousarray(scaled), columns, self._budget)
        K = np.zeros((n + self._zero,) * 2, dtype=complex)
        K[:n, :n] = np.tril(H[:n, :n]) + np.tril(H[:n, :n], -1).T
        K[n:, :n], K[:n, n:] = E, E.T
        self._factors = Factors(Twofold(K), _equilibration(H.real.diagonal()[:n], E), self._budget)

    def solve(self, dual_side: Twofold, primal_side: Twofold, g: Vector) -> Step:
        """Solve P dx + A'dz = dual_side, A dx + ds = primal_side, and ds~ + dz~ = g."""
        n, zero = self._n, self._zero
        still = self._from_slack(primal_side, g)[2]
        side = joined(dual_side - self.transposed @ still, primal_side[:zero])
        solution = self._factors.solve(side)
        ds = primal_side - self.A @ solution[:n]
        scaled_s, scaled_z, dz = self._from_slack(ds, g)
        ds[:zero], dz[:zero] = 0, solution[n:]
        return Step(solution[:n], ds, dz, scaled_s, scaled_z)

    def _from_slack(self, ds: Twofold, g: Vector) -> tuple[Twofold, Twofold, Twofold]:
        scaled_s, dz = Twofold.of(np.zeros(g.size)), Twofold.of(np.zeros(g.size))
        for batch in self.batches:
            scaled_s[batch.rows] = scaled = batch.forward(ds[batch.rows])
            dz[batch.rows] = batch.backward(g[batch.rows] - scaled)
        return scaled_s, g - scaled_s, dz


def _blocks(problem: ConeProgram, rows: Indices, columns: Indices) -> Twofold:
    """Return the entries of A by a cone's column, the cone, and its row."""
    entries, (count, width) = problem.A[rows.ravel()].tocoo(), columns.shape
    cone, row = np.divmod(entries.row, rows.shape[1])
    apart = problem.c.size + 1
    keys = (columns + apart * np.arange(count)[:, None]).ravel()
    place = np.searchsorted(keys, entries.col + apart * cone.astype(np.intp)) - width * cone
    blocks = np.zeros((width, *rows.shape), dtype=complex)
    blocks[place, cone, row] = entries.data
    return Twofold(blocks)


def _equilibration(diagonal: Vector, E: Vector) -> Vector:
    """Return factors that make the diagonal 1, and then the largest entry of each equation."""
    in_cones = diagonal > 0
    columns = 1 / np.sqrt(np.where(in_cones, diagonal, diagonal[in_cones].min(initial=1)))
    return np.r_[columns, 1 / np.abs(E * columns).max(axis=1, initial=1e-100)]
