"""The continuous problems within an integer one. Each kind keeps its matrices, so only b moves."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from math import inf
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from ..conic.problem import ConeProgram, trusted_program
from ..core.arrays import Indices, Vector, canonical
from ..core.errors import LimitReached
from ..core.options import NEVER_PRECISE, Options
from ..core.result import INFEASIBLE, INTERRUPTED, OPTIMAL, UNBOUNDED, UNDECIDED, Result
from .box import Box
from .ledger import Ledger

Solve = Callable[[ConeProgram, Options], Result]

_FINER = 1e-2  # than the gap: the accuracy of a bound
_FINEST = 1e-13  # the tolerance of a subproblem whose answer may hang on it
_ROUGHEST = 1e-6  # the tolerance of a relaxation, whatever the gap


class Outcome(NamedTuple):
    """Of a continuous problem, with the integer problem's rows and columns.

    z: its duals, or its Farkas vector; None unless the status is a confident one.
    bound: what z proves of its optimum.
    """

    status: str
    x: Vector | None = None
    z: Vector | None = None
    bound: float = -inf
    ray: Vector | None = None


class Prepared:
    """Solves one family of problems by the user's method, each from what the last one left."""

    def __init__(self, solve: Solve, ledger: Ledger, **changes: object) -> None:
        options, self._solve, self._ledger = ledger.run.options, solve, ledger
        form = "conic" if options.form == "auto" else options.form
        quiet = {"verbose": False, "callback": None, "warm_start": None, "form": form}
        self._options = replace(options, **(quiet | changes))  # type: ignore[arg-type]
        self._last: Result | None = None

    def solve(self, problem: ConeProgram) -> Result:
        """Raise LimitReached if the time or Ctrl-C ends it."""
        ledger = self._ledger
        ledger.check_limits()
        left = ledger.run.options.time_limit - ledger.run.budget.elapsed()
        result = self._solve(
            problem, replace(self._options, time_limit=left, warm_start=self._last)
        )
        if any(attempt.ended == INTERRUPTED for attempt in result.attempts) or (
            INTERRUPTED in result.reason
        ):
            raise LimitReached(INTERRUPTED)
        if result.status == OPTIMAL:
            self._last = result
        return result


def rough_solver(solve: Solve, ledger: Ledger) -> Prepared:
    """Return a solver for problems of which only a bound is wanted."""
    tol = max(ledger.run.options.tol, min(_FINER * ledger.rel_gap, _ROUGHEST))
    return Prepared(solve, ledger, tol=tol, precision=NEVER_PRECISE, centres=False)


def dual_bound(problem: ConeProgram, result: Result) -> float:
    """Return what a result proves of the optimum. A failure proves nothing."""
    if result.status != OPTIMAL or result.x is None or result.z is None:
        return inf if result.status == INFEASIBLE else -inf
    # The dual objective, without its cancellation. An infinite limit has no dual.
    slack = np.where(result.z != 0, problem.b - problem.A @ result.x, 0)
    return result.objective - abs(float(result.z @ slack))


def _duals(result: Result) -> Vector | None:
    return {OPTIMAL: result.z, INFEASIBLE: result.certificate}.get(result.status)


