"""One attempt on a cone program: scale, reduce, iterate, and offer what is found."""

from __future__ import annotations

from collections.abc import Callable
from math import inf
from typing import Any

import numpy as np

from ..core.arrays import Sparse, Vector
from ..core.errors import Stall
from ..core.result import INFEASIBLE, OPTIMAL, UNBOUNDED, Result, verdict_of
from ..engine.driver import Search
from ..engine.evidence import FEASIBLE, Answer, Evidence, answer_of
from ..engine.loop import iterate
from ..engine.run import Run
from ..methods.catalogue import make_method
from ..runtime.budget import Budget
from .check import Check
from .claims import Claims
from .convexity import require_convex
from .faces._signs import shows_a_face
from .faces.answers import solve_on_faces
from .path import HomogeneousPath
from .polish import polish
from .problem import ConeProgram, trusted_program
from .reductions.balance import Balance
from .reductions.chain import Chain, Reduction, Triple
from .reductions.chordal import Chordal
from .reductions.detach import Detached
from .reductions.face import Face
from .reductions.hermitian import ComplexBlocks
from .reductions.kept_rows import KeptRows
from .reductions.nudge import Nudge
from .reductions.presolve import Presolve
from .reductions.residue import find_heard
from .reductions.scaling import LITERAL, USUAL, find_scaling
from .reductions.symmetric_part import SymmetricPart
from .trial import ConicTrial
from .warm_start import Memory

_MOST_FACES = 4
_BEFORE_A_FACE = 50  # fast steps, after which the data are searched for a face

COLD, BOOSTED, NUDGED, COSTLESS = "cold", "boosted", "nudged", "costless"
AFRESH, PRECISE, ON_FACES = "afresh", "precise", "on faces"
Route = Callable[[ConeProgram, Run, bool], Result]


class Attempt:
    """rows, units: the rows that count, and the changes of units within their cones.

    start: COLD, which for a first attempt may be near an earlier solution; BOOSTED, from the last
        iterate with the second-order cones rebalanced; NUDGED, cold, with the last path's data
        moved; COSTLESS, a search for a feasible point alone; AFRESH, cold, with all that was
        found forgotten; PRECISE, in double-double; or ON_FACES, after facial reduction.
    scaling: its kind.
    nudge: that move.
    careful: with less bias, and closer to the central path.
    """

    def __init__(
        self,
        rows: KeptRows,
        units: Chain,
        presolve: bool,
        start: str = COLD,
        scaling: str = USUAL,
        careful: bool = False,
        nudge: Nudge | None = None,
    ) -> None:
        self.rows, self.units, self.presolve, self.start = rows, units, presolve, start
        self.scaling, self.careful, self.nudge = scaling, careful, nudge

    def but(self, **changes: Any) -> Attempt:
        """Return a copy with some changes."""
        names = "rows", "units", "presolve", "start", "scaling", "careful", "nudge"
        return Attempt(**({name: getattr(self, name) for name in names} | changes))


