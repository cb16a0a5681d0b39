"""Finds the cuts for each kind of cone in a problem."""

from __future__ import annotations

from math import sqrt

import numpy as np
import scipy.sparse as sp

from ...conic.problem import ConeProgram
from ...core.arrays import Sparse, Vector, canonical, entry_rows, without
from ...linalg.residue import AUDIBLE, ROUNDING, peaks
from ..box import Box
from ..ledger import Ledger
from ..switches import Switches
from .base import Cuts, Lifting
from .semidefinite import Semidefinites
from .squares import Squares
from .triples import Exponentials, Powers

_SLIGHT = 1e-2  # of its unit: the size that is assumed of a variable of which nothing is known


def cuts_for(
    problem: ConeProgram, ledger: Ledger, box: Box, lifting: Lifting, x: Vector | None
) -> tuple[list[Cuts], Vector | float]:
    """Return them, and the cost of the master's variables that stands for x'Px/2.

    x is a likely point, which sets the cones' units. A kind without cuts is only relaxed away.
    """
    cones, near = problem.cones, np.r_[1.0, np.zeros(problem.c.size) if x is None else x]
    # A cone with a constant side has better cuts, so fixed variables count as constants.
    fixed, A = box.lower == box.upper, _without_residue(problem, ledger.scaling.columns)
    b = problem.b - A @ np.where(fixed, box.lower, 0)
    slacks = canonical(sp.hstack([sp.csr_array(b[:, None]), A * (fixed - 1.0)]))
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
    # A relaxation's x can be all but zero where no integer point's is.
    sizes, unit = np.abs(near), np.minimum(ledger.scaling.columns, 1)
    sizes[1:] = np.maximum(sizes[1:], 0 if ledger.x is None else np.abs(ledger.x))
    sizes[1:] = np.where(sizes[1:] > AUDIBLE * unit, sizes[1:], _SLIGHT * unit)
    squares = Squares(problem, slacks, lifting, near, sizes, resolution, indicators)
    return [*kinds, squares], squares.cost.sum(axis=0)


def _without_residue(problem: ConeProgram, units: Vector) -> Sparse:
    """A cut on an entry of mere rounding, such as 1e-17 x >= 0, would be taken at its word."""
    A, owner = problem.A, problem.cones.cone_of_row()[entry_rows(problem.A)]
    sizes = np.abs(A.data) * units[A.indices]
    return without(A, sizes < ROUNDING * peaks(owner, sizes, problem.cones.sizes().size)[owner])
