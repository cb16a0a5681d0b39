"""Several solvers on one model or on a set of files, measured the same way."""

from __future__ import annotations

import os
import warnings
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from math import inf
from numbers import Integral
from pathlib import Path
from statistics import median
from typing import Any, Protocol, TypeAlias

from ...conic.problem import ConeProgram
from ...core.errors import OptionError, ProblemError
from ...core.options import number
from ...core.result import INTERRUPTED, SOLVER_ERROR, USER_LIMIT
from ...formats.reading import model_files, model_name, read
from ...frontends.hosts import is_cvxpy_problem, is_pyomo_model
from ...lcp.problem import LCP
from ...separable.problem import SeparableProgram
from ..progress_line import Progress, ProgressLine
from .program_trials import ProgramTrials
from .solver_names import METHODS, keeps_time, with_time_limit
from .table import CONCLUSIVE, NOT_INSTALLED, UNREADABLE, Comparison, Row
from .timing import CAN_ISOLATE, Stopwatch, isolated
from .verdicts import judged

Entry: TypeAlias = str | tuple[str, Mapping[str, Any]]

_DEFAULT_SOLVERS = ("IPM", "CLARABEL", "SCS", "ECOS")
_INTEGER_SOLVERS = ("IPM", "HIGHS", "SCIP")


class Trials(Protocol):
    """What a comparison needs from one kind of model."""

    has_integers: bool

    def has(self, solver: str) -> bool:
        """Say whether the solver is installed."""

    def run(self, solver: str, options: Mapping[str, Any], clock: Stopwatch) -> Row:
        """Solve cold and measure, or raise. Either way, leave the model as it was."""


def compare(
    model: Any,
    solvers: Iterable[Entry] | str | None = None,
    *,
    time_limit: float | None = None,
    repeats: int = 1,
    relax: bool = False,
    progress: Progress = None,
) -> Comparison:
    """Solve a model with each solver, from cold, and return the table of what they did.

    The model keeps its values, duals and status. A solver that is missing or fails gets a row
    that says so.

    Parameters
    ----------
    model : a CVXPY problem, a Pyomo model, anything that `solve` takes, a model file, a folder of
        model files, or a list of files and folders.
    solvers : names, or pairs of a name and a dict of that solver's options.
        The default is IPM, CLARABEL, SCS and ECOS; for a model with integers, IPM, HIGHS and SCIP.
    time_limit : seconds for each solve.
    repeats : solve so many times, and report the median time.
    relax : read the integer variables of files as continuous.
    progress : for a set of files, whether to count them on standard error, or a function of the
        number done and the total. By default they are counted on a terminal.
    """
    return Contest.of(solvers, time_limit, repeats).on(model, relax, progress)


