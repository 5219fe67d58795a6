"""The commands. Each imports what it needs when it runs, so that `--help` answers at once."""

import contextlib
import json
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer
from typer import Argument, Option

from ..inputs.errors import InputError
from ..solvers.clock import interrupted
from .terminal import INFEASIBLE, INTERRUPTED, clear_errors, gentle_interrupt, leave, say, showing_progress

if TYPE_CHECKING:
    from ..tasks.validate import Case

app = typer.Typer(
    help="Supply-chain decisions with more than one goal: a checked trade-off, a plan and a report.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)

Studies = Annotated[
    list[str] | None, Argument(metavar="[STUDY]...", help="Studies of params.yaml; all by default.")
]
ModelName = Annotated[str | None, Option("--model", help="The model, such as location.")]
Data = Annotated[Path | None, Option("--data", help="A folder of CSV or parquet tables, or one workbook.")]
Changes = Annotated[
    list[str] | None, Option("--set", metavar="KEY=VALUE", help="A setting, such as caps.co2=900.")
]


def _assignments(changes: list[str] | None, **flags: object) -> list[str]:
    given = {key: json.dumps(value, default=str, ensure_ascii=False) for key, value in flags.items() if value}
    return [*(f"{key}={value}" for key, value in given.items()), *(changes or [])]


def _cases(model: str | None, data: Path | None, changes: list[str] | None) -> "list[Case]":
    from ..tasks.study import load_study
    from ..tasks.validate import validate
    from ..tasks.workspace import Workspace

    if not (model and data):
        raise InputError("give both --model and --data.")
    return validate(
        load_study(Workspace.around(), None, _assignments(changes, model=model, data=data)).scenarios
    )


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


@app.command()
def run(
    studies: Studies = None,
    model: ModelName = None,
    data: Data = None,
    out: Annotated[Path | None, Option(help="The folder for the results.")] = None,
    method: Annotated[list[str] | None, Option(help="A method to run. Repeat it for several.")] = None,
    changes: Changes = None,
    track: Annotated[
        bool, Option("--track", help="Record the run in Prefect, starting a server if need be.")
    ] = False,
) -> None:
    """Solve studies of params.yaml, or the tables given by --model, --data and --out."""
    with clear_errors():
        from ..flows import server
        from ..flows.launch import launch
        from ..tasks.study import load_study
        from ..tasks.workspace import Workspace
        from .show import show_results

        workspace = Workspace.around()
        if not studies and (model or data) and not (model and data and out):
            raise InputError("give all of --model, --data and --out, or name a study of params.yaml.")
        entries = studies or ([None] if model else list(workspace.entries("studies")))
        if not entries or (out and len(entries) > 1):
            raise InputError(
                "--out takes the results of one study. Name it." if entries else "params.yaml has no studies."
            )
        assignments = _assignments(changes, model=model, data=data, methods=method)
        loaded = [load_study(workspace, entry, assignments, out) for entry in entries]

        with gentle_interrupt(), contextlib.ExitStack() as held:
            if track:
                with showing_progress("run"):
                    held.enter_context(server.connected(workspace))
            for study in loaded:
                with showing_progress(study.name):
                    results = launch(study)
                show_results(results, study.out)
                if interrupted.is_set():
                    leave(INTERRUPTED)


@app.command()
def generate(
    model: Annotated[str | None, Argument(metavar="MODEL", help="The model, such as location.")] = None,
    size: Annotated[str, Option(help="tiny, small, medium, large, or numbers such as 5x6x6x7x4.")] = "small",
    seed: Annotated[int, Option(min=0, help="The same seed gives the same tables.")] = 0,
    out: Annotated[Path | None, Option(help="The folder for the tables.")] = None,
    entry: Annotated[
        str | None, Option(help="Take all of these from an entry of `generate` in params.yaml.")
    ] = None,
) -> None:
    """Write a random instance."""
    with clear_errors():
        from ..tasks.generate import Recipe, generate, recipe_of
        from ..tasks.workspace import Workspace

        if entry:
            workspace = Workspace.around()
            recipe, out = recipe_of(workspace, entry), workspace.generated(entry)
        elif model and out:
            recipe = Recipe(model=model, size=size, seed=seed)
        else:
            raise InputError("give a MODEL and --out.")
        generate(recipe, out)
        say(f"Tables: {out}")


@app.command()
def check(model: ModelName = None, data: Data = None, changes: Changes = None) -> None:
    """Validate tables without solving."""
    with clear_errors():
        from .show import show_notes

        case = _cases(model, data, changes)[0]
        show_notes(case.notes)
        counts = ", ".join(f"{name} {len(table):,}" for name, table in case.instance.items() if len(table))
        say(f"The tables are valid. Rows: {counts}.\nData hash: {case.data_hash[:16]}")


@app.command()
def evaluate(
    plan: Annotated[Path, Option(help="A folder or workbook of plan tables, or a run's results.")],
    model: ModelName = None,
    data: Data = None,
    point: Annotated[int | None, Option(help="Which point, where the plan tables hold several.")] = None,
    changes: Changes = None,
) -> None:
    """Score a plan of your own, and name each constraint that it breaks."""
    with clear_errors():
        from ..tasks.score import score
        from .show import show_evaluation, show_notes

        case = _cases(model, data, changes)[0]
        evaluation, notes = score(case, plan, point)
        show_notes([*case.notes, *notes])
        show_evaluation(evaluation)
        if evaluation.violations:
            leave(INFEASIBLE)


@app.command("import")
def import_(
    format: Annotated[str, Argument(metavar="FORMAT", help="orlib, uflp, tscflp, prp or cvrp.")],
    file: Annotated[Path, Argument(metavar="FILE", help="The benchmark file.")],
    out: Annotated[Path, Option(help="The folder for the tables.")],
    capacity: Annotated[float | None, Option(min=0, help="For orlib: every warehouse's capacity.")] = None,
) -> None:
    """Turn a public benchmark file into tables."""
    with clear_errors():
        import shlex

        from ..tasks.generate import import_tables

        chosen = import_tables(format, file, out, **({} if capacity is None else {"capacity": capacity}))
        command = [
            "chainfront",
            "run",
            "--model",
            chosen.model.name,
            "--data",
            str(out),
            "--out",
            f"{out}-results",
        ]
        say(f"Tables: {out}\nSolve them with: {shlex.join([*command, '--set', chosen.setting])}")


@app.command()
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
    by_time: Annotated[bool, Option("--by-time", help="Minimise seconds, not the objective.")] = False,
    track: Annotated[bool, Option(help="Run as a Prefect flow, starting a server if need be.")] = True,
) -> None:
    """Find a method's best numeric settings by response surface."""
    with clear_errors():
        from ..flows.launch import launch_tuning
        from ..flows.tune import trials
        from ..tasks.study import load_study
        from ..tasks.workspace import Workspace
        from .show import show_tuning

        if not study and not (model and data and out):
            raise InputError("give all of --model, --data and --out, or name a study of params.yaml.")
        workspace = Workspace.around()
        assignments = _assignments(changes, model=model, data=data, methods=method)
        loaded = load_study(
            workspace, study, assignments, out or workspace.root / "data" / "tuning" / str(study)
        )
        trials(loaded, factor or [])  # bad input should not have to wait for a server
        with gentle_interrupt(), showing_progress("tune"):
            tuning = launch_tuning(loaded, factor or [], by_time, track)
        show_tuning(tuning, loaded.out)


