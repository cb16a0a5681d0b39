"""Work shared among threads. It pays only for kernels that release the GIL."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

Item = TypeVar("Item")


def for_each(work: Callable[[Item], object], items: Sequence[Item], threads: int) -> None:
    """Call `work` on each item, in this thread and up to `threads - 1` others."""
    remaining = iter(items)

    def drain() -> None:
        try:
            for item in remaining:
                work(item)
        finally:
            for _ in remaining:  # after an error or Ctrl-C, leave the others nothing to start
                pass

    helpers = min(threads, len(items)) - 1
    if helpers < 1:
        return drain()
    with ThreadPoolExecutor(helpers) as pool:
        futures = [pool.submit(drain) for _ in range(helpers)]
        drain()
    for future in futures:
        future.result()
