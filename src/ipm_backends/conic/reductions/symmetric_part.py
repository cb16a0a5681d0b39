"""Gives the symmetric part of a square matrix variable columns of its own.

For a variable X that is not declared symmetric, each row of `X >> 0` holds X_ij + X_ji. With
that sum and the difference as the new columns, the block is an ordinary matrix variable, and
the differences usually drop out in presolve. The same goes for an X inside a log_det.
"""

from __future__ import annotations

import numpy as np
import scipy.sparse as sp

from ...core.arrays import Indices, Vector, canonical
from ..problem import ConeProgram, trusted_program
from ._blocks import paired_entries
from .chain import Triple

_LEAST_DETERMINANT = 60  # the order of a log_det's block from which its structure may be used


class SymmetricPart:
    """x = M x~, for a block-diagonal M."""

    def __init__(self, original: ConeProgram) -> None:
        self.problem, A, n = original, original.A, original.c.size
        at = paired_entries(original)
        if max(original.cones.psd) >= _LEAST_DETERMINANT:
            at = _with_determinants(original, at)
        if not at.size:
            return
        first, second, ratio = A.indices[at], A.indices[at + 1], A.data[at] / A.data[at + 1]
        diagonal = np.ones(n)
        diagonal[second] = -ratio
        beside = np.concatenate([np.ones(at.size), ratio])
        places = np.concatenate([first, second]), np.concatenate([second, first])
        self._M = sp.diags_array(diagonal) + sp.csr_array((beside, places), shape=(n, n))
        A = A @ self._M
        # The differences leave the cone's rows exactly, whatever rounding says.
        difference = np.zeros(n, dtype=bool)
        difference[second] = True
        in_cones = slice(A.indptr[original.cones.psd_starts[0]], None)
        A.data[in_cones][difference[A.indices[in_cones]]] = 0
        self.problem = trusted_program(
            original.c @ self._M, canonical(A), original.b, original.cones, original.P,
            original.offset,
        )  # fmt: skip

    def restore(self, x: Vector, s: Vector, z: Vector, certificate: bool) -> Triple:
        return self._M @ x, s, z


def _with_determinants(problem: ConeProgram, at: Indices) -> Indices:
    """Add the pairs of each block that has as many rows in use as [[D, Z], [Z', X]] has."""
    A, starts = problem.A, problem.cones.psd_starts
    for block, order in enumerate(problem.cones.psd):
        pointers, n = A.indptr[starts[block] : starts[block + 1] + 1], order // 2
        lengths = np.diff(pointers)
        if order < _LEAST_DETERMINANT or np.count_nonzero(lengths) != n * (n + 2):
            continue
        new = pointers[:-1][lengths == 2]
        both = np.concatenate([at, new])
        columns = A.indices[np.concatenate([both, both + 1])]
        if not new.size or np.bincount(columns).max() > 1:
            continue
        if problem.P is not None and np.diff(problem.P.indptr)[columns].any():
            continue
        # Each cone from the blocks on must see the two columns of a pair in that same sum alone.
        cones = A[starts[0] :].tocsc()
        first = cones[:, A.indices[new]] @ sp.diags_array(A.data[new + 1])
        second = cones[:, A.indices[new + 1]] @ sp.diags_array(A.data[new])
        if not (first - second).count_nonzero():
            at = both
    return at
