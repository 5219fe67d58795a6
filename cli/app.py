"""The command that serves the app."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from .terminal import clear_errors, say


def app(
    folder: Annotated[
        Path | None,
        Argument(metavar="[DIR]", help="The workspace, which is made if need be; the one here by default."),
    ] = None,
    port: Annotated[int | None, Option(min=1, max=65535, help="4300 by default, or a free one.")] = None,
    browser: Annotated[bool, Option(help="Open the page in a browser.")] = True,
) -> None:
    """Do a whole study in a browser: edit the tables, ask what if, run, and get the report."""
    with clear_errors():
        from ..app.server import serve
        from ..studies.workspace import Workspace

        def announce(address: str) -> None:
            say(f"Open {address}\nThe address holds your login, so keep it to yourself. Stop with Ctrl-C.")

        try:
            serve(folder or Workspace.around().root, port, browser, announce)
        except KeyboardInterrupt:
            say("Stopped. A run that has started goes on until it ends.")
