"""Products of stacks of square matrices. Large ones are cut into strips for the threads."""

from __future__ import annotations

from itertools import pairwise

import numpy as np

from ..problems.arrays import Vector
from ..problems.budget import Budget
from .parallel import for_each

_STRIP_ORDER = 200  # smaller matrices are multiplied whole


def _strips(order: int, count: int) -> list[slice]:
    edges = [order * k // count for k in range(count + 1)]
    return [slice(*pair) for pair in pairwise(edges)][::-1]


def product(a: Vector, b: Vector, budget: Budget) -> Vector:
    """Return a b."""
    if a.shape[-1] < _STRIP_ORDER:
        return a @ b
    result = np.empty(a.shape)

    def strip(rows: slice) -> None:
        budget.check()
        np.matmul(a[:, rows], b, out=result[:, rows])

    for_each(strip, _strips(a.shape[-1], max(budget.threads, a.shape[-1] // 1000)), budget)
    return result


def congruence(F: Vector, X: Vector, budget: Budget) -> Vector:
    """Return F X F' for a symmetric X. Blocks above the diagonal are mirrored, not computed."""
    if F.shape[-1] < _STRIP_ORDER:
        return F @ X @ F.mT
    result = np.empty(F.shape)

    def strip(rows: slice) -> None:
        budget.check()
        block = F[:, rows] @ X @ F[:, : rows.stop].mT
        result[:, rows, : rows.stop] = block
        result[:, : rows.start, rows] = block[:, :, : rows.start].mT

    for_each(strip, _strips(F.shape[-1], max(4, F.shape[-1] // 400)), budget)
    return result
