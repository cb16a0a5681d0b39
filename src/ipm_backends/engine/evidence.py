"""Keeps the best checked candidate for each claim, and gives the only verdict."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from math import inf, nan
from typing import Any

from ..core.arrays import Vector, largest
from ..core.errors import LimitReached, OutOfSteps, Stop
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
    verdict_of,
)
from .run import Run
from .tolerances import Errors, Flaws, Grade, Mark

FEASIBLE = "feasible"  # a claim, but no status: with a ray it makes "unbounded"

REASONS = {
    OPTIMAL: "the optimality conditions hold within the tolerance",
    INFEASIBLE: "the certificate z has A'z = 0 and b'z < 0, so no point is feasible",
    UNBOUNDED: "a feasible point exists, and the objective falls without end along the certificate",
    INFEASIBLE + INACCURATE: "the certificate shows only that the model is at the edge of "
    "feasibility, or that any feasible point is huge",
    UNBOUNDED + INACCURATE: "the certificate shows only that the objective falls very slowly, "
    "or that any optimum is huge",
    SOLVER_ERROR: "The best iterate is returned. The model may have no strictly feasible point, or "
    "an optimum that is not attained: try a larger tol, bounds on the variables, or another method",
}


_ACCEPTED, _PROVEN = Grade.ACCEPTED, Grade.PROVEN  # plain, once compiled
_UNKNOWN = Residuals()
_BLANK_RESULT = vars(Result("", ""))


class Answer:
    """A point or a certificate in the user's terms.

    A remark is added to the reason. `proof` replaces that of a confident status.
    """

    def __init__(
        self,
        objective: float = nan,
        x: Vector | None = None,
        s: Vector | None = None,
        z: Vector | None = None,
        residuals: Residuals = _UNKNOWN,
        certificate: Vector | None = None,
        remark: str = "",
        proof: str = "",
    ) -> None:
        self.objective, self.x, self.s, self.z, self.residuals = objective, x, s, z, residuals
        self.certificate, self.remark, self.proof = certificate, remark, proof

    def but(self, **changes: Any) -> Answer:
        """Return a copy with some changes."""
        names = "objective", "x", "s", "z", "residuals", "certificate", "remark", "proof"
        return Answer(**({name: getattr(self, name) for name in names} | changes))


Lazy = Callable[[], Answer]  # most candidates are never mapped back


class _Candidate:
    def __init__(self, mark: Mark, attempt: int, answer: Lazy) -> None:
        self.mark, self.attempt, self._lazy = mark, attempt, answer
        self._found: Answer | None = None

    def answer(self) -> Answer:
        if self._found is None:
            self._found = self._lazy()
        return self._found

    def beats(self, old: _Candidate) -> bool:
        """An attempt follows a confident answer only to improve on it, so a later one wins."""
        mine, theirs = self.mark, old.mark
        if self.attempt != old.attempt and min(mine.grade, theirs.grade) >= _ACCEPTED:
            return self.attempt > old.attempt
        if mine.grade != theirs.grade:
            return mine.grade > theirs.grade
        return mine.error < theirs.error


class Evidence:
    """What all the attempts on one problem have shown. `reasons` rewords any of REASONS."""

    def __init__(self, run: Run, reasons: Mapping[str, str] | None = None) -> None:
        self._run, self._reasons = run, {**REASONS, **reasons} if reasons else REASONS
        self.tolerances = run.tolerances
        self._best: dict[str, _Candidate] = {}
        self._distrusted = False
        self._first_rough: float = inf  # the first attempt with a point that was nearly optimal

    def offer_point(
        self, errors: Errors, answer: Lazy, claim: str = OPTIMAL, finished: bool = False
    ) -> Mark:
        """Take a checked point. A finisher's wins over any other of the same grade."""
        return self._keep(claim, self.tolerances.of_point(errors), answer, finished)

    def offer_certificate(self, claim: str, flaws: Flaws, answer: Lazy) -> Mark:
        """Take a checked Farkas vector or ray."""
        mark = self.tolerances.of_certificate(flaws)
        return self._keep(claim, mark, answer, False) if mark.grade else mark

    def offer_verdict(self, claim: str, status: str, answer: Answer) -> None:
        """Take the verdict on an equivalent problem."""
        grade: int = Grade.ROUGH if status.endswith(INACCURATE) else Grade.NONE
        if status in (OPTIMAL, INFEASIBLE, UNBOUNDED):
            grade = Grade.PROVEN
        error = max(answer.residuals) if answer.x is not None else nan
        self._keep(claim, Mark(grade, error if error < inf else inf), lambda: answer, False)

    def withdraw(self) -> None:
        """Forget every candidate, because its check has turned out to be too weak."""
        self._best, self._first_rough, self._distrusted = {}, inf, False

    def distrust(self) -> None:
        """Let no point support a confident status, since one that passed has been contradicted."""
        best, self._distrusted = self._best.pop(OPTIMAL), True
        self._keep(OPTIMAL, best.mark, best._lazy, False)

    def _keep(self, claim: str, mark: Mark, answer: Lazy, finished: bool) -> Mark:
        kept = mark
        if self._distrusted and claim == OPTIMAL and mark.grade >= _ACCEPTED:
            kept = Mark(Grade.ROUGH, mark.error)
        new, old = _Candidate(kept, self._run.attempt, answer), self._best.get(claim)
        if claim == OPTIMAL and mark.grade:
            self._first_rough = min(self._first_rough, new.attempt)
        if old is not None and claim == OPTIMAL and self._has_run_out(new, old):
            return mark
        if old is None or new.beats(old) or (finished and mark.grade >= old.mark.grade):
            self._best[claim] = new
        return mark

    def _has_run_out(self, new: _Candidate, old: _Candidate) -> bool:
        """Whether a point is far larger than an optimum from an earlier attempt.

        Where the optima form a cone, an attempt in other units can end far out along it.
        """
        if old.attempt == new.attempt or min(old.mark.grade, new.mark.grade) < _ACCEPTED:
            return False
        near, far = old.answer(), new.answer()
        return self._dwarfs(far.x, near.x) or self._dwarfs(far.z, near.z)

    def _dwarfs(self, far: Vector | None, near: Vector | None) -> bool:
        if far is None or near is None:
            return False
        return largest(far) > self.tolerances.run_out * largest(near)

    def grade(self, claim: str) -> int:
        """Return how well a claim is supported, as a `Grade`."""
        best = self._best.get(claim)
        return 0 if best is None else best.mark.grade

    def holds(self, claim: str) -> bool:
        """Whether a claim can be made with confidence."""
        return self.grade(claim) >= _ACCEPTED

    def answer(self, claim: str) -> Answer:
        """Return the best candidate for a claim."""
        best = self._best.get(claim)
        return Answer() if best is None else best.answer()

    @property
    def settled(self) -> bool:
        """Whether the verdict is a confident one."""
        return self.verdict() in (OPTIMAL, INFEASIBLE, UNBOUNDED)

    def verdict(self) -> str:
        """Return the status that the evidence supports."""
        # A point can only seem to meet constraints that are proven to conflict.
        if self.grade(INFEASIBLE) == _PROVEN:
            return INFEASIBLE
        if self.holds(OPTIMAL):
            return OPTIMAL
        return INFEASIBLE if self.holds(INFEASIBLE) else self._weaker_verdict()

    def _weaker_verdict(self) -> str:
        rough = [claim for claim in (OPTIMAL, INFEASIBLE, UNBOUNDED) if self.grade(claim)]
        if self.holds(FEASIBLE) and INFEASIBLE in rough:
            rough.remove(INFEASIBLE)
        if not rough:
            return SOLVER_ERROR
        claim = min(rough, key=lambda one: (not self.holds(one), self._best[one].mark.error))
        if claim != UNBOUNDED:
            return claim + INACCURATE
        if self.holds(FEASIBLE):
            return UNBOUNDED if self.holds(UNBOUNDED) else UNBOUNDED + INACCURATE
        return INFEASIBLE + INACCURATE if INFEASIBLE in rough else UNDECIDED

    def result(self, stop: Stop | None, doubted: bool = False) -> Result:
        """Return the verdict with its evidence.

        stop: what cut the attempts short.
        doubted: whether that kept a doubt about the verdict from being cleared.
        """
        status = self.verdict()
        if stop is not None:
            status = stop.status if doubted else status
            if isinstance(stop, OutOfSteps) and status == OPTIMAL + INACCURATE:
                if self._first_rough < self._run.attempt:
                    stop = None  # the steps ran out only in trying to do better
            if isinstance(stop, LimitReached) and not self.settled:
                status = USER_LIMIT  # further attempts might have overturned a doubtful claim
        claim = status if status == OPTIMAL else verdict_of(status)
        answer = self.answer(claim)
        if claim == UNBOUNDED:
            point = self.answer(FEASIBLE)
            answer = answer.but(x=point.x, s=point.s, remark=point.remark)
        elif status == UNDECIDED:
            answer = self.answer(FEASIBLE).but(certificate=self.answer(UNBOUNDED).certificate)
        elif claim == OPTIMAL and OPTIMAL not in self._best:
            answer = self.answer(FEASIBLE)
        reason = answer.proof if answer.proof and status == claim else self._reason(status, stop)
        return _result(status, reason, claim, answer)

    def _reason(self, status: str, stop: Stop | None) -> str:
        if status != SOLVER_ERROR and status in self._reasons:
            return self._reasons[status]
        point = self._best.get(FEASIBLE if status == UNDECIDED else OPTIMAL)
        trouble = str(stop) if stop else self._run.attempts[point.attempt if point else -1].ended
        if status == UNDECIDED:
            return f"an improving ray exists, but feasibility is undecided: {trouble}"
        if not self._best:
            return f"{trouble}; there is no iterate yet"
        if status == USER_LIMIT or not self._reasons[SOLVER_ERROR]:
            return trouble
        return f"{trouble}, before the tolerance was met. {self._reasons[SOLVER_ERROR]}"


def answer_of(result: Result) -> Answer:
    """Return the evidence that a result holds."""
    return Answer(
        result.objective, result.x, result.s, result.z, result.residuals, result.certificate
    )


def _result(status: str, reason: str, claim: str, answer: Answer) -> Result:
    """Do what Result's constructor does, in a fraction of its time."""
    fields, proof = _BLANK_RESULT.copy(), answer.certificate
    fields["status"] = status
    fields["reason"] = f"{reason}; {answer.remark}" if answer.remark else reason
    fields["objective"] = answer.objective
    if claim != OPTIMAL:
        fields["objective"] = inf if claim == INFEASIBLE else -inf
    fields["x"], fields["s"], fields["z"] = answer.x, answer.s, answer.z
    fields["certificate"] = None if proof is None else proof / largest(proof)
    fields["residuals"], fields["history"], fields["_profile"] = answer.residuals, [], {}
    result = object.__new__(Result)
    result.__dict__ = fields
    return result
