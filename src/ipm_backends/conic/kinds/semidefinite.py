"""Positive semidefinite cones."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ...core.arrays import Indices, Vector
from ..cones.semidefinite import Semidefinite
from ..cones.triangle import Hermitian, pack, triangle, unpack
from .base import Listed, above

if TYPE_CHECKING:
    from ..cones.product import ConeProduct
    from .table import Cones


class SemidefiniteKind(Listed):
    """Matrices, packed as in `cones.triangle`. The shape is the order.

    A `Hermitian` block exists only on a path, which needs no more than `sizes` and `join`.
    """

    title, keeps_copies = "a semidefinite constraint", True

    def sizes(self, value: tuple[int, ...]) -> Indices:
        sizes = [n * n if type(n) is Hermitian else n * (n + 1) // 2 for n in value]
        return np.array(sizes, dtype=np.int64)

    def interior(self, value: tuple[int, ...]) -> Vector:
        return np.concatenate([pack(np.eye(order)) for order in value])

    def violation(self, value: tuple[int, ...], s: Vector) -> float:
        blocks = np.split(s, np.cumsum(self.sizes(value))[:-1])
        return -float(min(np.linalg.eigvalsh(matrix)[0] for matrix in map(unpack, blocks, value)))

    def entry_sizes(self, value: tuple[int, ...], v: Vector, level: float, dual: bool) -> Vector:
        lengths, sizes = self.sizes(value), np.zeros(v.size)
        for order in set(value):
            i, j, _, place = triangle(order)
            first = (np.cumsum(lengths) - lengths)[np.array(value) == order, None]
            roots = np.sqrt(above(v[first + place.diagonal()], level))
            sizes[first + np.arange(i.size)] = roots[:, i] * roots[:, j]
        return sizes

    def join(self, product: ConeProduct, cones: Cones) -> None:
        batch = Semidefinite(product, cones)
        product.semidefinite.append(batch)
        product.add(batch)
