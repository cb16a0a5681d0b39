"""The tests that an LCP's solution or certificate must pass before a status is claimed.

They run on the whole mixed problem. Its scaling is by powers of two, so these are the user's own
numbers, in units in which M's entries and the largest move that q asks for are near 1.
"""

from __future__ import annotations

from math import inf

import numpy as np

from ..problems.arrays import Vector, largest, with_values
from ..problems.lcp import LCP
from ..problems.result import INFEASIBLE, Residuals
from ..reductions.lcp_scaling import LcpScaling
from ..reductions.lcp_standard import Standardisation
from .verify import Errors

_FLOOR = 1e-2
_CEILING = 1e3


class LcpVerifier:
    """Measures points of the standard form of a scaled LCP. See `Claims`."""

    def __init__(self, problem: LCP, scaling: LcpScaling, form: Standardisation) -> None:
        self._problem, self._form = problem, form
        self._magnitudes = with_values(problem.M, np.abs(problem.M.data))
        self._origin = np.clip(0.0, problem.lower, problem.upper)
        self._data = self._magnitudes @ np.abs(self._origin) + np.abs(problem.q)
        width = problem.upper - problem.lower
        self._unit = np.where(width > 0, np.minimum(width, 1), 1.0)
        self._products = scaling.columns / scaling.rows
        self._transposed = problem.M.T

    def errors(self, x: Vector, s: Vector) -> Errors:
        """The objective is x's. Only x is trusted: s is computed afresh."""
        problem, x = self._problem, self._form.restore(x)
        s = problem.M @ x + problem.q
        size = self._magnitudes @ np.abs(x) + np.abs(problem.q)
        # Beyond room for its rounding errors, a huge x must not excuse a violated row.
        scale = np.minimum(size + _FLOOR, 1 + self._data + np.minimum(1e-6 * size, _CEILING))
        relative = np.abs(s) / scale
        distance = np.where(s > 0, x - problem.lower, problem.upper - x)
        unbounded = np.isinf(distance)
        distance[unbounded] = 0
        slackness = np.minimum(distance / self._unit, 1) * relative
        spread = slackness.sum() / (1 + np.minimum(np.abs(x - self._origin), 1).sum())
        each = Residuals(largest(relative[unbounded]), 0.0, max(largest(slackness), float(spread)))
        if not np.isfinite(s).all():
            each = Residuals(inf, inf, inf)
        return Errors(float(self._products @ (distance * np.abs(s))), each, each)

    def certificate(self, x: Vector) -> Vector:
        """Return the y nearest to a direction for which y's >= 0 holds at every feasible s."""
        y = self._form.ray(x)
        y[np.where(y > 0, self._problem.upper < inf, self._problem.lower > -inf)] = 0
        return y

    def certificate_errors(self, x: Vector, s: Vector) -> dict[str, float]:
        """The certificate must make y'(Mx + q) negative for every x within the bounds."""
        problem, y = self._problem, self.certificate(x)
        slope = self._transposed @ y
        worst = np.where(slope > 0, problem.upper, problem.lower)
        endless = np.isinf(worst)
        worst[endless] = self._origin[endless]
        margin = -float(problem.q @ y + slope @ worst)
        if not margin > 1e-13 * float(self._data @ np.abs(y) + np.abs(slope) @ np.abs(worst)):
            return {INFEASIBLE: inf}
        return {INFEASIBLE: largest(slope[endless]) / min(margin, largest(y))}
