"""The commands that set up a workspace and keep its results current."""

import shlex
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from ..inputs.errors import InputError
from ..solvers.clock import interrupted
from .arguments import Studies
from .terminal import INTERRUPTED, clear_errors, exit_with, graceful_interrupt, say, showing_progress

if TYPE_CHECKING:
    from ..studies.study import Study


def init(folder: Annotated[Path, Argument(metavar="DIR", help="A new folder, or one to add to.")]) -> None:
    """Make a workspace, with git, DVC and example studies. Nothing is overwritten."""
    with clear_errors():
        from ..operations.init import initialise

        for note in initialise(folder):
            say(f"Note: {note}", error=True)
        say(f"Workspace: {folder.resolve()}\nIts studies are in params.yaml. Run them with:")
        say(f"  cd {shlex.quote(str(folder))} && chainfront repro")


def repro(
    studies: Studies = None,
    force: Annotated[bool, Option("--force", help="Rerun even what is up to date.")] = False,
) -> None:
    """Rerun, through DVC and Prefect, the studies whose settings or data have changed."""
    with clear_errors():
        from ..operations.repro import (
            check_pipeline,
            check_stale,
            renew_extracts,
            reproduce,
            stale_stages,
            workspace_lock,
        )
        from ..runtime.environment import disable_telemetry
        from ..studies.workspace import Workspace
        from .fork_client import fork_server

        workspace, chosen = Workspace.around(), studies or []
        check_pipeline(workspace, chosen)
        names = chosen or list(workspace.entries("studies"))

        def warn_of_old_results(stages: list[str]) -> None:
            for name in names:
                if f"study@{name}" in stages and (workspace.results(name) / "summary.json").exists():
                    say(
                        f"Out of date: {workspace.results(name)} still holds the last good results.",
                        error=True,
                    )

        with showing_progress("repro", spinner=False), workspace_lock(workspace):
            renew_extracts(workspace, chosen)
            if (stale := stale_stages(workspace, chosen)) or force:
                try:
                    check_stale(workspace, stale)
                except InputError:
                    warn_of_old_results(stale)
                    raise
                say("Running DVC, with a Prefect server for its stages.", error=True)
                disable_telemetry(workspace)
                # The running stage gets Ctrl-C too, and writes what it has found.
                with graceful_interrupt(), fork_server() as variables:
                    code = reproduce(workspace, chosen, force, **variables)
                if interrupted.is_set():
                    exit_with(INTERRUPTED)
                if code:
                    warn_of_old_results(stale_stages(workspace, chosen))
                    exit_with(code)
        say("\nEverything is up to date.")
        # Print the first study last, since the last line is the one that people read.
        for name in reversed(names):
            say(f"Report: {(workspace.results(name) / 'report.html').resolve()}")


def serve(
    host: Annotated[str | None, Option(help="The address to listen on; 127.0.0.1 by default.")] = None,
    port: Annotated[int | None, Option(min=1, max=65535, help="4200 by default, or a free one.")] = None,
) -> None:
    """Run each study on its schedule, and offer Prefect's UI, until stopped."""
    with clear_errors():
        from ..operations import serve as serving
        from ..operations.server import Listen, how_to_log_in
        from ..studies.workspace import Workspace

        workspace = Workspace.around()

        def announce(address: str, studies: "list[Study]") -> None:
            for study in studies:
                when = study.schedule
                say(
                    f"{study.name}: "
                    + (f"{when.cron} ({when.timezone})" if when else "when started from the UI")
                )
            login = how_to_log_in(workspace, address)
            say("\n".join(["", f"UI: {address}", *([login] if login else []), "Stop with Ctrl-C."]))

        try:
            with showing_progress("serve", spinner=False):
                serving.serve(workspace, Listen(host, port, usual_port=4200), announce)
        except KeyboardInterrupt:
            say("Stopped.")
