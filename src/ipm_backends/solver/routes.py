"""One solve from start to end, with every choice of route and method."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..conic.given_start import solve_from_start
from ..conic.problem import ConeProgram
from ..conic.reductions.kept_rows import KeptRows
from ..conic.route import solve_conic
from ..core.errors import OptionError, ProblemError
from ..core.options import ALWAYS_PRECISE, Options
from ..core.result import (
    INACCURATE,
    INFEASIBLE,
    OPTIMAL,
    SOLVER_ERROR,
    UNBOUNDED,
    USER_LIMIT,
    Result,
)
from ..engine.driver import Guard
from ..engine.evidence import Evidence
from ..engine.run import Run
from ..lcp.matrices.monotone import is_monotone
from ..lcp.memory import Memory
from ..lcp.problem import LCP
from ..lcp.program import solve_program_as_lcp
from ..lcp.route import solve_complementarity
from ..methods.catalogue import METHODS
from ..runtime.budget import Budget
from ..runtime.threads import SingleThreadedBlas, default_threads
from ..separable.claims import Claims, LiftedClaims, OwnClaims
from ..separable.problem import SeparableProgram
from ..separable.reductions._screen import may_be_separable
from ..separable.reductions.cone_terms import NotSeparable
from ..separable.reductions.from_cones import SeparableForm
from ..separable.route import solve_separable, solve_through_cones
from ..separable.terms import CUSTOM

Problem = ConeProgram | LCP | SeparableProgram

_USUAL = "selfreg"  # the method for cone programs and monotone LCPs
_BEYOND_DOUBT = OPTIMAL, INFEASIBLE, UNBOUNDED, USER_LIMIT
_TINY = 250  # rows and columns: no loop or product of such a problem is shared among threads
_set_attribute = object.__setattr__  # a frozen class refuses its own
_NEARLY_MONOTONE = 1e-8  # data rounded to single precision keep their kind


def run_route(problem: Problem, options: Options, start: Any = None) -> Result:
    """Solve a problem whose arrays nobody will change, so that the result may refer to them."""
    tiny = is_tiny(problem)
    budget = Budget(options.time_limit, 1 if tiny else options.threads or default_threads())
    try:
        run = Run(options, budget, getattr(problem, "sense", 1))  # a model file may maximise
        if run.log is not None:
            run.note(f"ipm_backends, {options.method} with {options.steps} steps: {problem!r}")
        if tiny and options.callback is None:  # a callback finds BLAS the same at every size
            result = _guarded(problem, start, run)
        else:
            with SingleThreadedBlas():
                result = _guarded(problem, start, run)
    finally:
        budget.close()
    _complete(result, run)
    if run.log is not None:
        run.log.result(result)
    return result


def is_tiny(problem: Problem) -> bool:
    """Whether asking for the cores and for BLAS's threads would take a tenth of the time."""
    return isinstance(problem, ConeProgram) and len(problem.b) + len(problem.c) <= _TINY


def _guarded(problem: Problem, start: Any, run: Run) -> Result:
    guard, earlier = Guard(run), run.options.warm_start
    # Overflow near a boundary is expected; every point is tested before it is used.
    with np.errstate(all="ignore"), guard:
        if isinstance(problem, ConeProgram) and len(problem.integer):
            return _route_integer(problem, start, run)
        if earlier is None:
            return _route(problem, start, run)
        return _route_warm(problem, earlier, run)
    return Evidence(run).result(guard.stop)  # it came before the first attempt


def _complete(result: Result, run: Run) -> None:
    """Add what belongs to the solve as a whole."""
    fields, seconds = result.__dict__, run.budget.elapsed()
    fields["method"], fields["form"] = run.options.method, run.form
    fields["attempts"] = tuple(run.attempts)
    fields["objective"] *= run.sense
    if run.form != "integer":  # which has rounds of its own
        fields["history"] = run.history  # it is listed when first read
    fields["iterations"], fields["solve_time"] = len(fields["history"]), seconds
    fields["setup_time"] = seconds if run.setup_time is None else run.setup_time
    fields["_profile"] = run.budget.profile


def changed(options: Options, **values: Any) -> Options:
    """Do what `dataclasses.replace` does, in a fifth of the time."""
    twin = object.__new__(Options)
    _set_attribute(twin, "__dict__", options.__dict__ | values)
    return twin


def _route_warm(problem: Problem, earlier: Result, run: Run) -> Result:
    """Keep a warm start from changing the status: only a cold solve may end in doubt."""
    options = run.options
    if earlier.status in _BEYOND_DOUBT:  # or else this solve would probably be made twice
        warm = _route(problem, None, run)
        if warm.status in _BEYOND_DOUBT or run.limit is not None:
            return warm
        run.begin("the warm start left a doubt, so nothing of the earlier solve is used")
    run.options = changed(options, warm_start=None)
    return _route(problem, None, run)


def _route(problem: Problem, start: Any, run: Run) -> Result:
    if run.options.precision == ALWAYS_PRECISE:
        _require_conic_route(problem, start, run)
    if isinstance(problem, ConeProgram):
        return _route_cones(problem, start, run)
    if isinstance(problem, LCP):
        return _route_lcp(problem, start, run)
    return _route_separable(problem, start, run)


