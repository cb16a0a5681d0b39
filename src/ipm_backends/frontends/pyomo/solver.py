"""The solver that `pyomo.contrib.solver`'s factory hands out."""

from __future__ import annotations

import io
import re
import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, nullcontext, redirect_stdout
from datetime import UTC, datetime
from time import perf_counter
from typing import Any

from pyomo.common.timing import HierarchicalTimer
from pyomo.contrib.solver.common.base import Availability, PersistentSolverBase
from pyomo.contrib.solver.common.config import PersistentBranchAndBoundConfig
from pyomo.contrib.solver.common.factory import SolverFactory
from pyomo.contrib.solver.common.results import Results
from pyomo.contrib.solver.common.util import (
    NoFeasibleSolutionError,
    NoOptimalSolutionError,
    NoSolutionError,
)
from pyomo.core import Constraint
from pyomo.core.staleflag import StaleFlagManager
from pyomo.opt import SolverFactory as ClassicFactory

from ...conic.problem import ConeProgram
from ...core.errors import ProblemError
from ...core.options import Options
from ...core.result import OPTIMAL, Result
from ...core.snapshots import snapshot
from ...core.version import VERSION
from ...lcp.problem import LCP
from ...solver import Solver as PreparedSolver
from ...solver.routes import changed
from ..peers import PYOMO_PEERS
from ..switching import read_options
from .conclusions import concluded
from .equilibrium import Equilibrium
from .instance import Instance
from .reading import active
from .solution import Loader, as_results, has_integers, logger, outcome
from .translation import Translation

_VERSION = tuple(int(part) for part in re.findall(r"\d+", VERSION)[:3])

_GAPS = {"gap": "rel_gap", "abs_gap": "abs_gap"}  # our options, and Pyomo's settings
_PLAIN_SETTINGS = (
    *("load_solutions", "raise_exception_on_nonoptimal_result", "symbolic_solver_labels"),
    *("threads", "time_limit", "working_dir", "rel_gap", "abs_gap"),
)