@dataclass(frozen=True)
class Contest:
    """The solvers and the rules of a comparison.

    isolate: give every run a process of its own, so that a crash or an overrun costs one row.
        Forking is safe only while no solver has started threads here, so by default it is kept
        for the solvers that nothing else would stop.
    by_default: the user named no solvers, so a model with integers gets those that take them.
    """

    entries: list[tuple[str, Mapping[str, Any]]]
    time_limit: float | None
    repeats: int
    isolate: bool = False
    by_default: bool = False

    @classmethod
    def of(cls, solvers: Any, time_limit: Any, repeats: Any, isolate: bool = False) -> Contest:
        """Check the user's arguments."""
        if by_default := solvers is None:
            solvers = _DEFAULT_SOLVERS
        elif isinstance(solvers, str):
            solvers = [solvers]
        elif isinstance(solvers, Mapping) or not isinstance(solvers, Iterable):
            raise OptionError(
                f"solvers must be a list of names or (name, options), not {solvers!r}"
            )
        entries = [_name_and_options(entry) for entry in solvers]
        if not entries:
            raise OptionError("solvers is empty; leave it out to compare the usual ones")
        if not isinstance(repeats, Integral) or isinstance(repeats, bool) or int(repeats) < 1:
            raise OptionError(f"option 'repeats' must be a whole number from 1, not {repeats!r}")
        limit = None if time_limit in (None, inf) else number("time_limit", time_limit, 0)
        return cls(entries, limit, int(repeats), isolate, by_default)

    def on(self, model: Any, relax: bool = False, progress: Progress = None) -> Comparison:
        """Run the solvers on anything that `compare` takes."""
        if _is_path(model) and not os.path.isdir(model):
            rows = self._rows(ProgramTrials(read(model, relax)), model_name(Path(model)))
        elif _is_path(model):
            rows = self._survey([model], relax, progress)
        elif isinstance(model, (list, tuple)) and model and all(map(_is_path, model)):
            rows = self._survey(model, relax, progress)
        else:
            rows = self._rows(_trials_for(model), "")
        return Comparison(rows, self.time_limit)

    def _survey(self, paths: Sequence[Any], relax: bool, progress: Progress) -> list[Row]:
        groups = (model_files(path) if path.is_dir() else [path] for path in map(Path, paths))
        files = list(dict.fromkeys(file for group in groups for file in group))
        rows = []
        with ProgressLine(progress, len(files)) as line:
            for file, name in zip(files, _distinct_names(files), strict=True):
                try:
                    rows += self._rows(ProgramTrials(read(file, relax)), name)
                except ProblemError as error:
                    labels = (_label(*entry) for entry in self.entries)
                    rows += [
                        Row(label, UNREADABLE, note=str(error), model=name) for label in labels
                    ]
                line.advance(name)
        return rows

    def _rows(self, trials: Trials, model: str) -> list[Row]:
        entries = self.entries
        if self.by_default and trials.has_integers:
            entries = [(name, {}) for name in _INTEGER_SOLVERS]
        rows = [
            replace(self._row(trials, name, options), solver=_label(name, options), model=model)
            for name, options in entries
        ]
        return judged(rows, self.time_limit)

    def _row(self, trials: Trials, name: str, options: Mapping[str, Any]) -> Row:
        if not trials.has(name):
            return Row(name, NOT_INSTALLED, note="no solver of this name is installed")
        limit = self.time_limit
        run = partial(self._repeated, trials, name, with_time_limit(name, options, limit))
        if not (CAN_ISOLATE and (self.isolate or (limit and not keeps_time(name)))):
            return run(Stopwatch())
        # A solver that watches the time gets a moment more, to hand back its best point.
        alarm = 1.1 * limit + 0.5 if limit and keeps_time(name) else limit
        return isolated(run, alarm, bool(options.get("verbose")))

    def _repeated(
        self, trials: Trials, name: str, options: Mapping[str, Any], clock: Stopwatch
    ) -> Row:
        times = []
        for _ in range(self.repeats):
            row = self._once(trials, name, options, clock)
            if row.status not in CONCLUSIVE:
                return row
            times.append(clock.seconds)
        return replace(row, seconds=median(times))

    def _once(self, trials: Trials, name: str, options: Mapping[str, Any], clock: Stopwatch) -> Row:
        try:
            with warnings.catch_warnings(action="ignore"):  # the status says it all
                row = trials.run(name, options, clock)
        except (KeyboardInterrupt, SystemExit):
            raise
        except BaseException as error:  # a panic in a solver written in Rust is no Exception
            if clock.seconds >= (self.time_limit or inf):  # some report their limit as a failure
                return Row(name, USER_LIMIT, seconds=clock.seconds, note="reached the time limit")
            return Row(name, SOLVER_ERROR, note=str(error) or type(error).__name__)
        if name.upper() in METHODS and row.status == USER_LIMIT and INTERRUPTED in row.note:
            raise KeyboardInterrupt  # Ctrl-C is meant for the whole comparison
        return row


def _is_path(model: Any) -> bool:
    return isinstance(model, (str, os.PathLike))


def _distinct_names(files: Sequence[Path]) -> list[str]:
    """Name each file by as little of its path as tells it from the others."""
    choices = [(model_name(file), file.name, str(file)) for file in files]
    uses = Counter(name for names in choices for name in set(names))
    return [next((name for name in names if uses[name] == 1), names[-1]) for names in choices]


def _trials_for(model: Any) -> Trials:
    """A modelling language is imported only for the models that need it."""
    if isinstance(model, (ConeProgram, LCP)):
        return ProgramTrials(model)
    if isinstance(model, SeparableProgram):
        from .separable_trials import SeparableTrials

        return SeparableTrials(model)
    if is_cvxpy_problem(model):
        from .cvxpy_trials import CvxpyTrials

        return CvxpyTrials(model)
    if is_pyomo_model(model):
        from .pyomo_trials import pyomo_trials

        return pyomo_trials(model)
    raise ProblemError(
        "compare needs a CVXPY problem, a Pyomo model, a ConeProgram, an LCP, a "
        f"SeparableProgram or the paths of model files, not {type(model).__name__}"
    )


def _name_and_options(entry: Any) -> tuple[str, Mapping[str, Any]]:
    match entry:
        case str(name):
            return name, {}
        case (str(name), Mapping() as options):
            return name, options
    raise OptionError(f"each of solvers must be a name or (name, options), not {entry!r}")


def _label(name: str, options: Mapping[str, Any]) -> str:
    settings = ", ".join(f"{key}={value}" for key, value in options.items())
    return f"{name}({settings})" if settings else name
