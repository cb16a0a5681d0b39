"""Branch and bound on our own relaxations. Only a checked dual bound prunes."""

from __future__ import annotations

from heapq import heappop, heappush
from itertools import count
from math import inf
from time import perf_counter
from typing import NamedTuple

import numpy as np

from ..core.arrays import Vector
from ..core.errors import Stall
from .continuous import Outcome, Relaxations, Subproblems
from .ledger import Ledger
from .rounding import Rounding

_WHOLE = 1e-5  # a value this near an integer is tried as one
_ROUND, _LEAST_ROUND = 1.2, 50  # a round ends when the nodes have grown so much
_GUESS_EVERY = 20  # nodes, at the least
_PLUNGE = 0.3  # of the way from the least bound to the cutoff: a child within it is taken next


class _Node(NamedTuple):
    """`branch` is the variable, side and distance that led here."""

    bound: float
    number: int
    lower: Vector
    upper: Vector
    branch: tuple[int, int, float] | None = None


class Tree:
    """Takes the node of least bound, after a plunge. Pseudocosts choose the variable."""

    def __init__(
        self,
        ledger: Ledger,
        relaxations: Relaxations,
        subproblems: Subproblems,
        lower: Vector,
        upper: Vector,
    ) -> None:
        self._ledger, self._relaxations, self._subproblems = ledger, relaxations, subproblems
        self._numbers, self._rounding, self._next_guess = (
            count(),
            Rounding(relaxations.problem, ledger.integer),
            0,
        )
        self._open = [_Node(-inf, next(self._numbers), lower, upper)]
        self._next: _Node | None = None
        self._closed = inf  # the least bound of the nodes that are done with
        self._gains, self._samples = np.zeros((2, 2, lower.size))
        self._tried: dict[bytes, Outcome] = {}
        self._nodes = self._recorded = 0

    @property
    def bound(self) -> float:
        """What the tree proves."""
        waiting = [node.bound for node in (self._next, *self._open[:1]) if node is not None]
        return min([self._closed, *waiting])

    def advance(self, seconds: float) -> None:
        """Go on for about so long. Raise Stall when no node is left."""
        ledger, until = self._ledger, perf_counter() + seconds
        while not ledger.closed and perf_counter() < until:
            if self._next is None and not self._open:
                raise Stall("some subproblems could not be solved to the tolerance")
            if self._next is None:
                self._next = heappop(self._open)
            self._next = self._visit(self._next)
            ledger.raise_bound(self.bound)
            if self._nodes >= _ROUND * self._recorded + _LEAST_ROUND:
                self.close()

    def close(self) -> None:
        """End the round, if it has begun."""
        if self._nodes > self._recorded:
            self._recorded = self._nodes
            self._ledger.record("branching", nodes=self._nodes, open=len(self._open))

    def _visit(self, node: _Node) -> _Node | None:
        """Return the child to go on with, if there is one."""
        ledger, lower, upper = self._ledger, node.lower, node.upper
        if node.bound >= ledger.cutoff:
            return self._done_with(node.bound)
        ledger.check_limits()
        self._nodes += 1
        if (lower == upper).all():
            return self._done_with(max(node.bound, self._try(lower).bound))
        outcome, prices = self._relaxations.solve(lower, upper)
        bound = max(node.bound, outcome.bound)
        if node.branch is not None and -inf < node.bound <= outcome.bound:
            variable, side, distance = node.branch
            gain = min(bound, ledger.objective) - node.bound
            if gain < inf:
                self._gains[side, variable] += gain / max(distance, _WHOLE)
                self._samples[side, variable] += 1
        if bound >= ledger.cutoff:
            return self._done_with(bound)
        values = np.zeros(lower.size) if outcome.x is None else outcome.x[ledger.integer]
        values = np.clip(np.nan_to_num(values), lower, upper)
        if outcome.x is not None:
            shifted = np.clip(self._rounding.shifted(outcome.x), lower, upper)
            if np.abs(shifted - shifted.round()).max() < _WHOLE:
                self._try(shifted.round())
            else:
                values = shifted
                if self._nodes >= self._next_guess:
                    self._next_guess = self._nodes + 1 + min(self._nodes // 4, _GUESS_EVERY)
                    self._try(self._rounding.guess(values, lower, upper))
            if bound >= ledger.cutoff:
                return self._done_with(bound)
        if prices is not None:
            lower, upper = self._tightened(lower, upper, prices, outcome.bound)
            values = np.clip(values, lower, upper)
        return self._split(_Node(bound, 0, lower, upper), values)

    def _done_with(self, bound: float) -> _Node | None:
        self._closed = min(self._closed, bound)
        return None

    def _try(self, values: Vector) -> Outcome:
        if (key := (values + 0.0).tobytes()) not in self._tried:
            self._tried[key] = self._subproblems.solve(values)._replace(x=None, z=None)
        return self._tried[key]

    def _tightened(
        self, lower: Vector, upper: Vector, prices: Vector, bound: float
    ) -> tuple[Vector, Vector]:
        """Each step away from a bound costs at least that bound's dual."""
        cutoff = self._ledger.cutoff
        if cutoff == inf:
            return lower, upper
        steps = np.floor((cutoff - bound) / np.maximum(prices, 1e-300))
        top = np.fmin(upper, np.where(np.isfinite(lower), lower + steps[0], inf))
        bottom = np.fmax(lower, np.where(np.isfinite(upper), upper - steps[1], -inf))
        if (top < upper).any() or (bottom > lower).any():
            self._done_with(cutoff)
        return np.minimum(bottom, top), top

    def _split(self, node: _Node, values: Vector) -> _Node | None:
        lower, upper = node.lower, node.upper
        if (lower == upper).all():
            return node._replace(number=next(self._numbers))
        below = np.minimum(np.floor(values), upper - 1)
        distances = np.array([values - below, below + 1 - values])
        known = self._samples > 0
        means = self._gains / np.maximum(self._samples, 1)
        usual = np.array([[means[k, known[k]].mean() if known[k].any() else 1] for k in (0, 1)])
        usual = np.maximum(usual, 1e-300 + 1e-6 * usual.max())
        expected = np.maximum(np.where(known, means, usual), 1e-3 * usual) / usual.max() * distances
        scores = expected.prod(axis=0) * np.where(distances.min(axis=0) < _WHOLE, 1e-30, 1)
        j = int(np.where(lower < upper, scores, -1).argmax())
        top, bottom = upper.copy(), lower.copy()
        top[j], bottom[j] = below[j], below[j] + 1
        children = [
            _Node(node.bound, -next(self._numbers), lower, top, (j, 0, distances[0, j])),
            _Node(node.bound, -next(self._numbers), bottom, upper, (j, 1, distances[1, j])),
        ]
        first = children.pop(int(distances[1, j] < 0.7))
        heappush(self._open, children[0])
        least, cutoff = self._open[0].bound, self._ledger.cutoff
        if not node.bound - least > _PLUNGE * (cutoff - least):
            return first
        heappush(self._open, first)
        return None
