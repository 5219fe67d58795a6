"""Keeping the server's list of runs short."""

from datetime import UTC, datetime
from typing import Any

from prefect.client.orchestration import get_client
from prefect.client.schemas.filters import FlowRunFilter
from prefect.client.schemas.sorting import FlowRunSort
from prefect.context import FlowRunContext

RUNS_KEPT = 100


def _ours(**more: Any) -> FlowRunFilter:
    context: Any = FlowRunContext.get()
    return FlowRunFilter.model_validate({"deployment_id": {"any_": [context.flow_run.deployment_id]}, **more})


def drop_missed_runs() -> None:
    """Delete the overdue scheduled runs. This run uses the latest data, so they would add nothing."""
    overdue = _ours(
        state={"type": {"any_": ["SCHEDULED"]}},
        expected_start_time={"before_": datetime.now(UTC)},
        tags={"all_": ["auto-scheduled"]},
    )
    with get_client(sync_client=True) as client:
        while runs := client.read_flow_runs(flow_run_filter=overdue):
            for run in runs:
                client.delete_flow_run(run.id)


def drop_old_runs() -> None:
    """Delete the study's oldest runs from the server. Every version is still in git."""
    ended = _ours(state={"type": {"any_": ["COMPLETED", "FAILED", "CRASHED", "CANCELLED"]}})
    with get_client(sync_client=True) as client:
        for run in client.read_flow_runs(
            flow_run_filter=ended, sort=FlowRunSort.EXPECTED_START_TIME_DESC, offset=RUNS_KEPT, limit=10
        ):
            for artifact in client.read_artifacts(
                flow_run_filter=FlowRunFilter.model_validate({"id": {"any_": [run.id]}})
            ):
                client.delete_artifact(artifact.id)
            client.delete_flow_run(run.id)