@app.command()
def repro(
    studies: Studies = None,
    force: Annotated[bool, Option("--force", help="Rerun even what is up to date.")] = False,
) -> None:
    """Rerun, through DVC and Prefect, the studies whose settings or data have changed."""
    with clear_errors():
        from ..flows.repro import check_stale, reproduce, stale_stages
        from ..tasks.workspace import Workspace

        workspace = Workspace.around()
        stale = stale_stages(workspace, studies or [])
        names = studies or list(workspace.entries("studies"))

        def warn_of_old_results(stages: list[str]) -> None:
            for name in names:
                if f"study@{name}" in stages and (workspace.results(name) / "summary.json").exists():
                    say(
                        f"Out of date: {workspace.results(name)} still holds the last good results.",
                        error=True,
                    )

        if stale or force:
            try:
                check_stale(workspace, stale)
            except InputError:
                warn_of_old_results(stale)
                raise
            say("Running DVC, with a Prefect server for its stages.", error=True)
            if code := reproduce(workspace, studies or [], force):
                warn_of_old_results(stale_stages(workspace, studies or []))
                leave(code)
        say("\nEverything is up to date.")
        for name in reversed(names):  # the first study ends the output, where the eye falls
            say(f"Report: {(workspace.results(name) / 'report.html').resolve()}")
