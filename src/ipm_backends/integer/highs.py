"""HiGHS, which searches the mixed-integer linear master. No other file calls another solver."""

from __future__ import annotations

from math import inf
from threading import Semaphore, Thread
from time import perf_counter
from typing import Any, NamedTuple

import highspy
import numpy as np

from ..core.arrays import Indices, Sparse, Vector

SOLVED, NO_POINT, NO_BOUND, STOPPED = "solved", "no point", "no bound", "stopped"
_ENDS = {
    "kOptimal": SOLVED,
    "kInfeasible": NO_POINT,
    "kObjectiveBound": NO_POINT,
    "kUnbounded": NO_BOUND,
    "kUnboundedOrInfeasible": NO_BOUND,
    "kTimeLimit": STOPPED,
    "kInterrupt": STOPPED,
    "kSolutionLimit": STOPPED,
}
_KINDS = highspy.cb.HighsCallbackType
_IMPROVING = int(_KINDS.kCallbackMipImprovingSolution)
_LOOK = 0.1  # seconds between looks for Ctrl-C, where a wait does not notice it


class Progress(NamedTuple):
    """Of a search, since it was last asked. `end` is empty while it goes on.

    points: each better than the one before, with its cost.
    """

    end: str
    points: list[tuple[Vector, float]]
    bound: float


class LinearProgram:
    """A mixed-integer linear program that grows by rows between its searches.

    A search has a thread of its own, which runs only while the caller waits in `advance`. So it
    can pause, Ctrl-C is heard, and HiGHS's pool of threads is not the one that the user may have.
    """

    def __init__(
        self, c: Vector, offset: float, lower: Vector, upper: Vector, integer: Indices
    ) -> None:
        self._highs = highs = highspy._core._Highs()  # its public subclass prints a banner
        self.set(output_flag=False, threads=1, small_matrix_value=1e-12)
        none = np.zeros(0, dtype=np.int32)
        highs.addCols(c.size, c, lower, upper, 0, none, none, np.zeros(0))
        highs.changeObjectiveOffset(offset)
        highs.changeColsIntegrality(integer.size, integer, np.ones(integer.size, dtype=np.uint8))
        self._turns = _Turns()
        highs.setCallback(_listen, self._turns)
        highs.startCallback(_KINDS.kCallbackMipInterrupt)
        highs.startCallback(_KINDS.kCallbackMipImprovingSolution)
        self._thread: Thread | None = None

    def set(self, **options: Any) -> None:
        """Set HiGHS's options."""
        for name, value in options.items():
            self._highs.setOptionValue(name, value)

    def add_rows(self, A: Sparse, lower: Vector, upper: Vector) -> bool:
        """Return whether HiGHS has taken them."""
        rows = A.nnz, A.indptr[:-1], A.indices, A.data
        return bool(self._highs.addRows(A.shape[0], lower, upper, *rows).name != "kError")

    def advance(self, seconds: float, patient: bool) -> Progress:
        """Search for about so long. Unless `patient`, pause at a new point."""
        turns = self._turns
        turns.until, turns.patient = perf_counter() + seconds, patient
        if self._thread is None:
            self._highs.clearSolver()
            turns.reset()
            self._thread = Thread(None, _run, "ipm master", (self._highs, turns), daemon=True)
            self._thread.start()
        else:
            turns.theirs.release()
        while not turns.ours.acquire(timeout=_LOOK):
            pass
        return self.stop() if turns.done else Progress("", turns.take_points(), turns.bound)

    def stop(self) -> Progress:
        """End the search, if there is one, and return what it had not told yet."""
        highs, turns = self._highs, self._turns
        if self._thread is None:
            return Progress(STOPPED, [], -inf)
        turns.stopping = True
        turns.theirs.release()
        self._thread.join()
        self._thread, info, status = None, highs.getInfo(), highs.getModelStatus().name
        end, points = _ENDS.get(status, status), turns.take_points()
        if info.primal_solution_status == highspy.kSolutionStatusFeasible:  # presolve tells no one
            if not info.objective_function_value >= turns.least:
                points.append(
                    (np.array(highs.getSolution().col_value), info.objective_function_value)
                )
        known = info.mip_dual_bound if end in (SOLVED, STOPPED) and info.valid else -inf
        return Progress(end, points, inf if end == NO_POINT else known)


class _Turns:
    """What the two threads share. Each semaphore lets one of them go on."""

    def __init__(self) -> None:
        self.until, self.patient = inf, True
        self.reset()

    def reset(self) -> None:
        self.ours, self.theirs = Semaphore(0), Semaphore(0)
        self.done = self.stopping = False
        self.points: list[tuple[Vector, float]] = []
        self.bound, self.least = -inf, inf

    def take_points(self) -> list[tuple[Vector, float]]:
        points, self.points = self.points, []
        return points


def _run(highs: Any, turns: _Turns) -> None:
    try:
        highs.run()
    finally:
        turns.done = True
        turns.ours.release()


def _listen(kind: Any, message: str, said: Any, answer: Any, turns: _Turns) -> None:
    if kind == _IMPROVING:
        turns.least = said.objective_function_value
        turns.points.append((np.array(said.mip_solution), turns.least))
        return
    if not turns.stopping and (
        perf_counter() > turns.until or (turns.points and not turns.patient)
    ):
        turns.bound = said.mip_dual_bound
        turns.ours.release()
        turns.theirs.acquire()
    answer.user_interrupt = turns.stopping
