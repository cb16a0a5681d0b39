"""The route of a cone program: scale, iterate, undo, verify."""

from __future__ import annotations

from math import inf

import numpy as np

from ..methods.catalogue import make_method
from ..paths.conic import HomogeneousPath
from ..paths.start import cold_start
from ..problems.arrays import largest
from ..problems.cone_program import ConeProgram, trusted_program
from ..problems.errors import Stall, Stop
from ..problems.result import INFEASIBLE, OPTIMAL, UNBOUNDED, Result
from ..reductions.infinite_rows import FiniteRows
from ..reductions.scaling import find_scaling
from ..structure.convexity import require_convex
from .conic_judge import ConicJudge
from .loop import Run, as_stop, iterate
from .verify import Verifier

_REASONS = {
    OPTIMAL: "the optimality conditions hold within the tolerance",
    INFEASIBLE: "the certificate z has A'z = 0 and b'z < 0, so no point is feasible",
    UNBOUNDED: "a feasible point exists, and the objective falls without end along the certificate",
}


def solve_conic(problem: ConeProgram, run: Run) -> Result:
    """Solve a cone program with the method that the run's options name."""
    make_method(run.options)  # a bad parameter is reported before any work is done
    require_convex(problem, run.budget)
    finite = FiniteRows(problem)
    if finite.impossible is not None:
        reason = f"row {np.abs(finite.impossible).argmax()} has an infinite limit that no x meets"
        return Result(INFEASIBLE, reason, objective=inf, certificate=finite.impossible)
    result = _solve_finite(finite, run)
    if not result.status.startswith(UNBOUNDED):
        return result
    run.log.note("Found an improving ray. Looking for a feasible point.")
    feasibility = trusted_program(np.zeros_like(problem.c), problem.A, problem.b, problem.cones)
    found = _solve_finite(FiniteRows(feasibility), run)
    if found.status == OPTIMAL:
        result.x, result.s = found.x, found.s
        return result
    if not found.status.startswith(INFEASIBLE):
        found.status = found.status if found.status == "user_limit" else "infeasible_or_unbounded"
        found.reason = f"an improving ray exists, but feasibility is undecided: {found.reason}"
        found.certificate = result.certificate
    return found


def _solve_finite(finite: FiniteRows, run: Run) -> Result:
    scaling = find_scaling(finite.problem)
    scaled = scaling.apply(finite.problem)
    run.budget.charge("presolve")
    path = HomogeneousPath(scaled, run.budget)
    path.move_to(cold_start(path))
    judge = ConicJudge(path, Verifier(scaled, scaling), lambda p, _: p, run.options, scaling.cost)
    try:
        status = iterate(path, make_method(run.options), judge, run)
        reason = _REASONS[status]
    except (Stop, KeyboardInterrupt) as error:
        stop = as_stop(error)
        status = (judge.salvage() if isinstance(stop, Stall) else None) or stop.status
        reason = _REASONS.get(status, str(stop))
    verdict = status.split("_")[0]
    if verdict in (INFEASIBLE, UNBOUNDED):
        x, _, z = finite.restore(*scaling.restore(*judge.certificate(judge.best[verdict][1])))
        certificate, objective = (z, inf) if verdict == INFEASIBLE else (x, -inf)
        return Result(
            status, reason, objective=objective, certificate=certificate / largest(certificate)
        )
    point, errors = judge.solution(judge.best[OPTIMAL][1])
    x, s, z = finite.restore(*scaling.restore(*point))
    objective = finite.problem.objective(x)
    return Result(status, reason, objective=objective, x=x, s=s, z=z, residuals=errors.each)
