"""Recognises the semidefinite blocks whose entries are columns of their own, or a log_det's."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from ....core.arrays import Indices, Mask, Vector
from ...cones.triangle import triangle
from ...problem import ConeProgram

_LEAST_ORDER = 12  # a smaller block's rows are few enough to be unknowns of the border


@dataclass
class Shape:
    """A block that holds a matrix variable X of this order.

    places: the packed entry of the block that each column is.
    columns, scale: the block's columns, and the factors that make them its packed entries.
        X's come first. In a log_det's [[D, Z], [Z', X]], those of Z above its diagonal follow,
        by rows, and then the d that both diagonals share.
    shared: in a log_det, Z's diagonal over D's; otherwise None.
    mirrored: if X is [[U, Y], [Y, V]] with a symmetric Y, which of `columns` each entry is.
    twins: other blocks that hold a multiple of X plus a constant, with that multiple.
    split: if only the corner X[split:, :split] has terms of its own, as in a nuclear norm.
    """

    block: int
    order: int
    places: Indices
    columns: Indices
    scale: Vector
    shared: Vector | None = None
    mirrored: Indices | None = None
    twins: list[tuple[int, float]] = field(default_factory=list)
    split: int = 0

    @property
    def size(self) -> int:
        """The number of X's packed entries."""
        return self.order * (self.order + 1) // 2

    def sources(self) -> Indices:
        """Return which of `columns` each of X's packed entries is."""
        return np.arange(self.size) if self.mirrored is None else self.mirrored


def find_shapes(problem: ConeProgram) -> list[Shape]:
    """Return shapes that have no column in common."""
    A, orders, starts = problem.A, problem.cones.psd, problem.cones.psd_starts
    shapes: list[Shape] = []
    taken = np.zeros(A.shape[1], dtype=bool)
    for block in sorted(range(len(orders)), key=lambda k: -orders[k]):
        pointers = A.indptr[starts[block] : starts[block + 1] + 1]
        lengths, entries = np.diff(pointers), slice(pointers[0], pointers[-1])
        if orders[block] < _LEAST_ORDER or lengths.max() > 1:
            continue
        columns, values = A.indices[entries], A.data[entries]
        if taken[columns].any():
            if lengths.all():
                _join_twin(shapes, block, columns, values)
            continue
        if not lengths.all():
            shape = _determinant(block, orders[block], lengths > 0, columns, values)
        elif np.bincount(columns).max() > 1:
            shape = _mirrored(block, orders[block], columns, values)
        else:
            shape = Shape(block, orders[block], np.arange(columns.size), columns, values)
        if shape and shape.scale.all() and np.bincount(shape.columns).max() == 1:
            shapes.append(shape)
            taken[columns] = True
    return shapes


def _join_twin(shapes: list[Shape], block: int, columns: Indices, values: Vector) -> None:
    for shape in shapes:
        if shape.mirrored is None and np.array_equal(shape.columns[: shape.size], columns):
            ratios = values / shape.scale[: shape.size]
            if ratios[0] and np.allclose(ratios, ratios[0], atol=0):
                shape.twins.append((block, float(ratios[0])))


def _mirrored(block: int, order: int, columns: Indices, values: Vector) -> Shape | None:
    n, place, image = order // 2, triangle(order)[3], np.arange(columns.size)
    above, beside = np.triu_indices(n, 1)
    image[place[n + above, beside]] = place[n + beside, above]
    if order % 2 or (columns[image] != columns).any() or (values[image] != values).any():
        return None
    places, sources = np.unique(image, return_inverse=True)
    return Shape(block, order, places, columns[places], values[places], mirrored=sources)


def _determinant(
    block: int, order: int, used: Mask, columns: Indices, values: Vector
) -> Shape | None:
    n = order // 2
    if order % 2 or columns.size != n * (n + 2):
        return None
    place, each = triangle(order)[3], np.arange(n)
    i, j, _, _ = triangle(n)
    above, beside = np.triu_indices(n, 1)
    own = np.concatenate([place[n + i, n + j], place[above, n + beside], place[each, each]])
    repeated = place[each, n + each]
    if not (used[own].all() and used[repeated].all()):
        return None
    entry = np.cumsum(used) - 1
    places, own, repeated = own, entry[own], entry[repeated]
    if not np.array_equal(columns[own[-n:]], columns[repeated]) or not values.all():
        return None
    shared = values[repeated] / values[own[-n:]] / np.sqrt(2)
    return Shape(block, n, places, columns[own], values[own], shared)


def corner_split(order: int, touched: Mask) -> int:
    """Return a p for which the marked packed entries all lie in X[p:, :p], or else 0."""
    i, j, _, _ = triangle(order)
    if not touched.any():
        return 0
    return int(i[touched].min()) if j[touched].max() < i[touched].min() else 0
