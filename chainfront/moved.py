"""The paths under which a release had a module that has moved since. They still import, and run under `-m`."""

import sys
from functools import partial
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import CodeType, ModuleType
from typing import Any


def _moved(old: str, new: str, names: str) -> dict[str, str]:
    return {f"chainfront.{old}.{name}": f"chainfront.{new}.{name}" for name in names.split()}


MOVED = {
    **_moved("reports", "results", "results"),
    **_moved("models.routing", "search.delivery", "compile"),
    # A Prefect server remembers `flows.deployed` as the entry point of each deployment.
    **_moved("flows", "operations", "deployed history init keeper launch repro serve server tools"),
    **_moved("flows", "runtime", "cluster"),
    **_moved("tasks", "runtime", "artifacts stage"),
    **_moved("tasks", "results", "collect payoff_cache publish resume score"),
    **_moved("tasks", "studies", "schedule settings study whatif workspace"),
    "chainfront.tasks.pose": "chainfront.studies.build",
    "chainfront.models.sparse": "chainfront.models.algebra",
}


class _OldPaths:
    """A finder and loader that hands out the module in its new place, so that there is just one of it."""

    def find_spec(self, name: str, *_: Any) -> ModuleSpec | None:
        return ModuleSpec(name, self, origin=name) if name in MOVED else None  # pyright: ignore[reportArgumentType]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = import_module(MOVED[module.__name__])

    def get_code(self, name: str) -> CodeType:
        return compile(f"import runpy; runpy.run_module({MOVED[name]!r}, run_name='__main__')", name, "exec")


def _old_attribute(package: str, name: str) -> ModuleType:
    if f"{package}.{name}" not in MOVED:
        raise AttributeError(f"module '{package}' has no attribute '{name}'")
    return import_module(f"{package}.{name}")


def keep_old_paths() -> None:
    sys.meta_path.append(_OldPaths())
    # Importing `solve` used to make `chainfront.reports.results` an attribute, and the docs wrote it so.
    reports: Any = import_module("chainfront.reports")
    reports.__getattr__ = partial(_old_attribute, reports.__name__)
