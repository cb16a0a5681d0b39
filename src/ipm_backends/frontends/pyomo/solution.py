"""Our result in Pyomo's terms, and its way into the model."""

from __future__ import annotations

import logging
from collections.abc import Collection, Iterable
from functools import cached_property
from math import inf, isfinite, isnan
from typing import Any

from pyomo.common.collections import ComponentMap
from pyomo.contrib.solver.common.results import Results, SolutionStatus, TerminationCondition
from pyomo.contrib.solver.common.solution_loader import SolutionLoader
from pyomo.contrib.solver.common.util import NoDualsError, NoReducedCostsError, NoSolutionError
from pyomo.core import Suffix
from pyomo.core.kernel.suffix import ISuffix
from pyomo.core.staleflag import StaleFlagManager
from pyomo.mpec import Complementarity

from ...core.options import Options
from ...core.result import (
    INACCURATE,
    INFEASIBLE,
    OPTIMAL,
    SOLVER_ERROR,
    UNBOUNDED,
    UNDECIDED,
    USER_LIMIT,
    Result,
)
from .equilibrium import Equilibrium
from .kernel_cones import is_kernel_cone
from .reading import active, bounded_body, describe, evaluated, holding
from .translation import Translation

logger = logging.getLogger("pyomo.ipm_backends")  # under Pyomo's, so that its settings apply

_NO_DUALS = (
    "a model with discrete variables has no duals or reduced costs; fix those variables at their "
    "values and solve again, for the duals of what remains"
)
_CONDITIONS = {
    OPTIMAL: TerminationCondition.convergenceCriteriaSatisfied,
    INFEASIBLE: TerminationCondition.provenInfeasible,
    UNBOUNDED: TerminationCondition.unbounded,
    INFEASIBLE + INACCURATE: TerminationCondition.locallyInfeasible,
    UNBOUNDED + INACCURATE: TerminationCondition.infeasibleOrUnbounded,
    UNDECIDED: TerminationCondition.infeasibleOrUnbounded,
    SOLVER_ERROR: TerminationCondition.error,
}


class Loader(SolutionLoader):
    """Gives out values, duals and reduced costs, and loads them into the model."""

    def __init__(self, model: Any, translation: Translation | Equilibrium, result: Result) -> None:
        self._pyomo_model = model
        self.translation = translation
        self._result = result
        self._is_integer = has_integers(translation)

    def get_number_of_solutions(self) -> int:
        """Return 1 if there is a solution or a best iterate, else 0."""
        certificate = self._result.status.startswith((INFEASIBLE, UNBOUNDED))
        return int(self._result.x is not None and not certificate)

    def has_duals(self) -> bool:
        """Say whether duals and reduced costs come with the point."""
        priced = isinstance(self.translation, Translation) and self._result.z is not None
        return priced and bool(self.get_number_of_solutions())

    def get_vars(self, vars_to_load: Iterable[Any] | None = None) -> ComponentMap:
        """Map variables to values. One that took no part keeps the value that it has."""
        values = ComponentMap(self.pairs())
        if vars_to_load is None:
            return values
        return ComponentMap((one, values.get(one, one.value)) for one in vars_to_load)

    def pairs(self) -> list[tuple[Any, float]]:
        """Return the variables that took part, each with its value. A map is slow to make."""
        if self._result.x is None or not self.get_number_of_solutions():
            raise NoSolutionError(self._lacks("a valid solution"))
        levels = self.translation.levels(self._result.x)
        return list(zip(self.translation.variables, levels, strict=True))

    def load_vars(self, vars_to_load: Iterable[Any] | None = None) -> None:
        """Give all variables, or these, their values."""
        pairs = self.pairs() if vars_to_load is None else self.get_vars(vars_to_load).items()
        for variable, level in pairs:
            variable.set_value(level, skip_validation=True)
        StaleFlagManager.mark_all_as_stale(delayed=True)

    def get_duals(self, cons_to_load: Iterable[Any] | None = None) -> dict[Any, Any]:
        """Map constraints to their duals."""
        wanted = self.translation.constraints if cons_to_load is None else list(cons_to_load)
        multipliers = self._multipliers
        for constraint in () if cons_to_load is None else wanted:
            if id(constraint) not in multipliers:
                raise NoDualsError(f"{describe(constraint)} took no part in the solve")
        return {constraint: multipliers[id(constraint)] for constraint in wanted}

    def get_slacks(self, cons_to_load: Iterable[Any] | None = None) -> dict[Any, float]:
        """Map constraints to their bound less their body. A range gives its farther bound's."""
        slacks = {}
        with holding(self.pairs()):
            for one in self.translation.constraints if cons_to_load is None else cons_to_load:
                if one.ctype is not Complementarity and not is_kernel_cone(one):
                    lower, body, upper = bounded_body(one)
                    level = evaluated(body)
                    gaps = [bound - level for bound in (lower, upper) if isfinite(bound)]
                    slacks[one] = max(gaps, key=abs, default=inf)
        return slacks

    def get_reduced_costs(self, vars_to_load: Iterable[Any] | None = None) -> ComponentMap:
        """Map variables to their reduced costs."""
        if self._is_integer:
            raise NoReducedCostsError(_NO_DUALS)
        if not self.has_duals():
            raise NoReducedCostsError(self._lacks("valid reduced costs"))
        wanted = self.translation.variables if vars_to_load is None else vars_to_load
        multipliers = self._multipliers
        return ComponentMap((variable, multipliers.get(id(variable), 0.0)) for variable in wanted)

    def load_import_suffixes(self) -> None:
        """Clear the import suffixes, and fill the outermost `dual`, `rc` and `slack`."""
        getters: dict[str, Any] = {"slack": self.get_slacks}
        if self.has_duals():
            getters |= {"dual": self.get_duals, "rc": self.get_reduced_costs}
        self.suffixes = _import_suffixes(self._pyomo_model)
        self.note_if_unpriced([suffix.local_name for suffix in self.suffixes])
        for suffix in self.suffixes:
            suffix.clear()
            if suffix.local_name in getters and self.get_number_of_solutions():
                suffix.update(getters.pop(suffix.local_name)())

    def note_if_unpriced(self, suffixes: Collection[str]) -> None:
        """Warn if some of these suffixes stay empty because of discrete variables."""
        if self._is_integer and (empty := [name for name in ("dual", "rc") if name in suffixes]):
            logger.warning("nothing is loaded into %s: %s", " or ".join(empty), _NO_DUALS)

    @cached_property
    def suffixes(self) -> list[Any]:
        """The model's import suffixes, as last seen."""
        return _import_suffixes(self._pyomo_model)

    def _lacks(self, what: str) -> str:
        return f"the solver does not currently have {what}; it ended with {outcome(self._result)}"

    @cached_property
    def _multipliers(self) -> dict[int, Any]:
        x, s, z = self._result.x, self._result.s, self._result.z
        if isinstance(self.translation, Equilibrium):
            raise NoDualsError("a model with complementarity conditions has no objective or duals")
        if self._is_integer:
            raise NoDualsError(_NO_DUALS)
        if x is None or s is None or z is None or not self.has_duals():
            raise NoDualsError(self._lacks("valid duals"))
        return self.translation.multipliers(x, s, z)


