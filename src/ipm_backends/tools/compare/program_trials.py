"""Cold, measured solves of a cone program or an LCP: ours directly, others through CVXPY."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any

from ...conic.problem import ConeProgram
from ...core.arrays import Vector
from ...core.result import Result
from ...formats.model import stated_objective
from ...formats.solution import has_point
from ...lcp.problem import LCP
from ...solver import solve
from .solver_names import METHODS
from .table import CONCLUSIVE, Row
from .timing import Stopwatch
from .violation import cone_violation, lcp_gap, lcp_violation


class MeasuredTrials(ABC):
    """Runs solvers on one problem, and measures every solver's point on the same data.

    CVXPY is imported only for a solver that is not ours.
    """

    def __init__(self, problem: Any) -> None:
        self.problem = problem
        self.has_integers = isinstance(problem, ConeProgram) and problem.integer.size > 0

    def has(self, solver: str) -> bool:
        if solver.upper() in METHODS:
            return True
        from .cvxpy_trials import cvxpy_has

        return cvxpy_has(solver)

    def run(self, solver: str, options: Mapping[str, Any], clock: Stopwatch) -> Row:
        route = self._ours if solver.upper() in METHODS else self._other
        row, x = route(solver, options, clock)
        if x is None:
            return row
        objective, violation = self.measure(x)
        return replace(row, objective=objective, violation=violation)

    @abstractmethod
    def measure(self, x: Vector) -> tuple[float | None, float | None]:
        """Return the objective and the violation at x."""

    @abstractmethod
    def as_cvxpy(self) -> tuple[Any, Any]:
        """Return the same problem in CVXPY, and its variable."""

    def solve(self, method: str, options: Mapping[str, Any]) -> Result:
        """Run one of our methods."""
        return solve(self.problem, method, **options)

    def _ours(
        self, solver: str, options: Mapping[str, Any], clock: Stopwatch
    ) -> tuple[Row, Vector | None]:
        with clock:
            result = self.solve(METHODS[solver.upper()], options)
        note = "" if result.status in CONCLUSIVE else result.reason
        row = Row(solver, result.status, None, None, result.iterations, clock.seconds, note)
        return replace(row, _profile=result._profile), result.x if has_point(result) else None

    def _other(
        self, solver: str, options: Mapping[str, Any], clock: Stopwatch
    ) -> tuple[Row, Vector | None]:
        from .cvxpy_trials import timed_solve

        model, x = self._posed
        x.value = None
        uncached = type(model)(model.objective, model.constraints)
        return timed_solve(uncached, solver, options, clock), x.value

    @cached_property
    def _posed(self) -> tuple[Any, Any]:
        return self.as_cvxpy()


class ProgramTrials(MeasuredTrials):
    """A cone program, or an LCP, whose objective is its gap."""

    problem: ConeProgram | LCP

    def measure(self, x: Vector) -> tuple[float | None, float | None]:
        problem = self.problem
        if not isinstance(problem, LCP):
            return stated_objective(problem, x), cone_violation(problem, x)
        return lcp_gap(problem, x), lcp_violation(problem, x)

    def as_cvxpy(self) -> tuple[Any, Any]:
        from .as_cvxpy import lcp_as_cvxpy, program_as_cvxpy

        if isinstance(self.problem, LCP):
            return lcp_as_cvxpy(self.problem)
        return program_as_cvxpy(self.problem)
