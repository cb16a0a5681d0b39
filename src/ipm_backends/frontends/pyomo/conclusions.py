"""What a result of the cone program says of the model, where the two are not quite the same."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from math import inf, isfinite, nan

import numpy as np
import scipy.sparse as sp

from ...conic.problem import ConeProgram
from ...core.arrays import Vector
from ...core.result import (
    INFEASIBLE,
    OPTIMAL,
    SOLVER_ERROR,
    UNBOUNDED,
    UNDECIDED,
    Residuals,
    Result,
)
from .forms import Form, Point, nonlinear_keys, values_of_terms
from .kernel_cones import is_kernel_cone
from .pieces import Piece
from .poles import term_at_a_pole
from .reading import describe, holding, quoted
from .translation import Translation

_SLACK = 100  # times tol: what a check of the model's own functions allows, as the engine's does

Solve = Callable[[ConeProgram], Result]


def concluded(translation: Translation, result: Result, solve: Solve, tol: float) -> Result:
    """Return the result if it holds for the model, or else one that claims nothing and says why."""
    if translation.pieces and len(translation.program.integer):
        result = _checked_poles(translation, result)
    relaxed = [piece for piece in translation.pieces if piece.relaxation is not None]
    if result.status.startswith(UNBOUNDED) or result.status == UNDECIDED:
        if relaxed:
            owner = describe(relaxed[0].owner)
            return _no_claim(result, f"with {owner} relaxed to an inequality, there is no optimum")
        if isfinite(translation.objective_value(-inf)):
            return _no_claim(
                result, "the objective nears its limit only as variables near 0 or infinity"
            )
        if any(piece.divided for piece in translation.pieces):
            return _checked_denominators(translation, result, tol)
    elif result.status.startswith(INFEASIBLE):
        if translation.presumed:
            return _no_claim(
                result, "no feasible point gives the objective's variables positive values"
            )
    elif result.x is not None:
        if relaxed:
            result = _tightened(translation, relaxed, result, solve, tol)
        return _checked_denominators(translation, result, tol)
    return result


def _no_claim(result: Result, reason: str) -> Result:
    nothing = Result(
        SOLVER_ERROR, reason + ", so no optimum is claimed", result.method, result.form
    )
    nothing.iterations, nothing.solve_time = result.iterations, result.solve_time
    nothing.history, nothing.attempts = result.history, result.attempts
    return nothing


def _without_incumbent(result: Result, cause: str) -> Result:
    """A search that a limit has ended keeps its bound, which holds for the model too."""
    reason, unknown = (
        f"{result.reason}; its incumbent is dropped: {cause}",
        Residuals(nan, nan, nan),
    )
    return replace(result, reason=reason, x=None, s=None, objective=nan, residuals=unknown)


def _checked_poles(translation: Translation, result: Result) -> Result:
    """The model's functions must have values at an integer point."""
    if result.x is None:
        return result
    owners = [piece.owner for piece in translation.pieces if not is_kernel_cone(piece.owner)]
    with holding(list(zip(translation.variables, translation.levels(result.x), strict=True))):
        for owner in owners:
            if (term := term_at_a_pole(owner.expr)) is not None:
                claimed = result.status.startswith((OPTIMAL, UNBOUNDED))
                return (_no_claim if claimed else _without_incumbent)(
                    result,
                    f"{describe(owner)} has the term {quoted(term)}, which has no value at the "
                    "answer's integers; bound its argument or denominator away from zero",
                )
    return result


def _excess(form: Form, point: Point) -> tuple[float, float]:
    """Return a form's value, and the size against which that is held."""
    with np.errstate(all="ignore"):
        terms = np.array(values_of_terms(form, point))
        return float(terms.sum()), 1 + float(np.abs(terms).sum())


