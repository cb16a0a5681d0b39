"""The solver that `pyomo.environ.SolverFactory` and the `pyomo` command hand out.

Pyomo's stock wrapper refuses common keywords, keeps one call's options for the next, and
leaves the `pyomo` command's results file empty. This one replaces those parts.
"""

from __future__ import annotations

import re
import shlex
import sys
from collections.abc import Collection, Iterable, Mapping
from contextlib import ExitStack, suppress
from types import SimpleNamespace
from typing import Any

from pyomo.common.collections import Bunch
from pyomo.contrib.solver.common.base import LegacySolverWrapper
from pyomo.contrib.solver.common.config import TextIO_or_Logger
from pyomo.contrib.solver.common.results import (
    Results,
    legacy_solution_status_map,
    legacy_solver_status_map,
    legacy_termination_condition_map,
)
from pyomo.core import Suffix, SymbolMap, Var
from pyomo.core.kernel.block import IBlock
from pyomo.core.kernel.suffix import suffix as kernel_suffix
from pyomo.opt import Solution, SolverResults, SolverStatus, TerminationCondition

from ...core.errors import OptionError
from ...core.result import INACCURATE, INFEASIBLE, OPTIMAL, UNBOUNDED, Result
from .reading import active
from .solution import Loader, has_integers, logger, outcome
from .solver import Solver

# These steer the programs that Pyomo runs for other solvers, and the files that it writes for them.
_FOR_OTHER_SOLVERS = {
    *("executable", "validate", "solver_io", "use_signal_handling", "save_results"),
    *("keepfiles", "solnfile", "tmpdir", "io_options", "writer_config", "file_determinism"),
    *("skip_trivial_constraints", "output_fixed_variable_bounds", "include_all_variable_bounds"),
    *("force_objective_constant", "labeler", "row_order", "column_order", "linear_presolve"),
    *("scale_model", "export_defined_variables", "export_nonlinear_variables"),
}
_SUFFIXES = ("dual", "rc", "slack")
_CAPABILITIES = ("linear", "integer", "quadratic_objective", "quadratic_constraint")


class LegacyInterface(LegacySolverWrapper, Solver):
    """The keywords and results of Pyomo's classic solvers."""

    is_classic = True

    def __init__(self, model: Any = None, **keywords: Any) -> None:
        options = _as_options(keywords.pop("options", None))
        self._capabilities = Bunch(**dict.fromkeys(_CAPABILITIES, True))
        super().__init__(**{"raise_exception_on_nonoptimal_result": False, **_for_us(keywords)})
        self.set_options(options)
        if model is not None:
            self.set_instance(model)

    def has_capability(self, cap: str) -> bool:
        """Say whether models of a kind are taken: linear, integer or quadratic, but not "sos1"."""
        return cap in _CAPABILITIES

    def set_instance(self, model: Any, **keywords: Any) -> None:
        super().set_instance(model, **_for_us(keywords))

    def has_instance(self) -> bool:
        """Say whether the solver holds a model."""
        return self._instance is not None

    def add_constraint(self, con: Any) -> None:
        """As `add_constraints`, for one."""
        self.add_constraints([con])

    def remove_constraint(self, con: Any) -> None:
        """As `remove_constraints`, for one."""
        self.remove_constraints([con])

    add_var = remove_var = update_var = update_params = update = Solver.update_variables

    def load_duals(self, cons_to_load: Iterable[Any] | None = None) -> None:
        """Put the last solve's duals into the model's suffix `dual`, which is made if need be."""
        self._load_suffix("dual", self.get_duals(cons_to_load))

    def load_rc(self, vars_to_load: Iterable[Any] | None = None) -> None:
        """Likewise for the reduced costs, and `rc`."""
        self._load_suffix("rc", self.get_reduced_costs(vars_to_load))

    def load_slacks(self, cons_to_load: Iterable[Any] | None = None) -> None:
        """Likewise for the slacks, and `slack`."""
        self._load_suffix("slack", self._solution().get_slacks(cons_to_load))

    def _load_suffix(self, name: str, values: Any) -> None:
        model = self._held().model
        if not hasattr(model, name):
            kind = kernel_suffix if isinstance(model, IBlock) else Suffix
            setattr(model, name, kind(direction=kind.IMPORT))
        getattr(model, name).update(values)

    def set_options(self, options: Any) -> None:
        """Keep options for later solves, from a mapping or a string of name=value pairs."""
        for name, value in _as_options(options).items():
            self.options[name] = value

    def warm_start_capable(self) -> bool:
        """`warmstart=True` starts from this object's last result."""
        return True

    def solve(
        self,
        model: Any = None,
        *,
        options: Any = None,
        options_string: str | None = None,
        timelimit: float | None = None,
        suffixes: Collection[str] | None = None,
        logfile: Any = None,
        report_timing: bool = False,
        **keywords: Any,
    ) -> SolverResults:
        """Solve a model. The keywords hold for this call only."""
        wanted, keywords = _matching_suffixes(suffixes or ()), _for_us(keywords)
        given = (keywords.get("solver_options"), options, options_string)
        keywords["solver_options"] = {k: v for one in given for k, v in _as_options(one).items()}
        if timelimit is not None:
            keywords["solver_options"]["time_limit"] = timelimit
        with ExitStack() as files:
            if logfile is not None:
                log = files.enter_context(open(logfile, "w", encoding="utf-8"))
                tee = keywords.get("tee", self.config.tee) or False
                keywords["tee"] = [*TextIO_or_Logger(tee == 1 or tee), log]
            results = Solver.solve(self, model, **keywords)
        if report_timing:
            sys.stdout.write(f"{results.timing_info.timer}\n")
        return self._classic_results(self._held().model, results, wanted)

    def _nothing_to_load(self, result: Result) -> None:
        # Scripts for the classic solvers look at the termination condition after the call.
        logger.warning("%s left the model as it was after %s", self.name, outcome(result))

    def _classic_results(self, model: Any, results: Results, suffixes: Collection[str]) -> Any:
        result, loader = results.extra_info.result, results.solution_loader
        classic, solution = SolverResults(), Solution()
        _describe_problem(classic.problem.add(), model, results)
        _describe_run(classic.solver.add(), self.name, results)
        solution.status, solution.gap = legacy_solution_status_map(results), None
        if results.objective_bound is not None and results.incumbent_objective is not None:
            solution.gap = abs(results.incumbent_objective - results.objective_bound)
        classic.extra_info = SimpleNamespace(result=result, reason=result.reason)
        classic.timing_info = results.timing_info.value()
        classic._smap_id = None

        loaded = results.solver_config.load_solutions
        store = getattr(model, "solutions", None) if loaded else None
        if store is not None:
            store.clear(clear_symbol_maps=False)
        if not loader.get_number_of_solutions():
            return classic
        declared = {suffix.local_name for suffix in loader.suffixes}
        wanted = {*suffixes, *declared}
        loader.note_if_unpriced(wanted - declared if loaded else wanted)  # a load warns itself
        symbolic = results.solver_config.symbolic_solver_labels
        if not loaded:
            classic._smap = _fill(solution, loader, wanted, symbolic)
            classic.solution.insert(solution)
        elif store is not None and all(one.value is not None for one in active(model, Var)):
            # The `pyomo` command writes its file from here, and fails on a missing value.
            symbols = _fill(solution, loader, wanted, symbolic)
            store.add_symbol_map(symbols)
            store.add_solution(solution, id(symbols))
        return classic


