"""The decorator that makes a function a stage: a plain call, or inside a flow a Prefect task."""

import contextlib
import functools
import inspect
import logging
import sys
import time
from collections.abc import Callable
from typing import Any, ParamSpec, TypeVar

from ..inputs.errors import is_transient
from ..methods.problem import NoPlan
from ..solvers.clock import progress
from .logbook import logbook

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")

RETRY_SECONDS = [2, 10, 30]


def in_flow() -> bool:
    # Prefect takes seconds to import, and no flow can be running unless something has imported it.
    context = sys.modules.get("prefect.context")
    return context is not None and context.FlowRunContext.get() is not None


def _worth_retrying(task: Any, run: Any, state: Any) -> bool:
    return is_transient(state.data)


def as_task(function: Callable[..., Any], title: str, retried: bool = True) -> Any:
    from prefect import task
    from prefect.cache_policies import NO_CACHE

    log_to_runs()
    return task(
        task_run_name=lambda: title,
        # Prefect's cache would hash and store whole instances. We cache payoff tables and checkpoints ourselves.
        cache_policy=NO_CACHE,
        persist_result=False,
        retries=len(RETRY_SECONDS) * retried,
        retry_delay_seconds=list(map(float, RETRY_SECONDS)),
        retry_condition_fn=_worth_retrying,
    )(function)


def stage(
    title: str, timed_as: str | None = None, without_plan: Callable[..., Any] | None = None
) -> Callable[[Callable[Arguments, Result]], Callable[Arguments, Result]]:
    """Make a function a stage.

    `title` names its Prefect task run, and `timed_as` its time in the logbook. Both may hold the function's
    arguments in braces. If `without_plan` is given, a `NoPlan` is recorded in the logbook and not raised, so that
    other methods' plans survive. `without_plan` is then called with the same arguments, and gives the stage's
    result.
    """

    def decorate(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
        @functools.wraps(function)
        def call(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Result:
            given, started = inspect.signature(function).bind(*args, **kwargs).arguments, time.monotonic()
            try:
                return (as_task(function, title.format(**given)) if in_flow() else function)(*args, **kwargs)
            except NoPlan as reason:
                if without_plan is None:
                    raise
                logbook().failures.append(reason)
                return without_plan(**given)
            finally:
                if timed_as:
                    logbook().seconds[timed_as.format(**given)] = time.monotonic() - started

        return call

    return decorate


class _ToRunLog(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        from prefect import get_run_logger
        from prefect.exceptions import MissingContextError

        with contextlib.suppress(MissingContextError):
            get_run_logger().info(record.getMessage())


def _without_traceback(record: logging.LogRecord) -> bool:
    """Drop the traceback from the log record of one of our own errors, whose message is enough."""
    if record.exc_info and type(record.exc_info[1]).__module__.startswith("chainfront."):
        record.exc_info = None
    return True


@functools.cache
def log_to_runs() -> None:
    progress.addHandler(_ToRunLog())
    progress.setLevel(logging.INFO)
    for name in ("prefect.flow_runs", "prefect.task_runs"):
        logging.getLogger(name).addFilter(_without_traceback)
