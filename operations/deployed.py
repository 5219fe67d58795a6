"""The flow behind each deployment of `chainfront serve`. It runs in a process of its own."""

import os
import tempfile
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import cloudpickle
from prefect import flow, get_run_logger
from prefect.client.orchestration import get_client
from prefect.client.schemas.filters import FlowRunFilter
from prefect.context import FlowRunContext, serialize_context
from prefect.runtime import flow_run
from prefect.states import Completed, Failed

from ..inputs.errors import InputError
from ..runtime.stage import log_to_runs, stage
from ..studies.workspace import Workspace
from .history import save_version
from .repro import check_stale, one_at_a_time, renew_extracts, run_stages, stale_stages
from .server import FLOW_CONTEXT

WORKSPACE = "CHAINFRONT_WORKSPACE"


def _run_name() -> str:
    given = flow_run.parameters
    return ", ".join([given["study"], *(given.get("settings") or [])])[:200]


@flow(name="served study", flow_run_name=_run_name, persist_result=False)
def served_study(study: str, settings: list[str] = []) -> Any:  # noqa: B006 (the UI builds its form from this)
    """Bring a study up to date, through DVC.

    Args:
        study: A study of params.yaml.
        settings: Changes such as `points=20` or `caps.co2=900`. With any, the results go to data/runs instead.
    """
    log_to_runs()
    workspace = Workspace(Path(os.environ[WORKSPACE]))
    try:
        with one_at_a_time(workspace):
            return (
                _with_other_settings(workspace, study, settings)
                if settings
                else _up_to_date(workspace, study)
            )
    except Exception as error:
        if not isinstance(error, OSError) and not type(error).__module__.startswith("chainfront."):
            raise
        return _failed(getattr(error, "strerror", None) or str(error))


def _failed(message: str) -> Any:
    get_run_logger().error(message)
    return Failed(message=message)


def _with_other_settings(workspace: Workspace, name: str, settings: list[str]) -> Any:
    from ..flows.study import run_study
    from ..studies.study import load_study

    out = workspace.root / "data" / "runs" / name / datetime.now(UTC).strftime("%Y-%m-%dT%H%M%SZ")
    run_study(load_study(workspace, name, settings, out))
    return Completed(message=f"Report: {out / 'report.html'}")


def _up_to_date(workspace: Workspace, study: str) -> Any:
    _drop_missed_runs()
    renew_extracts(workspace, [study])
    if stale := _ask_dvc(workspace, study):
        try:
            check_stale(workspace, stale, tables=False)
        except InputError as error:
            return _failed(str(error))
        code, message = _reproduce(workspace, study)
        if code:
            return _failed(f"{message}\nThe last good results, if any, are now out of date.")
        if _ask_dvc(workspace, study):
            return _failed(
                "The inputs changed as the study ended, so nothing was committed. The next run takes them up."
            )
    version = _save(workspace, study)
    saved = f" Saved as commit {version}." * bool(version)
    if not stale:
        return Completed(name="Unchanged", message=f"Nothing had changed.{saved}")
    return Completed(message=f"Report: {workspace.results(study) / 'report.html'}.{saved}")


def _drop_missed_runs() -> None:
    """This run sees every change so far, so others that are overdue would have nothing to add."""
    context: Any = FlowRunContext.get()
    overdue = FlowRunFilter.model_validate(
        {
            "deployment_id": {"any_": [context.flow_run.deployment_id]},
            "state": {"type": {"any_": ["SCHEDULED"]}},
            "expected_start_time": {"before_": datetime.now(UTC)},
            "tags": {"all_": ["auto-scheduled"]},
        }
    )
    with get_client(sync_client=True) as client:
        while runs := client.read_flow_runs(flow_run_filter=overdue):
            for run in runs:
                client.delete_flow_run(run.id)


@stage("dvc status")
def _ask_dvc(workspace: Workspace, study: str) -> list[str]:
    return stale_stages(workspace, [study])


@stage("dvc repro")
def _reproduce(workspace: Workspace, study: str) -> tuple[int, str]:
    """DVC starts the study in a new process, which joins this flow run to record its stages there."""
    with tempfile.TemporaryDirectory() as private:
        context = Path(private) / "context"
        context.write_bytes(cloudpickle.dumps(serialize_context() | {"task_run_context": {}}))
        return run_stages(workspace, [study], False, True, **{FLOW_CONTEXT: str(context)})


@stage("save the version")
def _save(workspace: Workspace, study: str) -> str | None:
    return save_version(workspace, study, f"Run {study}")
