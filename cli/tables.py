"""The commands that make and check tables."""

import contextlib
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from ..inputs.errors import Fault, InputError
from .arguments import ONE_OF_THE_MODELS, Changes, Data, ModelName, OneStudy, as_assignments
from .plans import new_workbook
from .terminal import INFEASIBLE, clear_errors, exit_with, say

if TYPE_CHECKING:
    from ..studies.study import Scenario


def _scenarios(
    model: str | None, data: str | None, changes: list[str] | None, study: str | None = None
) -> "list[Scenario]":
    from ..studies.study import load_study
    from ..studies.workspace import Workspace

    if not (study or (model and data)):
        raise InputError("give both --model and --data.")
    return load_study(Workspace.around(), study, as_assignments(changes, model=model, data=data)).scenarios


def template(
    model: Annotated[str, Argument(metavar="MODEL", help=ONE_OF_THE_MODELS)],
    out: Annotated[Path | None, Option(help="The workbook to write; MODEL.xlsx by default.")] = None,
) -> None:
    """Write a small filled-in workbook to start from."""
    with clear_errors():
        import shlex

        from ..studies.generated import model_named
        from ..tasks.generate import write_example

        chosen = model_named(model)
        out = new_workbook(out or Path(f"{model}.xlsx"))
        write_example(chosen, out)
        say(
            f"Template: {out}\nSolve it with: chainfront run --model {model} --data {shlex.quote(str(out))} --out {model}-results"
        )


def check(
    model: ModelName = None, data: Data = None, changes: Changes = None, study: OneStudy = None
) -> None:
    """Validate tables without solving, and show what was understood."""
    with clear_errors():
        from ..tasks.validate import validate
        from .show import show_history, show_notes, show_periods, show_understood

        scenarios = _scenarios(model, data, changes, study)
        try:
            case, *others = validate(scenarios)
        except InputError:
            _preview_history(scenarios[0])
            raise
        show_understood(case.understood)
        if case.history:
            show_history(case.history.facts)
        if periods := {period for table in case.understood for period in table["periods"]}:
            show_periods(sorted(periods, key=lambda period: (len(period), period)))
        notes = dict.fromkeys(str(note) for each in (case, *others) for note in each.notes)
        show_notes([*notes, *case.settings.model.advice(case.instance, case.settings.options)])
        rows = {table.name: len(case.instance[table.name]) for table in case.settings.model.tables}
        counts = ", ".join(f"{name} {count:,}" for name, count in rows.items() if count)
        say(f"The tables are valid. Rows: {counts}.\nData hash: {case.data_hash[:16]}")


def _preview_history(scenario: "Scenario") -> None:
    """Show what an order history would give, although the tables as a whole are refused."""
    from ..tasks.aggregate import preview
    from .show import show_history

    with contextlib.suppress(InputError):
        if scenario.settings.model.name == "design" and (found := preview(scenario.data, scenario.settings)):
            say(
                "With the settings that are proposed below:" if found[1] else "The order history can be read:"
            )
            show_history(found[0].facts)
            say()


def evaluate(
    plan: Annotated[Path, Option(help="A folder or workbook of plan tables, or a run's results.")],
    model: ModelName = None,
    data: Data = None,
    point: Annotated[
        int | None, Option(help="The plan's number, where the tables hold several plans.")
    ] = None,
    changes: Changes = None,
    study: OneStudy = None,
) -> None:
    """Score a plan of your own, and name each constraint that it breaks."""
    with clear_errors():
        from ..results.score import score
        from ..tasks.validate import validate
        from .show import show_evaluation, show_notes

        case = validate(_scenarios(model, data, changes, study)[:1])[0]
        evaluation, notes = score(case.settings, case.instance, plan, point, case.measures)
        show_notes([*case.notes, *notes, *map(Fault, evaluation.notes)])
        show_evaluation(evaluation)
        if evaluation.violations:
            exit_with(INFEASIBLE)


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
        from ..studies.generated import GenerateEntry, generate_entry
        from ..studies.workspace import Workspace
        from ..tasks.generate import generate

        if entry:
            workspace = Workspace.around()
            generator, out = generate_entry(workspace, entry), workspace.generated(entry)
        elif model and out:
            generator = GenerateEntry(model=model, size=size, seed=seed)
        else:
            raise InputError("give a MODEL and --out.")
        generate(generator, out)
        say(f"Tables: {out}")


def extract(
    name: Annotated[str, Argument(metavar="NAME", help="An entry of `extract` in params.yaml.")],
) -> None:
    """Store a database's tables as they are now, for studies to read."""
    with clear_errors():
        from ..studies.extracts import extract_of
        from ..studies.workspace import Workspace
        from ..tasks.extract import extract

        workspace = Workspace.around()
        extract(extract_of(workspace, name), workspace.root, workspace.extracted(name))
        say(f"Tables: {workspace.extracted(name)}")


def import_(
    format: Annotated[
        str, Argument(metavar="FORMAT", help="orlib, uflp, tscflp, cflp, prp, cvrp or sdvrptw.")
    ],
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
