"""The dense Newton system in double-double, for the equations' rows E and the cones' rows B = TA.

    [ P + B'B   E' ] [dx]                       [ P   E'  B' ] [dx ]
    [ E         0  ] [dy]      or at last       [ E   0   0  ] [dy ]
                                                [ B   0  -I  ] [dz~]

The first squares the condition of B. Where that uses up even these digits, the second takes over.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from ...core.arrays import Indices, Vector
from ...linalg._twofold import add_grams
from ...linalg.twofold import Factors, SparseMatrix, Twofold, joined
from ...runtime.budget import Budget
from ..problem import ConeProgram
from .batch import Batch
from .layout import batches_of

_SQUARED_OUT = 1e-24  # a pivot of the first form that has only a few digits
_MOST_LINES = 1000  # of the second form
_SHRINK = 1e-8  # makes its -I as small as B's least singular value, so pivots come from B (Bjorck)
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
        self._m, self._keeps_rows = A.shape[0], False
        self._may_keep_rows = n + self._m <= _MOST_LINES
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
        scaled = [
            (np.ascontiguousarray(batch.forward(blocks).parts.transpose(1, 2, 0)), columns)
            for batch, (blocks, columns) in zip(self.batches, self._blocks, strict=True)
        ]
        if not self._keeps_rows:
            self._factors = self._normal_factors(scaled)
            self._keeps_rows = self._factors.least_pivot < _SQUARED_OUT and self._may_keep_rows
        if self._keeps_rows:
            self._factors = self._whole_factors(scaled)

    def _normal_factors(self, scaled: list[tuple[Any, Indices]]) -> Factors:
        n, E, H = self._n, self._equations, self._curvature.astype(complex)
        for blocks, columns in scaled:
            add_grams(H, blocks, columns, self._budget)
        K = np.zeros((n + self._zero,) * 2, dtype=complex)
        K[:n, :n] = np.tril(H[:n, :n]) + np.tril(H[:n, :n], -1).T
        K[n:, :n], K[:n, n:] = E, E.T
        return Factors(Twofold(K), _equilibration(H.real.diagonal()[:n], E), self._budget)

    def _whole_factors(self, scaled: list[tuple[Any, Indices]]) -> Factors:
        n, zero, E, P = self._n, self._zero, self._equations, self._curvature[:-1, :-1]
        B = np.zeros((self._m, n + 1), dtype=complex)
        B[:zero, :n] = E
        for batch, (blocks, columns) in zip(self.batches, scaled, strict=True):
            B[batch.rows[:, :, None], columns[:, None, :]] = blocks
        B, in_cones = B[:, :n], np.arange(self._m) >= zero
        K = np.block([[P, B.T], [B, -np.diag(in_cones.astype(float))]])
        scale = _equilibration(P.diagonal() + (B.real[zero:] ** 2).sum(0), E)
        scale = np.r_[scale[:n] / _SHRINK, scale[n:] * _SHRINK, np.full(self._m - zero, _SHRINK)]
        return Factors(Twofold(K), scale, self._budget)

    def solve(self, dual_side: Twofold, primal_side: Twofold, g: Vector) -> Step:
        """Solve P dx + A'dz = dual_side, A dx + ds = primal_side, and ds~ + dz~ = g."""
        n, zero, rest = self._n, self._zero, self._forward(primal_side) - g
        if self._keeps_rows:
            side = joined(dual_side, primal_side[:zero], rest[zero:])
        else:
            side = joined(dual_side + self.transposed @ self._backward(rest), primal_side[:zero])
        solution = self._factors.solve(side)
        ds = primal_side - self.A @ solution[:n]
        scaled_s = self._forward(ds)
        scaled_z = solution[n:] if self._keeps_rows else g - scaled_s
        dz = self._backward(scaled_z)
        ds[:zero], dz[:zero] = 0, solution[n : n + zero]
        return Step(solution[:n], ds, dz, scaled_s, scaled_z)

    def _forward(self, v: Twofold) -> Twofold:
        out = Twofold.of(np.zeros(self._m))
        for batch in self.batches:
            out[batch.rows] = batch.forward(v[batch.rows])
        return out

    def _backward(self, v: Twofold) -> Twofold:
        out = Twofold.of(np.zeros(self._m))
        for batch in self.batches:
            out[batch.rows] = batch.backward(v[batch.rows])
        return out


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
