"""Running solves side by side. The solvers release Python's lock, so threads are enough."""

import contextvars
import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def side_by_side(work: Callable[[Item], Result], items: Sequence[Item], workers: int) -> list[Result]:
    """`work` on each item, with the results in the items' order."""
    if min(workers, len(items)) <= 1:
        return [work(item) for item in items]
    pool = ThreadPoolExecutor(workers)
    try:
        # The caller's context goes along, so that Prefect knows which flow a thread works for.
        futures = [pool.submit(contextvars.copy_context().run, work, item) for item in items]
        return [future.result() for future in futures]
    finally:
        pool.shutdown(cancel_futures=True)
