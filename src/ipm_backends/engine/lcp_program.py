"""The route of form="lcp": an LP or QP solved as the mixed LCP of its optimality conditions."""

from __future__ import annotations

from dataclasses import replace
from math import inf
from typing import Any

import numpy as np

from ..methods.catalogue import make_method
from ..newton.lcp import LcpSystem
from ..paths.lcp import HomogeneousLcpPath, centred_start
from ..problems.arrays import Vector, largest
from ..problems.cone_program import ConeProgram, trusted_program
from ..problems.errors import OptionError, ProblemError, Stall, Stop
from ..problems.result import INFEASIBLE, OPTIMAL, UNBOUNDED, USER_LIMIT, Result
from ..reductions.infinite_rows import FiniteRows
from ..reductions.lcp_programs import optimality_conditions, program_point
from ..reductions.scaling import Scaling, find_scaling
from ..structure.convexity import require_convex
from .lcp_judge import Evidence, LcpJudge
from .loop import Run, as_stop, iterate
from .verify import Errors, Point, Verifier

_REASONS = {
    OPTIMAL: "the optimality conditions hold within the tolerance",
    INFEASIBLE: "the certificate z has A'z = 0 and b'z < 0, so no point is feasible",
    UNBOUNDED: "a feasible point exists, and the objective falls without end along the certificate",
}


def solve_program_as_lcp(problem: ConeProgram, start: Any, run: Run) -> Result:
    """Solve an LP or QP on the homogeneous LCP path, and check the answer as the program's."""
    if run.options.method == "entropy":
        raise OptionError("method 'entropy' cannot be combined with form='lcp'")
    if start is not None:
        raise OptionError("form='lcp' takes no start; give the start with form='conic'")
    if problem.cones.rows > problem.cones.linear:
        raise ProblemError(
            "form='lcp' needs an LP or QP, but this problem has second-order, semidefinite, "
            "exponential or power cones"
        )
    if run.options.method == "auto":
        run.options = replace(run.options, method="selfreg")
    make_method(run.options, lcp=True)  # a bad parameter is reported before any work is done
    require_convex(problem, run.budget)
    result = _solve(problem, run)
    if result.status.startswith(UNBOUNDED):
        run.log.note("Found an improving ray. Looking for a feasible point.")
        found = _solve(trusted_program(0 * problem.c, problem.A, problem.b, problem.cones), run)
        if found.status == OPTIMAL:
            result.x, result.s = found.x, found.s
        elif found.status.startswith(INFEASIBLE):
            result = found
        else:
            status = USER_LIMIT if found.status == USER_LIMIT else "infeasible_or_unbounded"
            reason = f"an improving ray exists, but feasibility is undecided: {found.reason}"
            result = replace(found, status=status, reason=reason, certificate=result.certificate)
    result.method, result.form = run.options.method, "lcp"
    return result


class _ProgramClaims:
    """Reads a point of the LCP as one of the program. See `Claims`."""

    def __init__(self, scaled: ConeProgram, scaling: Scaling) -> None:
        self._program, self._cost = scaled, scaling.cost
        self._verifier = Verifier(scaled, scaling)

    def errors(self, x: Vector, s: Vector) -> Errors:
        errors = self._verifier.errors(Point(*program_point(self._program, x, s)))
        return errors._replace(objective=errors.objective / self._cost)

    def certificate_errors(self, x: Vector, s: Vector) -> dict[str, float]:
        x, s, z = program_point(self._program, x, s)
        verifier = self._verifier
        return {INFEASIBLE: verifier.farkas_error(z), UNBOUNDED: verifier.ray_error(x, s)}


def _solve(problem: ConeProgram, run: Run) -> Result:
    finite = FiniteRows(problem)
    if finite.impossible is not None:
        reason = f"row {np.abs(finite.impossible).argmax()} has an infinite limit that no x meets"
        return Result(INFEASIBLE, reason, objective=inf, certificate=finite.impossible)
    scaling = find_scaling(finite.problem)
    scaled = scaling.apply(finite.problem)
    lcp = optimality_conditions(scaled)
    system = LcpSystem(lcp.M, lcp.free, True, run.budget)
    path = HomogeneousLcpPath(lcp, system, run.budget, *centred_start(lcp))
    evidence = Evidence(_ProgramClaims(scaled, scaling), run.options.tol)
    judge = LcpJudge(path, evidence, run.options.steps)
    try:
        status = iterate(path, make_method(run.options, lcp=True), judge, run)
        reason = _REASONS[status]
    except (Stop, KeyboardInterrupt) as error:
        if not evidence.best:
            raise
        stop = as_stop(error)
        status = (evidence.salvage() if isinstance(stop, Stall) else None) or stop.status
        reason = _REASONS.get(status, str(stop))
    verdict = status.split("_")[0]
    best = evidence.best.get(verdict, evidence.best[OPTIMAL])
    x, s, z = finite.restore(*scaling.restore(*program_point(scaled, best.x, best.s)))
    if verdict in (INFEASIBLE, UNBOUNDED):
        proof, objective = (z, inf) if verdict == INFEASIBLE else (x, -inf)
        return Result(status, reason, objective=objective, certificate=proof / largest(proof))
    residuals = evidence.claims.errors(best.x, best.s).each
    return Result(
        status, reason, objective=problem.objective(x), x=x, s=s, z=z, residuals=residuals
    )
