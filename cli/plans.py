"""The commands that work on finished results."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from ..inputs.errors import InputError
from .terminal import clear_errors, say


def _folder(name: str) -> Path:
    """A study's name stands for its results."""
    from ..tasks.workspace import Workspace

    of_study = Workspace.around().results(name)
    return of_study if not (Path(name) / "summary.json").exists() and of_study.is_dir() else Path(name)


def compare(
    runs: Annotated[list[str], Argument(metavar="RUN...", help="Folders of results, or studies' names.")],
) -> None:
    """Set runs or scenarios side by side: objectives, and which decisions changed."""
    with clear_errors():
        from ..reports.compare import compare
        from ..reports.results import Results
        from .show import show_table

        comparison = compare({name: Results.read(_folder(name)) for name in runs})
        show_table(comparison.objectives.header, comparison.objectives.rows)
        for label, lines in comparison.changes.items():
            say(f"\n{label}, against the first:")
            say("\n".join(f"- {line}" for line in lines or ["the same plan"]))


def export(
    run: Annotated[str, Argument(metavar="RUN", help="A folder of results, or a study's name.")],
    point: Annotated[int | None, Option(help="The point; the recommended one by default.")] = None,
    out: Annotated[Path | None, Option(help="The workbook to write; plan-POINT.xlsx by default.")] = None,
) -> None:
    """Write any point's plan as a workbook."""
    with clear_errors():
        from ..reports.results import Results
        from ..reports.workbook import write_workbook

        results = Results.read(_folder(run))
        chosen = int(results.summary["recommended"]["point"]) if point is None else point
        if chosen not in set(results.front["point"]):
            raise InputError(f"there is no point {chosen}. This run has points 1 to {len(results.front)}.")
        out = new_workbook(out or Path(f"plan-{chosen}.xlsx"))
        write_workbook(results, out, chosen)
        say(f"Plan: {out}")


def new_workbook(path: Path) -> Path:
    """People edit these workbooks, so one that exists is never replaced."""
    if path.suffix.lower() != ".xlsx" or path.exists():
        raise InputError(
            f"{path}: {'it exists already' if path.exists() else 'a workbook ends in .xlsx'}. Choose another name with --out."
        )
    path.parent.mkdir(parents=True, exist_ok=True)
    return path
