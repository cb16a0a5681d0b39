"""Closes the gap. The master and the tree take turns, and the one that is ahead gets most time."""

from __future__ import annotations

import os
from math import inf
from time import perf_counter

from ..core.arrays import Vector
from ..core.errors import Stall
from ..core.result import OPTIMAL
from .box import Box
from .branching import Tree
from .continuous import Outcome, Relaxations, Solve, Subproblems
from .ledger import Ledger
from .master import Master
from .outer import OuterApproximation

_TURN = 0.02  # seconds
_BEHIND = float(os.environ.get("BH",6))  # times its seconds: what a turn counts for the one whose bound is lower


class IntegerSearch:
    """`root` is the relaxation's outcome. A linear problem has one only if its master fails."""

    def __init__(self, ledger: Ledger, solve: Solve) -> None:
        self.ledger, self._solve = ledger, solve
        self._box = Box(ledger.problem, ledger.integer, ledger.run.options.tol)
        self._subproblems = Subproblems(ledger, solve)
        self.root: Outcome | None = None

    def run(self, hint: Vector | None) -> None:
        """Return once the gap is closed or the relaxation has a ray. Otherwise raise Stop."""
        ledger, box, problem = self.ledger, self._box, self.ledger.problem
        lower, upper = box.lower[ledger.integer], box.upper[ledger.integer]
        if (lower > upper).any():
            return ledger.raise_bound(inf)
        if problem.P is None and not problem.c.any():
            ledger.raise_bound(problem.offset)
        if hint is not None:
            self._subproblems.solve(hint[ledger.integer].round().clip(lower, upper))
        if linear := not problem.cones.curved and problem.P is None:
            self._take_turns([self._outer_approximation], alone=False)
        if ledger.closed:
            return None
        relaxations = Relaxations(ledger, box, self._solve)
        self.root = relaxations.solve(lower, upper)[0]
        ledger.raise_bound(self.root.bound)
        ledger.record("relaxation")
        if self.root.ray is not None:
            return None
        tree = Tree(ledger, relaxations, self._subproblems, lower, upper)
        self.stats = relaxations.solver, self._subproblems.solver
        m=os.environ.get("MODE")
        return self._take_turns([lambda: tree]*(m!="oa") + [self._outer_approximation] * (not linear and m!="bb"), True)

    def _outer_approximation(self) -> OuterApproximation:
        root = self.root or Outcome("")
        solved = root.status == OPTIMAL
        master = Master(self.ledger, self._box, root.x if solved else None)
        if solved and root.z is not None:
            master.cut_by_duals(root.z, root.x)
        return OuterApproximation(self.ledger, master, self._subproblems)

    def _take_turns(self, makers: list, alone: bool) -> None:
        """A player is made at its first turn, so a tree that closes at once needs no master."""
        ledger, owed, players = self.ledger, dict.fromkeys(makers, 0.0), {}
        try:
            while not ledger.closed and owed:
                maker, began = min(owed, key=owed.__getitem__), perf_counter()
                try:
                    player = players[maker] = players.get(maker) or maker()
                    player.advance(_TURN if len(owed) > 1 else inf)
                except Stall as stall:
                    ledger.run.note(f"Left off: {stall}.")
                    del owed[maker]
                    if alone and not owed:
                        raise
                    continue
                behind = player.bound < ledger.bound and self.root is not None
                owed[maker] += (perf_counter() - began) * (_BEHIND if behind else 1)
        finally:
            for player in players.values():
                player.close()
