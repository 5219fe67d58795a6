"""The decorator that makes a function a stage."""

import functools
import inspect
import sys
from collections.abc import Callable
from typing import Any, ParamSpec, TypeVar

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")


def _in_flow() -> bool:
    # Prefect takes seconds to import, and no flow can be running unless something has imported it.
    context = sys.modules.get("prefect.context")
    return context is not None and context.FlowRunContext.get() is not None


def stage(title: str) -> Callable[[Callable[Arguments, Result]], Callable[Arguments, Result]]:
    """`title` names the task run, and may hold the function's arguments in braces."""

    def decorate(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
        @functools.wraps(function)
        def call(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Result:
            if not _in_flow():
                return function(*args, **kwargs)
            from prefect import task
            from prefect.cache_policies import NO_CACHE

            name = title.format(**inspect.signature(function).bind(*args, **kwargs).arguments)
            # Prefect would hash and store whole instances. What is worth keeping, we key by content.
            as_task: Any = task(task_run_name=lambda: name, cache_policy=NO_CACHE, persist_result=False)
            return as_task(function)(*args, **kwargs)

        return call

    return decorate
