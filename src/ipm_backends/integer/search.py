"""Closes the gap. The master and the tree take turns, and the one that is ahead gets most time."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import closing
from math import inf
from time import perf_counter

from ..core.arrays import Vector
from ..core.errors import Stall
from ..core.result import OPTIMAL
from .box import Box
from .branching import Tree
from .continuous import Outcome, Relaxations, Solve, Subproblems, rough_solver
from .ledger import Ledger
from .master import Master
from .outer import OuterApproximation
from .switches import Switches

_TURN = 0.02  # seconds
_BEHIND = 8  # times its seconds: what a turn counts for the player whose bound is lower
_PATIENCE = 1.0  # times the seconds that tightening the switches would take: the wait before it
_LATER = 6  # times the seconds so far: when switches that have gained are tightened again


class _Player:
    """It is made at its first turn, so a tree that closes at once needs no master."""

    def __init__(self, make: Callable[[], Tree | OuterApproximation]) -> None:
        self._make, self.owed = make, 0.0
        self.search: Tree | OuterApproximation | None = None

    def take_turn(self, seconds: float, bound: float) -> None:
        began = perf_counter()
        self.search = self.search or self._make()
        self.search.advance(seconds)
        self.owed += (perf_counter() - began) * (_BEHIND if self.search.bound < bound else 1)

    def close(self) -> None:
        if self.search is not None:
            self.search.close()


class IntegerSearch:
    """`root` is the relaxation's outcome. A linear problem has one only if its master fails."""

    def __init__(self, ledger: Ledger, solve: Solve) -> None:
        self._ledger, self._solve, self._problem = ledger, solve, ledger.problem
        self._box = box = Box(ledger.problem, ledger.integer, ledger.run.options.tol)
        self._bounds = box.lower[ledger.integer], box.upper[ledger.integer]
        self._subproblems = Subproblems(ledger, solve)
        self.root = Outcome("")

    def run(self, hint: Vector | None) -> None:
        """Return once the gap is closed or the relaxation has a ray. Otherwise raise Stop."""
        ledger, problem, (lower, upper) = self._ledger, self._problem, self._bounds
        if (lower > upper).any():
            return ledger.raise_bound(inf)
        if problem.P is None and not problem.c.any():
            ledger.raise_bound(problem.offset)
        if hint is not None:
            self._subproblems.solve(hint[ledger.integer].round().clip(lower, upper))
        if ledger.linear:
            with closing(player := _Player(self._outer_approximation)):
                self._take_turns([player], inf)
        if ledger.closed:
            return None
        began = perf_counter()
        self._relax()
        if self.root.ray is None:
            self._close_the_gap(perf_counter() - began)
        return None

    def _relax(self) -> None:
        self._relaxations = Relaxations(self._problem, self._ledger, self._box, self._solve)
        self.root = self._relaxations.solve(*self._bounds)[0]
        self._ledger.raise_bound(self.root.bound)
        self._ledger.record("relaxation")

    def _close_the_gap(self, seconds: float) -> None:
        """`seconds` is what one relaxation takes."""
        ledger = self._ledger
        self._switches = Switches(self._problem, ledger.integer, self._box)
        wait, players = _PATIENCE * seconds * self._switches.rows.size or inf, self._players()
        try:
            while not ledger.closed:
                if (stall := self._take_turns(players, wait)) is not None:
                    raise stall
                wait = _LATER * wait if self._tighten(players) else inf
        finally:
            for player in players:
                player.close()

    def _tighten(self, players: list[_Player]) -> bool:
        """Return whether the problem has changed. The players then begin again."""
        ledger = self._ledger
        solver, objective = rough_solver(self._solve, ledger), ledger.objective + ledger.allowance
        if ledger.closed or (tighter := self._switches.tightened(objective, solver)) is None:
            return False
        for player in players:
            player.close()
        self._problem, self._switches = tighter, Switches(tighter, ledger.integer, self._box)
        self._relax()
        players[:] = self._players()
        return True

    def _players(self) -> list[_Player]:
        return [_Player(self._tree), _Player(self._outer_approximation)]

    def _tree(self) -> Tree:
        return Tree(self._ledger, self._relaxations, self._subproblems, *self._bounds)

    def _outer_approximation(self) -> OuterApproximation:
        root, solved = self.root, self.root.status == OPTIMAL
        master = Master(self._problem, self._ledger, self._box, root.x if solved else None)
        if solved and root.z is not None:
            master.cut_by_duals(root.z, root.x)
        return OuterApproximation(self._ledger, master, self._subproblems)

    def _take_turns(self, players: list[_Player], seconds: float) -> Stall | None:
        """A player that stalls leaves the list. Return the stall of the last one."""
        ledger, until = self._ledger, perf_counter() + seconds
        while not ledger.closed and perf_counter() < until:
            player = min(players, key=lambda one: one.owed)
            try:
                player.take_turn(_TURN if len(players) > 1 else seconds, ledger.bound)
            except Stall as stall:
                player.close()
                players.remove(player)
                if not players:
                    return stall
        return None
