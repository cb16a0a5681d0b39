"""Solves the Newton system by conjugate gradients on the entries of the large blocks.

A product with a block's Hessian takes two matrix products. The preconditioner is exact for a
matrix variable under an isotropic cost, so that one step is enough.

Otherwise the steps go on until the path's own measure of error is met, or until dZ can take up
the residual and hardly move the products. The second comes far sooner, and leaves the linear
equations exact.
"""

from __future__ import annotations

import itertools
from typing import NamedTuple

import numpy as np

from ....core.arrays import Mask, Vector, largest
from ....core.errors import Stall
from ....runtime.budget import Budget
from ....runtime.memory import free_memory
from ...problem import ConeProgram
from .blocks import Block
from .entrywise import Allowance
from .frames import Congruence
from .preconditioner import Preconditioner
from .rest import Rest, Scalings
from .shapes import Shape
from .view import ConeView

_AIM = 0.1  # of the error that the path allows, since it adds several solutions up
_FINEST = 1e-14  # of the first residual: beyond that, only the recurrence would see a gain
_UNGUIDED = 1e8  # the weight of each error before the path has given any
_PATIENCE = 60  # steps that may fail to halve the error, beside as many as went before
_EARLY = 3  # the factor by which a look at the disturbance may come too soon
_SLACK = 3  # times the error that passed that test, since rounding adds to it
_USEFUL = 1e-3  # of the first residual: the path's refinement can go on from so much
_DEAR = 3  # times the work so far: a plain factor that costs more is left to a careful attempt
_PER_FACTOR_ENTRY = 60  # operations that take as long as reading it in one step
_FIRST_ALLOWANCE = 60  # steps, whose work the preconditioner may always take
_PLAIN_BYTES = 20  # for each entry of the plain system's square: its indices, values and factor
_GRAM_BYTES = 32  # likewise for the heavy entries, with room to spare


class Forecast(NamedTuple):
    """Stands in for a factor's analysis: the entries that a solve reads, and a factor's work."""

    stored: float
    operations: float


class Work(NamedTuple):
    """The operations of a step here and of a plain factorisation, and the latter's unknowns."""

    step: float
    plain: float
    unknowns: int


