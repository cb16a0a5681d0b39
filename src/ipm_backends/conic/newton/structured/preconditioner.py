"""Roughly inverts the system on the entries and the border. It is exact in the border."""

from __future__ import annotations

import numpy as np
from scipy import linalg

from ....core.arrays import Mask, Vector
from ....runtime.budget import Budget
from .blocks import Block
from .determinant import Determinant
from .entrywise import Allowance, Principal, Terms, Woodbury, invert
from .mirrored import Mirrored
from .rest import Reduced
from .shapes import Shape

_SHIFT = 1e-15  # of each pivot of the border, which makes dependent rows harmless


Inverse = Woodbury | Principal | Determinant | Mirrored


class Preconditioner:
    """plan: differs between two of these if another allowance has changed anything."""

    def __init__(
        self,
        shapes: list[Shape],
        blocks: list[Block],
        reduced: Reduced,
        pinned: Mask,
        allowance: Allowance,
        budget: Budget,
    ) -> None:
        self._parts: list[tuple[slice, Inverse]] = []
        self.plan, first = [], 0
        for shape in shapes:
            own, first = slice(first, first + shape.columns.size), first + shape.columns.size
            part = _invert(shape, blocks, reduced.diagonal[own], pinned[own], allowance, budget)
            self._parts.append((own, part))
            self.plan.append(part.plan)
        self._free, self._border = ~pinned, reduced.border
        count, width = reduced.border.shape
        if not width:
            return
        self._images = np.zeros((width, count))
        for k in np.flatnonzero(np.diff(reduced.border.indptr)):
            budget.check()
            self._images[k] = self._on_entries(reduced.border[:, [k]].toarray().ravel())
        gram = reduced.border.T @ self._images.T
        schur = reduced.corner.toarray() - gram
        schur[np.diag_indices(width)] -= _SHIFT * gram.diagonal()
        sizes = np.abs(schur).max(axis=1)
        schur[np.diag_indices(width)] += sizes == 0
        self._units = 1 / np.sqrt(sizes + (sizes == 0))
        *self._factor, failed = linalg.lapack.dgetrf(self._units[:, None] * schur * self._units)
        if failed:
            raise linalg.LinAlgError("the border is singular")

    def _on_entries(self, side: Vector) -> Vector:
        side, solution = side * self._free, np.zeros(side.size)
        for own, part in self._parts:
            if side[own].any():
                solution[own] = part.solve(side[own])
        return solution * self._free

    def solve(self, side: Vector) -> Vector:
        """Return the solution, which is zero at the pinned entries."""
        count = self._free.size
        if side.size == count:
            return self._on_entries(side)
        left = self._units * (side[count:] - self._images @ side[:count])
        border = self._units * linalg.lapack.dgetrs(*self._factor, left)[0]
        # Subtracting the images instead would cancel.
        return np.concatenate([self._on_entries(side[:count] - self._border @ border), border])


def _invert(
    shape: Shape,
    blocks: list[Block],
    diagonal: Vector,
    pinned: Mask,
    allowance: Allowance,
    budget: Budget,
) -> Inverse:
    block, n, sources = blocks[shape.block], shape.order, shape.sources()
    twins = [blocks[k].E * np.sqrt(abs(ratio)) for k, ratio in shape.twins]
    on_entries = diagonal[sources] / np.bincount(sources)[sources], pinned[sources]
    signs = [1.0, *(np.sign(ratio) for _, ratio in shape.twins)]
    if shape.shared is not None:

        def inner(root: Vector, binding: list[int]) -> Woodbury | Principal:
            roots = [root, *(twins[k] for k in binding)]
            sides = [1.0, *(signs[k + 1] for k in binding)]
            return invert(Terms(roots, sides, *on_entries, tame=not binding), allowance, budget)

        X = block.slack()[n:, n:]
        return Determinant(block.E, X, shape.shared, diagonal[-n:], twins, inner)
    dual = block.dual() if shape.split else None
    terms = Terms([block.E, *twins], signs, *on_entries, shape.split, dual)
    inverse = invert(terms, allowance, budget)
    return inverse if shape.mirrored is None else Mirrored(block.E, sources, inverse)