class Solver(PersistentSolverBase):
    """One of our methods. A keyword that Pyomo does not define is one of our options.

    It keeps the last model that it was given, and translates only the changes to it.
    """

    CONFIG = PersistentBranchAndBoundConfig()
    method = "auto"
    is_classic = False

    def __init__(self, **keywords: Any) -> None:
        named = {"name": keywords.pop("name")} if "name" in keywords else {}
        settings, options = self._separate(keywords)
        super().__init__(**named, **settings, solver_options=options)
        self._instance: Instance | None = None
        self._loader: Loader | None = None
        self._copied: tuple[dict[str, Any], Any] | None = None
        self._last: Result | None = None
        self._program: ConeProgram | LCP | None = None  # that of the last result

    def __reduce__(self) -> tuple[Any, ...]:
        """A copy has the settings and options, but no model."""
        settings = {name: self.config[name] for name in _PLAIN_SETTINGS}
        settings["solver_options"] = self.config.solver_options.value()
        settings["tee"] = any(stream is sys.stdout for stream in self.config.tee)
        return _made_anew, (type(self).__name__, self.is_classic, self.name, settings)

    @property
    def highs_options(self) -> Any:
        """The stored options, where scripts for Pyomo's `appsi` solvers put them."""
        return self.config.solver_options

    @highs_options.setter
    def highs_options(self, options: Mapping[str, Any]) -> None:
        self.config.solver_options.set_value(dict(options))

    ipopt_options = highs_options

    def available(self) -> Any:
        """The solver needs no licence and no executable."""
        return Availability.FullLicense

    def version(self) -> tuple[int, ...]:
        """Return the package's version, or () if it runs from a source tree."""
        return _VERSION

    def solve(self, model: Any = None, **keywords: Any) -> Results:
        """Solve a model, or the last one again. The keywords hold for this call only."""
        started, clock = datetime.now(UTC), perf_counter()
        config, options = self._configure(keywords)
        start = options.pop("warm_start", None)
        options["warm_start"] = start is not True and start
        checked = read_options(self.method, options, PYOMO_PEERS)
        is_new = model is not None and (self._instance is None or self._instance.model is not model)
        if is_new:
            self._instance = Instance(model)
        instance, self._loader = self._held(), None
        model, warm = instance.model, start is True or (start is None and not is_new)
        timer = config.timer or HierarchicalTimer()
        with _timed(timer, "translate"):
            translation = instance.translate()
        if self.method == "entropy" and has_integers(translation):
            raise ProblemError(f"{self.name} takes no discrete variables; use ipm")
        log = _Log(config.tee or [sys.stdout])
        with _timed(timer, "solve"), redirect_stdout(log) if checked.verbose else nullcontext():
            result = self._run(translation, checked, warm)

        StaleFlagManager.mark_all_as_stale()  # a value is fresh only once this solve loads it
        results = as_results(model, translation, result, checked)
        self._loader = results.solution_loader
        results.solver_name, results.solver_version = self.name, self.version()
        results.solver_config, results.solver_log = config, log.getvalue()
        if result.status != OPTIMAL and config.raise_exception_on_nonoptimal_result:
            raise NoOptimalSolutionError(
                f"{self.name} ended with {outcome(result)}\nPass "
                "raise_exception_on_nonoptimal_result=False to get the results all the same."
            )
        if config.load_solutions:
            with _timed(timer, "load"):
                self._load(results)
        results.timing_info.start_timestamp = started
        results.timing_info.wall_time = perf_counter() - clock
        results.timing_info.timer = timer
        return results

    def set_instance(self, model: Any, **keywords: Any) -> None:
        """Take a model, and translate it now. Any keywords hold for its solves."""
        settings, options = self._separate(keywords)
        for name, value in settings.items():
            self.config[name] = value
        for name, value in options.items():
            self.config.solver_options[name] = value
        self._instance = self._loader = self._last = None
        instance = Instance(model, watched=True)
        instance.translate()
        self._instance = instance

    def set_objective(self, obj: Any) -> None:
        """Use this objective, until the model's active objectives change."""
        self._held().choose(obj)

    def add_constraints(self, cons: Iterable[Any]) -> None:
        """Bring back constraints that were removed. New ones are found without this."""
        self._held().bring_back(cons)

    def remove_constraints(self, cons: Iterable[Any]) -> None:
        """Solve without these constraints, even while they are active."""
        self._held().leave_out(cons)

    def add_block(self, block: Any) -> None:
        """Add the active constraints of a block."""
        self.add_constraints(active(block, Constraint))

    def remove_block(self, block: Any) -> None:
        """Remove the active constraints of a block."""
        self.remove_constraints(active(block, Constraint))

    def update_variables(self, variables: Any = None) -> None:
        """Do nothing: each solve finds all changes."""

    def update_parameters(self, params: Any = None) -> None:
        """Do nothing: each solve finds all changes."""

    def load_vars(self, vars_to_load: Iterable[Any] | None = None) -> None:
        """Put the last solve's values into the model's variables, or into these."""
        self._solution().load_vars(vars_to_load)

    def get_primals(self, vars_to_load: Iterable[Any] | None = None) -> Any:
        """Map variables to their values in the last solve."""
        return self._solution().get_vars(vars_to_load)

    def get_duals(self, cons_to_load: Iterable[Any] | None = None) -> Any:
        """Map constraints to their duals in the last solve."""
        return self._solution().get_duals(cons_to_load)

    def get_reduced_costs(self, vars_to_load: Iterable[Any] | None = None) -> Any:
        """Map variables to their reduced costs in the last solve."""
        return self._solution().get_reduced_costs(vars_to_load)

    _get_primals, _get_duals, _get_reduced_costs = get_primals, get_duals, get_reduced_costs

    def _held(self) -> Instance:
        if self._instance is None:
            raise ProblemError("the solver has no model; give one to solve or to set_instance")
        return self._instance

    def _solution(self) -> Loader:
        if self._loader is None:
            raise NoSolutionError("the solver does not currently have a valid solution; call solve")
        return self._loader

    def _separate(self, keywords: Mapping[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
        """Return Pyomo's settings and our options."""
        settings = {name: value for name, value in keywords.items() if name in self.CONFIG}
        if "tee" in settings and (settings["tee"] is None or isinstance(settings["tee"], int)):
            settings["tee"] = bool(settings["tee"])
        options = dict((settings.pop("solver_options", None) or {}).items())
        options |= {name: value for name, value in keywords.items() if name not in self.CONFIG}
        return settings, options

    def _configure(self, keywords: Mapping[str, Any]) -> tuple[Any, dict[str, Any]]:
        """Lay one call's keywords over what the solver object holds."""
        settings, given = self._separate(keywords)
        config = self.config(value=settings, preserve_implicit=True) if settings else self._copy()
        shared = {"time_limit": config.time_limit, "threads": config.threads or None}
        for ours, pyomos in _GAPS.items():
            if (gap := config[pyomos]) is not None:
                shared[ours] = gap
        stored = _respelled(self.config.solver_options)
        called = {name: one for name, one in shared.items() if _GAPS.get(name, name) in settings}
        options = shared | stored | called | _respelled(given)
        if config.tee:
            options["verbose"] = True
        return config, options

    def _copy(self) -> Any:
        """Return a copy of the settings. That takes as long as a small solve, so it is kept."""
        now = self.config.value()
        if self._copied is None or self._copied[0] != now:
            self._copied = now, self.config(preserve_implicit=True)
        return self._copied[1]

    def _run(self, translation: Translation | Equilibrium, options: Options, warm: bool) -> Result:
        spent = 0.0

        def run(program: ConeProgram | LCP, earlier: Result | None = None) -> Result:
            nonlocal spent
            own = changed(options, time_limit=max(options.time_limit - spent, 0.0), warm_start=None)
            result = PreparedSolver._trusted(program, own, earlier).solve()
            spent = result.solve_time = spent + result.solve_time
            return result

        def run_warm(program: ConeProgram | LCP) -> Result:
            earlier = self._last_fitting(program) if warm else options.warm_start
            self._last, self._program = run(program, earlier), program
            return self._last

        if isinstance(translation, Equilibrium):
            return translation.solve(run_warm, options.tol)
        try:
            result = run_warm(translation.program)
        except ProblemError:
            translation.check_objective()
            raise
        return concluded(translation, result, run, options.tol)

    def _last_fitting(self, program: ConeProgram | LCP) -> Result | None:
        """Return the last result, unless it has no point of this program's size."""
        last, before = self._last, self._program
        if last is None or last.x is None:
            return None
        if isinstance(program, LCP):
            return last if last.form == "lcp" and last.x.size == program.q.size else None
        if not isinstance(before, ConeProgram) or before.A.shape != program.A.shape:
            return None
        if last.form == "integer" and not program.integer.size:  # it has no duals to start from
            return None
        for name in ("A", "P"):  # the same object tells the solver that its preparation holds
            old, new = getattr(before, name), getattr(program, name)
            if old is not new and snapshot(old) == snapshot(new):
                setattr(program, name, old)
        return last

    def _load(self, results: Results) -> None:
        result = results.extra_info.result
        if not results.solution_loader.get_number_of_solutions():
            self._nothing_to_load(result)
            return
        results.solution_loader.load_solution()
        if result.status != OPTIMAL:
            point = "incumbent" if result.form == "integer" else "best iterate"
            logger.warning("%s loaded its %s after %s", self.name, point, outcome(result))

    def _nothing_to_load(self, result: Result) -> None:
        raise NoFeasibleSolutionError(
            f"{self.name} has no solution to load after {outcome(result)}\n"
            "Pass load_solutions=False to get the results all the same."
        )


def _made_anew(kind: str, is_classic: bool, name: str, settings: dict[str, Any]) -> Any:
    solver = (ClassicFactory if is_classic else SolverFactory)(kind, **settings)
    solver.name = name
    return solver


@contextmanager
def _timed(timer: Any, phase: str) -> Iterator[None]:
    timer.start(phase)
    try:
        yield
    finally:
        timer.stop(phase)


def _respelled(options: Mapping[str, Any]) -> dict[str, Any]:
    """Return the options with Pyomo's spellings replaced by ours."""
    ours = {"warmstart": "warm_start", "timelimit": "time_limit", "rel_gap": "gap"}
    return {ours.get(name, name): value for name, value in options.items()}


class _Log(io.StringIO):
    """Keeps the solver's output, and passes it on as it comes."""

    def __init__(self, streams: Sequence[Any]) -> None:
        super().__init__()
        self._streams = streams

    def write(self, text: str) -> int:
        for stream in self._streams:
            stream.write(text)
            if text.endswith("\n"):
                stream.flush()
        return super().write(text)