def _import_suffixes(model: Any) -> list[Any]:
    """Return the suffixes that ask for values from a solver, outermost first."""
    suffixes = list(active(model, Suffix))
    if suffixes and isinstance(suffixes[0], ISuffix):
        suffixes.sort(key=lambda suffix: suffix.parent is not model)
        return [suffix for suffix in suffixes if suffix.import_enabled]
    return [suffix for suffix in suffixes if suffix.import_enabled()]


def has_integers(translation: Translation | Equilibrium) -> bool:
    """Say whether discrete variables took part."""
    return isinstance(translation, Translation) and len(translation.program.integer) > 0


def outcome(result: Result) -> str:
    """Return the status with its reason."""
    return f"{result.status}: {result.reason}"


def as_results(
    model: Any, translation: Translation | Equilibrium, result: Result, options: Options
) -> Results:
    """Describe a result as Pyomo does. Only "optimal" becomes Pyomo's optimal."""
    results = Results()
    results.solution_loader = Loader(model, translation, result)
    is_integer = has_integers(translation)
    results.termination_condition = _condition(result, options, is_integer)
    results.extra_info.result = result
    results.extra_info.reason = result.reason
    costed = None
    if isinstance(translation, Translation) and translation.objective is not None:
        costed = translation
    if costed and not (isnan(result.bound) or result.status.startswith((INFEASIBLE, UNBOUNDED))):
        results.objective_bound = costed.objective_value(result.bound)
    if not results.solution_loader.get_number_of_solutions():
        return results
    if result.status == OPTIMAL:
        results.solution_status = SolutionStatus.optimal
    elif is_integer or result.residuals.primal <= options.tol:
        results.solution_status = SolutionStatus.feasible
    else:
        results.solution_status = SolutionStatus.unknown
        return results
    if costed:
        results.incumbent_objective = costed.objective_value(result.objective)
        if result.status == OPTIMAL and not is_integer:
            results.objective_bound = results.incumbent_objective
    return results


def _condition(result: Result, options: Options, is_integer: bool) -> Any:
    if result.status != USER_LIMIT:
        return _CONDITIONS.get(result.status, TerminationCondition.unknown)
    if result.iterations >= options.max_iter and not is_integer:  # whose rounds have no limit
        return TerminationCondition.iterationLimit
    if result.solve_time >= options.time_limit:
        return TerminationCondition.maxTimeLimit
    return TerminationCondition.interrupted
