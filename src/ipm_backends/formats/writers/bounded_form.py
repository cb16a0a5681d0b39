"""A cone program as MPS and LP files state one: rows and columns, each between two limits."""

from __future__ import annotations

from dataclasses import dataclass
from math import inf

import numpy as np
import scipy.sparse as sp

from ...core.arrays import Mask, Sparse, Vector
from .subject import RowLabel, Subject, Unwritable

_INFINITE = 1e20  # to the readers of both formats


@dataclass
class Limits:
    """The rows or the columns. A name is the model's own, or ""."""

    names: list[str]
    lower: list[float]
    upper: list[float]

    def add(self, name: str, lower: float, upper: float) -> int:
        """Add one more, and return its position."""
        self.names.append(name)
        self.lower.append(lower)
        self.upper.append(upper)
        return len(self.names) - 1

    def narrow(self, at: int, lower: float, upper: float) -> bool:
        """Take limits on the sides that are still open, unless they would cross."""
        if (lower > -inf and self.lower[at] > -inf) or (upper < inf and self.upper[at] < inf):
            return False
        lower, upper = max(lower, self.lower[at]), min(upper, self.upper[at])
        if lower > upper or _INFINITE <= upper - lower < inf:
            return False
        self.lower[at], self.upper[at] = lower, upper
        return True


@dataclass(frozen=True)
class BoundedForm:
    """The objective is the model's own, x'Px/2 + c'x + offset, whatever its sense.

    cones: the columns (t, u) of each second-order cone, to be written as u'u - t^2 <= 0.
    """

    c: Vector
    P: Sparse | None
    offset: float
    A: Sparse
    rows: Limits
    columns: Limits
    integer: Mask
    cones: list[range]


def bounded_form(subject: Subject) -> BoundedForm:
    """Return the subject with a new column for each entry of a second-order cone."""
    subject.require_cones("soc")
    _require_finite_to_readers(subject)
    program, sense, labels = subject.program, subject.sense, subject.labels()
    n, linear = program.c.size, program.cones.linear
    names = [*labels.variables, *[""] * (n - len(labels.variables))]
    columns = Limits(names, [-inf] * n, [inf] * n)
    row_labels = [*labels.rows, *[RowLabel()] * (linear - len(labels.rows))]
    A, rows = _linear_rows(subject, row_labels, columns)

    cones, sides = [], iter(program.b[linear:].tolist())
    for k, size in enumerate(program.cones.soc):
        for entry, side in zip(range(size), sides, strict=False):
            rows.add("", side, side)
            last = columns.add(f"cone{k}_{entry}", -inf if entry else 0.0, inf)
        if size > 1:
            cones.append(range(last + 1 - size, last + 1))
    if added := len(columns.names) - n:
        A = sp.block_array([[A, None], [program.A[linear:], sp.eye_array(added)]], format="csr")
    integer = np.zeros(n + added, dtype=bool)
    integer[program.integer] = True
    c, P = np.pad(sense * program.c, (0, added)), None if program.P is None else sense * program.P
    return BoundedForm(c, P, sense * program.offset, A, rows, columns, integer, cones)


def _require_finite_to_readers(subject: Subject) -> None:
    program = subject.program
    values = np.append(program.b[subject.binding()], program.offset)
    if (largest := np.abs(values).max()) >= _INFINITE:
        raise Unwritable(
            f"a limit or a constant has magnitude {largest:g}, which the format takes for "
            "infinite; rescale it, write inf where there is no limit, or use CBF"
        )


def _linear_rows(
    subject: Subject, labels: list[RowLabel], columns: Limits
) -> tuple[Sparse, Limits]:
    """Make bounds of the nameless rows on one variable, and one row of a constraint's two sides."""
    program, zero = subject.program, subject.program.cones.zero
    signs = np.array([-1.0 if label.from_below else 1.0 for label in labels])
    A = sp.csr_array(sp.diags_array(signs) @ program.A[: len(labels)])
    A.sort_indices()
    starts, indices, values = A.indptr.tolist(), A.indices.tolist(), A.data.tolist()

    def entries(i: int) -> tuple[list[int], list[float]]:
        return indices[starts[i] : starts[i + 1]], values[starts[i] : starts[i + 1]]

    rows, kept = Limits([], [], []), list[int]()
    positions: dict[str, int] = {}
    for i, ((name, from_below), b) in enumerate(zip(labels, program.b.tolist(), strict=False)):
        if b == inf:
            continue
        lower, upper = b if i < zero else -inf, b
        if from_below:
            lower, upper = -upper, -lower
        if not name and starts[i + 1] == starts[i] + 1 and abs(a := values[starts[i]]) == 1:
            if columns.narrow(indices[starts[i]], *sorted((a * lower, a * upper))):
                continue
        elif name in positions and entries(i) == entries(kept[positions[name]]):
            if rows.narrow(positions[name], lower, upper):
                continue
        at = rows.add(name, lower, upper)
        kept.append(i)
        if name:
            positions[name] = at
    return A[kept], rows
