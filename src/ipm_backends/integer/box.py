"""The bounds that rows of one entry put on the variables."""

from __future__ import annotations

import numpy as np

from ..conic.problem import ConeProgram
from ..core.arrays import Indices
from ..linalg.residue import ROUNDING


class Box:
    """`rows` marks those rows. An integer's bounds are rounded inwards, after `tol` is allowed."""

    def __init__(self, problem: ConeProgram, integer: Indices, tol: float) -> None:
        A, cones, n = problem.A, problem.cones, problem.c.size
        self.rows = np.diff(A.indptr) == 1
        self.rows[cones.linear :] = False
        rows = np.flatnonzero(self.rows)
        a, column = A.data[A.indptr[rows]], A.indices[A.indptr[rows]]
        limit, equal = problem.b[rows] / a, rows < cones.zero
        self.lower, self.upper = np.full(n, -np.inf), np.full(n, np.inf)
        np.maximum.at(self.lower, column[equal | (a < 0)], limit[equal | (a < 0)])
        np.minimum.at(self.upper, column[equal | (a > 0)], limit[equal | (a > 0)])
        for bounds, sign in ((self.lower, -1), (self.upper, 1)):
            outwards = sign * bounds[integer]
            spare = np.minimum(tol + ROUNDING * np.abs(outwards), 0.5)
            bounds[integer] = sign * np.floor(outwards + spare) + 0.0
