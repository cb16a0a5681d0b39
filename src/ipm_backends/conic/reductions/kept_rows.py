"""Rows that say nothing are dropped, and get a zero dual: infinite limits, and mere rounding."""

from __future__ import annotations

from math import inf
from typing import Any

import numpy as np

from ...core.arrays import Indices, Vector, count_marked, largest, marked_rows
from ...linalg.residue import FAINT
from ..problem import ConeProgram, trusted_program
from ._kept_rows import broken_rows, sort_rows, with_dropped_rows
from .residue import residue_rows

INFINITE = 1e20  # model files and other solvers write infinity as this or more
_MOST_NAMED = 10
_NO_ROWS = np.zeros(0, dtype=np.int64)


class KeptRows:
    """`problem` is the original without those rows. With `far`, it keeps every finite limit.

    `impossible` is a Farkas vector if some row asks for Ax <= -inf or Ax = inf, else None.
    `residue` marks the linear rows of mere rounding. `has_far_limits` says whether some finite
    limit was taken for infinite.
    """

    def __init__(self, original: ConeProgram, far: bool = False) -> None:
        self.original = self.problem = original
        self.far, self.has_far_limits = far, False
        self.impossible: Vector | None = None
        b, cones, self._far_rows = original.b, original.cones, _NO_ROWS
        # A curved cone of such rows stays, but is not lifted.
        self.residue = self._faint = residue_rows(original)
        self._any_faint = count_marked(self._faint) > 0
        if not self._any_faint and largest(b) < INFINITE:
            return
        self.residue = self._faint.copy()
        self.residue[cones.linear :] = False
        kept, self._far_rows, row = sort_rows(original, self._faint, inf if far else INFINITE)
        self.has_far_limits = len(self._far_rows) > 0
        if row >= 0:
            self.impossible = np.zeros(b.size)
            self.impossible[row] = -np.sign(b[row])
        if count_marked(kept) == b.size:
            return
        self._kept, zero = kept, count_marked(kept[: cones.zero])
        cones = cones.with_linear(zero, count_marked(kept[: cones.linear]) - zero)
        self.problem = trusted_program(
            original.c, marked_rows(original.A, kept), b[kept], cones, original.P, original.offset
        )

    def crosses_far_limit(self, x: Vector) -> bool:
        """Whether a point breaks a limit that was taken for infinite."""
        if not self.has_far_limits:
            return False
        rows = self._far_rows
        return bool((self.original.A[rows] @ x > self.original.b[rows]).any())

    def blocks(self, ray: Vector) -> bool:
        """Whether a ray runs into a limit that was taken for infinite."""
        A = self.original.A[self._far_rows]
        return bool((A @ ray > FAINT * largest(ray) * abs(A).sum(axis=1)).any())

    def unmet(self, x: Vector, tol: float) -> str:
        """Name the rows taken for rounding that x does not meet in their own terms."""
        if not self._any_faint:
            return ""
        original, cones = self.original, self.original.cones
        rows = broken_rows(original, self._faint, x, tol)
        if cones.curved and count_marked(self._faint[cones.linear :]):
            curved = self._faint & ~self.residue
            A, b = marked_rows(original.A, curved), original.b[curved]
            if cones.select(curved).violation(b - A @ x) > tol * largest(abs(A) @ abs(x) + abs(b)):
                rows += np.flatnonzero(curved).tolist()
        return name_unmet(np.array(rows), "rows of A") if rows else ""

    def forward(self, x: Vector, s: Vector, z: Vector) -> tuple[Vector, Vector, Vector]:
        """Map a point of the original problem to the reduced one."""
        if self.problem is self.original:
            return x, s.copy(), z.copy()
        return x, s[self._kept], z[self._kept]

    def kept_of(self, values: Any) -> Any:
        """Return the entries of a vector that belong to the rows that count."""
        return values if self.problem is self.original else values[self._kept]

    def with_zeros(self, values: Vector) -> Vector:
        """Undo `kept_of`."""
        if self.problem is self.original:
            return values
        whole = np.zeros(self._kept.size)
        whole[self._kept] = values
        return whole

    def original_row(self, row: int) -> int:
        """Return the user's number of a row that counts."""
        return int(self.kept_of(np.arange(self.original.b.size))[row])

    def restore(self, x: Vector, s: Vector, z: Vector) -> tuple[Vector, Vector, Vector]:
        """Map a point of the reduced problem to the original one."""
        if self.problem is self.original:
            return x, s, z
        return x, *with_dropped_rows(self.original, self._kept, x, s, z)


def name_unmet(rows: Indices, what: str) -> str:
    """Return the remark on any rows or columns that were taken for rounding and are not met."""
    if not rows.size:
        return ""
    names = ", ".join(map(str, rows[:_MOST_NAMED])) + ", ..." * (rows.size > _MOST_NAMED)
    return (
        f"these {what} were taken for rounding errors, and are not met in their own "
        f"terms: {names} (if one is real, multiply it by a large number)"
    )
