"""The test that an incumbent must pass, on the user's data."""

from __future__ import annotations

import numpy as np

from ..conic.problem import ConeProgram
from ..conic.reductions.scaling import Scaling
from ..core.arrays import Indices, Mask, Vector
from ..linalg.residue import EPSILON, ROUNDING

_REAL = 1e-7  # of its cone's largest: a smaller entry may be a solve's noise
_PLAINLY = 1 + 1e-4  # the factor by which the small side of a cone is broken


class Check:
    """Each cone is held against the sum of its terms plus 1: the user's or the scaled, if less.

    The integers are exact, so their terms count only with what they leave of b. Otherwise a big M
    would excuse its row.
    """

    def __init__(self, problem: ConeProgram, integer: Indices, scaling: Scaling) -> None:
        self._problem, self._magnitudes = problem, abs(problem.A)
        self._floor, self._sizes = np.minimum(1 / scaling.rows, 1), problem.cones.sizes()
        self._whole = np.zeros(problem.c.size)
        self._whole[integer] = 1
        # What computing the data may have cost a row on integers alone, or any other.
        self._digits = np.where(self._magnitudes @ (1 - self._whole) > 0, EPSILON, ROUNDING)

    def relative_slack(self, x: Vector, tol: float) -> Vector:
        """Return b - Ax, with each cone in units in which it may be off by tol."""
        problem, sizes, whole = self._problem, self._sizes, x * self._whole
        side, free = problem.b - problem.A @ whole, x - whole
        terms = self._magnitudes @ np.abs(free) + np.abs(side) + self._floor
        terms += self._digits / tol * (self._magnitudes @ np.abs(whole))
        if problem.cones.curved:
            terms = np.repeat(np.maximum.reduceat(terms, np.cumsum(sizes) - sizes), sizes)
        return (side - problem.A @ free) / terms

    def violation(self, x: Vector, tol: float) -> float:
        """Return the worst relative violation of any constraint."""
        return self._problem.cones.violation(self.relative_slack(x, tol))

    def breaks_a_small_side(self, x: Vector, rows: Mask) -> bool:
        """Whether a cone on these rows is plainly broken, if by little beside its largest entry.

        |u|^2 <= t and exp(u) <= t come with an entry of 1, however small t is.
        """
        cones, s = self._problem.cones, (self._problem.b - self._problem.A @ x) * rows
        for head, size in zip(cones.starts("soc"), cones.soc, strict=True):
            tail = np.sort(np.abs(s[head + 1 : head + size]))
            if size > 2 and (rest := np.linalg.norm(tail[:-1])) > _REAL * s[head]:
                if rest**2 > _PLAINLY * (s[head] - tail[-1]) * (s[head] + tail[-1]):
                    return True
        u, y, t = s[cones.span("exp")].reshape(-1, 3).T
        real = y > _REAL * np.maximum(np.abs(u), t)
        if (real & (y * np.exp(u / y) > _PLAINLY * t)).any():
            return True
        (u, y, t), a = s[cones.span("power")].reshape(-1, 3).T, np.array(cones.power)
        mean = np.maximum(u, 0) ** a * np.maximum(y, 0) ** (1 - a)
        return bool((np.abs(t) > np.maximum(_PLAINLY * mean, _REAL * np.maximum(u, y))).any())
