"""Products of stacks of square matrices. Large ones are cut into strips for the threads."""

from __future__ import annotations

from collections.abc import Callable
from itertools import pairwise

import numpy as np

from ..problems.arrays import Vector
from ..problems.budget import Budget
from .parallel import for_each

_STRIP_ORDER = 200  # smaller matrices are multiplied whole


def strips(order: int, least: int) -> list[slice]:
    """Cut the rows of a matrix into at least so many strips, if it is large; the last first."""
    count = 1 if order < _STRIP_ORDER else least * (1 + order // (500 * least))
    edges = [order * k // count for k in range(count + 1)]
    return [slice(*pair) for pair in pairwise(edges)][::-1]


def product(a: Vector, b: Vector, budget: Budget) -> Vector:
    """Return a b."""
    if a.shape[-1] < _STRIP_ORDER:
        return a @ b
    result = np.empty(a.shape, a.dtype)

    def strip(rows: slice) -> None:
        budget.check()
        np.matmul(a[:, rows], b, out=result[:, rows])

    for_each(strip, strips(a.shape[-1], 2 if a.shape[-1] < 500 else 4), budget)
    return result


def symmetric_product(rows_of_a: Callable[[slice], Vector], b: Vector, budget: Budget) -> Vector:
    """Return a b', known to be symmetric. Blocks above the diagonal are mirrored, not computed."""
    count, order, _ = b.shape
    if order < _STRIP_ORDER:
        return rows_of_a(slice(0, order)) @ b.mT
    result = np.empty((count, order, order), b.dtype)

    def strip(rows: slice) -> None:
        budget.check()
        np.matmul(rows_of_a(rows), b[:, : rows.stop].mT, out=result[:, rows, : rows.stop])
        result[:, : rows.start, rows] = result[:, rows, : rows.start].mT

    for_each(strip, strips(order, 4), budget)
    return result


def congruence(F: Vector, X: Vector, budget: Budget) -> Vector:
    """Return F X F' for a symmetric X."""
    if F.shape[-1] < _STRIP_ORDER:
        return F @ X @ F.mT
    return symmetric_product(lambda rows: F[:, rows] @ X, F, budget)
