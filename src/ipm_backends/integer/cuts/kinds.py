"""Finds the cuts for each kind of cone in a problem."""

from __future__ import annotations

from math import sqrt

import numpy as np
import scipy.sparse as sp

from ...conic.problem import ConeProgram
from ...core.arrays import Vector, canonical
from ..box import Box
from ..ledger import Ledger
from ..switches import Switches
from .base import Cuts, Lifting
from .semidefinite import Semidefinites
from .squares import Squares
from .triples import Exponentials, Powers


def cuts_for(
    problem: ConeProgram, ledger: Ledger, box: Box, lifting: Lifting, x: Vector | None
) -> tuple[list[Cuts], Vector | float]:
    """Return them, and the cost of the master's variables that stands for x'Px/2.

    x is a likely point, which sets the cones' units. A kind without cuts is only relaxed away.
    """
    cones, near = problem.cones, np.r_[1.0, np.zeros(problem.c.size) if x is None else x]
    # A cone with a constant side has better cuts, so fixed variables count as constants.
    fixed = box.lower == box.upper
    b = problem.b - problem.A @ np.where(fixed, box.lower, 0)
    slacks = canonical(sp.hstack([sp.csr_array(b[:, None]), problem.A * (fixed - 1.0)]))
    resolution = sqrt(ledger.rel_gap) / 4  # a tangent's error is quadratic in its parameter
    kinds: list[Cuts] = []
    if cones.psd:
        kinds.append(Semidefinites(cones, slacks, resolution))
    if cones.exp:
        kinds.append(Exponentials(slacks, cones.span("exp"), lifting, near, resolution))
    if cones.power:
        exponents, rows = np.array(cones.power), cones.span("power")
        kinds.append(Powers(exponents, slacks, rows, lifting, near, resolution))
    if not cones.soc and problem.P is None:
        return kinds, 0.0
    indicators = Switches(problem, ledger.integer, box).indicators(box)
    squares = Squares(problem, slacks, lifting, near, resolution, indicators)
    return [*kinds, squares], squares.cost.sum(axis=0)
