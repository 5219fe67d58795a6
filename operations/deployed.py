"""The flow behind each deployment of `chainfront serve`. It runs in a process of its own."""

import contextlib
import json
import logging
import os
import tempfile
from collections.abc import Sequence
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import cloudpickle
from prefect import flow, get_run_logger
from prefect.context import serialize_context
from prefect.runtime import flow_run
from prefect.states import Completed, Failed

from ..inputs.errors import InputError
from ..results.manifest import LARGE_CHANGE_NOTE, RESULTS
from ..runtime.stage import log_to_runs, stage
from ..studies.monitoring import Monitoring, monitoring_of
from ..studies.workspace import Workspace
from . import HELD
from .history import save_version
from .journal import Journal
from .prune_runs import drop_missed_runs, drop_old_runs
from .push import push_results
from .repro import check_stale, renew_extracts, run_stages, stale_stages, workspace_lock
from .server import ACCEPTED, FLOW_CONTEXT, is_connection_error

WORKSPACE, ADDRESSES = "CHAINFRONT_WORKSPACE", "CHAINFRONT_ADDRESSES"
CUT_OFF = "Its process ended before the run did. The last good results stay, and the next run starts afresh."

# Without this, Prefect prints an error amid the output of `serve` for each log record that a restarting server
# misses.
logging.raiseExceptions = False


def _run_name() -> str:
    given = flow_run.parameters
    return ", ".join([given["study"], *(given.get("settings") or [])])[:200]


def _journal(study: str) -> tuple[Journal, Sequence[str]]:
    """The study's journal and its alert addresses.

    If params.yaml cannot be read, the addresses are those from when `serve` started, so that this failure is
    reported too.
    """
    workspace, addresses = (
        Workspace(Path(os.environ[WORKSPACE])),
        json.loads(os.environ[ADDRESSES]).get(study, ()),
    )
    with contextlib.suppress(InputError):
        addresses = monitoring_of(*workspace.entry("studies", study)).notify
    return Journal(workspace, study), addresses


def record_outcome(study: str, state: str, message: str) -> None:
    """Record how a run ended, print it, and send any alert."""
    if study in json.loads(os.environ[ADDRESSES]):
        journal, addresses = _journal(study)
        journal.record(state, message, addresses)


def _crashed(flow: Any, flow_run: Any, state: Any) -> None:
    record_outcome(flow_run.parameters["study"], "Crashed", CUT_OFF)


@flow(name="served study", flow_run_name=_run_name, persist_result=False, on_crashed=[_crashed])
def served_study(study: str, settings: list[str] = [], accept: bool = False) -> Any:  # noqa: B006 (the UI builds its form from this)
    """Bring a study up to date, through DVC.

    Args:
        study: A study of params.yaml.
        settings: Changes such as `points=20` or `caps.co2=900`. With any, the results go to data/runs instead.
        accept: Go ahead even if more has moved than `max_change` allows.
    """
    log_to_runs()
    workspace = Workspace(Path(os.environ[WORKSPACE]))
    try:
        with workspace_lock(workspace):
            return (
                _with_other_settings(workspace, study, settings)
                if settings
                else _bring_up_to_date(workspace, study, accept)
            )
    except Exception as error:
        ours = isinstance(error, OSError) or type(error).__module__.startswith("chainfront.")
        message = getattr(error, "strerror", None) or str(error) if ours else repr(error)
        if not ours and is_connection_error(error):
            ours, message = True, "The Prefect server stopped answering. The last good results stay."
        ending = _failed_state(None if settings else study, "Failed", message)
        if not ours:
            raise
        return ending


def _failed_state(study: str | None, state: str, message: str) -> Any:
    if study:
        record_outcome(study, state, message)
    get_run_logger().error(message)
    return Failed(name=state, message=message)


def _with_other_settings(workspace: Workspace, name: str, settings: list[str]) -> Any:
    from ..flows.study import run_study
    from ..studies.study import load_study

    out = workspace.root / "data" / "runs" / name / datetime.now(UTC).strftime("%Y-%m-%dT%H%M%SZ")
    run_study(load_study(workspace, name, settings, out))
    return Completed(message=f"Report: {out / 'report.html'}")


def _bring_up_to_date(workspace: Workspace, study: str, accept: bool) -> Any:
    drop_missed_runs()
    drop_old_runs()
    monitoring = monitoring_of(*workspace.entry("studies", study))
    # Send any alert that a killed run missed, before new results replace the ones that it is about.
    _alert_if_plan_changed(workspace, study)
    renew_extracts(workspace, [study])
    if stale := _stale_stages(workspace, study):
        check_stale(workspace, stale, tables=False)
        code, message = _reproduce(workspace, study, accept)
        if code == HELD:
            return _failed_state(study, "Held", message)
        if code:
            return _failed_state(
                study, "Failed", f"{message}\nThe last good results, if any, are now out of date."
            )
        if _stale_stages(workspace, study):
            return _failed_state(
                study,
                "Failed",
                "The inputs changed as the study ended, so nothing was committed. The next run takes them up.",
            )
    return _commit_and_push(workspace, study, monitoring, bool(stale))


def _alert_if_plan_changed(workspace: Workspace, study: str) -> tuple[list[str], str]:
    """Send an alert if the stored results have a new plan.

    Return their warnings of large changes, and the text of all changes.
    """
    folder = workspace.results(study)
    record = RESULTS.record_in(folder) or {}
    warnings = [note for note in record.get("notes", ()) if note.startswith(LARGE_CHANGE_NOTE)]
    changes = "\n".join([*warnings, *record.get("changes", ())])
    if record.get("plan_changed"):
        journal, addresses = _journal(study)
        news = [*record.get("advice", ())[:1], changes, f"Report: {folder / 'report.html'}"]
        journal.announce("\n".join(news), addresses)
    return warnings, changes


def _commit_and_push(workspace: Workspace, study: str, monitoring: Monitoring, solved: bool) -> Any:
    """Commit and push the results.

    That includes results from a manual run, or from a run that was killed before it committed.
    """
    warnings, changes = _alert_if_plan_changed(workspace, study)
    version, is_new = _save(workspace, study, changes)
    saved, report = f" Saved as commit {version}." * bool(version), workspace.results(study) / "report.html"
    message = " ".join([*warnings, f"Report: {report}.{saved}"]) if solved else f"Nothing had changed.{saved}"
    if monitoring.push and (failure := _push(workspace, study, bool(version))):
        return _failed_state(study, "Failed", failure)
    record_outcome(study, "Completed" if solved or is_new else "Unchanged", message)
    return Completed(name="Completed" if solved else "Unchanged", message=message)


@stage("dvc status")
def _stale_stages(workspace: Workspace, study: str) -> list[str]:
    return stale_stages(workspace, [study])


@stage("dvc repro")
def _reproduce(workspace: Workspace, study: str, accept: bool) -> tuple[int, str]:
    """DVC starts the study in a new process, which joins this flow run to record its stages there."""
    with tempfile.TemporaryDirectory() as private:
        context = Path(private) / "context"
        context.write_bytes(cloudpickle.dumps(serialize_context() | {"task_run_context": {}}))
        return run_stages(
            workspace,
            [study],
            False,
            True,
            **{FLOW_CONTEXT: str(context)},
            **{ACCEPTED: "1"} if accept else {},
        )


@stage("save the version")
def _save(workspace: Workspace, study: str, changes: str) -> tuple[str | None, bool]:
    return save_version(workspace, study, changes)


@stage("dvc push")
def _push(workspace: Workspace, study: str, changed: bool) -> str | None:
    return push_results(workspace, study, changed)
