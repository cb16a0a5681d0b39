"""What is known of an integer program: the best checked point, the bound, and the rounds so far."""

from __future__ import annotations

from math import inf, nan

from ..conic.problem import ConeProgram
from ..conic.reductions.scaling import Scaling
from ..core.arrays import Indices, Vector
from ..core.errors import LimitReached
from ..core.result import Record, Residuals
from ..engine.run import Run
from .check import Check

_SMALL_COST = 1e-2  # of the scaled unit: the continuous check holds an objective of zero against it
_USUAL_ABS_GAP = 1e-6
_LEAST_GAP = 10  # times tol: the subproblems know their optima no better
_WITHIN = 0.99  # of the gap allowed, so that rounding cannot put a closed gap beyond it
_HEADER = f"{'round':>5} {'kind':<10} {'bound':>16} {'incumbent':>16} {'gap':>9} {'seconds':>8}"


class Ledger:
    """`x` is the incumbent, and `objective` its cost. No integer point costs less than `bound`.

    linear: whether the master is the whole problem.
    refuted: whether an incumbent has been found below a bound. Only a master's can be so wrong.
    """

    def __init__(self, problem: ConeProgram, integer: Indices, scaling: Scaling, run: Run) -> None:
        self.problem, self.integer, self.scaling, self.run = problem, integer, scaling, run
        self.check, options = Check(problem, integer, scaling), run.options
        self.rel_gap = max(options.gap, _LEAST_GAP * options.tol)
        usual = _USUAL_ABS_GAP * min(1, _SMALL_COST / scaling.cost)
        self.abs_gap = usual if options.abs_gap is None else options.abs_gap
        self.linear, self.refuted = not problem.cones.curved and problem.P is None, False
        self.x: Vector | None = None
        self.objective, self.bound, self.violation = inf, -inf, nan
        self.history: list[Record] = []
        self._asked_to_stop = False

    def offer(self, x: Vector, slack: float = 1) -> bool:
        """Round the integers, and return whether the point then meets `slack` times tol."""
        x = x.copy()
        x[self.integer] = x[self.integer].round() + 0.0  # no -0
        violation = self.check.violation(x, tol := slack * self.run.options.tol)
        if not violation <= tol:
            return False
        if (objective := self.problem.objective(x)) < self.objective:
            self.x, self.objective, self.violation = x, objective, violation
            if objective < self.bound - self.allowance:
                self.bound, self.refuted = -inf, True
        return True

    def raise_bound(self, bound: float) -> None:
        """Take a proven bound on every integer point."""
        self.bound = max(self.bound, bound)

    @property
    def allowance(self) -> float:
        """How far the bound may stay below the incumbent."""
        size = abs(self.objective) if self.x is not None else 0
        return max(self.rel_gap * size, self.abs_gap)

    @property
    def cutoff(self) -> float:
        """Points that cost this much need not be found."""
        return self.objective - _WITHIN * self.allowance

    @property
    def closed(self) -> bool:
        """Whether the incumbent is optimal, or else there is none to find."""
        return self.bound >= self.objective - self.allowance

    @property
    def gap(self) -> float:
        """The distance from the bound to the incumbent, relative to the incumbent."""
        if self.x is None:
            return inf
        distance = max(self.objective - self.bound, 0)
        return distance / abs(self.objective) if self.objective else inf if distance else 0.0

    def check_limits(self) -> None:
        """Raise LimitReached if no more work is allowed."""
        if self._asked_to_stop:
            raise LimitReached("the callback asked to stop")
        self.run.budget.check()

    def record(self, kind: str, **counts: float) -> None:
        """End a round: add it to the history, print it, and show it to the callback."""
        run, number, gap = self.run, len(self.history) + 1, self.gap
        bound, objective = run.sense * min(self.bound, self.objective), run.sense * self.objective
        details = {"bound": bound, "incumbent": objective, "gap": gap, **counts}
        residuals, seconds = Residuals(self.violation, nan, gap), run.budget.elapsed()
        record = Record(
            number, kind, nan, nan, gap, (nan, nan), objective, residuals, seconds, run.attempt,
            details,
        )  # fmt: skip
        self.history.append(record)
        if run.log is not None:
            extra = "".join(f"  {name} {count:g}" for name, count in counts.items())
            row = (
                f"{number:5d} {kind:<10} {bound:16.8e} {objective:16.8e} {gap:9.2e} {seconds:8.3f}"
            )
            run.note(f"{_HEADER}\n{row}{extra}" if number == 1 else row + extra)
        if run.options.callback is not None and run.options.callback(record):
            self._asked_to_stop = True
