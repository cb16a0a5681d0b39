"""Newton's method on min(x, Mx + q) = 0, which turns a near solution into an exact one."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ..problems.arrays import Sparse, Vector
from ..problems.budget import Budget
from .lcp import LcpSystem

_HELD = 1e30  # on the diagonal, it keeps a variable at zero
_PROXIMAL = 1e-10  # where solutions are not unique, it picks one near the given point
_SOLVES = 3


def active_set_points(
    M: Sparse, q: Vector, free: int, system: LcpSystem, x: Vector, budget: Budget
) -> Iterator[Vector]:
    """Guess from x which variables are zero, solve for the others, and repeat from there.

    Ends when a guess comes round again. The points may break the sign constraints.
    """
    seen: set[bytes] = set()
    while True:
        basic = x > M @ x + q
        basic[:free] = True
        if (guess := np.packbits(basic).tobytes()) in seen:
            return
        seen.add(guess)
        budget.check()
        system.factor(np.where(basic, _PROXIMAL, _HELD), 0.0)
        x = x * basic
        for _ in range(_SOLVES):
            x = basic * (x - system.solve(basic * (M @ x + q)))
        if not np.isfinite(x).all():
            return
        yield x
