"""How the solution of an LCP moves with its data.

Between its bounds a variable has ds = 0, and at one it has dx = 0. On the central path
s = mu/(x - lower) - mu/(upper - x) instead.
"""

from __future__ import annotations

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import splu

from ..core.arrays import Vector, largest
from ..core.errors import ProblemError
from ..core.result import Result
from .problem import LCP

_WEAK = 1e-7  # of a row's terms: a variable with no more room and no more s has no side
_SINGULAR = 1e-12  # of the largest pivot, once rows and columns have been evened out
_SHIFT = 1e-10  # lets a singular system give some answer, beside the warning
_MOST_STEPS, _CENTRED = 100, 1e-12


class Sensitivity:
    """One factorisation, at the solution or, with `mu`, on the central path.

    x: the point at which it holds.
    doubt: why there is no derivative, or nothing.
    """

    def __init__(self, problem: LCP, result: Result, mu: float | None) -> None:
        assert result.x is not None
        self._problem, self.x, self.doubt = problem, result.x.copy(), ""
        rows = abs(problem.M).max(axis=1).toarray().ravel()
        self._rows = 1 / np.where(rows > 0, rows, 1)  # so that s is in the units of x
        if mu is None:
            self._settle()
        else:
            self._centre(mu)

    def _settle(self) -> None:
        M, q, lower, upper = (getattr(self._problem, name) for name in ("M", "q", "lower", "upper"))
        aim = self.x - self._rows * (M @ self.x + q)
        self._factorise((lower < aim) & (aim < upper), np.zeros(q.size))
        if self.doubt:
            return
        self.x = np.where(self._free, self.x, np.clip(aim, lower, upper))
        self.x -= self.solve(M @ self.x + q)
        aim = self.x - self._rows * (M @ self.x + q)
        level = _WEAK * self._rows * (abs(M) @ np.abs(self.x) + np.abs(q))
        weak = (np.minimum(np.abs(aim - lower), np.abs(aim - upper)) <= level) & (lower < upper)
        if weak.any():
            self.doubt = f"the solution is not strictly complementary at x[{weak.argmax()}]"

    def _centre(self, mu: float) -> None:
        M, q, lower, upper = (getattr(self._problem, name) for name in ("M", "q", "lower", "upper"))
        free, s = lower < upper, np.abs(M @ self.x + q)
        room = np.minimum(mu / np.maximum(s, np.sqrt(mu / self._rows)), (upper - lower) / 2)
        self.x = np.clip(self.x, lower + room, upper - room)
        for _ in range(_MOST_STEPS):
            below, above = (np.where(free, gap, np.inf) for gap in (self.x - lower, upper - self.x))
            self._factorise(free, mu / below**2 + mu / above**2)
            d = self.solve(mu / below - mu / above - M @ self.x - q)
            if largest(d / np.minimum(below, above)) ** 2 < _CENTRED:
                self.x += d
                return
            self.x += d / max(1, 2 * largest(np.maximum(-d / below, d / above).clip(0)))
        raise ProblemError(f"no central point was found at mu={mu:g}")

    def _factorise(self, free: np.ndarray, diagonal: Vector) -> None:
        self._free, self._factors = free, None
        if not free.any():
            return
        block = (self._problem.M + sp.diags_array(diagonal)).tocsr()[free][:, free]
        self._left = _inverse_peaks(block, 1)
        block = sp.diags_array(self._left) @ block
        self._right = _inverse_peaks(block, 0)
        block = (block @ sp.diags_array(self._right)).tocsc()
        try:
            self._factors = splu(block)
            pivots = np.abs(self._factors.U.diagonal())
            regular = pivots.min() > _SINGULAR * pivots.max()
        except RuntimeError:  # SuperLU's word for a pivot of zero
            regular = False
        if not regular:
            self.doubt = "the solution is not unique, or nearly so"
            self._factors = splu((block + _SHIFT * sp.eye_array(block.shape[0])).tocsc())

    def solve(self, side: Vector, transposed: bool = False) -> Vector:
        """Return the dx that meets M dx = side where it is free; or the adjoint of that map."""
        d = np.zeros(side.size)
        if self._factors is not None:
            first, last = (self._right, self._left) if transposed else (self._left, self._right)
            d[self._free] = last * self._factors.solve(first * side[self._free], "NT"[transposed])
        return d


def _inverse_peaks(matrix: sp.sparray, axis: int) -> Vector:
    peaks = abs(matrix).max(axis=axis).toarray().ravel()
    return 1 / np.where(peaks > 0, peaks, 1)
