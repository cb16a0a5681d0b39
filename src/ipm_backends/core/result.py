"""What a solve returns."""

from __future__ import annotations

from dataclasses import dataclass, field
from math import nan
from typing import Any, NamedTuple

from .arrays import Vector

OPTIMAL = "optimal"
INFEASIBLE = "infeasible"
UNBOUNDED = "unbounded"
INACCURATE = "_inaccurate"
USER_LIMIT = "user_limit"
SOLVER_ERROR = "solver_error"
UNDECIDED = "infeasible_or_unbounded"
INTERRUPTED = "the solve was interrupted"  # the reason after Ctrl-C


def verdict_of(status: str) -> str:
    """Return which kind of iterate a status reports: a point, or one of the two certificates."""
    verdict = status.removesuffix(INACCURATE)
    return verdict if verdict in (INFEASIBLE, UNBOUNDED) else OPTIMAL


class Residuals(NamedTuple):
    """Relative errors in feasibility, in stationarity and in the duality gap."""

    primal: float = nan
    dual: float = nan
    gap: float = nan


@dataclass(frozen=True)
class Record:
    """One step of a run, and the iterate that it reached.

    kind: which rule took the step, such as "fast", "paper" or "theory".
    alpha: the step length.
    mu: the mean complementarity product.
    proximity: the method's own measure: a distance from the central path, or a potential.
    centrality: the least and the largest product, over mu.
    attempt: the place in `Result.attempts` of the attempt that took the step.
    details: the paper's own quantities for the step, by name.
    """

    iteration: int
    kind: str
    alpha: float
    mu: float
    proximity: float
    centrality: tuple[float, float]
    objective: float
    residuals: Residuals
    seconds: float
    attempt: int = 0
    details: dict[str, float] = field(default_factory=dict, hash=False)

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update({"details": {}} | state)  # older pickles have none


@dataclass(frozen=True)
class AttemptRecord:
    """One attempt of a solve: why it began and ended, in words, and how many steps it took."""

    began: str
    ended: str
    iterations: int


@dataclass
class Result:
    """The outcome of a solve.

    status: one of CVXPY's status strings. "optimal", "infeasible" and "unbounded" have been
        checked on the original data.
    reason: why the run ended, in words, with advice after a failure.
    method, form: the method that ran, and the route: "conic", "lcp", "separable" or "integer".
    x, s, z: the point, its slacks and its duals; after a limit or a failure, the best iterate.
    certificate: the Farkas vector if infeasible, the ray if unbounded.
    witness: for an LCP, a vector that shows that its matrix is not sufficient.
    bound: for an integer program, a value that no integer point is better than.
    setup_time, solve_time: seconds before the first step, and in all.
    history, attempts: a record of each step, and of each attempt.
    """

    status: str
    reason: str
    method: str = ""
    form: str = "conic"
    objective: float = nan
    x: Vector | None = None
    s: Vector | None = None
    z: Vector | None = None
    certificate: Vector | None = None
    witness: Vector | None = None
    residuals: Residuals = field(default_factory=Residuals)
    iterations: int = 0
    setup_time: float = 0.0
    solve_time: float = 0.0
    history: list[Record] = field(default_factory=list)
    # What a warm start reuses, and the split of the time. Neither is for users.
    _reusable: Any = field(default=None, compare=False)
    _profile: dict[str, float] = field(default_factory=dict, compare=False)
    attempts: tuple[AttemptRecord, ...] = ()  # a plain default also serves older pickles
    bound: float = nan

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "history": self.history}

    def __repr__(self) -> str:
        return (
            f"<Result {self.status}: objective {self.objective:.9g}, "
            f"{self.iterations} iterations of {self.method}, {self.solve_time:.3g} s>"
        )


class _ListedOnDemand:
    """A solve gives its history as any sequence. It becomes a list when it is first read."""

    def __get__(self, result: Result | None, owner: type) -> Any:
        if result is None:
            return self
        if not isinstance(history := vars(result)["history"], list):
            history = vars(result)["history"] = list(history)
        return history

    def __set__(self, result: Result, history: Any) -> None:
        vars(result)["history"] = history


Result.history = _ListedOnDemand()  # type: ignore[assignment]
