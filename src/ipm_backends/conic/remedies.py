"""What to try next on a cone program, by symptom. The first row that applies is taken."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from ..core.arrays import Vector, largest
from ..core.options import ALWAYS_PRECISE, Options
from ..core.result import INFEASIBLE, OPTIMAL, UNBOUNDED
from ..engine.driver import Remedy
from ..engine.evidence import Evidence
from ..engine.run import Run
from ..engine.tolerances import Grade
from .attempts import (
    AFRESH,
    BOOSTED,
    COLD,
    COSTLESS,
    NUDGED,
    ON_FACES,
    PRECISE,
    Attempt,
    ConicSearch,
    ProgramSearch,
)
from .check import hides_violations
from .faces._signs import nested_faces, shows_a_face
from .precise.symptoms import (
    breaks_a_row_plainly,
    has_nearly_dependent_columns,
    is_affordable,
)
from .problem import ConeProgram
from .reductions.balance import Balance, balance_lopsided
from .reductions.chain import Chain
from .reductions.kept_rows import KeptRows
from .reductions.nudge import Nudge
from .reductions.orthogonal import Orthogonal
from .reductions.scaling import FITTED, LITERAL, PLAIN, WIDE, find_scaling
from .trial import ConicTrial

_PATIENCE = 100  # steps, or half of the limit, after which a rough certificate is left to stand
_RUN_OUT = 1e4  # in scaled units: so large an x may be the start of a much larger one
_TELLING = 1e-3  # of the objective
_BENT = 0.1  # of tol: a curvature that ends a slight ray at an ordinary size
_FAR = 300  # in scaled units: a stalled iterate so large may have followed a reducing certificate
_TINY = 1e-5  # in scaled units: the digits of a smaller optimum are in doubt


def first_attempt(rows: KeptRows, presolve: bool) -> Attempt:
    """Return the usual attempt."""
    units = Chain(rows.problem)
    if rows.impossible is None and (balance := balance_lopsided(rows.problem)) is not None:
        units = units.then(balance)
    return Attempt(rows, units, presolve)


def _boost(search: ConicSearch) -> Attempt | None:
    unbalanced = search.trial is not None and search.trial.unbalanced
    return search.last.but(start=BOOSTED) if unbalanced else None


def _keep_far_limits(search: ProgramSearch) -> Attempt | None:
    rows, evidence = search.last.rows, search.evidence
    if not rows.has_far_limits or evidence.holds(INFEASIBLE):
        return None
    ray, x = evidence.answer(UNBOUNDED).certificate, evidence.answer(OPTIMAL).x
    if ray is not None or (x is not None and rows.crosses_far_limit(x)):
        return first_attempt(KeptRows(rows.original, far=True), search.made[0].presolve)
    return None


def _presolve(search: ProgramSearch) -> Attempt | None:
    """Equations that repeat each other make the Newton system singular, and the duals drift."""
    last = search.last
    if search.stuck and last.rows.problem.cones.zero > 1 and not search.made[0].presolve:
        return last.but(presolve=True, start=COLD)
    return None


def _may_seek_faces(search: ConicSearch) -> bool:
    return search.trial is not None and not search.sought_faces and search.made[0].presolve


def _reduce_nested_faces(search: ConicSearch) -> Attempt | None:
    """A certificate stands, but a point that has passed may be far from any feasible one."""
    evidence = search.evidence
    if not (search.last.rows.problem.cones.psd and _may_seek_faces(search)):
        return None
    if evidence.holds(INFEASIBLE) or evidence.holds(UNBOUNDED):
        return None
    nested = nested_faces(search.symmetric_problem()) is not None
    return search.last.but(start=ON_FACES) if nested else None


def _reduce_faces(search: ConicSearch) -> Attempt | None:
    """With no interior on one side, the iterates of the other run out along a certificate."""
    trial, curved = search.trial, search.last.rows.problem.cones.curved
    if trial is None or not (curved and search.stuck and _may_seek_faces(search)):
        return None
    x, _, z = trial.own_point(search.path.point)
    if max(largest(x), largest(z)) > _FAR or shows_a_face(search.claims.check.clean.problem):
        return search.last.but(start=ON_FACES)
    return None


def _nudge(search: ConicSearch) -> Attempt | None:
    if search.trial is None or not search.stuck:
        return None
    nudge = _to_bend_a_ray(search, search.trial) or _to_meet_an_iterate(search, search.trial)
    return None if nudge is None else search.last.but(start=NUDGED, nudge=nudge)


def _to_meet_an_iterate(search: ConicSearch, trial: ConicTrial) -> Nudge | None:
    tolerances = search.evidence.tolerances
    if not trial.least_residual <= tolerances.promising:
        return None
    # Either the iterates went on towards a thin certificate, or they drifted along one.
    farkas, ray = (bool(search.evidence.grade(claim)) for claim in (INFEASIBLE, UNBOUNDED))
    if not (farkas or ray or trial.least_gap <= tolerances.tol):
        return None
    # Rows that only a huge x nearly meets do not nearly hold. Likewise for columns and z.
    x, _, z = trial.own_point(trial.nearest)
    sides = (farkas or not ray) and largest(x) <= tolerances.run_out
    costs = (ray or not farkas) and largest(z) <= tolerances.run_out
    path, n = search.path, x.size
    residual = path.equations.apply(trial.nearest) / trial.nearest[path.cones.tau]
    nudge = Nudge(path.problem, c=costs * -residual[:n], b=sides * residual[n:])
    return nudge if sides or costs else None


def _to_bend_a_ray(search: ConicSearch, trial: ConicTrial) -> Nudge | None:
    """The iterates have followed a ray that gains almost nothing."""
    if trial.along_a_ray is None:
        return None
    ray, problem = trial.own_point(trial.along_a_ray)[0], search.path.problem
    ray, tol = ray / largest(ray), search.evidence.tolerances.tol
    slight = -(problem.c @ ray) <= tol * np.abs(ray).sum()
    return Nudge(problem, curvature=_BENT * tol * ray**2) if slight else None


def _take_literally(search: ConicSearch) -> Attempt | None:
    """Faint entries may be data, if there is no answer or if they make much of the objective."""
    trial = search.trial
    if trial is None or (heard := search.claims.check.scaling.heard) is None:
        return None
    if trial.passed is None:
        return _rescaled(search, LITERAL) if _is_worth_another_start(search) else None
    (x, _, z), errors = trial.solution()
    share = heard.share(search.claims.check.problem, x, z)
    return _rescaled(search, LITERAL) if share > _TELLING * abs(errors.objective) > 0 else None


def _scale_otherwise(search: ConicSearch) -> Attempt | None:
    if search.trial is None or not _is_worth_another_start(search):
        return None
    return _rescaled(search, PLAIN if search.claims.check.scaling.fitted else FITTED)


def _rescaled(search: ConicSearch, kind: str) -> Attempt | None:
    """Return an attempt under another kind of scaling, unless that is much the same."""
    other = find_scaling(search.last.units.problem, kind)
    same = other.distance(search.claims.check.scaling) < WIDE
    return None if same else search.last.but(start=COLD, scaling=kind)


def _is_late(run: Run) -> bool:
    return len(run.history) > max(run.options.max_iter / 2, _PATIENCE)


def _is_worth_another_start(search: ConicSearch) -> bool:
    """A certificate that is only rough is still better than running into the iteration limit."""
    late, evidence = _is_late(search.run), search.evidence
    return search.stuck and not (late and (evidence.grade(INFEASIBLE) or evidence.grade(UNBOUNDED)))


def _rebalance(search: ConicSearch) -> Attempt | None:
    return _rebalanced(search) if _is_worth_another_start(search) else None


def _magnify(search: ConicSearch) -> Attempt | None:
    trial, problem = search.trial, search.last.rows.problem
    if trial is None or trial.passed is None or not problem.cones.curved:
        return None
    if search.last.units is not search.made[0].units:
        return None
    tiny = abs(trial.solution()[1].objective) < _TINY and (problem.P is not None or problem.c.any())
    return _rebalanced(search) if tiny and not search.last.careful else None


def _rebalanced(search: ConicSearch) -> Attempt | None:
    """Return an attempt in units that suit the last iterate, if those are new."""
    last = search.last
    if search.trial is None or not last.rows.problem.cones.curved:
        return None
    _, s, z = search.claims.check.scaling.restore(*search.trial.solution()[0])
    units = last.units.then(Balance(last.units.problem, s, z, every_cone=True))
    return None if units is last.units else last.but(units=units, start=COLD)


def _take_care(search: ConicSearch) -> Attempt | None:
    if not _is_worth_another_start(search):
        return None
    rows, closest = search.last.rows, search.closest
    # Other units within the cones can blow a thin conflict up.
    keep = closest and closest.rows is rows and not search.evidence.grade(INFEASIBLE)
    units = closest.units if closest and keep else Chain(rows.problem)
    return Attempt(rows, units, presolve=False, careful=True)


def _more_digits(search: ConicSearch) -> Attempt | None:
    last = search.last
    affordable = is_affordable(last.rows.problem, search.run.options)
    return last.but(start=PRECISE) if affordable and last.rows.impossible is None else None


def _more_digits_if_stuck(search: ConicSearch) -> Attempt | None:
    return _more_digits(search) if search.stuck else None


def _more_digits_in_time(search: ConicSearch) -> Attempt | None:
    """The other remedies are cheaper, but must not use up the steps."""
    return _more_digits_if_stuck(search) if _is_late(search.run) else None


def _more_digits_if_doubted(search: ConicSearch) -> Attempt | None:
    trial, evidence, options = search.trial, search.evidence, search.run.options
    if options.precision == ALWAYS_PRECISE:
        return _more_digits(search)
    if trial is None or evidence.holds(INFEASIBLE) or not evidence.holds(OPTIMAL):
        return None
    if evidence.answer(OPTIMAL).proof:  # it was found on a face, which more digits cannot reach
        return None
    short_of_tol = options.tol < Options.tol and evidence.grade(OPTIMAL) < Grade.PROVEN
    x, allowed = evidence.answer(OPTIMAL).x, evidence.tolerances.rough * options.tol
    if short_of_tol or breaks_a_row_plainly(search.last.rows.original, x, allowed):
        return _more_digits(search)
    problem = search.claims.check.problem
    hidden = _may_have_lost_a_direction(search) and has_nearly_dependent_columns(problem, options)
    return _more_digits(search) if hidden else None


def _may_have_lost_a_direction(search: ConicSearch) -> bool:
    """Nearly dependent columns show as a stall, or as an x that has begun to run out."""
    if (trial := search.trial) is None or search.evidence.grade(INFEASIBLE) == Grade.PROVEN:
        return False
    stalled = trial.passed is None or len(search.made) > 1
    return stalled or largest(trial.solution()[0][0]) > _RUN_OUT


def _orthogonalise(search: ConicSearch) -> Attempt | None:
    if not _may_have_lost_a_direction(search):
        return None
    last, check = search.last, search.claims.check
    units = last.units.then(Orthogonal(last.units.problem, check.problem, check.scaling))
    return None if units is last.units else last.but(units=units, start=AFRESH)


def _seek_feasible_point(search: ProgramSearch) -> Attempt | None:
    evidence = search.evidence
    if evidence.holds(INFEASIBLE):
        return None
    if _has_only_a_ray(evidence) or _hides_violations(
        search.last.rows.original, evidence.answer(OPTIMAL).x
    ):
        return search.last.but(start=COSTLESS)
    return None


def _has_only_a_ray(evidence: Evidence) -> bool:
    return bool(evidence.grade(UNBOUNDED)) and not evidence.holds(OPTIMAL)


def _hides_violations(problem: ConeProgram, x: Vector | None) -> bool:
    return x is not None and hides_violations(problem, x) and bool(problem.c.any())


def _after_a_stall(reason: str, propose: Callable[[Any], Attempt | None], times: int = 1) -> Remedy:
    return Remedy(reason, propose, times, stalls=True)


# Rows with one reason share their count.
_DOUBLE_DOUBLE = "double precision is not enough, so the path is followed in double-double"
FAR_LIMITS = Remedy(
    "limits of 1e20 or more may bind, so they come back", _keep_far_limits, doubts=True
)
PRESOLVE = _after_a_stall(
    "no answer yet, so presolve looks for equations that repeat others", _presolve
)
FEASIBILITY = Remedy(
    "the cost drives x far out, so a feasible point is sought without it",
    _seek_feasible_point,
    doubts=True,
)
REMEDIES: tuple[Remedy, ...] = (
    Remedy("going on with the second-order cones rebalanced", _boost, times=6),
    Remedy("some columns are nearly dependent, so they are made orthogonal", _orthogonalise),
    FAR_LIMITS,
    PRESOLVE,
    Remedy("the data confine the cones to a face", _reduce_nested_faces, doubts=True),
    _after_a_stall("no answer yet, so a face of the cones is sought", _reduce_faces),
    _after_a_stall(_DOUBLE_DOUBLE, _more_digits_in_time),
    _after_a_stall("the data miss having a solution by very little, so they move", _nudge),
    Remedy("the optimum is tiny, so the units within the cones change", _magnify),
    _after_a_stall("no answer yet, so the units within the cones change", _rebalance, times=3),
    Remedy("the faint entries may matter, so they are taken for data", _take_literally),
    _after_a_stall(
        "no answer yet, so presolve is left out and the steps take more care", _take_care
    ),
    _after_a_stall("no answer yet, so the problem is scaled in another way", _scale_otherwise),
    FEASIBILITY,
    _after_a_stall(_DOUBLE_DOUBLE, _more_digits_if_stuck),
    Remedy(_DOUBLE_DOUBLE, _more_digits_if_doubted),
)
# A warm start that finds no answer is not mended: a whole cold solve follows it.
AFTER_A_WARM_START = tuple(remedy for remedy in REMEDIES if not remedy.stalls)
