"""Cold, measured solves of a Pyomo model that leave no trace on it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from math import isnan
from typing import Any

import numpy as np
from pyomo.common.log import LoggingIntercept
from pyomo.core import Constraint, Var
from pyomo.core.kernel.block import IBlock
from pyomo.opt import SolverFactory, TerminationCondition

from ...core.arrays import Vector
from ...core.options import Options
from ...core.result import INFEASIBLE, OPTIMAL, SOLVER_ERROR, UNBOUNDED, USER_LIMIT, Result
from ...frontends.pyomo.conclusions import concluded
from ...frontends.pyomo.equilibrium import has_conditions, translate_equilibrium
from ...frontends.pyomo.reading import active, evaluated, holding, only_objective
from ...frontends.pyomo.translator import translate
from ...solver import solve
from .program_trials import ProgramTrials
from .table import Row
from .timing import Stopwatch
from .violation import fractionality

_STATUSES = {
    TerminationCondition.optimal: OPTIMAL,
    TerminationCondition.locallyOptimal: OPTIMAL,
    TerminationCondition.globallyOptimal: OPTIMAL,
    TerminationCondition.infeasible: INFEASIBLE,
    TerminationCondition.unbounded: UNBOUNDED,
    TerminationCondition.infeasibleOrUnbounded: "infeasible_or_unbounded",
    TerminationCondition.maxIterations: USER_LIMIT,
    TerminationCondition.maxTimeLimit: USER_LIMIT,
}


def pyomo_trials(model: Any) -> ProgramTrials:
    """Return the trials that suit a model."""
    return EquilibriumTrials(model) if has_conditions(model) else PyomoTrials(model)


class EquilibriumTrials(ProgramTrials):
    """A model with complementarity conditions is solved, and measured, as its LCP."""

    def __init__(self, model: Any) -> None:
        self.equilibrium = translate_equilibrium(model)
        super().__init__(self.equilibrium.program)

    def solve(self, method: str, options: Mapping[str, Any]) -> Result:
        run = partial(solve, method=method, **options)
        return self.equilibrium.solve(run, options.get("tol") or Options.tol)

    def measure(self, x: Vector) -> tuple[float | None, float | None]:
        y = x[: self.equilibrium.program.q.size]  # a solve within the limits has further entries
        gap, violation = super().measure(y)
        return gap, max(violation or 0.0, -float(self.equilibrium.margins(y).min(initial=0.0)))

    def as_cvxpy(self) -> tuple[Any, Any]:
        model, y = super().as_cvxpy()
        limits = [self.equilibrium.margins(y) >= 0] if self.equilibrium.limit_owners else []
        return type(model)(model.objective, model.constraints + limits), y


class PyomoTrials(ProgramTrials):
    """CVXPY's solvers get the model's cone program; one that only Pyomo has gets a clone."""

    def __init__(self, model: Any) -> None:
        self.model, self.translation = model, translate(model)
        self.translation.check_objective()
        super().__init__(self.translation.program)

    def has(self, solver: str) -> bool:
        if super().has(solver):
            return True
        with LoggingIntercept(module="pyomo"):
            name = solver.lower()
            return name in SolverFactory and bool(SolverFactory(name).available(False))

    def run(self, solver: str, options: Mapping[str, Any], clock: Stopwatch) -> Row:
        if super().has(solver):
            return super().run(solver, options, clock)
        twin, native = self.model.clone(), SolverFactory(solver.lower())
        for variable in active(twin, Var):
            if not variable.fixed:
                variable._value = None
        with clock:
            results = native.solve(twin, options=dict(options), load_solutions=False)
        condition = results.solver.termination_condition
        row = Row(solver, _STATUSES.get(condition, SOLVER_ERROR), seconds=clock.seconds)
        if row.status != OPTIMAL:
            return replace(row, note=str(condition))
        if isinstance(twin, IBlock):
            twin.load_solution(results.solution(0))
        else:
            twin.solutions.load_from(results)
        objective, violation = _measured(twin)
        return replace(row, objective=objective, violation=violation)

    def solve(self, method: str, options: Mapping[str, Any]) -> Result:
        result = super().solve(method, options)
        return concluded(self.translation, result, solve, options.get("tol") or Options.tol)

    def measure(self, x: Vector) -> tuple[float | None, float | None]:
        variables = self.translation.variables
        with holding(list(zip(variables, self.translation.levels(x), strict=True))):
            return _measured(self.model, variables)


def _measured(model: Any, variables: list[Any] | None = None) -> tuple[float | None, float | None]:
    """Return the objective and the worst violation at the values that the model holds."""
    if variables is None:
        variables = [v for v in active(model, Var) if v.value is not None and not v.fixed]
    objective = only_objective(model)
    cost = 0.0 if objective is None else _evaluated(objective.expr)
    ranges = [(variable.lb, variable.value, variable.ub) for variable in variables]
    ranges += [(row.lb, _evaluated(row.body), row.ub) for row in active(model, Constraint)]
    worst = fractionality(np.array([one.value for one in variables if one.is_integer()], float))
    for lower, level, upper in ranges:
        if level is None:
            return cost, None
        worst = max(worst, 0 if lower is None else lower - level)
        worst = max(worst, 0 if upper is None else level - upper)
    return cost, worst


def _evaluated(expression: Any) -> float | None:
    level = evaluated(expression)
    return None if isnan(level) else level
