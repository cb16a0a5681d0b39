"""A separable program with equalities and bounds alone, and the way back."""

from __future__ import annotations

from math import inf

import numpy as np
import scipy.sparse as sp

from ..problems.arrays import Vector
from ..problems.separable import Cost, SeparableProgram, trusted_separable
from .infinite_rows import INFINITE


class EqualityForm:
    """`problem` has a slack for each finite inequality, and room between all its bounds.

    A fixed variable gets a row of its own, and keeps only the bounds of its terms' domain.
    """

    def __init__(self, original: SeparableProgram) -> None:
        self.original = original
        A, b, cost, first = original.rows, original.sides, original.cost, original.equalities
        n = cost.c.size
        lower = np.where(original.lower > -INFINITE, original.lower, -inf)
        upper = np.where(original.upper < INFINITE, original.upper, inf)
        self._kept = np.flatnonzero(b < inf)
        if self._kept.size < b.size:
            A, b = A[self._kept], b[self._kept]
        self.slack_rows = np.arange(first, b.size)
        self._fixed = fixed = np.flatnonzero(lower == upper)
        b = np.concatenate([b, lower[fixed]])
        if fixed.size:
            low, high = (ends[fixed] for ends in cost.domain())
            # A domain of one point, as of u log(u/0), is opened on the side of positive u.
            lower[fixed], upper[fixed] = low, np.where(low < high, high, inf)
        count = self.slack_rows.size
        if count or fixed.size:
            ends = A.indptr[first + 1 :]
            data = np.concatenate([np.insert(A.data, ends, 1.0), np.ones(fixed.size)])
            columns = np.concatenate([np.insert(A.indices, ends, n + np.arange(count)), fixed])
            starts = A.indptr + np.maximum(np.arange(A.indptr.size) - first, 0)
            starts = np.concatenate([starts, starts[-1] + 1 + np.arange(fixed.size)])
            pattern = columns.astype(np.int32), starts.astype(np.int32)
            A = sp.csr_array((data, *pattern), shape=(b.size, n + count))
            cost = Cost(cost.batches, np.concatenate([cost.c, np.zeros(count)]), cost.offset)
            lower = np.concatenate([lower, np.zeros(count)])
            upper = np.concatenate([upper, np.full(count, inf)])
        self.problem = trusted_separable(cost, A, b, b.size, lower, upper)

    def forward(self, x: Vector, y: Vector) -> tuple[Vector, Vector]:
        """Map values and row multipliers of the original to this form."""
        slack = (self.original.sides - self.original.rows @ x)[self._kept][self.slack_rows]
        y = np.concatenate([y[self._kept], np.zeros(self._fixed.size)])
        return np.concatenate([x, slack]), y

    def restore(self, x: Vector, y: Vector, held: Vector) -> tuple[Vector, Vector]:
        """Return the original's x and z. `held` is the part of gradient - A'y that bounds bear."""
        original, n = self.original, self.original.lower.size
        z = np.zeros(original.sides.size)
        z[self._kept] = -y[: self._kept.size]
        np.maximum(z[original.equalities :], 0, out=z[original.equalities :])
        held = held[:n].copy()
        held[self._fixed] += y[self._kept.size :]
        x = np.minimum(np.maximum(x[:n], original.lower), original.upper)
        return x, np.concatenate([z, np.maximum(held, 0), np.maximum(-held, 0)])
