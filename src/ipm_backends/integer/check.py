"""The test that an incumbent must pass, on the user's data."""

from __future__ import annotations

import numpy as np

from ..conic.problem import ConeProgram
from ..conic.reductions.scaling import Scaling
from ..core.arrays import Vector

_LEAST_FLOOR = 1e-5  # of a row's scaled unit, as in the continuous check


class Check:
    """Each cone is held against the sum of its terms plus 1: the user's or the scaled, if less."""

    def __init__(self, problem: ConeProgram, scaling: Scaling) -> None:
        self._problem, self._magnitudes = problem, abs(problem.A)
        self._floor = np.clip(scaling.rows, _LEAST_FLOOR, 1) / scaling.rows
        self._sizes = problem.cones.sizes()

    def relative_slack(self, x: Vector) -> Vector:
        """Return b - Ax, with each cone in those units."""
        problem, sizes = self._problem, self._sizes
        terms = self._magnitudes @ np.abs(x) + np.abs(problem.b) + self._floor
        if problem.cones.curved:
            terms = np.repeat(np.maximum.reduceat(terms, np.cumsum(sizes) - sizes), sizes)
        return (problem.b - problem.A @ x) / terms

    def violation(self, x: Vector) -> float:
        """Return the worst relative violation of any constraint."""
        return self._problem.cones.violation(self.relative_slack(x))