class ProgramSearch(Search):
    """What every route for a cone program shares. `again` solves another one by the same route.

    rows: those that count at first; with `far`, limits of 1e20 or more do.
    made, last: the attempts that had the cost, and the latest of them.
    convex: a P that need not be tested.
    """

    def __init__(
        self, problem: ConeProgram, far: bool, run: Run, again: Route, convex: Sparse | None = None
    ) -> None:
        self.run, self._again = run, again
        if problem.P is not convex:
            problem = require_convex(problem, run.budget)
        self.rows = KeptRows(problem, far)
        self.made: list[Attempt] = []
        self.last: Attempt
        reasons = None
        if self.rows.impossible is not None:
            row = np.abs(self.rows.impossible).argmax()
            reasons = {INFEASIBLE: f"row {row} has an infinite limit that no x meets"}
        self.evidence = Evidence(run, reasons)

    @property
    def stuck(self) -> bool:
        """Whether neither a solution nor a certificate has been found."""
        known = self.evidence
        return not (known.holds(OPTIMAL) or known.holds(INFEASIBLE) or known.holds(UNBOUNDED))

    def make(self, attempt: Attempt) -> None:
        if attempt.start == COSTLESS:
            return self._seek_feasible_point(attempt.rows)
        if attempt.start == PRECISE:
            from .precise.attempt import follow_precisely  # rare, and slow to import

            return follow_precisely(attempt.rows, self.evidence, self.run)
        if self.made and (attempt.rows is not self.last.rows or attempt.start == AFRESH):
            self.evidence.withdraw()
        self.made.append(attempt)
        self.last = attempt
        if (proof := attempt.rows.impossible) is not None:
            return self.evidence.offer_verdict(INFEASIBLE, INFEASIBLE, Answer(certificate=proof))
        return self.follow(attempt)

    def follow(self, attempt: Attempt) -> None:
        """Follow a path of this route."""
        raise NotImplementedError

    def _seek_feasible_point(self, rows: KeptRows) -> None:
        whole = rows.original
        costless = trusted_program(0 * whole.c, whole.A, whole.b, whole.cones)
        with self.run.using(warm_start=None):
            found = self._again(costless, self.run, rows.far)
        answer = answer_of(found)
        if verdict_of(found.status) == INFEASIBLE:
            self.evidence.offer_verdict(INFEASIBLE, found.status, answer)
        elif found.x is not None:
            answer = answer.but(objective=whole.objective(found.x))
            self.evidence.offer_verdict(FEASIBLE, found.status, answer)


