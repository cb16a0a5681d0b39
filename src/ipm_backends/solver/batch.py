"""One problem for each row of some vectors, solved over the cores."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from time import perf_counter
from typing import Any, TypeVar

from ..conic.problem import ConeProgram
from ..core.arrays import as_real
from ..core.errors import ProblemError
from ..core.options import Options
from ..core.result import INTERRUPTED, Result
from ..lcp.problem import LCP
from ..runtime.forks import can_fork, forked_map
from ..runtime.threads import SingleThreadedBlas, default_threads
from .data import vector_names
from .packing import packed, unpacked
from .routes import changed, run_route

T = TypeVar("T")

_WORTH_A_PROCESS = 0.02  # seconds of work; starting and ending one takes about half as long


def row_problems(problem: ConeProgram | LCP, given: Mapping[str, Any]) -> list[ConeProgram | LCP]:
    """Return the problem with the data of each row in turn, or raise ProblemError."""
    names = vector_names(problem)
    for name in given:
        if name not in names:
            raise ProblemError(f"solve_batch takes rows of {' and '.join(names)}, not {name!r}")
    tables = {name: _as_rows(rows, name) for name, rows in given.items() if rows is not None}
    if not tables:
        raise ProblemError(f"solve_batch needs rows of {' or '.join(names)}")
    if len({len(rows) for rows in tables.values()}) > 1:
        counts = ", but ".join(f"{name} has {len(rows)} rows" for name, rows in tables.items())
        raise ProblemError(counts)
    problems: list[ConeProgram | LCP] = []
    try:
        for vectors in zip(*tables.values(), strict=True):
            problems.append(problem._with(**dict(zip(tables, vectors, strict=True))))
    except ProblemError as error:
        raise ProblemError(f"row {len(problems)} of the batch: {error}") from None
    return problems


def _as_rows(rows: Any, name: str) -> Any:
    if isinstance(rows, (list, tuple)):  # read row by row, so that a ragged one is named
        return rows
    table = as_real(rows, name)
    if table.ndim != 2:
        raise ProblemError(f"{name} must have one row a problem, but has shape {table.shape}")
    return table


def solve_rows(problems: Sequence[ConeProgram | LCP], options: Options, warm: bool) -> list[Result]:
    """Solve the first problem, and then the others from what it has prepared.

    No other row depends on another, so it does not matter which process takes it.
    """
    if not problems:
        return []
    with SingleThreadedBlas():  # once, instead of for each row
        first, rest = _solve_row(problems[0], options), problems[1:]
        cores = options.threads or default_threads()
        workers = _workers(first.solve_time, len(rest), options)
        shared = workers > 1
        later = changed(options, warm_start=first if warm else None, threads=1 if shared else cores)

        def solved(index: int) -> Result:
            return _without_memory(_solve_row(rest[index], later))

        if shared:
            answers = forked_map(solved, len(rest), workers, packed, unpacked)
        else:
            answers = [solved(index) for index in range(len(rest))]
    return [_without_memory(first), *answers]


def over_the_cores(work: Callable[[int], T], count: int, options: Options) -> list[T]:
    """Return `work` of 0 to count - 1. The first one's time says how many processes repay."""
    with SingleThreadedBlas():
        began, first = perf_counter(), work(0)
        if (workers := _workers(perf_counter() - began, count - 1, options)) > 1:
            return [first, *forked_map(lambda index: work(index + 1), count - 1, workers)]
        return [first, *map(work, range(1, count))]


def _workers(seconds: float, count: int, options: Options) -> int:
    """A callback acts on this process, and the rows' logs must not mix."""
    if not can_fork() or options.callback is not None or options.verbose:
        return 1
    cores = options.threads or default_threads()
    return min(cores, count, 1 + int(seconds * count / _WORTH_A_PROCESS))


def _without_memory(result: Result) -> Result:
    """What was prepared is dropped, or every row would hold a factorisation."""
    result._reusable = None
    return result


def _solve_row(problem: ConeProgram | LCP, options: Options) -> Result:
    result = run_route(problem, options)
    ended = result.attempts[-1].ended if result.attempts else ""
    if ended == INTERRUPTED or INTERRUPTED in result.reason:
        raise KeyboardInterrupt  # Ctrl-C is meant for the whole batch
    return result
