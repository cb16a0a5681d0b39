"""How far a point is from meeting a problem's constraints, in the problem's own units."""

from __future__ import annotations

import numpy as np

from ...conic.problem import ConeProgram
from ...core.arrays import Vector, largest
from ...lcp.problem import LCP


def cone_violation(program: ConeProgram, x: Vector) -> float:
    """Return the most that an entry of b - Ax, a whole cone's share of it, or an integer is off."""
    cones, slack = program.cones, program.b - program.A @ x
    if np.isnan(slack).any() or not np.isfinite(x).all():
        return np.inf
    return max(cones.violation(slack), fractionality(x[program.integer]))


def fractionality(values: Vector) -> float:
    """Return the largest distance of a value from the nearest whole number."""
    return float(np.abs(values - values.round()).max(initial=0.0))


def lcp_violation(problem: LCP, x: Vector) -> float:
    """Return the largest entry of the natural residual, min(x, Mx + q) for the plain bounds."""
    return largest(x - np.clip(x - (problem.M @ x + problem.q), problem.lower, problem.upper))


def lcp_gap(problem: LCP, x: Vector) -> float:
    """Return the sum of |s_i| times x_i's distance from its nearer bound: x's at a feasible x."""
    distance = np.minimum(np.abs(x - problem.lower), np.abs(problem.upper - x))
    return float(np.where(np.isfinite(distance), distance, 0) @ np.abs(problem.M @ x + problem.q))
