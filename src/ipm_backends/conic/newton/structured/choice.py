"""Decides, by predicted work, whether the structured system stands in for the plain one."""

from __future__ import annotations

import numpy as np

from ....core.arrays import Mask
from ....runtime.budget import Budget
from ...cones.product import ConeProduct
from ...problem import ConeProgram
from .blocks import Block
from .entrywise import gram_work
from .rest import LARGEST_GROUP, Rest
from .shapes import Shape, corner_split, find_shapes
from .system import StructuredSystem, Work
from .view import ConeView

_MOST_OTHER_ROWS = 500  # of the blocks without a shape, whose scalings are written out in full
# Work is in operations of a matrix product. These stand for what is bound by memory or by Python.
_PER_ENTRY, _PER_STEP, _PER_NODE, _PER_ITERATION = 600, 3e6, 3e4, 2e8
_PER_PLAIN_ENTRY = 400
# The steps of conjugate gradients, or their like, in one iteration of an exact preconditioner, and
# in one of a rough one.
_EXACT_STEPS, _ROUGH_STEPS = 20, 160
_BINDING = 0.2  # the share of the entries' bounds that is expected to bind


def structured_system(
    problem: ConeProgram, cones: ConeProduct, budget: Budget
) -> StructuredSystem | None:
    """Return that system, if the problem has the structure for it and it is the cheaper."""
    orders, starts = np.array(problem.cones.psd), problem.cones.psd_starts
    if (np.diff(starts) != orders * (orders + 1) // 2).any():  # a block with complex entries
        return None
    shapes = find_shapes(problem)
    large = np.zeros(orders.size, dtype=bool)
    for shape in shapes:
        large[[shape.block, *(twin for twin, _ in shape.twins)]] = True
    if not shapes or np.diff(starts)[~large].sum() > _MOST_OTHER_ROWS:
        return None
    step = _PER_STEP + float(np.sum(12.0 * orders[large] ** 3 + _PER_ENTRY * orders[large] ** 2))
    unknowns = [_plain_unknowns(problem, shape, cones.dual_given) for shape in shapes]
    plain = sum(count**3 / 3 + _PER_PLAIN_ENTRY * count**2 for count in unknowns)
    long_rows = np.count_nonzero(np.diff(problem.A.indptr) > LARGEST_GROUP)  # all in the border
    if plain < _PER_ITERATION + (_EXACT_STEPS + long_rows) * step:
        return None

    (m, n), view = problem.A.shape, ConeView(cones)
    blocks = [
        Block(view, k, order, slice(*starts[k : k + 2]), n, m)
        for k, order in enumerate(problem.cones.psd)
    ]
    absent, tied = np.zeros(m, dtype=bool), view.tied()
    absent[starts[0] : starts[-1]] = np.repeat(large, np.diff(starts))
    tied += [(starts[k], starts[k + 1] - starts[k], True) for k in np.flatnonzero(~large)]
    entries = np.concatenate([shape.columns for shape in shapes])
    rest = Rest(problem, entries, np.concatenate([shape.scale for shape in shapes]), absent, tied)
    budget.check()
    if rest.joins_entries or np.unique(rest.pinned).size < rest.pinned.size:
        return None
    work = _PER_ITERATION + _PER_NODE * rest.order.size
    work += rest.width * (step + 2 * rest.width**2)
    if work > plain or work + _block_work(shapes, rest, step) > plain:
        return None
    budget.reserve(16.0 * rest.width * (entries.size + rest.width), "the Schur complement")
    forecast = Work(step, plain, int(np.linalg.norm(unknowns)))
    return StructuredSystem(problem, view, shapes, blocks, large, rest, forecast, budget)


def _plain_unknowns(problem: ConeProgram, shape: Shape, dual_given: Mask) -> int:
    """Return the order of the dense matrix that the plain system has for a block."""
    if not dual_given[shape.block]:
        return shape.columns.size
    own = np.zeros(problem.c.size)
    own[shape.columns] = 1
    return int(np.count_nonzero(abs(problem.A) @ own)) - shape.size


def _block_work(shapes: list[Shape], rest: Rest, step: float) -> float:
    """Predict the blocks' work in an iteration, and note where only a corner has terms."""
    curved, bounded = rest.diagonals()
    pinned = np.zeros(curved.size, dtype=bool)
    pinned[rest.pinned] = True
    touched = curved | bounded | pinned
    work, first = _EXACT_STEPS * step, 0
    for shape in shapes:
        own, first = first + shape.sources(), first + shape.columns.size
        if shape.shared is None and not shape.twins:
            shape.split = corner_split(shape.order, touched[own])
        region = shape.split * (shape.order - shape.split) or shape.size
        exact = gram_work(int(touched[own].sum()), shape.order, level=bool(shape.twins))
        heavy = int(pinned[own].sum() + _BINDING * bounded[own].sum())
        levelled, rough = gram_work(heavy, shape.order, level=True), _ROUGH_STEPS * step
        if shape.shared is not None:
            work += rough
        elif (curved[own] | pinned[own]).sum() == region and 2 * curved[own].sum() > region:
            work += min(levelled, rough) if shape.split else levelled
            work += rough * (2 * bounded[own].sum() > region)
        elif shape.split:
            work += min(exact, rough)
        elif 2 * curved[own].sum() > region:
            work += min(exact, levelled + rough)
        else:  # without a level, only the exact Schur complement serves a lone matrix variable
            work += exact
    return work
