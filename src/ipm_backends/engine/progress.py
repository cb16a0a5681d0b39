"""Tells a run that is slow from one that has stopped getting anywhere."""

from __future__ import annotations

from math import inf

SLACK = 100  # when rounding ends a run, single rows may be this much worse than tol
ROUGH = 1e4  # an inaccurate status is within this factor of tol


class Progress:
    """Watches several measures, any of which would end the run if it reached zero.

    A run has stalled when none has improved although the gap has fallen a long way, which is
    what rounding errors look like, or, for fast steps, none has improved for many iterations.
    """

    def __init__(self, steps: str) -> None:
        self._patience = 25 if steps == "fast" else inf
        self._best: dict[int, float] = {}
        self._gap = inf
        self.idle = 0

    def stalled(self, gap: float, *measures: float) -> bool:
        """Take one iterate's gap and measures."""
        self.idle += 1
        for index, value in enumerate(measures):
            if value < 0.8 * self._best.get(index, inf):
                self._best[index], self._gap, self.idle = value, gap, 0
        collapsed = self.idle >= 4 and gap < 1e-6 * self._gap < inf
        return collapsed or self.idle > self._patience or gap < 1e-100
