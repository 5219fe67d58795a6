"""Running a flow through Prefect where a server is at hand, and its stages directly otherwise."""

import contextlib
import os
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..flows.study import run_study
from ..results.results import Results
from ..studies.study import Study
from . import server

if TYPE_CHECKING:
    from ..reports.tuning import Tuning


@contextlib.contextmanager
def _prefect_flows(study: Study) -> Iterator[Any]:
    with server.connected(study.workspace) as url, server.reachable(url):
        from ..flows import tracked
        from ..runtime.tracking import send_pending_events

        try:
            yield tracked
        finally:
            send_pending_events()


def launch(study: Study) -> Results:
    if not server.available(study.workspace):
        return run_study(study)
    with _prefect_flows(study) as flows:
        if context := os.environ.get(server.FLOW_CONTEXT):
            from ..runtime.tracking import joining

            with joining(Path(context)):
                return run_study(study, unattended=server.ACCEPTED not in os.environ)
        return flows.study_flow(**study.loaded_from)


def launch_tuning(study: Study, ranges: Sequence[str], by_time: bool, track: bool) -> "Tuning":
    if not track:
        from ..flows.tune import run_tuning

        return run_tuning(study, ranges, by_time)
    with _prefect_flows(study) as flows:
        return flows.tune_flow(**study.loaded_from, factors=list(ranges), by_time=by_time)
