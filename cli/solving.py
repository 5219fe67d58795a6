"""The commands that solve."""

import contextlib
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from ..inputs.errors import InputError
from ..solvers.clock import interrupted
from .arguments import Changes, Data, ModelName, Scheduler, Studies, as_assignments
from .terminal import INTERRUPTED, clear_errors, exit_with, graceful_interrupt, say, showing_progress


def run(
    studies: Studies = None,
    model: ModelName = None,
    data: Data = None,
    out: Annotated[Path | None, Option(help="The folder for the results.")] = None,
    method: Annotated[list[str] | None, Option(help="A method to run. Repeat it for several.")] = None,
    changes: Changes = None,
    scheduler: Scheduler = None,
    track: Annotated[
        bool, Option("--track", help="Record the run in Prefect, starting a server if need be.")
    ] = False,
    tuned: Annotated[
        Path | None, Option(help="A folder that `tune` wrote, whose best settings to use.")
    ] = None,
) -> None:
    """Solve studies of params.yaml, or the tables given by --model, --data and --out."""
    with clear_errors():
        from ..operations.repro import failures

        if any(code == INTERRUPTED for code, _ in failures()):
            exit_with(INTERRUPTED)  # DVC goes on to its next stage even after Ctrl-C
        from ..operations import server, staleness
        from ..operations.launch import launch
        from ..studies.study import load_study
        from ..studies.workspace import Workspace
        from .show import show_results

        workspace = Workspace.around()
        if not studies and (model or data) and not (model and data and out):
            raise InputError("give all of --model, --data and --out, or name a study of params.yaml.")
        entries = studies or ([None] if model else list(workspace.entries("studies")))
        if not entries or (out and len(entries) > 1):
            raise InputError(
                "--out takes the results of one study. Name it." if entries else "params.yaml has no studies."
            )
        if tuned:
            from ..results.manifest import best_settings_in

            changes = [
                *(f"{key}={value}" for key, value in best_settings_in(tuned).items()),
                *(changes or []),
            ]
        assignments = as_assignments(changes, model=model, data=data, methods=method, scheduler=scheduler)
        loaded = [load_study(workspace, entry, assignments, out) for entry in entries]

        with graceful_interrupt(), contextlib.ExitStack() as held:
            if track:
                with showing_progress("run"):
                    held.enter_context(server.connected(workspace))
            for study in loaded:
                with showing_progress(study.name):
                    results = launch(study)
                if not staleness.under_dvc():
                    for name in study.extracts:
                        say(
                            f"Note: these are the stored tables of {name}. `chainfront extract {name}` renews them.",
                            error=True,
                        )
                show_results(results, study.out)
                if interrupted.is_set():
                    exit_with(INTERRUPTED)
                if staleness.under_dvc() and study.entry and not out:
                    staleness.finish_dvc_stage(study)


def tune(
    study: Annotated[str | None, Argument(metavar="[STUDY]", help="A study of params.yaml.")] = None,
    model: ModelName = None,
    data: Data = None,
    out: Annotated[
        Path | None, Option(help="The folder for the results; data/tuning/STUDY by default.")
    ] = None,
    method: Annotated[str | None, Option(help="The method to tune.")] = None,
    factor: Annotated[
        list[str] | None, Option(metavar="NAME=[LOW,HIGH]", help="A setting to vary. Repeat it.")
    ] = None,
    changes: Changes = None,
    scheduler: Scheduler = None,
    by_time: Annotated[bool, Option("--by-time", help="Minimise seconds, not the objective.")] = False,
    track: Annotated[bool, Option(help="Run as a Prefect flow, starting a server if need be.")] = True,
) -> None:
    """Find a method's best numeric settings by response surface."""
    with clear_errors():
        from ..flows.tune import trials
        from ..operations.launch import launch_tuning
        from ..studies.study import load_study
        from ..studies.workspace import Workspace
        from .show import show_tuning

        if not study and not (model and data and out):
            raise InputError("give all of --model, --data and --out, or name a study of params.yaml.")
        workspace = Workspace.around()
        assignments = as_assignments(changes, model=model, data=data, methods=method, scheduler=scheduler)
        loaded = load_study(
            workspace, study, assignments, out or workspace.root / "data" / "tuning" / str(study)
        )
        trials(loaded, factor or [])  # bad input should not have to wait for a server
        with graceful_interrupt(), showing_progress("tune"):
            tuning = launch_tuning(loaded, factor or [], by_time, track)
        show_tuning(tuning, loaded.out)
