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
from ..results.owned import RESULTS, SWING
from ..runtime.stage import log_to_runs, stage
from ..studies.watch import Watch, watch_of
from ..studies.workspace import Workspace
from . import HELD
from .history import save_version
from .journal import Journal
from .push import push_results
from .repro import check_stale, one_at_a_time, renew_extracts, run_stages, stale_stages
from .server import ACCEPTED, FLOW_CONTEXT, lost_in
from .upkeep import drop_missed_runs, drop_old_runs

WORKSPACE, ADDRESSES = "CHAINFRONT_WORKSPACE", "CHAINFRONT_ADDRESSES"
CUT_OFF = "Its process ended before the run did. The last good results stay, and the next run starts afresh."

# For `serve` and its runs: else Prefect prints half a line among theirs for each log that a restarting server misses.
logging.raiseExceptions = False


def _run_name() -> str:
    given = flow_run.parameters
    return ", ".join([given["study"], *(given.get("settings") or [])])[:200]


def _journal(study: str) -> tuple[Journal, Sequence[str]]:
    """A broken params.yaml must be heard of too, at the addresses that it had when `serve` began."""
    workspace, addresses = (
        Workspace(Path(os.environ[WORKSPACE])),
        json.loads(os.environ[ADDRESSES]).get(study, ()),
    )
    with contextlib.suppress(InputError):
        addresses = watch_of(*workspace.entry("studies", study)).notify
    return Journal(workspace, study), addresses


def tell(study: str, state: str, message: str) -> None:
    if study in json.loads(os.environ[ADDRESSES]):
        journal, addresses = _journal(study)
        journal.record(state, message, addresses)


def _crashed(flow: Any, flow_run: Any, state: Any) -> None:
    tell(flow_run.parameters["study"], "Crashed", CUT_OFF)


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
        with one_at_a_time(workspace):
            return (
                _with_other_settings(workspace, study, settings)
                if settings
                else _up_to_date(workspace, study, accept)
            )
    except Exception as error:
        ours = isinstance(error, OSError) or type(error).__module__.startswith("chainfront.")
        message = getattr(error, "strerror", None) or str(error) if ours else repr(error)
        if not ours and lost_in(error):
            ours, message = True, "The Prefect server stopped answering. The last good results stay."
        ending = _stopped(None if settings else study, "Failed", message)
        if not ours:
            raise
        return ending


def _stopped(study: str | None, state: str, message: str) -> Any:
    if study:
        tell(study, state, message)
    get_run_logger().error(message)
    return Failed(name=state, message=message)


def _with_other_settings(workspace: Workspace, name: str, settings: list[str]) -> Any:
    from ..flows.study import run_study
    from ..studies.study import load_study

    out = workspace.root / "data" / "runs" / name / datetime.now(UTC).strftime("%Y-%m-%dT%H%M%SZ")
    run_study(load_study(workspace, name, settings, out))
    return Completed(message=f"Report: {out / 'report.html'}")


def _up_to_date(workspace: Workspace, study: str, accept: bool) -> Any:
    drop_missed_runs()
    drop_old_runs()
    watch = watch_of(*workspace.entry("studies", study))
    _announce(workspace, study)  # before new results replace those that a kill left unannounced
    renew_extracts(workspace, [study])
    if stale := _ask_dvc(workspace, study):
        check_stale(workspace, stale, tables=False)
        code, message = _reproduce(workspace, study, accept)
        if code == HELD:
            return _stopped(study, "Held", message)
        if code:
            return _stopped(
                study, "Failed", f"{message}\nThe last good results, if any, are now out of date."
            )
        if _ask_dvc(workspace, study):
            return _stopped(
                study,
                "Failed",
                "The inputs changed as the study ended, so nothing was committed. The next run takes them up.",
            )
    return _saved(workspace, study, watch, bool(stale))


def _announce(workspace: Workspace, study: str) -> tuple[list[str], str]:
    """Tell of a new plan in the results. Returns their large swings, and all that changed."""
    folder = workspace.results(study)
    record = RESULTS.record_in(folder) or {}
    swings = [note for note in record.get("notes", ()) if note.startswith(SWING)]
    changes = "\n".join([*swings, *record.get("changes", ())])
    if record.get("plan_changed"):
        journal, addresses = _journal(study)
        news = [*record.get("advice", ())[:1], changes, f"Report: {folder / 'report.html'}"]
        journal.announce("\n".join(news), addresses)
    return swings, changes


def _saved(workspace: Workspace, study: str, watch: Watch, solved: bool) -> Any:
    """Results that a person made, or that a kill left uncommitted, are saved here too."""
    swings, changes = _announce(workspace, study)
    version, is_new = _save(workspace, study, changes)
    saved, report = f" Saved as commit {version}." * bool(version), workspace.results(study) / "report.html"
    message = " ".join([*swings, f"Report: {report}.{saved}"]) if solved else f"Nothing had changed.{saved}"
    if watch.push and (failure := _push(workspace, study, bool(version))):
        return _stopped(study, "Failed", failure)
    tell(study, "Completed" if solved or is_new else "Unchanged", message)
    return Completed(name="Completed" if solved else "Unchanged", message=message)


@stage("dvc status")
def _ask_dvc(workspace: Workspace, study: str) -> list[str]:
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