def _require_conic_route(problem: Problem, start: Any, run: Run) -> None:
    options = run.options
    elsewhere = isinstance(problem, LCP) or options.form == "lcp" or options.method == "entropy"
    if elsewhere or start is not None:
        raise OptionError(
            f"precision={ALWAYS_PRECISE!r} serves the conic route alone: it takes no LCP, no "
            "start, and not the method 'entropy'"
        )
    run.options = changed(options, form="conic")


def _take(form: str, method: str, run: Run) -> None:
    """Settle the route, and the method unless the user has named one."""
    run.form = form
    if run.options.method == "auto":
        run.options = changed(run.options, method=method)
    if run.log is not None:
        run.note(f"Route: {form}, by the method {run.options.method}.")


def _route_integer(problem: ConeProgram, start: Any, run: Run) -> Result:
    from ..integer.route import solve_integer  # it imports HiGHS

    if start is not None:
        raise OptionError("an integer program takes no start; give an earlier Result as warm_start")
    if run.options.method == "entropy":
        raise OptionError("method 'entropy' takes no integer variables; use 'selfreg' or 'auto'")
    _take("integer", _USUAL, run)
    return solve_integer(problem, run, run_route)


def _route_lcp(problem: LCP, start: Any, run: Run) -> Result:
    if run.options.method == "entropy":
        others = ", ".join(name for name in METHODS if name != "entropy")
        raise OptionError(f"method 'entropy' does not solve LCPs; use one of {others}")
    if run.options.form == "conic":
        raise OptionError("form='conic' does not apply to an LCP")
    run.form = "lcp"
    memory = Memory(problem.M, run.options.warm_start)
    monotone = memory.fact("monotone", lambda: is_monotone(problem.M, _NEARLY_MONOTONE, run.budget))
    run.note(f"M is {'' if monotone else 'not '}monotone.")
    _take("lcp", _USUAL if monotone else "aizhang", run)
    return solve_complementarity(problem, monotone, start, run, memory)


def _route_separable(problem: SeparableProgram, start: Any, run: Run) -> Result:
    method, form = run.options.method, run.options.form
    claims = OwnClaims(problem, run.options.tol)
    if method in ("entropy", "auto") and form == "auto":
        has_cones = all(batch.kind != CUSTOM for batch in problem.cost.batches)
        trial = method == "auto" and has_cones and start is None
        if (result := _try_separable(claims, start, run, trial=trial)) is not None:
            return result
    elif start is not None or method == "entropy" or form == "lcp":
        raise OptionError(
            'a SeparableProgram takes a start only with method "entropy", '
            'form "conic" only with another method, and never form "lcp"'
        )
    _take("conic", _USUAL, run)
    return solve_through_cones(claims, run)


def _route_cones(problem: ConeProgram, start: Any, run: Run) -> Result:
    method, form = run.options.method, run.options.form
    if form == "lcp":
        _require_program_for_lcp(problem, start, method)
        _take("lcp", _USUAL, run)
        return solve_program_as_lcp(problem, run)
    if method == "entropy" and (start is not None or form != "auto"):
        raise OptionError(
            'method "entropy" takes no form, and a start only with a SeparableProgram'
        )
    trial = method == form == "auto" and start is None and problem.cones.curved
    # The full test is slow, but it can tell the log what stands in the way.
    trial = trial and (run.options.verbose or may_be_separable(problem))
    if (trial or method == "entropy") and (claims := _as_separable(problem, run)) is not None:
        if (result := _try_separable(claims, None, run, trial=trial)) is not None:
            return result
    if method == "entropy":  # a row is impossible, which the conic route reports
        run.options = changed(run.options, method=_USUAL, parameters={})
    _take("conic", _USUAL, run)
    return solve_conic(problem, run) if start is None else solve_from_start(problem, start, run)


def _require_program_for_lcp(problem: ConeProgram, start: Any, method: str) -> None:
    if method == "entropy":
        raise OptionError("method 'entropy' cannot be combined with form='lcp'")
    if start is not None:
        raise OptionError("form='lcp' takes no start; give the start with form='conic'")
    if problem.cones.curved:
        raise ProblemError(
            "form='lcp' needs an LP or QP, but this problem has second-order, semidefinite, "
            "exponential or power cones"
        )


def _as_separable(problem: ConeProgram, run: Run) -> LiftedClaims | None:
    """Read the cones as terms of the cost, if they are."""
    rows = KeptRows(problem)
    try:
        form = SeparableForm(rows.problem)
    except NotSeparable as obstacle:
        if run.options.method == "auto":
            run.note(f"The model is not separable: {obstacle}.")
            return None
        raise ProblemError(
            f"IPM_ENTROPY needs a sum of convex terms of one argument each, under linear "
            f"constraints. This model is not separable: {obstacle}. "
            'Use IPM_SELFREG (method="selfreg"), which solves every cone program'
        ) from None
    run.note(f"The model is separable: {form.problem!r}")
    run.budget.charge("recognition")
    return LiftedClaims(rows, form, run.options.tol) if rows.impossible is None else None


def _try_separable(claims: Claims, start: Any, run: Run, *, trial: bool) -> Result | None:
    """Take the separable route. A `trial` that fails returns None, for the conic route."""
    options = run.options
    _take("separable", "entropy", run)
    result = solve_separable(claims, start, _USUAL, run, trial=trial)
    if not (trial and (result.status == SOLVER_ERROR or result.status.endswith(INACCURATE))):
        return result
    run.options = options
    run.begin("the separable route found no answer, so the conic route is taken")
    return None
