"""The route of a cone program: scale, reduce, iterate, undo, verify."""

from __future__ import annotations

from functools import partial

from ..methods.catalogue import make_method
from ..problems.cone_program import ConeProgram
from ..problems.result import OPTIMAL, Residuals, Result
from ..reductions.infinite_rows import FiniteRows
from ..reductions.scaling import find_scaling
from .attempts import Attempts
from .loop import Run
from .program import report, solve_program, verdict_of
from .verify import Verifier
from .warm_start import Memory


def solve_conic(problem: ConeProgram, run: Run) -> Result:
    """Solve a cone program with the method that the run's options name."""
    make_method(run.options)  # a bad parameter is reported before any work is done
    return solve_program(problem, run, partial(_solve_finite, run=run))


def _solve_finite(finite: FiniteRows, run: Run) -> Result:
    memory = Memory(run.options.warm_start)
    scaling = memory.scaling(find_scaling(finite.problem))
    run.budget.check()
    verifier = Verifier(scaling.apply(finite.problem), scaling)
    status, trouble, judge = Attempts(verifier, memory, run).best()
    best, residuals = judge.best[verdict_of(status)][1], Residuals()
    if verdict_of(status) == OPTIMAL:
        point, (_, residuals, _) = judge.solution(best)
    else:
        point = judge.certificate(best)
    result = report(finite, status, trouble, scaling.restore(*point), residuals)
    result._reusable = memory
    return result
