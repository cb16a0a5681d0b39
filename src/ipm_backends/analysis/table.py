"""The rows of a comparison, and how they are shown."""

from __future__ import annotations

from dataclasses import dataclass

NOT_INSTALLED = "not_installed"

# Each column's field, the format of its values, and its alignment.
_COLUMNS = (
    ("solver", "", "<"),
    ("status", "", "<"),
    ("objective", ".9g", ">"),
    ("violation", ".1e", ">"),
    ("iterations", "d", ">"),
    ("seconds", ".3f", ">"),
)


@dataclass(frozen=True)
class Row:
    """What one solver did. A figure that does not exist is None.

    status: one of CVXPY's status strings, or "not_installed".
    objective: the model's objective at the returned point.
    violation: the largest absolute violation of the model's constraints at that point.
    seconds: wall time in the solver, its set-up included and the model's compilation not.
    note: why the solver failed or stopped early.
    """

    solver: str
    status: str
    objective: float | None = None
    violation: float | None = None
    iterations: int | None = None
    seconds: float | None = None
    note: str = ""


@dataclass(frozen=True, repr=False)
class Comparison:
    """One row a solver, in the order given. It prints as a table, with the notes below."""

    rows: list[Row]

    def __repr__(self) -> str:
        columns = []
        for name, style, side in _COLUMNS:
            cells = [name, *(_cell(getattr(row, name), style) for row in self.rows)]
            width = max(map(len, cells))
            cells.insert(1, "-" * width)
            columns.append([f"{cell:{side}{width}}" for cell in cells])
        lines = ["  ".join(cells) for cells in zip(*columns, strict=True)]
        notes = [_one_line(f"{row.solver}: {row.note}") for row in self.rows if row.note]
        return "\n".join([*lines, "", *notes] if notes else lines)


def _cell(value: object, style: str) -> str:
    return "-" if value is None else _one_line(format(value, style))


def _one_line(text: str) -> str:
    """Keep line breaks and terminal escapes in names and messages out of the table."""
    return " ".join("".join(c if c.isprintable() else " " for c in text).split())
