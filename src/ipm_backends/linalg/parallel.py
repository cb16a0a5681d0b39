"""Work shared among threads. It pays only for kernels that release the GIL."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from concurrent.futures import Future, wait
from threading import Thread
from typing import TypeVar

from ..problems.budget import Budget

Item = TypeVar("Item")
_LONG = 1e10  # operations of a dense kernel: some tenths of a second


def for_each(work: Callable[[Item], object], items: Sequence[Item], budget: Budget) -> None:
    """Call `work` on each item, in this thread and the budget's others."""
    remaining = iter(items)

    def drain() -> None:
        try:
            for item in remaining:
                work(item)
        finally:
            for _ in remaining:  # after an error or Ctrl-C, leave the others nothing to start
                pass

    helpers = min(budget.threads, len(items)) - 1
    if helpers < 1:
        return drain()
    futures = [budget.pool.submit(drain) for _ in range(helpers)]
    try:
        drain()
    finally:
        wait(futures)
    for future in futures:
        future.result()


def interruptible(compute: Callable[[], Item], operations: float, budget: Budget) -> Item:
    """Return `compute()`, a library call that cannot be stopped and changes nothing of ours.

    A long one runs in another thread. A limit or Ctrl-C abandons it there, to run to its end.
    """
    if operations < _LONG:
        return compute()
    future: Future[Item] = Future()

    def run() -> None:
        try:
            future.set_result(compute())
        except BaseException as error:
            future.set_exception(error)

    Thread(target=run).start()  # not a daemon: BLAS must not be unloaded beneath it
    while not wait([future], timeout=0.1).done:
        budget.check()
    return future.result()
