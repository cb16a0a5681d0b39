"""A triangular solve cut into jobs for two threads.

The subtrees are dealt into two halves, which are independent but for the top of the tree. In the
top, each large panel's product is halved. A job waits for all jobs of earlier stages.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..problems.arrays import Indices
from . import _symbolic
from ._numeric import Job
from .analysis import Analysis

_LARGE = 20_000  # entries below a panel's triangle that are worth halving


class SolvePlan(NamedTuple):
    """jobs: rows of (jobs to wait for, kind, two arguments); see `Panels.run_solve`.

    members: the panels of the first half, of the second, and of the top.
    half: for each column, 0 or 1, or 2 in the top.
    """

    jobs: Indices
    members: Indices
    half: Indices


def plan_solve(analysis: Analysis) -> SolvePlan:
    """Return the plan for a factor."""
    width, height = np.diff(analysis.first), analysis.height.astype(np.int64)
    half = _symbolic.halves(analysis.parent, (width + 2.0) * height + 20)
    members = np.argsort(half, kind="stable").astype(np.int32)
    middle, top, end = np.cumsum(np.bincount(half, minlength=3)).tolist()
    up = [[(Job.FORWARD, 0, middle), (Job.FORWARD_APART, middle, top)], [(Job.MERGE, 0, 0)]]
    down = [[(Job.BACKWARD, 0, middle), (Job.BACKWARD, middle, top)]]
    large = (width * (height - width))[members[top:]] >= _LARGE
    for at in (top + np.flatnonzero(large)).tolist():
        panel = members[at]
        up += [[(Job.FORWARD, top, at)], [(Job.FORWARD_TRIANGLE, panel, 0)]]
        up.append([(Job.FORWARD_BELOW, panel, part) for part in (0, 1)])
        down += [[(Job.BACKWARD, top, at)], [(Job.BACKWARD_TRIANGLE, panel, 0)]]
        down.append([(Job.BACKWARD_BELOW, panel, part) for part in (0, 1)])
        top = at + 1
    jobs: list[tuple[int, ...]] = []
    for stage in (*up, [(Job.FORWARD, top, end)], [(Job.BACKWARD, top, end)], *reversed(down)):
        jobs += [(len(jobs), *job) for job in stage]
    return SolvePlan(np.array(jobs, dtype=np.int32), members, np.repeat(half, width))
