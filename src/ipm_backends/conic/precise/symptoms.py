"""When double precision is not enough. Nothing heavy is imported until a symptom shows."""

from __future__ import annotations

from ...core.options import ALWAYS_PRECISE, NEVER_PRECISE, Options
from ...linalg.residue import ROUNDING
from ..check import Check
from ..problem import ConeProgram

_MOST_WORK = 1e8  # multiply-adds an iteration: about a tenth of a second
_MOST_LINES = 50_000  # rows and columns: beyond them the work need not be counted
RUN_OUT = 1e4  # in scaled units: so large an x may be the start of a much larger one
_NEARLY_DEPENDENT = 1e-6  # of a column: the Newton system squares it, and has few digits left


def is_affordable(problem: ConeProgram, options: Options) -> bool:
    """Whether the option and the size allow double-double."""
    if options.precision == NEVER_PRECISE:
        return False
    forced = options.precision == ALWAYS_PRECISE
    if not forced and sum(problem.A.shape) > _MOST_LINES:
        return False
    from .layout import foreseen_work, is_supported

    return is_supported(problem.cones) and (forced or foreseen_work(problem) <= _MOST_WORK)


def has_nearly_dependent_columns(check: Check) -> bool:
    """Whether a residual that passes the check could still hide a better point, far away."""
    from .independent import column_matrix, pivots_of

    new = pivots_of(column_matrix(check.problem))[0]
    return bool(((new > ROUNDING) & (new < _NEARLY_DEPENDENT)).any())
