"""Cold, measured solves of a CVXPY problem that leave no trace on it."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from time import perf_counter
from typing import Any

import cvxpy as cp
import numpy as np

from ..problems.errors import ProblemError
from ..problems.result import OPTIMAL, Result
from .table import Row


class CvxpyTrials:
    """Runs solvers on one CVXPY problem."""

    def __init__(self, model: cp.Problem) -> None:
        for parameter in model.parameters():
            if parameter.value is None:
                raise ProblemError(f"parameter {parameter.name()} has no value")
        self.model = model
        self.geometric = not model.is_dcp() and model.is_dgp()
        self.quasiconvex = not model.is_dcp() and not self.geometric
        if self.quasiconvex and not model.is_dqcp():
            raise ProblemError("the problem follows none of CVXPY's DCP, DGP and DQCP rules")
        self.installed = set(cp.installed_solvers())

    def has(self, solver: str) -> bool:
        return solver.upper() in self.installed

    def run(self, solver: str, options: Mapping[str, Any]) -> Row:
        # A twin has its own status and caches, but shares the variables and the constraints.
        problem = cp.Problem(self.model.objective, self.model.constraints)
        with _values_set_aside(problem):
            seconds = self._solve(problem, solver.upper(), dict(options))
            stats = problem.solver_stats
            extra = getattr(stats, "extra_stats", None)
            ours = extra if isinstance(extra, Result) else None
            iterations = getattr(stats, "num_iters", None)
            has_point = problem.status in cp.settings.SOLUTION_PRESENT
            if ours and ours.x is None:
                has_point = False
            return Row(
                solver,
                problem.status,
                objective=float(problem.value) if has_point else None,
                violation=_worst_violation(problem) if has_point else None,
                iterations=None if iterations is None else int(iterations),
                seconds=seconds,
                note=ours.reason if ours and ours.status != OPTIMAL else "",
            )

    def _solve(self, problem: cp.Problem, solver: str, options: dict[str, Any]) -> float:
        """Return the seconds by our clock, since solvers differ in what their own clocks count."""
        if self.quasiconvex or not problem.variables():
            # Bisection compiles as it goes, and a constant problem never reaches a solver.
            start = perf_counter()
            problem.solve(solver=solver, qcp=self.quasiconvex, **options)
            return perf_counter() - start
        verbose = options.pop("verbose", False)
        data, chain, inverse = problem.get_problem_data(solver, self.geometric, solver_opts=options)
        start = perf_counter()
        answer = chain.solve_via_data(problem, data, False, verbose, options)
        seconds = perf_counter() - start
        problem.unpack_results(answer, chain, inverse)
        return seconds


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
    return float(np.max(worst, initial=0.0))
