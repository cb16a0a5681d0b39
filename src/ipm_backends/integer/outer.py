"""Outer approximation (Coey, Lubin and Vielma): the master proposes, and the cones cut."""

from __future__ import annotations

from math import inf
from time import perf_counter

from ..core.arrays import Vector
from ..core.errors import Stall
from ..core.result import OPTIMAL
from .continuous import Outcome, Subproblems
from .highs import NO_POINT, SOLVED, STOPPED, Progress
from .ledger import Ledger
from .master import Master

# Our subproblems and the tree find the incumbents, and a master is searched many times. So it goes
# without the heuristics and the preparation that repay a single search.
_LEAN = {
    "mip_heuristic_effort": 0.0,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_allow_restart": False,
    "mip_pscost_minreliable": 1,
    "mip_pool_soft_limit": 100,
}
_TIGHT = {"mip_feasibility_tolerance": 1e-9, "primal_feasibility_tolerance": 1e-9}
# A search with a point that the cones reject cannot close the gap. Ending it loses its tree, so it
# goes on for some seconds, or a multiple of those that it has had.
_LEAST_GRACE, _GRACE = 10.0, 4
_FIRST_ROUND, _ROUND = 0.1, 1.2  # a linear problem's rounds end after these seconds, and grow so
_REPEATS = 8  # searches in a row that may bring nothing but known integer points


class OuterApproximation:
    """A round is one search of the master. Every integer point on its way is tried at once.

    bound: what the masters have proven.
    """

    def __init__(self, ledger: Ledger, master: Master, subproblems: Subproblems) -> None:
        self._ledger, self._master, self._subproblems = ledger, master, subproblems
        self._exact = ledger.linear
        self._tried: set[bytes] = set()
        self._seen: list[tuple[Vector, Outcome | None]] = []
        self._searching, self._repeats, self.bound = False, 0, -inf
        self._spent, self._allowed, self._least, self._reported = 0.0, inf, inf, _FIRST_ROUND

    def advance(self, seconds: float) -> None:
        """Go on for about so long. Raise Stall if the master can tell no more."""
        ledger, began = self._ledger, perf_counter()
        ledger.check_limits()
        if ledger.refuted:
            raise Stall("an incumbent lies below the master's bound")
        if not self._searching:
            self._begin()
        until = self._reported if self._exact else self._allowed
        found = self._master.advance(min(seconds, until - self._spent), self._exact)
        self._spent += perf_counter() - began
        self._take(found)
        if self._least < ledger.cutoff:
            self._allowed = min(self._allowed, max(_GRACE * self._spent, _LEAST_GRACE))
        if found.end or self._spent >= self._allowed:
            self._end(found.end)
        elif self._exact and self._spent >= self._reported:  # its one search is all there is to see
            self._reported = _ROUND * self._spent
            ledger.record("master", cuts=0)

    def close(self) -> None:
        """End any search, and keep what can be had without a solve."""
        self._keep(self._master.stop())
        if self._searching:
            self._searching = False
            self._ledger.record("master", cuts=self._master.cuts)

    def _begin(self) -> None:
        ledger = self._ledger
        gap = ledger.rel_gap * (0.99 if self._exact else 0.5)
        options = ({} if self._exact else _LEAN) | (_TIGHT if self._repeats else {})
        self._master.aim(gap, **options)
        self._searching, self._spent, self._allowed, self._least = True, 0.0, inf, inf

    def _keep(self, found: Progress) -> None:
        ledger = self._ledger
        self.bound = max(self.bound, found.bound)
        if not ledger.refuted:
            ledger.raise_bound(self.bound)
        # In a badly scaled cone, a point could pass this check alone and yet be far outside.
        for point, _ in reversed(found.points if not ledger.problem.cones.curved else []):
            if ledger.offer(point[1 : ledger.problem.c.size + 1]):
                break

    def _take(self, found: Progress) -> None:
        ledger = self._ledger
        self._keep(found)
        for point, cost in reversed(found.points):
            if ledger.closed or (self._exact and cost >= ledger.objective):
                break
            values = point[ledger.integer + 1].round() + 0.0
            new = values.tobytes() not in self._tried
            self._tried.add(values.tobytes())
            self._seen.append((point, self._subproblems.solve(values) if new else None))
            self._least = min(self._least, cost)

    def _end(self, end: str) -> None:
        ledger, master = self._ledger, self._master
        self._take(master.stop())
        seen, self._seen = self._seen, []
        for point, outcome in seen if not ledger.closed else ():
            if outcome is not None and outcome.z is not None:
                master.cut_by_duals(outcome.z, outcome.x if outcome.status == OPTIMAL else None)
            master.cut_off(point, ledger.rel_gap / 10)
        self.close()
        if end not in (SOLVED, NO_POINT, STOPPED, ""):
            raise Stall(f"the master ended with: {end}")
        # A known integer point comes back if its subproblem has no strong duality, or by the
        # master's tolerance. Separation and a closer search get a few tries.
        self._repeats = 0 if any(outcome for _, outcome in seen) else self._repeats + 1
        if self._repeats > (1 if self._exact else _REPEATS) and not ledger.closed:
            raise Stall("the master repeats an integer point")
