"""The entry point: checks the options, picks the route, and completes the result."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from ..problems.budget import Budget
from ..problems.cone_program import ConeProgram
from ..problems.errors import ProblemError, Stop
from ..problems.options import parse_options
from ..problems.result import Result
from .conic import solve_conic
from .loop import Run, as_stop
from .threads import default_threads, single_threaded_blas


def solve(problem: ConeProgram, method: str = "auto", start: Any = None, **options: Any) -> Result:
    """Solve a problem, and return a Result whose status has been checked on the problem's data.

    Bad data raise ProblemError and bad options OptionError. A limit, Ctrl-C or a numerical
    failure raises nothing: the result holds the best iterate and the reason.
    """
    settings = parse_options(method, options)
    if settings.method == "auto":
        settings = replace(settings, method="selfreg")
    if not isinstance(problem, ConeProgram):
        raise ProblemError(f"solve needs a ConeProgram, not {type(problem).__name__}")
    run = Run(settings, Budget(settings.time_limit, settings.threads or default_threads()))
    if settings.verbose:
        run.log.note(f"ipm_backends, {settings.method} with {settings.steps} steps: {problem!r}")
    # Overflow near a boundary is expected; every point is tested before it is used.
    with single_threaded_blas(), np.errstate(all="ignore"):
        try:
            result = solve_conic(problem, start, run)
        except (Stop, KeyboardInterrupt) as error:  # before there was an iterate
            result = Result(as_stop(error).status, f"{as_stop(error)}; there is no iterate yet")
    result.method = result.method or run.options.method
    result.history, result.iterations = run.history, len(run.history)
    result.solve_time = run.budget.elapsed()
    result.setup_time = result.solve_time if run.setup_time is None else run.setup_time
    result._profile = dict(run.budget.profile)
    run.log.result(result)
    return result
