"""Running a study through Prefect where a server is wanted or at hand, and directly otherwise."""

from collections.abc import Sequence

from ..reports.results import Results
from ..tasks.study import Study
from . import server
from .study import run_study


def launch(study: Study, entry: str | None, assignments: Sequence[str]) -> Results:
    """`entry` and `assignments` are what `study` was loaded from."""
    if not server.available(study.workspace):
        return run_study(study)
    with server.connected(study.workspace) as url:
        from prefect.client.orchestration import get_client

        from .tracked import send_pending_events, study_flow

        with get_client(sync_client=True) as client:
            if error := client.api_healthcheck():
                advice = "Start it, or unset PREFECT_API_URL to run without one."
                raise server.ServerError(f"The Prefect server at {url} cannot be reached ({error}). {advice}")
        try:
            return study_flow(str(study.workspace.root), entry, list(assignments), str(study.out))
        finally:
            send_pending_events()
