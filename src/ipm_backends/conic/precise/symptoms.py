"""When double precision is not enough. Nothing heavy is imported until a symptom shows."""

from __future__ import annotations

import numpy as np

from ...core.arrays import Vector
from ...core.options import ALWAYS_PRECISE, NEVER_PRECISE, Options
from ...linalg.residue import EPSILON, ROUNDING
from ..check import hides_violations
from ..problem import ConeProgram
from ..reductions.orthogonal import NEARLY_DEPENDENT, loose_columns

_MOST_WORK = 1e8  # multiply-adds an iteration: about a tenth of a second
_MOST_ROWS = 50_000  # beyond them the work need not be counted


def is_affordable(problem: ConeProgram, options: Options) -> bool:
    """Whether the option and the size allow double-double."""
    if options.precision == NEVER_PRECISE:
        return False
    forced = options.precision == ALWAYS_PRECISE
    dense = problem.c.size + problem.cones.zero
    if not forced and (dense**3 / 3 > _MOST_WORK or problem.b.size > _MOST_ROWS):
        return False
    from .layout import foreseen_work, is_supported

    return is_supported(problem.cones) and (forced or foreseen_work(problem) <= _MOST_WORK)


def breaks_a_row_plainly(problem: ConeProgram, x: Vector | None, allowed: float) -> bool:
    """Whether x passes only since it is so large, and misses a row by more than its rounding."""
    if x is None or not hides_violations(problem, x):
        return False
    zero, linear = problem.cones.zero, problem.cones.linear
    A, b = problem.A[:linear], problem.b[:linear]
    excess = A @ x - b
    excess[:zero] = np.abs(excess[:zero])
    return bool((excess > np.maximum(allowed, EPSILON * (abs(A) @ np.abs(x)))).any())


def has_nearly_dependent_columns(problem: ConeProgram, options: Options) -> bool:
    """Whether a residual that passes the check could still hide a better point, far away."""
    if (loose := loose_columns(problem)).size < 2 or not is_affordable(problem, options):
        return False
    from .independent import column_matrix, pivots_of

    new = pivots_of(column_matrix(problem, loose))[0]
    return bool(((new > ROUNDING) & (new < NEARLY_DEPENDENT)).any())
