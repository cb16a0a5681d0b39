"""Replaces columns that are nearly dependent by an orthonormal basis of what they span.

A fit to timestamps or to monomials has such columns. The Newton system squares their condition
and loses a direction, and a point that is far from optimal then passes the check. The new columns
are formed in double-double, so they span exactly what the user's do.
"""

from __future__ import annotations

import numpy as np
import scipy.sparse as sp
from scipy.linalg import qr, solve_triangular

from ...core.arrays import Indices, Vector, canonical
from ...linalg.residue import AUDIBLE, ROUNDING
from ...linalg.twofold import Twofold
from ..problem import ConeProgram, trusted_program
from .chain import Triple
from .scaling import Scaling

NEARLY_DEPENDENT = 1e-6  # of a column: squared, it leaves the Newton system few digits
_SHORT = 4  # entries: a modelling language's own variables have no more, and are many
_MOST_WORK = 2e8  # rows times columns squared


def loose_columns(problem: ConeProgram) -> Indices:
    """Return those that neither a row of one entry nor the curvature sets apart from the rest."""
    A, loose = problem.A, np.ones(problem.c.size, dtype=bool)
    alone = A.indptr[:-1][np.diff(A.indptr) == 1]
    loose[A.indices[alone[np.abs(A.data[alone]) > AUDIBLE]]] = False
    if (P := problem.P) is not None:
        alone = P.indptr[:-1][np.diff(P.indptr) == 1]
        loose[P.indices[alone[P.data[alone] > AUDIBLE]]] = False
    return np.flatnonzero(loose)


class Orthogonal:
    """x = M x~. The columns are judged in `scaled`, which `scaling` made of the original."""

    def __init__(self, original: ConeProgram, scaled: ConeProgram, scaling: Scaling) -> None:
        self.problem, A, n = original, original.A, original.c.size
        lengths, loose = np.bincount(A.indices, minlength=n), loose_columns(scaled)
        if original.P is not None:
            lengths[original.P.indices] = 0
        long = loose[lengths[loose] > _SHORT]
        if long.size < 2 or lengths[long].max() * long.size**2 > _MOST_WORK:
            return
        rows = np.flatnonzero(np.diff(A[:, long].indptr))
        if rows.size * long.size**2 > _MOST_WORK:
            return
        block = scaled.A[rows][:, long].toarray()
        norms = np.linalg.norm(block, axis=0)
        R, order = qr(block / norms, mode="r", pivoting=True)
        rank = int((np.abs(R.diagonal()) > ROUNDING).sum())  # the rest repeat these
        if abs(R[rank - 1, rank - 1]) >= NEARLY_DEPENDENT:
            return
        self._columns = columns = long[order[:rank]]
        units = scaling.columns[columns] / norms[order[:rank]]
        self._M = M = units[:, None] * solve_triangular(R[:rank, :rank], np.eye(rank))
        old = np.vstack([A[rows][:, columns].toarray(), original.c[columns]])
        new, c, others = (Twofold.of(old) @ M).rounded, original.c.copy(), np.ones(n)
        c[columns], others[columns] = new[-1], 0
        places = np.repeat(rows, rank), np.tile(columns, rows.size)
        A = A @ sp.diags_array(others) + sp.csr_array((new[:-1].ravel(), places), shape=A.shape)
        self.problem = trusted_program(
            c, canonical(A), original.b, original.cones, original.P, original.offset
        )

    def restore(self, x: Vector, s: Vector, z: Vector, certificate: bool) -> Triple:
        x = x.copy()
        x[self._columns] = Twofold.of(self._M).dot(x[self._columns]).rounded
        return x, s, z
