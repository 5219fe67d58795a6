"""The list of commands. Each imports what it needs when it runs, so that `--help` answers at once."""

from typing import Annotated

import typer
from typer import Option

from .app import app as serve_app
from .calibrate import calibrate
from .candidates import candidates
from .history import history
from .plans import compare, export
from .solving import run, tune
from .tables import check, evaluate, extract, generate, import_, template
from .terminal import say
from .workspace import init, repro, serve

app = typer.Typer(
    help="Supply-chain decisions with more than one goal: a checked trade-off, a plan and a report.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
app.command("app")(serve_app)
for command in (
    template,
    check,
    run,
    compare,
    export,
    evaluate,
    candidates,
    calibrate,
    generate,
    extract,
    import_,
    tune,
    init,
    repro,
    serve,
    history,
):
    app.command(command.__name__.rstrip("_"))(command)


def _show_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        say(f"chainfront {version('chainfront')}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[bool, Option("--version", callback=_show_version, help="Show the version.")] = False,
) -> None:
    pass
