"""Detaches large Hermitian variables from the small cones that mention them.

A block is a matrix variable only if no other cone's scaling mixes its columns. The logarithm of a
probability tr(E X), or a limit on a partial trace, would so cost a dense system with an unknown for
each entry of X. Here each such row a'x + s = b becomes a'x = u and u + s = b.
"""

from __future__ import annotations

import numpy as np
import scipy.sparse as sp

from ...core.arrays import Indices, Mask, Vector, canonical, entry_rows
from ..cones.triangle import Hermitian
from ..kinds.second_order import LONGEST_SHORT
from ..problem import ConeProgram, trusted_program
from .chain import Triple

_LEAST_ENTRIES = 200  # of the variables together: a smaller dense system costs less than this file


class Detached:
    """Puts those equations first and their columns last, if the dense system shrinks."""

    def __init__(self, original: ConeProgram) -> None:
        self.problem, cones = original, original.cones
        if sum(n * n for n in cones.psd if isinstance(n, Hermitian)) < _LEAST_ENTRIES:
            return
        rows = _rows_to_detach(original)
        if not rows.size:
            return
        (m, n), count = original.A.shape, rows.size
        self._columns, self._equations = n, count
        stays = np.ones(m)
        stays[rows] = 0
        instead = sp.csr_array((np.ones(count), (rows, np.arange(count))), shape=(m, count))
        A = sp.block_array(
            [
                [original.A[rows], -sp.eye_array(count)],
                [sp.diags_array(stays) @ original.A, instead],
            ]
        )
        P = original.P
        if P is not None:
            P = canonical(sp.block_diag([P, sp.csr_array((count, count))]))
        self.problem = trusted_program(
            np.concatenate([original.c, np.zeros(count)]),
            canonical(A),
            np.concatenate([np.zeros(count), original.b]),
            cones.with_linear(cones.zero + count, cones.nonneg),
            P,
            original.offset,
        )

    def restore(self, x: Vector, s: Vector, z: Vector, certificate: bool) -> Triple:
        return x[: self._columns], s[self._equations :], z[self._equations :]


def _rows_to_detach(problem: ConeProgram) -> Indices:
    """Return the rows of other cones that mention the variables; none unless that pays."""
    A, starts = problem.A, problem.cones.psd_starts
    sizes, mixed = np.diff(starts), _mixed_rows(problem)
    rows, blocks = entry_rows(A), _owners(problem)[A.indices]
    foreign = (blocks >= 0) & ((rows < starts[blocks]) | (rows >= starts[blocks + 1]))
    if not mixed[rows[foreign]].any():
        return rows[:0]
    mentions = sp.csr_array(
        (np.ones(foreign.sum()), (blocks[foreign], rows[foreign])), shape=(sizes.size, mixed.size)
    )
    gains = (np.diff(mentions.indptr) <= sizes) & (mentions @ mixed > 0)
    involved = gains @ mentions > 0
    # A detached row is two unknowns, and any other is one.
    pays = involved @ (1 + mixed) < sizes[gains].sum()
    return np.flatnonzero(involved & mixed & pays)


def _mixed_rows(problem: ConeProgram) -> Mask:
    """Mark the rows that a cone's scaling mixes with one another."""
    cones = problem.cones
    mixed = np.arange(cones.rows) >= cones.linear
    soc = np.array(cones.soc, dtype=int)
    mixed[cones.span("soc")] = np.repeat(soc <= LONGEST_SHORT, soc)
    return mixed


def _owners(problem: ConeProgram) -> Indices:
    """Return for each column the Hermitian block of which it is one entry, or -1."""
    A, orders, starts = problem.A, problem.cones.psd, problem.cones.psd_starts
    owners, taken = np.full(A.shape[1], -1), np.zeros(A.shape[1], dtype=bool)
    if problem.P is not None:
        taken[problem.P.indices] = True
    single = np.logical_and.reduceat(np.diff(A.indptr[: starts[-1] + 1]) == 1, starts[:-1])
    for k in sorted(np.flatnonzero(single).tolist(), key=lambda k: -orders[k]):
        columns = A.indices[A.indptr[starts[k]] : A.indptr[starts[k + 1]]]
        if isinstance(orders[k], Hermitian) and not taken[columns].any():
            owners[columns], taken[columns] = k, True
    entries = np.bincount(owners + 1, minlength=len(orders) + 1)
    whole = np.concatenate([[False], entries[1:] == np.diff(starts)])  # no column is two entries
    return np.where(whole[owners + 1], owners, -1)
