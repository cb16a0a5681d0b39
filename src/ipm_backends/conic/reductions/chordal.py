"""Chordal decomposition of large, sparse linear matrix inequalities.

A matrix with a chordal pattern is semidefinite exactly when it is a sum of semidefinite matrices
on the pattern's cliques (Agler et al.). Each entry's data go to one clique, and a free column
moves weight between a clique and its parent at each entry that they share. The dual is then
known on the cliques alone, and is completed (Grone et al.).
"""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from ...core.arrays import Indices, Vector, canonical
from ...linalg.cliques import Clique, clique_tree
from ...runtime.budget import Budget
from ..cones.triangle import pack, triangle, unpack
from ..problem import ConeProgram, trusted_program
from .chain import Triple

_LEAST_ORDER = 100
_DENSEST = 0.1


class _Split(NamedTuple):
    """One decomposed block: its rows in the original problem, its order, and its cliques."""

    rows: slice
    order: int
    cliques: list[Clique]


class Chordal:
    """Decomposes each block for which that is predicted to halve the work."""

    def __init__(self, original: ConeProgram, budget: Budget) -> None:
        self._original = self.problem = original
        if max(original.cones.psd) < _LEAST_ORDER:
            return
        starts, m = original.cones.psd_starts, original.b.size
        used = (np.diff(original.A.indptr) > 0) | (original.b != 0)
        self._splits: list[_Split] = []
        orders: list[int] = []
        # For each new row: the row that it is a part of, and whether it takes that row's data.
        source, owns = [np.arange(starts[0])], [np.ones(starts[0], dtype=bool)]
        links: list[Indices] = []
        at = int(starts[0])
        for block, order in enumerate(original.cones.psd):
            rows = slice(*starts[block : block + 2])
            cliques = _worthwhile_cliques(used[rows], order, budget)
            if cliques is None:
                orders.append(order)
                source.append(np.arange(rows.start, rows.stop))
                owns.append(np.ones(source[-1].size, dtype=bool))
                at += source[-1].size
                continue
            self._splits.append(_Split(rows, order, cliques))
            sizes = np.array([c.members.size * (c.members.size + 1) // 2 for c in cliques])
            begins = at + np.cumsum(sizes) - sizes
            for clique, begin in zip(cliques, begins, strict=True):
                i, j, _, _ = triangle(clique.members.size)
                source.append(rows.start + triangle(order)[3][clique.members[i], clique.members[j]])
                owns.append(i >= clique.shared)
                orders.append(clique.members.size)
                if clique.shared:
                    above = cliques[clique.parent].members
                    within = _positions(clique.members[: clique.shared], above)
                    shared = np.flatnonzero(i < clique.shared)
                    there = triangle(above.size)[3][within[i[shared]], within[j[shared]]]
                    links.append(np.column_stack([begin + shared, begins[clique.parent] + there]))
            at += int(sizes.sum())
        if self._splits:
            self._source = np.concatenate([*source, np.arange(starts[-1], m)])
            self._owns = np.concatenate([*owns, np.ones(m - starts[-1], dtype=bool)])
            self.problem = self._assemble(tuple(orders), np.vstack([np.empty((0, 2), int), *links]))

    def _assemble(self, orders: tuple[int, ...], links: Indices) -> ConeProgram:
        original, count = self._original, len(links)
        entries = np.tile([1.0, -1.0], count), (links.ravel(), np.repeat(np.arange(count), 2))
        transfers = sp.csr_array(entries, shape=(self._source.size, count))
        data = sp.diags_array(self._owns.astype(float)) @ original.A[self._source]
        P = original.P
        if P is not None:
            P = canonical(sp.block_diag([P, sp.csr_array((count, count))]))
        return trusted_program(
            np.concatenate([original.c, np.zeros(count)]),
            canonical(sp.hstack([data, transfers])),
            original.b[self._source] * self._owns,
            replace(original.cones, psd=orders),
            P,
            original.offset,
        )

    def restore(self, x: Vector, s: Vector, z: Vector, certificate: bool) -> Triple:
        m = self._original.b.size
        dual = np.bincount(self._source, z * self._owns, m).astype(float)
        for split in self._splits:
            dual[split.rows] = pack(
                _completed(unpack(dual[split.rows], split.order), split.cliques)
            )
        return x[: self._original.c.size], np.bincount(self._source, s, m).astype(float), dual


def _positions(wanted: Indices, among: Indices) -> Indices:
    ranked = np.argsort(among)
    return ranked[np.searchsorted(among, wanted, sorter=ranked)]


def _work(size: float, overlaps: float) -> float:
    """Operations of one iteration on a block that shares this many entries with others."""
    return (150 + 3e4 / size) * size**3 + overlaps**3 / 3 + 200 * overlaps**2


def _worthwhile_cliques(used: Indices, order: int, budget: Budget) -> list[Clique] | None:
    if order < _LEAST_ORDER or used.mean() > _DENSEST:
        return None
    i, j, _, _ = triangle(order)
    cliques, work = clique_tree(order, i[used], j[used], _work, budget)
    return cliques if work < _work(order, 0) / 2 else None


def _completed(Z: Vector, cliques: list[Clique]) -> Vector:
    """Fill in Z off the cliques so that it is semidefinite, with the largest determinant."""
    # The cliques' copies of an entry differ by the dual residual, which a small shift absorbs.
    spectra = [np.linalg.eigvalsh(Z[np.ix_(c.members, c.members)]) for c in cliques]
    shift = max(1e-14 * values[-1] - 1.5 * min(values[0], 0) for values in spectra)
    Z[np.diag_indices_from(Z)] += shift + 1e-300
    known = np.zeros(len(Z), dtype=bool)
    for clique in cliques:
        shared, new = clique.members[: clique.shared], clique.members[clique.shared :]
        if clique.shared:  # between separate parts of the graph, Z stays zero
            known[shared] = False
            rest = np.flatnonzero(known)
            weights = np.linalg.solve(Z[np.ix_(shared, shared)], Z[np.ix_(shared, new)])
            Z[np.ix_(rest, new)] = block = Z[np.ix_(rest, shared)] @ weights
            Z[np.ix_(new, rest)] = block.T
        known[clique.members] = True
    return Z