class ConicSearch(ProgramSearch):
    """Follows the homogeneous path. The remedies read how its last attempt went.

    trial, path: those of the last attempt; the trial is None unless it came as far as an iterate.
    closest: the attempt whose iterate had the least error.
    first_solution: what the first attempt found, in the terms of its path if that was reduced.
    sought_faces: whether facial reduction has had its turn, and no limit cut that short.
    """

    def __init__(self, problem: ConeProgram, far: bool, run: Run, again: Route) -> None:
        self._method = make_method(run.options)  # a bad parameter is reported before any work
        self.memory = Memory(run.options.warm_start, problem, run.options.max_iter)
        self.trial: ConicTrial | None = None
        self.closest: Attempt | None = None
        self.first_solution: Triple | None = None
        self._least_error, self.sought_faces = inf, False
        ProgramSearch.__init__(self, problem, far, run, again, self.memory.convex)
        self.memory.convex = self.rows.original.P

    def make(self, attempt: Attempt) -> None:
        if attempt.start != ON_FACES:
            return ProgramSearch.make(self, attempt)
        # The last path stays in place, for the remedies that follow if this fails.
        try:
            solve_on_faces(self.claims, self.evidence, self.run, self._again)
        except Stall:
            self.sought_faces = True
            raise
        self.sought_faces = True

    def follow(self, attempt: Attempt) -> None:
        run, first, self.trial = self.run, len(self.made) == 1, None
        if attempt.start == BOOSTED:
            self._boost()
        elif attempt.start == NUDGED and attempt.nudge is not None:
            self._extend(attempt.nudge).move_to(self.path.cold_start())
        else:
            self._begin(attempt, first)
        if not (first or attempt.start == BOOSTED):
            self._method = make_method(run.options)
        path, method = self.path, self._method
        self.trial = trial = ConicTrial(path, self.claims, self._chain, method.steps)
        if first and self.memory.warm:
            trial.watch(self.memory.patience())
        elif first and attempt.presolve and method.steps == "fast":
            trial.watch(_BEFORE_A_FACE, _slow_on_a_face)
        elif attempt.start in (COLD, AFRESH):
            trial.watch(inf)
        if method.steps == "theory":
            path.solve_exactly()
        try:
            iterate(path, method, trial, run)
            if trial.passed is not None and first and (self._chain.steps or attempt.units.steps):
                self.first_solution = trial.own_point(trial.passed)
            if trial.passed is path.point:
                polish(path, method, trial, self.claims.check.objective_floor, run)
        finally:
            if trial.least_error < self._least_error:
                self._least_error, self.closest = trial.least_error, attempt

    def symmetric_problem(self) -> ConeProgram:
        """Return the last attempt's problem before presolve, with symmetric matrix variables."""
        for step in self._chain.steps:
            if isinstance(step, SymmetricPart):
                return step.problem
        return self.claims.check.clean.problem

    def _begin(self, attempt: Attempt, first: bool) -> None:
        """Prepare, and stand at the first iterate. Only the first attempt draws on the memory."""
        run, problem, memory = self.run, attempt.units.problem, self.memory
        warm = first and memory.warm
        if not warm or (scaling := memory.scaling(problem)) is None:
            # What only a change of units within the cones has made faint is no residue.
            clean = bool(attempt.units.steps) and find_heard(attempt.rows.problem) is None
            scaling = find_scaling(problem, LITERAL if clean else attempt.scaling, None, run.budget)
        run.budget.check()
        earlier, spare = memory.take_workspace()
        claims = Claims(
            attempt.rows, attempt.units, scaling, self.evidence, attempt.scaling, earlier
        )
        self.claims: Claims = claims
        check, presolve = self.claims.check, attempt.presolve and (memory.reduces or not warm)
        chain = reduced(check, presolve, run.budget)
        self._chain: Chain = chain
        if spare is not None and spare.take_up(chain.problem, run.budget, check.equations):
            path = spare
        else:
            path = HomogeneousPath(chain.problem, run.budget, check.equations, memory.pattern)
        self.path: HomogeneousPath = path
        if attempt.careful:
            path.take_more_care()
        if first:
            memory.note_preparation(problem.cones, scaling, path)
            if presolve:
                memory.note_presolve(check.problem, chain)
        plain = not attempt.units.steps and chain.problem is check.clean.problem
        if warm and self._start_at(memory.start(path, attempt.rows if plain else None)):
            run.note("Starting near the earlier solution.")
        else:
            path.move_to(path.cold_start())

    def _start_at(self, point: Vector | None) -> bool:
        if point is None or self.path.cones.scale(point) is None:
            return False
        self.path.move_to(point)
        return self._method.inside(self.path.w)

    def _boost(self) -> None:
        """Stand at the last iterate, in units that balance the second-order cones there."""
        cones, point = self.path.cones, self.path.point.copy()
        boost = Balance(self.path.problem, point[cones.s], point[cones.z], every_cone=False)
        point[cones.s], point[cones.z] = boost.forward(point[cones.s], point[cones.z])
        self._extend(boost).move_to(point)

    def _extend(self, step: Reduction) -> HomogeneousPath:
        self._chain = self._chain.then(step)
        self.path = HomogeneousPath(step.problem, self.run.budget, None, self.path.system.pattern)
        return self.path


def _slow_on_a_face(problem: ConeProgram) -> str:
    """Such a path need never stall, and would use up the steps that the reduction needs."""
    return "the steps are slow, and the data show a face" if shows_a_face(problem) else ""


def reduced(check: Check, presolve: bool, budget: Budget) -> Chain:
    """Return the reductions from the checked problem to the one that a path follows."""
    chain = Chain(check.problem).then(check.clean)
    if presolve:
        if chain.problem.cones.psd:
            chain = chain.then(SymmetricPart(chain.problem))
        chain = chain.then(Presolve(chain.problem, budget, check.allowance))
    if presolve and chain.problem.cones.psd:
        for _ in range(_MOST_FACES):
            face = Face(chain.problem)
            if face.problem is chain.problem:
                break
            chain = chain.then(face)
        chain = chain.then(Chordal(chain.problem, budget))
    if chain.problem.cones.psd:  # last, since the others read real blocks alone
        if (halved := ComplexBlocks(chain.problem)).problem is not chain.problem:
            chain = chain.then(halved).then(Detached(halved.problem))
    budget.charge("presolve")
    return chain