class Relaxations:
    """The problem without integrality, within any bounds on the integers."""

    def __init__(self, problem: ConeProgram, ledger: Ledger, box: Box, solve: Solve) -> None:
        self.problem, A, cones, integer = problem, problem.A, problem.cones, ledger.integer
        on_integers = np.diff(A[:, integer].indptr) > 0
        self._kept = kept = ~(box.rows & on_integers)
        self._zero = zero = int(kept[: cones.zero].sum())
        A, self._b = A[kept], problem.b[kept]
        pick = sp.eye_array(problem.c.size, format="csr")[integer]
        rows = canonical(sp.vstack([A[:zero], -pick, pick, A[zero:]]))
        cones = cones.with_linear(zero, int(kept[: cones.linear].sum()) - zero + 2 * integer.size)
        self._problem = trusted_program(problem.c, rows, self._b, cones, problem.P, problem.offset)
        self._solver = rough_solver(solve, ledger)

    def solve(self, lower: Vector, upper: Vector) -> tuple[Outcome, Vector | None]:
        """Also return the duals of the lower and of the upper bounds, as two rows."""
        zero, problem, count = self._zero, self._problem._with(), 2 * lower.size
        problem.b = np.concatenate([self._b[:zero], -lower, upper, self._b[zero:]])
        result = self._solver.solve(problem)
        z, bound = _duals(result), dual_bound(problem, result)
        if z is None:
            falls = result.status.startswith(UNBOUNDED) or result.status == UNDECIDED
            return Outcome(result.status, result.x, ray=result.certificate if falls else None), None
        whole = np.zeros(self._kept.size)
        whole[self._kept] = np.concatenate([z[:zero], z[zero + count :]])
        return Outcome(result.status, result.x, whole, bound), z[zero : zero + count].reshape(2, -1)


class Subproblems:
    """The problem with its integers fixed. Constraints on integers alone are left to the check."""

    def __init__(self, ledger: Ledger, solve: Solve) -> None:
        self._ledger, self._solve = ledger, solve
        self._solver: Prepared | None = None

    def _prepare(self) -> Prepared:
        """A linear problem seldom needs a subproblem."""
        ledger = self._ledger
        problem, integer = ledger.problem, ledger.integer
        self._free: Indices = np.setdiff1d(np.arange(problem.c.size), integer)
        A, cones, free = problem.A[:, self._free], problem.cones, self._free
        owner = cones.cone_of_row()
        self._kept = kept = (np.bincount(owner, np.diff(A.indptr)) > 0)[owner]
        self._fixed_cones = cones.select(~kept)
        P = None if problem.P is None else canonical(problem.P[free][:, free])
        self._problem = trusted_program(
            problem.c[free], canonical(A[kept]), problem.b[kept], cones.select(kept), P
        )
        precision = ledger.run.options.precision
        precision = NEVER_PRECISE if precision == "auto" else precision  # too slow for so many
        return Prepared(self._solve, ledger, precision=precision)

    def solve(self, values: Vector) -> Outcome:
        """Offer the solution as an incumbent."""
        self._solver = self._solver or self._prepare()
        ledger, whole, problem = self._ledger, self._ledger.problem, self._problem._with()
        x = np.zeros(whole.c.size)
        x[ledger.integer] = values
        check, tol, kept = ledger.check, ledger.run.options.tol, self._kept
        broken = self._fixed_cones.violation(check.relative_slack(x, tol)[~kept]) > tol
        if broken or (self._fixed_cones.curved and check.breaks_a_small_side(x, ~kept)):
            return Outcome(INFEASIBLE, bound=inf)
        if not self._free.size:
            ledger.offer(x)
            return Outcome(OPTIMAL, x, bound=whole.objective(x))
        problem.b, problem.offset = (whole.b - whole.A @ x)[self._kept], whole.objective(x)
        if whole.P is not None:
            problem.c = (whole.c + whole.P @ x)[self._free]
        result = self._solver.solve(problem)
        if result.x is not None:
            x[self._free] = result.x
        better = result.status.startswith(OPTIMAL) and result.objective < ledger.objective
        if better and (
            check.violation(x, tol) > tol  # its own check knew the rows without their integers
            or (whole.cones.curved and check.breaks_a_small_side(x, kept))
        ):
            closer = Prepared(self._solve, ledger, tol=min(tol, _FINEST)).solve(problem)
            if closer.status in (OPTIMAL, INFEASIBLE):
                result = closer
                x[self._free] = 0 if closer.x is None else closer.x
        if result.status.startswith(OPTIMAL):
            ledger.offer(x, ledger.run.tolerances.slack)
        z, bound = _duals(result), dual_bound(problem, result)
        if z is not None:
            z, own = np.zeros(whole.b.size), z
            z[self._kept] = own
        return Outcome(result.status, None if result.x is None else x, z, bound)
