"""Semidefinite blocks leave the Newton system through their Schur complements.

For a block's rows, and for y the unknowns that stay, the linear equations say

    given = side - B y,    and the rest of the system gains B' (W x W) B,    W = F F'.

For a linear matrix inequality, given is dS and y is dx. For a matrix variable, whose entries are
columns of their own, given is dZ and y holds the duals of the rows that mention it. So either
way the system has one row for each real constraint.
"""

from __future__ import annotations

import numpy as np
import scipy.sparse as sp

from ..cones.product import LONGEST_SHORT
from ..cones.semidefinite import Semidefinite
from ..cones.triangle import triangle
from ..linalg.parallel import for_each
from ..problems.arrays import Indices, Mask, Vector, entry_rows, largest
from ..problems.budget import Budget
from ..problems.cone_program import ConeProgram
from ._schur import schur_rows
from .dense_matrices import DenseMatrices
from .entries import ranges

_DENSE_ORDER = 20  # smaller blocks are never worth a loop in Python


def matrix_variables(problem: ConeProgram) -> Mask:
    """Return, for each semidefinite block, whether to treat it as a matrix variable."""
    cones, A = problem.cones, problem.A
    if not cones.psd:
        return np.zeros(0, dtype=bool)
    m, n = A.shape
    first, sizes = cones.psd_starts[0], np.diff(cones.psd_starts)
    plain = np.zeros(m, dtype=bool)
    plain[: cones.linear] = True
    plain[cones.linear : first] = np.repeat(np.array(cones.soc) > LONGEST_SHORT, cones.soc)
    row = entry_rows(A)
    uses = np.bincount(A.indices[~plain[row]], minlength=n + 1)
    if problem.P is not None:
        uses[problem.P.indices] = 0
    pointers = A.indptr[first : first + sizes.sum() + 1]
    single = np.diff(pointers) == 1
    column = np.full(single.size, n)
    column[single] = A.indices[pointers[:-1][single]]
    own = np.logical_and.reduceat(uses[column] == 1, np.cumsum(sizes) - sizes)
    block = np.full(n + 1, sizes.size)
    block[column] = np.repeat(np.where(own, np.arange(sizes.size), sizes.size), sizes)
    mention = plain[row] & (block[A.indices] < sizes.size)
    pairs = _distinct(block[A.indices[mention]] * m + row[mention])[0]
    return own & (np.bincount(pairs // m, minlength=sizes.size) < sizes)


def _distinct(keys: Indices) -> tuple[Indices, Indices, Indices]:
    """Return the distinct keys, each key's place among them, and their counts."""
    if keys.max(initial=0) > 4 * keys.size:
        return np.unique(keys, return_inverse=True, return_counts=True)
    counts = np.bincount(keys)  # far quicker than sorting
    return np.flatnonzero(counts), (np.cumsum(counts > 0) - 1)[keys], counts[counts > 0]


class SchurComplement:
    """The entries that one batch of blocks adds, and its part in each solve."""

    def __init__(self, problem: ConeProgram, cone: Semidefinite, budget: Budget) -> None:
        A = problem.A
        m, n = A.shape
        self._cone, self._budget = cone, budget
        self._scaled_side: tuple[Vector, Vector] | None = None
        self._sides = n + cone.rows
        members = cone.rows.ravel()
        if cone.dual_given:
            self.own = A.indices[A.indptr[cone.rows]]
            self._coefficient = A.data[A.indptr[cone.rows]]
            B = A[:, self.own.ravel()].tocoo()
            other = B.row != members[B.col]
            entry, node = B.col[other], n + B.row[other]
            value = B.data[other] / self._coefficient.ravel()[entry]
        else:
            self.own = np.zeros(0, dtype=np.int32)
            B = A[members]
            entry, node, value = entry_rows(B), B.indices, B.data
        self._B = sp.csr_array((value, (entry, node)), shape=(members.size, n + m))
        self._B_transposed = self._B.T
        self._index(entry, node, value)

    def _index(self, entry: Indices, node: Indices, value: Vector) -> None:
        """List each block's constraint matrices, densest first, and the entries between them."""
        order, (count, size) = self._cone.order, self._cone.rows.shape
        block, entry = np.divmod(entry, size)
        places = self._B.shape[1]
        keys, matrix, length = _distinct(block.astype(np.int64) * places + node)
        ranked = np.lexsort((-length, keys // places))
        matrix, length = np.argsort(ranked)[matrix], length[ranked]
        self._block, self.nodes = (
            part.astype(np.int32) for part in np.divmod(keys[ranked], places)
        )
        ends = np.cumsum(np.bincount(self._block, minlength=count))
        self._block_end = ends[self._block].astype(np.int32)
        number = np.arange(keys.size, dtype=np.int32)
        later = self._block_end - number
        self._budget.reserve(60 * float(later.sum()), "the Schur complement")
        self._offset = np.cumsum(later, dtype=np.int64) - later
        self.rows, self.columns = np.repeat(self.nodes, later), self.nodes[ranges(number, later)]

        dense = (length > size / 4) & (order >= _DENSE_ORDER)
        self._dense = []
        for b in np.unique(self._block[dense]):
            mine = self._block == b
            matrices = self._B[b * size : (b + 1) * size].T.tocsr()[self.nodes[mine]]
            self._dense.append(DenseMatrices(self._cone, b, number[mine & dense], matrices))
        sparse = ~dense[matrix]
        matrix, entry, value = matrix[sparse], entry[sparse], value[sparse]
        i, j, weight, _ = triangle(order)
        p, q = i[entry], j[entry]
        # Each entry goes to the busier of its two rows, which leaves few rows: an arrow has one.
        _, end, busy = np.unique(
            np.concatenate([matrix * order + p, matrix * order + q]),
            return_inverse=True,
            return_counts=True,
        )
        swap = busy[end[p.size :]] > busy[end[: p.size]]
        p, q = np.where(swap, q, p), np.where(swap, p, q)
        ranked = np.argsort(matrix * order + p, kind="stable")
        self._p, self._q = p[ranked].astype(np.int32), q[ranked].astype(np.int32)
        self._value = (value * weight[entry] / 2)[ranked]
        self._start = np.concatenate([[0], np.cumsum(length * ~dense)])
        work = np.cumsum(
            self._start[self._block_end] - self._start[:-1] + order * np.minimum(length, order) * 2
        )[~dense]
        self._chunks = np.split(number[~dense], np.flatnonzero(np.diff(work // 1e7)) + 1)

    def write(self, values: Vector) -> None:
        F = self._cone.F
        W = F @ F.mT

        def rows(wanted: Indices) -> None:
            self._budget.check()
            schur_rows(
                W, self._block, self._block_end, self._start, self._p, self._q, self._value,
                wanted, self._offset, values,
            )  # fmt: skip

        for_each(rows, self._chunks, self._budget)
        self._scaled_side = None
        for dense in self._dense:
            for row, number in zip(dense.products(self._budget), dense.numbers, strict=True):
                rest = row[number - dense.numbers[0] :]
                values[self._offset[number] : self._offset[number] + rest.size] = rest
        if self._cone.dual_given:
            values *= -1

    def reduce(self, side: Vector, r: Vector, d: Vector) -> Vector:
        """Move the blocks' part of the right side into d. Return G, which `complete` needs."""
        cone = self._cone
        G = cone.quotient(r)
        other = cone.from_scaled(G - self._scaled(self._given_side(side)))
        if cone.dual_given:
            other = side[self._sides] - other
        d[: side.size] -= self._B_transposed @ other.ravel()
        return G

    def complete(self, side: Vector, G: Vector, d: Vector) -> None:
        """Fill in the blocks' part of a direction whose other unknowns are known."""
        cone = self._cone
        given = self._given_side(side) - (self._B @ d[: side.size]).reshape(cone.rows.shape)
        scaled = cone.scaled(d)
        scaled[0] = cone.to_scaled(given)
        np.subtract(G, scaled[0], out=scaled[1])
        d[cone.given], d[cone.other] = given, (other := cone.from_scaled(scaled[1]))
        if cone.dual_given:
            d[self.own] = (side[self._sides] - other) / self._coefficient

    def _scaled(self, given: Vector) -> Vector:
        """Most sides of one iteration are multiples of the residual, which is scaled only once."""
        if self._scaled_side is not None:
            first, scaled = self._scaled_side
            multiple = np.vdot(first, given) / (np.vdot(first, first) or 1.0)
            if largest(given - multiple * first) <= 1e-13 * largest(given):
                return multiple * scaled
        scaled = self._cone.to_scaled(given)
        if self._scaled_side is None and self._cone.order >= _DENSE_ORDER:
            self._scaled_side = given, scaled
        return scaled

    def _given_side(self, side: Vector) -> Vector:
        return side[self.own] / self._coefficient if self._cone.dual_given else side[self._sides]
