"""The route of an integer program: the search, and the verdict on what it has shown."""

from __future__ import annotations

from math import inf, nan

import numpy as np
import scipy.sparse as sp

from ..conic.convexity import require_convex
from ..conic.problem import ConeProgram, trusted_program
from ..conic.reductions.kept_rows import KeptRows
from ..conic.reductions.scaling import find_scaling
from ..core.arrays import Indices, Vector, canonical, largest
from ..core.errors import LimitReached, Stop
from ..core.result import (
    INACCURATE,
    INFEASIBLE,
    OPTIMAL,
    SOLVER_ERROR,
    UNBOUNDED,
    UNDECIDED,
    USER_LIMIT,
    Residuals,
    Result,
)
from ..engine.driver import Guard
from ..engine.run import Run
from .continuous import Solve
from .ledger import Ledger
from .search import IntegerSearch

_NEARLY_CLOSED = 100  # times the gap allowed: an inaccurate optimum is within it
_LONGEST_STRIDE = 1000  # of an integer along a ray
_REASONS = {
    OPTIMAL: "the incumbent meets every constraint, and the bound is within the gap",
    INFEASIBLE: "the search has ruled out every integer point",
    UNBOUNDED: "an integer point exists, and the objective falls without end along the certificate",
    UNDECIDED: "the relaxation has an improving ray, but no integer points were found along one",
}


def solve_integer(problem: ConeProgram, run: Run, solve: Solve) -> Result:
    """`solve` takes each continuous problem."""
    route = _Route(problem, run, solve)
    run.begin("the search for integer points")
    status = ""
    with Guard(run) as guard:
        status = route.decide()
        run.end("it passed its check")
    return route.result(status, guard.stop)


class _Route:
    def __init__(self, problem: ConeProgram, run: Run, solve: Solve) -> None:
        self._given, self._run, self._solve = problem, run, solve
        self._rows = KeptRows(require_convex(problem, run.budget), far=True)
        self._ledger = self._new_ledger(self._rows.problem)
        self._certificate: Vector | None = self._rows.impossible

    def _new_ledger(self, problem: ConeProgram) -> Ledger:
        return Ledger(problem, self._given.integer, find_scaling(problem), self._run)

    def decide(self) -> str:
        """Return a status, or raise Stop."""
        ledger, earlier = self._ledger, self._run.options.warm_start
        if self._certificate is not None:
            return INFEASIBLE
        hint = None if earlier is None else earlier.x
        search = IntegerSearch(ledger, self._solve)
        search.run(hint if hint is not None and hint.size == self._given.c.size else None)
        if search.root is not None and search.root.ray is not None:
            return self._decide_on_a_ray(search.root.ray, search.root.status == UNBOUNDED)
        return INFEASIBLE if ledger.x is None else OPTIMAL

    def _decide_on_a_ray(self, ray: Vector, proven: bool) -> str:
        ledger, problem = self._ledger, self._rows.problem
        if ledger.x is None:
            costless = trusted_program(0 * problem.c, problem.A, problem.b, problem.cones)
            if (x := self._any_point(costless)) is None:
                ledger.raise_bound(inf)
                return INFEASIBLE
            ledger.offer(x, self._run.tolerances.slack)
        # With linear rows, some multiple of a ray is whole (Meyer). In a cone none need be.
        whole = self._any_point(_strides(problem, ledger.integer)) if problem.cones.curved else ray
        self._certificate = ray if whole is None else whole
        return UNBOUNDED if proven and whole is not None else UNDECIDED

    def _any_point(self, problem: ConeProgram) -> Vector | None:
        with self._run.using(verbose=False, callback=None):
            ledger = self._new_ledger(problem)
            IntegerSearch(ledger, self._solve).run(None)
        return ledger.x

    def result(self, status: str, stop: Stop | None) -> Result:
        """Without a status, `stop` has cut the search short."""
        ledger, x, given = self._ledger, self._ledger.x, self._given
        if not status and ledger.closed and x is not None:
            status = OPTIMAL
        reason = _REASONS.get(status, str(stop))
        if not status:
            near = ledger.objective - ledger.bound <= _NEARLY_CLOSED * ledger.allowance
            status = OPTIMAL + INACCURATE if near else SOLVER_ERROR
            status = USER_LIMIT if isinstance(stop, LimitReached) else status
            reason += (
                "; there is no incumbent yet" if x is None else f"; the gap is {ledger.gap:.3g}"
            )
        objective = {INFEASIBLE: inf, UNBOUNDED: -inf}.get(
            status, nan if x is None else ledger.objective
        )
        bound = inf if status == INFEASIBLE else min(ledger.bound, ledger.objective)
        return Result(
            status,
            reason,
            objective=objective,
            x=x,
            s=None if x is None else given.b - given.A @ x,
            certificate=self._certificate,
            residuals=Residuals(ledger.violation, nan, nan if x is None else ledger.gap),
            history=ledger.history,
            bound=self._run.sense * bound,
        )


def _strides(problem: ConeProgram, integer: Indices) -> ConeProgram:
    """Return the problem whose integer points are improving rays."""
    A, c, cones, zero = problem.A, problem.c, problem.cones, problem.cones.zero
    pick = sp.eye_array(c.size, format="csr")[integer]
    flat = sp.csr_array((0, c.size)) if problem.P is None else problem.P
    rows = sp.vstack([flat, A[:zero], sp.csr_array(c[None] / largest(c)), pick, -pick, A[zero:]])
    b, first = np.zeros(rows.shape[0]), flat.shape[0] + zero
    b[first], b[first + 1 : first + 1 + 2 * integer.size] = -1, _LONGEST_STRIDE
    cones = cones.with_linear(first, cones.nonneg + 1 + 2 * integer.size)
    return trusted_program(0 * c, canonical(rows), b, cones)
