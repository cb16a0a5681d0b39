"""The route of a cone program: scale, iterate, undo, verify."""

from __future__ import annotations

from math import inf

import numpy as np

from ..methods.catalogue import make_method
from ..problems.arrays import largest
from ..problems.cone_program import ConeProgram, trusted_program
from ..problems.result import INACCURATE, INFEASIBLE, OPTIMAL, UNBOUNDED, USER_LIMIT, Result
from ..reductions.infinite_rows import FiniteRows
from ..reductions.scaling import find_scaling
from ..structure.convexity import require_convex
from .attempts import Attempts
from .loop import Run
from .verify import Verifier
from .warm_start import Memory

_REASONS = {
    OPTIMAL: "the optimality conditions hold within the tolerance",
    INFEASIBLE: "the certificate z has A'z = 0 and b'z < 0, so no point is feasible",
    UNBOUNDED: "a feasible point exists, and the objective falls without end along the certificate",
}
_ADVICE = (
    "The best iterate is returned with its residuals. The model may have no strictly feasible "
    "point, or an optimum that is not attained: try a larger tol, bounds on the variables, or "
    "another method"
)


def solve_conic(problem: ConeProgram, run: Run) -> Result:
    """Solve a cone program with the method that the run's options name."""
    make_method(run.options)  # a bad parameter is reported before any work is done
    require_convex(problem, run.budget)
    finite = FiniteRows(problem)
    if finite.impossible is not None:
        reason = f"row {np.abs(finite.impossible).argmax()} has an infinite limit that no x meets"
        return Result(INFEASIBLE, reason, objective=inf, certificate=finite.impossible)
    result = _solve_finite(finite, Memory(run.options.warm_start), run)
    if not result.status.startswith(UNBOUNDED):
        return result
    run.log.note("Found an improving ray. Looking for a feasible point.")
    feasibility = trusted_program(np.zeros_like(problem.c), problem.A, problem.b, problem.cones)
    found = _solve_finite(FiniteRows(feasibility), Memory(), run)
    if found.status == OPTIMAL:
        result.x, result.s = found.x, found.s
        return result
    if not found.status.startswith(INFEASIBLE):
        found.status = found.status if found.status == USER_LIMIT else "infeasible_or_unbounded"
        found.reason = f"an improving ray exists, but feasibility is undecided: {found.reason}"
        found.certificate = result.certificate
    return found


def _solve_finite(finite: FiniteRows, memory: Memory, run: Run) -> Result:
    scaling = memory.scaling(find_scaling(finite.problem))
    run.budget.check()
    verifier = Verifier(scaling.apply(finite.problem), scaling)
    status, trouble, judge = Attempts(verifier, memory, run).best()
    reason = trouble or _REASONS[status]
    if trouble and status != USER_LIMIT:
        reason = f"{trouble}, before the tolerance was met. {_ADVICE}"
    verdict = status.removesuffix(INACCURATE)
    if verdict in (INFEASIBLE, UNBOUNDED):
        x, _, z = finite.restore(*scaling.restore(*judge.certificate(judge.best[verdict][1])))
        certificate, objective = (z, inf) if verdict == INFEASIBLE else (x, -inf)
        certificate /= largest(certificate)
        return Result(status, reason, objective=objective, certificate=certificate)
    point, errors = judge.solution(judge.best[OPTIMAL][1])
    x, s, z = finite.restore(*scaling.restore(*point))
    objective = finite.problem.objective(x)
    return Result(
        status, reason, objective=objective, x=x, s=s, z=z, residuals=errors.each, _reusable=memory
    )
