"""Running solves in parallel. The solvers release the GIL, so threads are enough."""

import contextvars
import os
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")

pandas_lock = threading.RLock()
"""Held during long stretches of pandas.

Two threads of such work pass the GIL back and forth so often that they take longer than one after the other.
"""


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def parallel_map(work: Callable[[Item], Result], items: Sequence[Item], workers: int) -> list[Result]:
    """`work` on each item, with the results in the items' order."""
    if min(workers, len(items)) <= 1:
        return [work(item) for item in items]
    pool = ThreadPoolExecutor(workers)
    try:
        # The caller's context is copied, so that Prefect knows which flow a thread works for.
        futures = [pool.submit(contextvars.copy_context().run, work, item) for item in items]
        return [future.result() for future in futures]
    finally:
        pool.shutdown(cancel_futures=True)
