"""A perfectly centred first iterate for the homogeneous path."""

from __future__ import annotations

import numpy as np

from ..problems.arrays import Vector
from .conic import HomogeneousPath


def cold_start(path: HomogeneousPath) -> Vector:
    """Return a point whose products are all equal, so that it lies in every neighbourhood."""
    cones, problem = path.cones, path.problem
    point = cones.unit()
    rows = slice(problem.cones.zero, problem.cones.linear)
    # A distant limit starts out satisfied, so that its size never enters the residuals.
    slack = np.maximum(problem.b[rows], 1)
    point[cones.s][rows], point[cones.z][rows] = slack, 1 / slack
    return point
