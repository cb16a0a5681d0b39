"""Leaves out the equations and the columns that repeat others but for rounding.

The extra digits would take that rounding for data: two equal features, computed in two ways, would
get weights of 1e16 and opposite signs. Nothing is combined, so the data stay exactly the user's.
"""

from __future__ import annotations

import numpy as np
import scipy.sparse as sp
from scipy.linalg import qr

from ...core.arrays import Indices, Vector, canonical
from ...linalg.residue import ROUNDING
from ...linalg.twofold import Twofold
from ...runtime.budget import Budget
from ..problem import ConeProgram, trusted_program
from ..reductions.orthogonal import loose_columns


class Independent:
    """`problem` has the `rows` and `columns` that stay. The others get the value zero.

    least_new: the least share of an equation, and of a column, that repeats no others.
    """

    def __init__(self, original: ConeProgram, budget: Budget) -> None:
        m, n = original.A.shape
        budget.reserve(24.0 * (m + n) * n, "double-double arithmetic")
        self._shape, A, P, cones = original.A.shape, original.A, original.P, original.cones
        loose = loose_columns(original)
        kept, of_columns = _independent(column_matrix(original, loose))
        self.columns = np.setdiff1d(np.arange(n), np.delete(loose, kept))
        budget.check()
        equations, of_equations = _independent(A[: cones.zero][:, self.columns].toarray().T)
        self.least_new = of_equations, of_columns
        self.rows = np.r_[equations, cones.zero : cones.rows]
        self.problem = trusted_program(
            original.c[self.columns],
            canonical(A[self.rows][:, self.columns]),
            original.b[self.rows],
            cones.with_linear(equations.size, cones.nonneg),
            None if P is None else canonical(P[self.columns][:, self.columns]),
            original.offset,
        )

    def restore(self, x: Twofold, s: Twofold, z: Twofold) -> tuple[Twofold, Twofold, Twofold]:
        """Return a point of the original problem."""
        m, n = self._shape
        whole_x, whole_s, whole_z = (Twofold.of(np.zeros(size)) for size in (n, m, m))
        whole_x[self.columns], whole_s[self.rows], whole_z[self.rows] = x, s, z
        return whole_x, whole_s, whole_z


def column_matrix(problem: ConeProgram, columns: Indices) -> Vector:
    """Return some columns of A above P. Along a null vector, only the linear cost changes."""
    both = problem.A if problem.P is None else sp.vstack([problem.A, problem.P], format="csr")
    part = both[:, columns]
    return part[np.diff(part.indptr) > 0].toarray()


def pivots_of(matrix: Vector) -> tuple[Vector, Indices]:
    """Return how much of each column is new, and their order: the newest comes first."""
    if not matrix.size:
        return np.zeros(0), np.arange(0)
    lengths = np.linalg.norm(matrix, axis=0)
    R, order = qr(matrix / np.where(lengths > 0, lengths, 1), mode="r", pivoting=True)
    return np.abs(R.diagonal()), order[: min(matrix.shape)]


def _independent(matrix: Vector) -> tuple[Indices, float]:
    new, order = pivots_of(matrix)
    return np.sort(order[new > ROUNDING]), float(new[new > ROUNDING].min(initial=1))