class StructuredSystem:
    """Factorises and solves as `AugmentedSystem` does, but may give way to it.

    alone: whether the plain system is known not to fit in memory.
    steps: those of conjugate gradients so far.
    """

    def __init__(
        self,
        problem: ConeProgram,
        view: ConeView,
        shapes: list[Shape],
        blocks: list[Block],
        large: Mask,
        rest: Rest,
        work: Work,
        budget: Budget,
    ) -> None:
        self.problem, self._view, self._shapes, self._blocks = problem, view, shapes, blocks
        self._rest, self._work, self._budget = rest, work, budget
        self._entries = np.concatenate([shape.columns for shape in shapes])
        self._small = [block for block, is_large in zip(blocks, large, strict=True) if not is_large]
        hessians = [block.hessian for block in blocks]
        for shape in shapes:
            if shape.shared is not None:
                hessians[shape.block] = blocks[shape.block].determinant_hessian
        self._large = [
            (hessians[k], (B := rest.A[blocks[k].rows][:, self._entries]), B.T.tocsr())
            for k in np.flatnonzero(large)
        ]
        ends = np.cumsum([shape.columns.size for shape in shapes])
        self._homes = [
            (blocks[shape.block], shape.places, slice(end - shape.columns.size, end))
            for shape, end in zip(shapes, ends, strict=True)
        ]
        self._pinned = np.zeros(self._entries.size, dtype=bool)
        self._pinned[rest.pinned] = True
        most = int(np.sqrt(min(free_memory(), 2.0**60) / _GRAM_BYTES / len(shapes)))
        self._allowance = Allowance(_FIRST_ALLOWANCE * work.step, most)
        # A solve costs as much as a factorisation, so further correctors would not pay.
        self.forecast = Forecast(sum(block.order**3 for block in blocks), work.step)
        self.alone, self.steps, self._spent, self._careful = False, 0, 0.0, False
        self._credit = 0.0  # the work lately saved, beside the plain system's
        self._preconditioner: Preconditioner | None = None
        self.aim_at(np.full(problem.c.size, _UNGUIDED), 1 / _UNGUIDED)

    def aim_at(self, weights: Vector, forcing: float) -> None:
        """Take one over each linear equation's allowed error, and the products' relative one."""
        self._forcing = forcing
        self._weights = weights[self._entries] / np.abs(self._rest.units[self._entries]) / _AIM
        self._weights[self._pinned] = 0

    def take_more_care(self) -> None:
        """Give way to the plain system if that fits."""
        self._careful = True

    def reserve_plain(self) -> None:
        """Raise TooLarge unless the plain system fits in memory."""
        self._budget.reserve(_PLAIN_BYTES * float(self._work.unknowns) ** 2, "the Newton system")

    def factor(self) -> None:
        """Follow the cones to their current scaling."""
        self._spent, self._preconditioner = 0.0, None
        self._credit = self._credit / 2 + self._work.plain
        for block in self._blocks:
            block.take_scaling()
        diagonal, roots, carried = self._view.scalings()
        for block in self._small:
            diagonal[block.rows] = 1
        roots = np.concatenate([roots, *(block.packed_root().ravel() for block in self._small)])
        try:
            self._reduced = self._rest.reduce(Scalings(diagonal, roots, carried))
        except np.linalg.LinAlgError:
            return
        self._precondition()

    def _precondition(self) -> None:
        self._preconditioner = None
        try:
            self._preconditioner = Preconditioner(
                self._shapes, self._blocks, self._reduced, self._pinned, self._allowance,
                self._budget,
            )  # fmt: skip
        except (np.linalg.LinAlgError, ValueError):  # SciPy's word for an entry that overflowed
            return
        plans, step = self._preconditioner.plan, self._work.step
        self._credit -= sum(plan.work for plan in plans) + self._rest.width * step
        self._step = step + _PER_FACTOR_ENTRY * sum(plan.size**2 for plan in plans)

    def solve(self, side: Vector, r: Vector) -> Vector | None:
        """Return the direction, or None if the plain system would do better from here on."""
        if self._careful and not self.alone:
            return None
        if self._preconditioner is None:
            self._require_plain()
            return None
        rest, A = self._rest, self.problem.A
        m, n = A.shape
        d, duals = self._view.begin(side, r), np.zeros(m)
        nodes = np.concatenate([d[: n + m], np.zeros(rest.nodes - n - m)])
        for block in self._blocks:
            duals[block.rows] = block.dual_change(side[n:][block.rows], r)
            nodes[n:][block.rows] = 0
        nodes[:n] = (nodes[:n] - duals @ A) * rest.units
        left, solution = rest.fold(nodes), np.zeros(self._entries.size + rest.width)
        solution[rest.pinned] = side[n + rest.pin_rows] / rest.pin_values
        if solution.any():
            left -= self._apply(solution)
        if not self._iterate(solution, left, refining=not r.any()):
            return None
        d[: n + m] = rest.unfold(nodes, solution)[: n + m]
        d[:n] *= rest.units
        zero = self.problem.cones.zero
        d[n + m + 1 :][zero:m] = (side[n:] - A @ d[:n])[zero:]
        for block in self._blocks:
            block.complete(r, d)
        self._view.finish(r, d)
        self._settle(side[:n], d)
        return d

    def _settle(self, side: Vector, d: Vector) -> None:
        """Meet the entries' equations through the duals of their pins, or else through dZ."""
        rest, (m, n), P = self._rest, self.problem.A.shape, self.problem.P
        left = side - d[n : n + m] @ self.problem.A - (0 if P is None else P @ d[:n])
        left = (left * rest.units)[self._entries]
        d[n + rest.pin_rows], left[rest.pinned] = left[rest.pinned] / rest.pin_values, 0
        if largest(left * self._weights) > 1:
            for block, places, own in self._homes:
                block.absorb(places, left[own], _SLACK * self._forcing, d)

    def _disturbance(self, left: Vector) -> float:
        """Return how far the products would move if dZ took up what is left, over what they may."""
        left = left[: self._pinned.size] * ~self._pinned
        each = [block.disturbance(places, left[own]) for block, places, own in self._homes]
        return max(each) / self._forcing

    def _apply(self, v: Vector) -> Vector:
        diagonal, border, corner = self._reduced
        x, y = v[: diagonal.size], v[diagonal.size :]
        image = diagonal * x
        for hessian, B, transposed in self._large:
            image += transposed @ hessian(B @ x)
        return np.concatenate([image + border @ y, x @ border + corner @ y]) if y.size else image

    def _iterate(self, solution: Vector, left: Vector, refining: bool) -> bool:
        """Solve for what is `left` of the right side. Return False to give way."""
        count, product, search = self._entries.size, 0.0, left
        first = largest(left[:count] * self._weights)
        given, trial, least, deadline = left.copy(), solution.copy(), np.inf, _PATIENCE
        start, look_below = solution.copy(), np.inf
        for step in itertools.count():
            self._budget.check()
            if self._preconditioner is None:
                break
            guess = self._preconditioner.solve(left)
            product, before = float(guess @ left), product
            search = guess if step < 2 else guess + product / before * search
            image = self._apply(search)
            # The first step is whole, which meets the border's equations. The others keep them.
            if step and not (product and 0 < abs(curvature := search @ image) < np.inf):
                break
            length = product / curvature if step else 1.0
            trial += length * search
            left -= length * image
            self.steps, self._spent = self.steps + 1, self._spent + self._step
            self._credit -= self._step
            error = largest(left[:count] * self._weights)
            excess = error / max(1, _FINEST * first)
            if 1 < excess and error < look_below:  # the disturbance falls about as the error does
                excess = self._disturbance(left)
                look_below = error * min(_EARLY / max(excess, 1), 1 / 2)
            if excess <= 1:
                solution[:] = trial
                return True
            if error < least / 2 or not step:
                solution[:], least, deadline = trial, error, _PATIENCE + 2 * step
            if self._credit < 0 and not self.alone:
                return False
            if self._spent > 2 * self._allowance.work > 0 and self._allow(self._spent):
                solution[:] = trial
                return self._iterate(solution, left, refining)
            if step > deadline:
                break
        # Near a degenerate solution rounding spoils the exact inverse. Averaging does without it.
        plans = self._preconditioner.plan if self._preconditioner else []
        if any(plan.kind is Congruence and plan.size for plan in plans) and self._allow(0.0):
            solution[:] = start
            return self._iterate(solution, given, refining)
        if refining or least < _USEFUL * first:
            return True
        self._require_plain()
        return False

    def _require_plain(self) -> None:
        """After a failure, raise Stall unless the plain system is within easy reach."""
        if self.alone or (self.steps and self._work.plain > _DEAR * self.steps * self._work.step):
            raise Stall("rounding has spoilt the Newton system")

    def _allow(self, work: float) -> bool:
        """Allow the preconditioner so much work from now on. Say whether that changes it."""
        plan = self._preconditioner and self._preconditioner.plan
        self._allowance = self._allowance._replace(work=work)
        self._precondition()
        return (self._preconditioner and self._preconditioner.plan) != plan
