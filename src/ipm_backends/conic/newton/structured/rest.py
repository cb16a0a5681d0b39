"""Reduces all of the Newton system but the large blocks to a diagonal and a border.

The unknowns, or nodes, are the columns, the rows, and two more for each long second-order cone.
The *entries* are the columns of the large blocks. A small group of nodes that touches one entry
at most is *local*: a bound, the copy that a norm makes, an absolute value with its two rows.
Eliminating it adds to that entry's diagonal. An equation on a single entry *pins* it. The other
nodes form the *border*.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components

from ....core.arrays import Indices, Mask, Sparse, Vector
from ...problem import ConeProgram

LARGEST_GROUP = 12  # nodes; one with more neighbours than this is in the border too
_SINGULAR = 1e-12  # a group's determinant, relative to the product of its rows' lengths
_SLACK = 1e30  # the H of an inequality that is far from binding


class Scalings(NamedTuple):
    """H's diagonal by rows, the roots of the short cones in turn, and the long ones' vectors."""

    diagonal: Vector
    roots: Vector
    carried: list[Vector]


class Reduced(NamedTuple):
    """The matrix [[diag(diagonal), border], [border', corner]]."""

    diagonal: Vector
    border: Sparse
    corner: Sparse


class Rest:
    """The entries are the columns `entries` times `scale`. The rows `absent` are left out.

    `tied` lists the cones as (first row, size, whether its rows enter times a root).

    width: the number of nodes in the border.
    pin_rows, pinned: the equations that pin an entry, and those entries.
    """

    def __init__(
        self,
        problem: ConeProgram,
        entries: Indices,
        scale: Vector,
        absent: Mask,
        tied: list[tuple[int, int, bool]],
    ) -> None:
        A = problem.A
        m, n = A.shape
        self._n, self._count, self._cones = n, entries.size, problem.cones
        self._long = [np.arange(first, first + size) for first, size, short in tied if not short]
        self._short = np.array([cone[:2] for cone in tied if cone[2]], dtype=int).reshape(-1, 2)
        self.nodes = n + m + 2 * len(self._long)
        number = np.full(n, -1)
        number[entries] = np.arange(entries.size)
        self.units = np.ones(n)
        self.units[entries] = 1 / scale
        to_entries = sp.diags_array(self.units)
        self.A = A = (A @ to_entries).tocsr()
        self._P = None if problem.P is None else (to_entries @ problem.P @ to_entries).tocoo()

        single = np.flatnonzero(np.diff(A.indptr[: problem.cones.zero + 1]) == 1)
        self.pin_rows = single[number[A.indices[A.indptr[single]]] >= 0]
        self.pinned = number[A.indices[A.indptr[self.pin_rows]]]
        self.pin_values = A.data[A.indptr[self.pin_rows]]
        self._rows = np.setdiff1d(np.flatnonzero(~absent), self.pin_rows, assume_unique=True)
        mixed = _ranges(*self._short.T)
        self._mixed, self._mixed_A = mixed, A[mixed]
        plain = np.setdiff1d(self._rows, mixed, assume_unique=True)
        self._plain = (part := A[plain].tocoo()).data, n + plain[part.row], part.col
        self._roots = _BlockDiagonal(self._short[:, 1])

        others = np.flatnonzero(number < 0), n + self._rows, np.arange(n + m, self.nodes)
        self.order = np.concatenate([entries, *others])
        self._sort_nodes()

    def _matrix(self, scalings: Scalings) -> Sparse:
        """Return the system on the nodes, in their order."""
        n, extra = self._n, np.arange(self.nodes - len(scalings.carried), self.nodes)
        mixed = (self._roots.matrix(scalings.roots) @ self._mixed_A).tocoo()
        parts = [self._plain, (mixed.data, n + self._mixed[mixed.row], mixed.col)]
        for k, vector in enumerate(scalings.carried):
            parts.append((vector, n + self._long[k // 2], np.full(vector.size, extra[k])))
        parts += [(values, j, i) for values, i, j in parts]
        parts.append((-scalings.diagonal[self._rows], n + self._rows, n + self._rows))
        parts.append((np.resize([1.0, -1.0], extra.size), extra, extra))
        if self._P is not None:
            parts.append((self._P.data, self._P.row, self._P.col))
        values, i, j = map(np.concatenate, zip(*parts, strict=True))
        size, turn = self.order.size, np.empty(self.nodes, dtype=np.int32)
        turn[self.order] = np.arange(size)
        return sp.csr_array((values, (turn[i], turn[j])), shape=(size, size))

    def _ordinary(self, slack: float = 1.0) -> Scalings:
        """Return scalings in which nothing cancels, with this H for the inequalities."""
        diagonal = np.ones(self._cones.rows)
        diagonal[: self._cones.zero], diagonal[self._cones.zero : self._cones.linear] = 0, slack
        i, j = self._roots.matrix(np.ones(self._roots.entries)).nonzero()
        roots = (i == j) + np.random.default_rng(0).uniform(0.01, 0.02, i.size)
        return Scalings(diagonal, roots, [np.full(r.size, 1e-3) for r in self._long for _ in "ud"])

    def _sort_nodes(self) -> None:
        """Put the border after the entries, and then the local groups by size."""
        K, count = self._matrix(self._ordinary()), self._count
        among = K[:count, :count]
        self.joins_entries = among.count_nonzero() > np.count_nonzero(among.diagonal())
        loose = np.diff(K.indptr) <= LARGEST_GROUP
        loose[:count] = loose[self.order >= self._n + self._cones.rows] = False
        # The right side of a small semidefinite block lies on its columns, and would cancel.
        blocks = self._cones.span("psd")
        loose[(self.order >= self._n + blocks.start) & (self.order < self._n + blocks.stop)] = False
        nodes = np.flatnonzero(loose)
        groups, group = connected_components(K[nodes][:, nodes], directed=False)
        sizes = np.bincount(group, minlength=groups)
        links = K[nodes][:, :count].tocoo()
        pairs = np.unique(group[links.row].astype(np.int64) * count + links.col)
        local = (sizes <= LARGEST_GROUP) & (np.bincount(pairs // count, minlength=groups) <= 1)
        for test in (True, False):
            chosen = np.flatnonzero(local)
            chosen = chosen[np.argsort(sizes[chosen], kind="stable")]
            members = np.flatnonzero(local[group])
            members = nodes[members[np.lexsort((group[members], sizes[group[members]]))]]
            self._groups = _BlockDiagonal(sizes[chosen])
            if test and chosen.size:
                stacks = self._groups.stacks(K[members][:, members])
                local[chosen] = np.concatenate([_is_regular(stack) for stack in stacks])
        kept = np.setdiff1d(np.arange(self.order.size), members, assume_unique=True)
        self.order, self.width = self.order[np.concatenate([kept, members])], kept.size - count

    def diagonals(self) -> tuple[Mask, Mask]:
        """Return which entries have a diagonal throughout, and which one that may grow or fade."""
        tight, slack = (self.reduce(self._ordinary(h)).diagonal for h in (1.0, _SLACK))
        return slack > 1 / np.sqrt(_SLACK), ~np.isclose(tight, slack, atol=0)

    def reduce(self, scalings: Scalings) -> Reduced:
        """Eliminate the local groups."""
        K, count, kept = self._matrix(scalings), self._count, self._count + self.width
        below = K[kept:]
        inverses = [np.linalg.inv(stack).ravel() for stack in self._groups.stacks(below[:, kept:])]
        self._inverse = self._groups.matrix(np.concatenate([np.empty(0), *inverses]))
        self._links = below[:, :kept]
        left = (K[:kept, :kept] - self._links.T @ (self._inverse @ self._links)).tocsr()
        diagonal = np.maximum(left.diagonal()[:count], 0)
        return Reduced(diagonal, left[:count, count:].tocsc(), left[count:, count:])

    def fold(self, side: Vector) -> Vector:
        """Return the right side of the entries and the border, from that of all the nodes."""
        side, kept = side[self.order], self._count + self.width
        return side[:kept] - self._links.T @ (self._inverse @ side[kept:])

    def unfold(self, side: Vector, solution: Vector) -> Vector:
        """Return the solution at all the nodes, from that of the entries and the border."""
        whole, kept = np.zeros(self.nodes), solution.size
        whole[self.order[:kept]] = solution
        local = self.order[kept:]
        whole[local] = self._inverse @ (side[local] - self._links @ solution)
        return whole


class _BlockDiagonal:
    """The pattern of full diagonal blocks of these sizes."""

    def __init__(self, sizes: Indices) -> None:
        self._sizes, lengths = sizes, np.repeat(sizes, sizes)
        self._first = np.repeat(np.cumsum(sizes) - sizes, sizes)
        self._pointers = np.concatenate([[0], np.cumsum(lengths)])
        self._columns = _ranges(self._first, lengths)
        self.entries = self._columns.size

    def matrix(self, values: Vector) -> Sparse:
        """Return the matrix whose blocks hold these values in turn, by rows."""
        return sp.csr_array((values, self._columns, self._pointers), (self._first.size,) * 2)

    def stacks(self, matrix: Sparse) -> list[Vector]:
        """Return a matrix's blocks, those of one size in one array. The sizes must ascend."""
        values, given = np.zeros(self.entries), matrix.tocoo()
        values[self._pointers[given.row] + given.col - self._first[given.row]] = given.data
        counts = np.bincount(self._sizes)
        parts = np.split(values, np.cumsum(counts * np.arange(counts.size) ** 2))
        return [parts[size].reshape(-1, size, size) for size in np.flatnonzero(counts)]


def _ranges(firsts: Indices, lengths: Indices) -> Indices:
    """Return the ranges that begin there, one after another."""
    return np.repeat(firsts - np.cumsum(lengths) + lengths, lengths) + np.arange(lengths.sum())


def _is_regular(stack: Vector) -> Mask:
    return np.abs(np.linalg.det(stack)) > _SINGULAR * np.linalg.norm(stack, axis=2).prod(axis=1)