def _describe_problem(problem: Any, model: Any, results: Results) -> None:
    translation = results.solution_loader.translation
    objective = getattr(translation, "objective", None)
    problem.name, problem.number_of_objectives = model.name, int(objective is not None)
    problem.number_of_variables = len(translation.variables)
    problem.number_of_constraints = len(translation.constraints)
    if has_integers(translation):
        whole = [translation.variables[j] for j in translation.program.integer]
        problem.number_of_integer_variables = len(whole)
        problem.number_of_binary_variables = sum(one.is_binary() for one in whole)
        problem.number_of_continuous_variables = len(translation.variables) - len(whole)
    if objective is not None:
        limits = results.objective_bound, results.incumbent_objective
        problem.sense = objective.sense
        problem.lower_bound, problem.upper_bound = limits[:: translation.sense]


def _describe_run(solver: Any, name: str, results: Results) -> None:
    result = results.extra_info.result
    solver.status = legacy_solver_status_map[results.termination_condition]
    solver.termination_condition = legacy_termination_condition_map[results.termination_condition]
    solver.name, solver.iterations = name, result.iterations
    solver.message = solver.termination_message = result.reason
    solver.wallclock_time = solver.time = result.solve_time
    if result.status.startswith((INFEASIBLE, UNBOUNDED)):
        solver.status = SolverStatus.warning
    elif result.status == OPTIMAL + INACCURATE:
        solver.status, solver.termination_condition = (
            SolverStatus.warning,
            TerminationCondition.other,
        )


def _for_us(keywords: Mapping[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in keywords.items() if name not in _FOR_OTHER_SOLVERS}


def _matching_suffixes(patterns: Collection[str]) -> set[str]:
    """Classic solvers take regular expressions, such as ".*" for all."""
    found = set()
    for pattern in [patterns] if isinstance(patterns, str) else patterns:
        try:
            matches = [name for name in _SUFFIXES if re.fullmatch(pattern, name)]
        except re.error:
            matches = []
        if not matches:
            raise OptionError(
                f"unknown suffix {pattern!r}; the suffixes are {', '.join(_SUFFIXES)}"
            )
        found.update(matches)
    return found


def _fill(solution: Any, loader: Loader, suffixes: Collection[str], symbolic: bool) -> Any:
    """Write the point into a classic solution, and return the map of the symbols used."""
    pairs = loader.pairs()
    named = {one.name if symbolic else f"x{j}": one for j, (one, _) in enumerate(pairs)}
    entries = [{"Value": value} for _, value in pairs]
    if "rc" in suffixes and loader.has_duals():
        for entry, cost in zip(entries, loader.get_reduced_costs().values(), strict=True):
            entry["Rc"] = cost
    solution.variable.update(zip(named, entries, strict=True))
    duals = loader.get_duals() if "dual" in suffixes and loader.has_duals() else {}
    slacks = loader.get_slacks() if "slack" in suffixes else {}
    for i, one in enumerate(loader.translation.constraints if duals or slacks else ()):
        label = one.name if symbolic else f"c{i}"
        named[label] = one
        known = (("Dual", duals), ("Slack", slacks))
        solution.constraint[label] = {name: each[one] for name, each in known if one in each}
    symbols = solution.symbol_map = SymbolMap()
    symbols.addSymbols([(component, symbol) for symbol, component in named.items()])
    return symbols


def _as_options(given: Any) -> dict[str, Any]:
    """Read a mapping, or a string of name=value pairs. The `pyomo` command passes only text."""
    if isinstance(given, str):
        pairs = [word.partition("=") for word in shlex.split(given)]
        for name, equals, _ in pairs:
            if not equals:
                raise OptionError(f"option {name!r} has no value; write name=value")
        given = {name: text for name, _, text in pairs}
    return {name: _as_value(value) for name, value in (given or {}).items() if value is not None}


def _as_value(value: Any) -> Any:
    if not isinstance(value, str):
        return value
    for number in (int, float):
        with suppress(ValueError):
            return number(value)
    return {"true": True, "false": False}.get(value.lower(), value)
