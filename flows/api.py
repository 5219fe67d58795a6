"""chainfront from Python."""

import os
import time
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from ..inputs.params import Origin, merged
from ..inputs.sources.database import Database, is_address, without_password
from ..inputs.sources.open_source import Source, describe
from ..results.publish import check_destination
from ..results.results import Results
from ..runtime.threads import limited_threads
from ..studies.monitoring import refuse_monitoring_keys
from ..studies.study import scenarios_of
from ..tasks.baseline import with_baselines
from ..tasks.examine import examine
from ..tasks.report import report
from ..tasks.validate import validate
from .scenario import run_scenarios


def solve(model: str, data: Source, *, out: str | Path | None = None, **settings: Any) -> Results:
    """Solve a model, and return its front and plans as DataFrames.

    `data` is a path, a database's URL, or a mapping from table names to DataFrames. `settings` are a study's keys, such as
    `points=20` or `options={"single_source": True}`. With `out`, the report and all files are written there.

    Raises `InputError` for bad tables or settings, `Infeasible` if there is no plan, and `NoPlan` if none
    was found in time.
    """
    started = time.monotonic()
    refuse_monitoring_keys(settings)
    settings = {key: os.fspath(v) if isinstance(v, os.PathLike) else v for key, v in settings.items()}
    if isinstance(data, str) and is_address(data):
        address, password = without_password(data)
        data = Database(address, password=password)
    scenarios = scenarios_of(merged({"model": model, "data": describe(data)}, settings), Origin(), Path())
    if isinstance(data, Mapping | Database):
        scenarios = [replace(scenario, data=data) for scenario in scenarios]
    if folder := Path(out).expanduser() if out else None:
        check_destination(folder)
    with limited_threads(scenarios[0].settings.common.workers):
        outcomes = examine(run_scenarios(with_baselines(validate(scenarios)), cache=None))
        return report(
            folder.resolve().name if folder else model, outcomes, time.monotonic() - started, folder
        )
