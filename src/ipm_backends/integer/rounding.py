"""From a relaxation's point to integer values. Nothing here is trusted: it only suggests."""

from __future__ import annotations

import numpy as np

from ..conic.problem import ConeProgram
from ..core.arrays import Indices, Vector

_SPARE = 1e-5  # of a unit step: what a relaxation's tolerance may leave


class Rounding:
    """Knows the integers' entries in the linear rows."""

    def __init__(self, problem: ConeProgram, integer: Indices) -> None:
        A, cones, self._integer = problem.A, problem.cones, integer
        self._A, self._b = A[cones.zero : cones.linear], problem.b[cones.zero : cones.linear]
        self._columns = self._A[:, integer].tocsc()
        self._owner = np.repeat(np.arange(integer.size), np.diff(self._columns.indptr))
        held = problem.c != 0
        held[A[: cones.zero].indices] = held[A[cones.linear :].indices] = True
        if problem.P is not None:
            held[problem.P.indices] = True
        self._loose = ~held[integer]
        # The rows on integers alone, with each equation as two inequalities.
        part = A[: cones.linear][:, integer]
        lengths = np.diff(part.indptr)
        rows = np.flatnonzero((lengths > 1) & (lengths == np.diff(A.indptr)[: cones.linear]))
        signs = np.r_[np.ones(rows.size), -np.ones((rows < cones.zero).sum())]
        rows = np.r_[rows, rows[rows < cones.zero]]
        self._own = (part[rows] * signs[:, None]).tocsc()
        self._own_b = signs * problem.b[rows]
        self._rising, self._falling = self._own.maximum(0), self._own.minimum(0)

    def shifted(self, x: Vector) -> Vector:
        """Return the integers' values, made whole wherever that costs nothing and breaks no row.

        An interior point leaves such a variable in the middle of its room, where it only seems
        to need a branch.
        """
        values, columns = x[self._integer], self._columns
        if not self._loose.any():
            return values
        slack = self._b - self._A @ x
        for sign in (-1, 1):
            room, closing = np.full(values.size, np.inf), sign * columns.data > 0
            each = np.maximum(slack[columns.indices], 0) / np.abs(columns.data)
            np.minimum.at(room, self._owner[closing], each[closing])
            needed = (-sign * values) % 1
            short = room * (sign < 0)  # the least value tells best how much a branch would change
            step = sign * self._loose * np.where(needed <= room + _SPARE, needed, short)
            after = slack - columns @ step
            # Moves that are possible one by one may not be so together.
            crowded = after[columns.indices] < -_SPARE * np.abs(columns.data) * values.size
            step[self._owner[crowded & closing]] = 0
            values, slack = values + step, slack - columns @ step
        return values

    def guess(self, values: Vector, lower: Vector, upper: Vector) -> Vector:
        """Round up, the largest fractions first, while the rows on integers alone allow it."""
        own, low = self._own, np.clip(np.floor(values + _SPARE), lower, upper)
        high = np.clip(np.ceil(values - _SPARE), lower, upper)
        slack = self._own_b - self._rising @ low - self._falling @ high
        whole = low.copy()
        for j in np.argsort(low - values)[: np.count_nonzero(high > low)]:
            entries = slice(*own.indptr[j : j + 2])
            rows, a = own.indices[entries], own.data[entries]
            up, down = slack[rows] - np.maximum(a, 0), slack[rows] + np.minimum(a, 0)
            wanted = self._loose[j] or values[j] - low[j] > 0.5 or down.min(initial=0) < -_SPARE
            rises = wanted and up.min(initial=0) >= -_SPARE
            whole[j], slack[rows] = high[j] if rises else low[j], up if rises else down
        return whole
