"""The proximal term that keeps the factorisation stable without pivoting."""

from __future__ import annotations

from math import inf, sqrt

from ..problems.arrays import Indices, Vector

_FIRST = 1e-9
_LEAST, _MOST = 1e-16, 1e-6


class Proximal:
    """Adds `weight` to the pivots at some places, with their signs.

    The term is centred on the iterate, so it does not move the solution. It biases a direction
    in proportion to its weight, and without it rounding errors grow, so each iteration's errors
    set the next one's weight. `tolerated` is the bias aimed at, relative to the rounding.
    """

    def __init__(self, places: Indices, signs: Vector) -> None:
        self._places, self._signs = places, signs
        self.weight = _FIRST
        self.tolerated = 0.1

    def balance(self, change: Vector, error: Vector, weights: Vector) -> None:
        """Learn from the error of an unrefined solve, whose solution was `change`."""
        bias = self.weight * self._signs * change[self._places] * weights[self._places]
        rounding = error * weights
        rounding[self._places] -= bias
        ratio = self.tolerated * sqrt(float(rounding @ rounding) / (float(bias @ bias) or inf))
        if ratio > 0:
            factor = min(max(sqrt(ratio), 1 / 30), 30)
            self.weight = min(max(self.weight * factor, _LEAST), _MOST)
