"""Several solvers on one model, measured the same way."""

from __future__ import annotations

import warnings
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any, Protocol, TypeAlias

import cvxpy as cp

from ..problems.errors import OptionError, ProblemError
from ..problems.result import SOLVER_ERROR
from .cvxpy_trials import CvxpyTrials
from .table import NOT_INSTALLED, Comparison, Row

Entry: TypeAlias = str | tuple[str, Mapping[str, Any]]

_DEFAULT_SOLVERS = ("IPM", "CLARABEL", "SCS", "ECOS")


class Trials(Protocol):
    """What a comparison needs from one kind of model."""

    def has(self, solver: str) -> bool:
        """Say whether the solver is installed."""

    def run(self, solver: str, options: Mapping[str, Any]) -> Row:
        """Solve cold and measure, or raise. Either way, leave the model as it was."""


def compare(model: Any, solvers: Iterable[Entry] | str | None = None) -> Comparison:
    """Solve a model with each solver, from cold, and return the table of what they did.

    The model keeps its values, duals and status. A solver that is missing or fails gets a row
    that says so.

    Parameters
    ----------
    model : a CVXPY problem.
    solvers : names, or pairs of a name and a dict of that solver's options.
        The default is IPM, CLARABEL, SCS and ECOS.
    """
    if solvers is None:
        solvers = _DEFAULT_SOLVERS
    elif isinstance(solvers, str):
        solvers = [solvers]
    elif isinstance(solvers, Mapping) or not isinstance(solvers, Iterable):
        raise OptionError(f"solvers must be a list of names or (name, options), not {solvers!r}")
    entries = [_name_and_options(entry) for entry in solvers]
    if not entries:
        raise OptionError("solvers is empty; leave it out to compare the usual ones")
    trials = _trials_for(model)
    return Comparison([_row(trials, name, options) for name, options in entries])


def _trials_for(model: Any) -> Trials:
    if isinstance(model, cp.Problem):
        return CvxpyTrials(model)
    raise ProblemError(f"compare needs a CVXPY problem, not {type(model).__name__}")


def _name_and_options(entry: Any) -> tuple[str, Mapping[str, Any]]:
    match entry:
        case str(name):
            return name, {}
        case (str(name), Mapping() as options):
            return name, options
    raise OptionError(f"each of solvers must be a name or (name, options), not {entry!r}")


def _row(trials: Trials, name: str, options: Mapping[str, Any]) -> Row:
    settings = ", ".join(f"{key}={value}" for key, value in options.items())
    label = f"{name}({settings})" if settings else name
    if not trials.has(name):
        return Row(label, NOT_INSTALLED, note="no solver of this name is installed")
    try:
        with warnings.catch_warnings(action="ignore"):  # the status says it all
            return replace(trials.run(name, options), solver=label)
    except (KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # a panic in a solver written in Rust is no Exception
        return Row(label, SOLVER_ERROR, note=str(error) or type(error).__name__)
