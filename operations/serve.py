"""Serving each study as a Prefect deployment, on its schedule."""

import asyncio
import contextlib
import json
import os
import re
from collections.abc import Callable, Iterator
from typing import Any

from filelock import FileLock, Timeout

from ..inputs.errors import Fault, InputError
from ..runtime.environment import disable_telemetry
from ..studies.study import Study, load_study
from ..studies.workspace import Workspace
from . import server
from .alerts import check_addresses
from .init import upgrade
from .journal import Journal
from .push import check_remote
from .repro import check_pipeline, workspace_lock

POLL_SECONDS = 3
TAG = "chainfront"


def serve(workspace: Workspace, listen: server.Listen, ready: Callable[[str, list[Study]], None]) -> None:
    """Serve the studies until stopped.

    `ready` is called with the UI's address and the studies once the server is up.
    """
    check_pipeline(workspace, [])
    if not (studies := [load_study(workspace, name) for name in workspace.entries("studies")]):
        raise InputError("params.yaml has no studies.")
    listen.check()
    upgrade(workspace)
    disable_telemetry(workspace)
    with _serve_lock(workspace):
        _check_crons(studies)
        for study in studies:
            origin = workspace.entry("studies", study.name)[1]
            if study.monitoring.notify:
                check_addresses(study.monitoring.notify, origin)
            if study.monitoring.push:
                check_remote(workspace, origin)
        while lost := _serve_until_the_server_is_lost(workspace, listen, studies, ready):
            for study in studies:
                Journal(workspace, study.name).record(
                    "Crashed", f"{lost} `serve` starts anew.", study.monitoring.notify
                )


def _serve_until_the_server_is_lost(
    workspace: Workspace,
    listen: server.Listen,
    studies: list[Study],
    ready: Callable[[str, list[Study]], None],
) -> server.ServerError | None:
    with server.connected(workspace, listen) as url, server.reachable(url):
        from prefect.runner import Runner

        from .deployed import ADDRESSES, WORKSPACE

        os.environ[WORKSPACE] = str(workspace.root.resolve())
        os.environ[ADDRESSES] = json.dumps({study.name: study.monitoring.notify for study in studies})
        # Schedules are not paused at shutdown, so that one run makes up for those missed while `serve` was down.
        runner = Runner(
            limit=1, query_seconds=POLL_SECONDS, prefetch_seconds=POLL_SECONDS, pause_on_shutdown=False
        )
        served = [runner.add_deployment(_deployment(study)) for study in studies]
        with workspace_lock(workspace):
            _tidy_up(workspace, served)
        ready(server.ui_of(url), studies)
        try:
            with server.reachable(url):
                asyncio.run(runner.start())
        except server.ServerError as lost:
            return lost
    return None


@contextlib.contextmanager
def _serve_lock(workspace: Workspace) -> Iterator[None]:
    try:
        lock = FileLock(workspace.made_state("locks") / "serve.lock").acquire(timeout=0)
    except Timeout:
        raise server.ServerError("This workspace is being served already.") from None
    with lock:
        yield


def _check_crons(studies: list[Study]) -> None:
    faults: list[Fault] = [
        study.workspace.entry("studies", study.name)[1].fault(
            ("schedule",), f"'{study.schedule.cron}' {problem}"
        )
        for study in studies
        if study.schedule and (problem := _cron_problem(study.schedule.cron))
    ]
    if faults:
        raise InputError(*faults)


def _cron_problem(line: str) -> str | None:
    from prefect._vendor.croniter import CroniterBadDateError, croniter
    from prefect.client.schemas.schedules import CronSchedule

    try:
        CronSchedule(cron=line)
        croniter(line, max_years_between_matches=30).get_next()
    except CroniterBadDateError:
        return "never fires, as the calendar has no such day."
    except ValueError:
        drawn = re.search(r"(^|[\s,])[RH]\b", line, re.IGNORECASE)
        return "is not a valid cron line." + " Prefect takes no random or hashed field." * bool(drawn)
    return None


def _flow_name(workspace: Workspace) -> str:
    """The flow is named after the workspace's folder, so that workspaces that share a server stay apart."""
    return re.sub(r"[^\w .-]", "_", workspace.root.resolve().name) or TAG


def _deployment(study: Study) -> Any:
    from prefect.schedules import Cron
    from prefect.types.entrypoint import EntrypointType

    from .deployed import served_study

    model, schedule = study.scenarios[0].settings.model, study.schedule
    deployment: Any = served_study.to_deployment(
        name=study.name,
        description=model.title,
        parameters={"study": study.name},
        schedules=[Cron(schedule.cron, timezone=schedule.timezone)] if schedule else [],
        tags=[TAG, model.name],
        entrypoint_type=EntrypointType.MODULE_PATH,
    )
    deployment.flow_name = _flow_name(study.workspace)
    return deployment


def _tidy_up(workspace: Workspace, served: list[Any]) -> None:
    """Remove the deployments of studies that are gone, and close the runs that a kill left open."""
    from prefect.client.orchestration import get_client
    from prefect.client.schemas.filters import FlowFilter, FlowRunFilter
    from prefect.states import Crashed

    from .deployed import CUT_OFF, record_outcome

    ours = FlowFilter.model_validate({"name": {"any_": [_flow_name(workspace)]}})
    left_open = {"deployment_id": {"any_": served}, "state": {"type": {"any_": ["PENDING", "RUNNING"]}}}
    with get_client(sync_client=True) as client:
        for deployment in client.read_deployments(flow_filter=ours):
            if TAG in deployment.tags and deployment.id not in served:
                client.delete_deployment(deployment.id)
        for run in client.read_flow_runs(flow_run_filter=FlowRunFilter.model_validate(left_open)):
            client.set_flow_run_state(
                run.id, Crashed(message="chainfront serve ended during this run."), force=True
            )
            record_outcome(run.parameters["study"], "Crashed", CUT_OFF)
