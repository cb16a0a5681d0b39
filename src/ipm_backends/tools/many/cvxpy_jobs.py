"""A CVXPY problem as a job."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import Any

import cvxpy as cp
import numpy as np

from ...core.result import USER_LIMIT, Result
from ...frontends.cvxpy.solver import cone_program
from ...frontends.names import cvxpy_name
from .tasks import Job


def cvxpy_job(problem: cp.Problem, method: str) -> Job:
    """Compile a problem here, with the values that its parameters have now."""
    geometric = not problem.is_dcp() and problem.is_dgp()
    if not (geometric or problem.is_dcp()) and problem.is_dqcp():
        return Job(_bisected(problem, method))
    data, chain, inverse = problem.get_problem_data("IPM", geometric)
    return Job(cone_program(data), partial(_load, problem, chain, inverse, geometric))


def _bisected(problem: cp.Problem, method: str) -> Result:
    """CVXPY's bisection compiles as it goes, so it cannot leave this process."""
    value = problem.solve(solver=cvxpy_name(method), qcp=True)
    return Result(problem.status, "CVXPY's bisection ended", method, objective=float(value))


def _load(problem: cp.Problem, chain: Any, inverse: Any, geometric: bool, result: Result) -> Result:
    bound = -result.bound if isinstance(problem.objective, cp.Maximize) else result.bound
    bound = float(np.exp(bound)) if geometric else bound
    if result.form == "integer" and result.status == USER_LIMIT and result.x is None:
        return replace(result, bound=bound)  # CVXPY has no way to take a limit without a point
    problem.unpack_results(result, chain, inverse)
    # The problem's own value is computed with today's parameters, which may have moved on.
    return replace(result, objective=float(problem.solution.opt_val), bound=bound)
