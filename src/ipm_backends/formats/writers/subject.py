"""What a writer is given: a cone program, and what its arrays leave unsaid."""

from __future__ import annotations

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from ...conic.problem import ConeProgram
from ...core.arrays import Mask
from ...core.errors import ProblemError
from ..model import FileProgram


class Unwritable(ProblemError):
    """The reason why a format cannot hold a problem."""


class RowLabel(NamedTuple):
    """A linear row's constraint, if that has a name, and whether the model says >= there."""

    name: str = ""
    from_below: bool = False


class Labels(NamedTuple):
    """The model's names for the leading columns and linear rows; "" where it has none."""

    variables: Sequence[str] = ()
    rows: Sequence[RowLabel] = ()


@dataclass(frozen=True)
class Subject:
    """program: minimises `sense` times the model's objective.

    labels: called only for a format that has names, since a large matrix has millions.
    """

    program: ConeProgram
    sense: int = 1
    name: str = ""
    labels: Callable[[], Labels] = Labels

    def require_cones(self, *kinds: str) -> None:
        """Refuse any curved cone but these."""
        allowed: Collection[str] = ("zero", "nonneg", *kinds)
        for name, kind, _ in self.program.cones.present():
            if name not in allowed:
                raise Unwritable(f"the format cannot hold {kind.title}; use CBF")

    def require_numbers(self) -> None:
        """Refuse what no format holds."""
        program = self.program
        if not program.c.size:
            raise Unwritable("the problem has no variables")
        curvature = () if program.P is None else program.P.data
        parts = program.c, program.A.data, curvature, program.offset
        if not all(np.isfinite(part).all() for part in parts):
            raise Unwritable("a coefficient is NaN or infinite")
        if (unmet := ~np.isfinite(program.b) & self.binding()).any():
            row = int(unmet.argmax())
            raise Unwritable(f"b[{row}] is {program.b[row]}, which no point meets")

    def binding(self) -> Mask:
        """Mark all rows but the inequalities with no limit."""
        rows, marked = self.program.cones.span("nonneg"), np.ones(self.program.b.size, dtype=bool)
        marked[rows] = self.program.b[rows] != np.inf
        return marked


def program_subject(program: ConeProgram) -> Subject:
    """Return the subject for arrays, with the sense and names of their file if they had one."""
    if not isinstance(program, FileProgram):
        return Subject(program)
    return Subject(program, program.sense, program.name, labels=partial(_file_labels, program))


def _file_labels(program: FileProgram) -> Labels:
    # Each linear row is one of the file's, or minus that; past the constraints come the variables.
    T, names = program._T[: program.cones.linear], program.constraint_names
    first = T.indptr[:-1]
    rows = [
        RowLabel(names[row] if row < len(names) else "", factor > 0)
        for row, factor in zip(T.indices[first].tolist(), T.data[first].tolist(), strict=True)
    ]
    return Labels(program.variable_names, rows)