def _checked_denominators(translation: Translation, result: Result, tol: float) -> Result:
    """A constraint whose denominator was multiplied out also holds where it reads 0/0."""
    divided = [(piece, form) for piece in translation.pieces for form in piece.divided]
    claimed = result.status.startswith((OPTIMAL, UNBOUNDED))
    if result.x is None or not divided or not (claimed or translation.program.integer.size):
        return result
    point = translation.point(result.x)
    for piece, form in divided:
        excess, size = _excess(form, point)
        is_equality = "equal" in piece.rates
        if not (abs(excess) if is_equality else excess) <= _SLACK * tol * size < inf:
            return (_no_claim if claimed else _without_incumbent)(
                result,
                f"a denominator of {describe(piece.owner)} is all but zero at the answer; bound it "
                "away from zero, or multiply it out if 0/0 may pass",
            )
    return result


def _tightened(
    translation: Translation, relaxed: list[Piece], result: Result, solve: Solve, tol: float
) -> Result:
    """Return an optimum of the relaxation at which every relaxed equality holds.

    One that has no price, as at the first time of a discretised cost, is left slack by an
    interior-point method. The variables that enter only linearly then take up that slack.
    """
    assert result.x is not None
    misses = _misses(translation, relaxed, result.x)
    if max(abs(excess) / size for excess, size in misses) <= tol:
        return result
    x = _taken_up(translation, relaxed, [excess for excess, _ in misses], result, solve, tol)
    if x is not None:
        program = translation.program
        result = replace(result, x=x, s=program.b - program.A @ x, objective=program.objective(x))
        misses = _misses(translation, relaxed, x)
    for piece, (excess, size) in zip(relaxed, misses, strict=True):
        if not abs(excess) <= _SLACK * tol * size < inf:
            claimed = result.status.startswith(OPTIMAL)
            if not (claimed or translation.program.integer.size):
                return replace(result, residuals=result.residuals._replace(primal=inf))
            return (_no_claim if claimed else _without_incumbent)(
                result,
                f"{describe(piece.owner)} is a nonlinear equality, and was relaxed to an "
                f"inequality; it is not tight at the answer, where it misses by {abs(excess):.3g}",
            )
    return result


def _misses(translation: Translation, relaxed: list[Piece], x: Vector) -> list[tuple[float, float]]:
    point = translation.point(x)
    return [_excess(piece.relaxation.form, point) for piece in relaxed if piece.relaxation]


def _taken_up(
    translation: Translation,
    relaxed: list[Piece],
    misses: list[float],
    result: Result,
    solve: Solve,
    tol: float,
) -> Vector | None:
    """Return a point that is as good and has no miss, from an LP in the linear, real variables."""
    program, x = translation.program, result.x
    if x is None or result.status != OPTIMAL or not np.isfinite(misses).all():
        return None
    cones, count = program.cones, len(translation.variables)
    rows = {(id(owner), side): i for i, (owner, side) in enumerate(translation.origins)}
    forms = [(piece.owner, *piece.relaxation) for piece in relaxed if piece.relaxation]
    tight = np.array([rows[id(owner), side] for owner, _, side in forms])
    signs = np.array([1.0 if side == "upper" else -1.0 for _, _, side in forms])
    held = set().union(*(nonlinear_keys(form) for _, form, _ in forms))
    free = np.zeros(x.size, dtype=bool)
    free[:count] = [id(variable) not in held for variable in translation.variables]
    free[program.A[cones.linear :].indices] = free[program.integer] = False
    if program.P is not None:
        free[program.P.indices] = False
    if not free.any():
        return None
    A, slack = program.A[: cones.linear][:, free], np.maximum(program.b - program.A @ x, 0)
    others = np.setdiff1d(np.arange(cones.zero, cones.linear), tight)
    step = solve(
        ConeProgram(
            program.c[free],
            sp.vstack([A[: cones.zero], A[tight], A[others]], format="csr"),
            np.concatenate([np.zeros(cones.zero), -signs * misses, slack[others]]),
            {"zero": cones.zero + tight.size, "nonneg": others.size},
        )
    )
    if step.status != OPTIMAL or step.x is None:
        return None
    moved = x.copy()
    moved[free] += step.x
    return moved if step.objective <= _SLACK * tol * (1 + abs(result.objective)) else None
