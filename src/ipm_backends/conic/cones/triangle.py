"""Symmetric matrices packed as 11, 12, 22, 13, ..., the off-diagonal entries times sqrt(2).

A Hermitian one is packed as 11, Re 21, Im 21, 22, Re 31, ..., in as many real numbers as entries.
"""

from __future__ import annotations

from functools import lru_cache

import numpy as np

from ...core.arrays import Indices, Vector
from ...linalg.dense import pack, unpack

__all__ = ["Hermitian", "pack", "rank_one", "triangle", "unpack"]


class Hermitian(int):
    """The order of a block with complex entries. Only the last reduction makes one.

    It equals no real order, so that what was prepared for a real block is never reused for it.
    """

    __slots__ = ()
    __hash__ = int.__hash__

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Hermitian) and int(self) == int(other)

    def __ne__(self, other: object) -> bool:
        return not self == other


@lru_cache(maxsize=64)
def triangle(order: int) -> tuple[Indices, Indices, Vector, Indices]:
    """Return the row, column and weight of each packed entry, and each matrix entry's place."""
    i, j = np.tril_indices(order)
    place = np.empty((order, order), dtype=np.intp)
    place[i, j] = place[j, i] = np.arange(i.size)
    return i, j, np.where(i == j, 1.0, np.sqrt(2)), place


def rank_one(matrix: Vector) -> tuple[float, Vector] | None:
    """Return (weight, a) if the symmetric matrix is weight a a'."""
    k = np.abs(matrix.diagonal()).argmax()
    if not (pivot := matrix[k, k]):
        return None
    mismatch = np.abs(np.outer(matrix[k] / pivot, matrix[k]) - matrix).max()
    return (1 / pivot, matrix[k].copy()) if mismatch <= 1e-14 * abs(pivot) else None
