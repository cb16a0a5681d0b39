"""Cold, measured solves of a CVXPY problem that leave no trace on it."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from functools import cache
from math import inf
from typing import Any

import cvxpy as cp
import numpy as np
import scipy.sparse as sp
from cvxpy.reductions.solvers.defines import SOLVER_MAP_CONIC, SOLVER_MAP_QP

from ...core.errors import ProblemError
from ...core.result import USER_LIMIT, Result
from .solver_names import in_cvxpy
from .table import CONCLUSIVE, Row
from .timing import Stopwatch
from .violation import fractionality


class CvxpyTrials:
    """Runs solvers on one CVXPY problem."""

    def __init__(self, model: cp.Problem) -> None:
        for parameter in model.parameters():
            if parameter.value is None:
                raise ProblemError(f"parameter {parameter.name()} has no value")
        self.model = model
        if not (model.is_dcp() or model.is_dgp() or model.is_dqcp()):
            raise ProblemError("the problem follows none of CVXPY's DCP, DGP and DQCP rules")
        finite_sets = any(isinstance(one, cp.FiniteSet) for one in model.constraints)
        self.has_integers = model.is_mixed_integer() or finite_sets

    def has(self, solver: str) -> bool:
        return cvxpy_has(solver)

    def run(self, solver: str, options: Mapping[str, Any], clock: Stopwatch) -> Row:
        # A twin has its own status and caches, but shares the variables and the constraints.
        problem = cp.Problem(self.model.objective, self.model.constraints)
        with _values_set_aside(problem):
            row = timed_solve(problem, solver, options, clock)
            ours = _our_result(problem)
            if problem.status not in cp.settings.SOLUTION_PRESENT or (ours and ours.x is None):
                return row
            return replace(row, objective=float(problem.value), violation=_worst_violation(problem))


def cvxpy_has(solver: str) -> bool:
    """Say whether CVXPY can call the solver."""
    name = in_cvxpy(solver)[0]
    return name in SOLVER_MAP_CONIC.keys() | SOLVER_MAP_QP.keys() and _is_installed(name)


@cache
def _is_installed(name: str) -> bool:
    return bool((SOLVER_MAP_CONIC.get(name) or SOLVER_MAP_QP[name]).is_installed())


def timed_solve(
    problem: cp.Problem, solver: str, options: Mapping[str, Any], clock: Stopwatch
) -> Row:
    """Solve by our clock, since solvers differ in what their own clocks count."""
    name, preset = in_cvxpy(solver)
    # CVXPY's interfaces edit the options that they are given, nested ones too.
    settings = preset | {k: dict(v) if isinstance(v, dict) else v for k, v in options.items()}
    geometric = not problem.is_dcp() and problem.is_dgp()
    quasiconvex = not problem.is_dcp() and not geometric
    if quasiconvex or not problem.variables():
        # Bisection compiles as it goes, and a constant problem never reaches a solver.
        with clock:
            problem.solve(solver=name, qcp=quasiconvex, **settings)
    else:
        verbose = settings.pop("verbose", False)
        data, chain, inverse = problem.get_problem_data(name, geometric, solver_opts=settings)
        with clock:
            answer = chain.solve_via_data(problem, data, False, verbose, settings)
        if isinstance(answer, Result) and answer.form == "integer" and answer.x is None:
            if answer.status == USER_LIMIT:  # CVXPY has no way to take a limit without a point
                return Row(
                    solver, USER_LIMIT, None, None, answer.iterations, clock.seconds, answer.reason
                )
        problem.unpack_results(answer, chain, inverse)
    ours, iterations = _our_result(problem), getattr(problem.solver_stats, "num_iters", None)
    return Row(
        solver,
        problem.status,
        iterations=None if iterations is None else int(iterations),
        seconds=clock.seconds,
        note=ours.reason if ours and ours.status not in CONCLUSIVE else "",
    )


def _our_result(problem: cp.Problem) -> Result | None:
    extra = getattr(problem.solver_stats, "extra_stats", None)
    return extra if isinstance(extra, Result) else None


@contextmanager
def _values_set_aside(problem: cp.Problem) -> Iterator[None]:
    """Empty all primal and dual values, so that no solver starts from them; then put them back."""
    duals = [dual for constraint in problem.constraints for dual in constraint.dual_variables]
    # The public setter validates and copies, and would refuse a slightly infeasible value.
    saved = [(variable, variable._value) for variable in problem.variables() + duals]
    try:
        for variable, _ in saved:
            variable._value = None
        yield
    finally:
        for variable, value in saved:
            variable._value = value


def _worst_violation(problem: cp.Problem) -> float | None:
    attributes = [constraint for variable in problem.variables() for constraint in variable.domain]
    try:
        worst = [np.max(c.violation(), initial=0.0) for c in problem.constraints + attributes]
    except (NotImplementedError, cp.SolverError):  # CVXPY cannot measure every kind of cone
        return None
    worst += map(_integer_violation, problem.variables())
    return float(np.max(worst, initial=0.0))


def _integer_violation(variable: cp.Variable) -> float:
    worst = 0.0
    for where, ends in ((variable.boolean_idx, (0, 1)), (variable.integer_idx, (-inf, inf))):
        if len(where) and variable.size:
            value = variable.value
            values = np.atleast_1d(value.toarray() if sp.issparse(value) else value)[tuple(where)]
            worst = max(worst, fractionality(values), np.max(np.abs(values - values.clip(*ends))))
    return worst
