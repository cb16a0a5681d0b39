"""Rows by which a binary switches a limit on one variable, such as x <= M y."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from ..conic.convexity import psd_factor
from ..conic.problem import ConeProgram, trusted_program
from ..core.arrays import Indices, Vector, canonical
from .box import Box
from .continuous import Prepared, dual_bound

_MARGIN = 1e-5  # of a limit, for the tolerance of the solve that found it
_WORTHWHILE = 0.7  # of the old M
_PROBES = 6  # solves in a row that gain nothing, after which the rest are spared


class Switches:
    """Row rows[k] says factors[k] x[columns[k]] <= off[k] + M[k] t, with M[k] > 0.

    t is the binary x[binaries[k]], or one minus it where `inverted`.
    """

    def __init__(self, problem: ConeProgram, integer: Indices, box: Box) -> None:
        A, cones, self._problem = problem.A, problem.cones, problem
        binary = np.zeros(problem.c.size, dtype=bool)
        binary[integer] = (box.lower[integer] == 0) & (box.upper[integer] == 1)
        rows = cones.zero + np.flatnonzero(np.diff(A.indptr)[cones.zero : cones.linear] == 2)
        first, second = binary[A.indices[A.indptr[rows]]], binary[A.indices[A.indptr[rows] + 1]]
        self.rows, second = rows[first != second], second[first != second]
        self._places, others = A.indptr[self.rows] + second, A.indptr[self.rows] + ~second
        self.binaries, weights = A.indices[self._places], A.data[self._places]
        self.columns, self.factors = A.indices[others], A.data[others]
        self.M, self.inverted = np.abs(weights), weights > 0
        self.off = problem.b[self.rows] - np.maximum(weights, 0)

    def indicators(self, box: Box) -> Indices:
        """Return, for each x, a binary that makes it zero by being zero; or else -1."""
        found, usable = np.full((2, box.lower.size), -1), (self.off == 0) & ~self.inverted
        found[(self.factors[usable] > 0).astype(int), self.columns[usable]] = self.binaries[usable]
        below, above = found
        negative = np.where(box.upper <= 0, below, -1)
        return np.where((box.lower >= 0) | (below == above), above, negative)

    def tightened(self, objective: float, solver: Prepared) -> ConeProgram | None:
        """Return the problem with each M as small as the points that cost no more allow.

        A modeller's M is a safe guess, and the relaxation is only as good as that guess. Return
        None if little is gained.
        """
        problem, M, idle = self._problem, self.M.copy(), 0
        region = _no_dearer(problem, objective)
        for k in np.random.default_rng(0).permutation(M.size):
            region = region._with()
            region.c = np.zeros(problem.c.size)
            region.c[self.columns[k]] = -self.factors[k]
            most = -dual_bound(region, solver.solve(region))
            if np.isfinite(most):
                margin = _MARGIN * (abs(most) + abs(self.off[k]) + abs(self.factors[k]))
                M[k] = min(M[k], max(most - self.off[k], 0) + margin)
            idle = 0 if M[k] < _WORTHWHILE * self.M[k] else idle + 1
            if idle == _PROBES:
                break
        return self._with(M) if (M < _WORTHWHILE * self.M).any() else None

    def _with(self, M: Vector) -> ConeProgram:
        problem = self._problem
        A, b = problem.A.copy(), problem.b.copy()
        A.data[self._places] = np.where(self.inverted, M, -M)
        b[self.rows] = self.off + M * self.inverted
        return trusted_program(problem.c, A, b, problem.cones, problem.P, problem.offset)


def _no_dearer(problem: ConeProgram, objective: float) -> ConeProgram:
    """Return the constraints, with a limit on the cost as the first second-order cone."""
    A, b, cones, at = problem.A, problem.b, problem.cones, problem.cones.linear
    if objective == np.inf:
        return trusted_program(problem.c, A, b, cones)
    cost, room = sp.csr_array(problem.c[None]), objective - problem.offset
    if problem.P is None:
        rows, sides, cones = [cost], [room], cones.with_linear(cones.zero, cones.nonneg + 1)
    else:  # |Fx|^2 <= p q, with p = room - c'x, and a constant q of about p's size
        root, q = psd_factor(problem.P / 2), abs(room) or 1.0
        rows = [cost, cost, 2 * np.sqrt(q) * root]
        sides = [room + q, room - q, *np.zeros(root.shape[0])]
        cones = replace(cones, soc=(len(sides), *cones.soc))
    A = canonical(sp.vstack([A[:at], *rows, A[at:]]))
    return trusted_program(problem.c, A, np.r_[b[:at], sides, b[at:]], cones)
