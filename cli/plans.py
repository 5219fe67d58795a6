"""The commands that work on finished results."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from ..inputs.errors import InputError
from .terminal import clear_errors, say


def _folder(name: str) -> Path:
    """The folder of results that a name on the command line means: a path, or the name of a study."""
    from ..studies.workspace import Workspace

    of_study = Workspace.around().results(name)
    return of_study if not (Path(name) / "summary.json").exists() and of_study.is_dir() else Path(name)


def compare(
    runs: Annotated[
        list[str],
        Argument(
            metavar="RUN...", help="Folders of results, studies' names, git revisions or DVC experiments."
        ),
    ],
    study: Annotated[str | None, Option(help="With revisions: the study to compare; all by default.")] = None,
) -> None:
    """Set runs, scenarios or revisions side by side: objectives, and which decisions changed."""
    with clear_errors():
        from ..operations.history import commit_of, results_at
        from ..reports.compare import compare
        from ..results.results import Results
        from ..studies.workspace import Workspace
        from .show import show_comparison

        workspace = Workspace.around()
        unfinished = [name for name in runs if not (_folder(name) / "summary.json").exists()]
        revisions = [name for name in unfinished if workspace.exists and commit_of(workspace, name)]
        if missing := [name for name in unfinished if name not in revisions and not _folder(name).exists()]:
            raise InputError(
                f"{missing[0]}: there is no finished run here, and no git revision of this name."
            )
        present = {name: Results.read(_folder(name)) for name in runs if name not in revisions}
        if not revisions:
            return show_comparison(compare(present))
        named = [study] if study else [results.run["study"] for results in present.values()][:1]
        shown = 0
        for name in named or workspace.entries("studies"):
            found = {run: present.get(run) or results_at(workspace, run, name) for run in runs}
            if lacking := [run for run, results in found.items() if results is None]:
                say(f"Note: {name} has no results at {lacking[0]}.", error=True)
                continue
            say("\n" * bool(shown) + f"Study {name}")
            show_comparison(compare({run: results for run, results in found.items() if results}))
            shown += 1
        if not shown:
            raise InputError(
                "no study has results at every revision. Commit dvc.lock after `chainfront repro`."
            )


def export(
    run: Annotated[str, Argument(metavar="RUN", help="A folder of results, or a study's name.")],
    point: Annotated[int | None, Option(help="The plan's number; the recommended one by default.")] = None,
    out: Annotated[Path | None, Option(help="The workbook to write; plan-N.xlsx by default.")] = None,
) -> None:
    """Write any plan of a run as a workbook."""
    with clear_errors():
        from ..reports.workbook import write_workbook
        from ..results.results import Results

        results = Results.read(_folder(run))
        chosen = int(results.summary["recommended"]["point"]) if point is None else point
        if chosen not in set(results.front["point"]):
            raise InputError(f"there is no plan {chosen}. This run has plans 1 to {len(results.front)}.")
        out = new_workbook(out or Path(f"plan-{chosen}.xlsx"))
        write_workbook(results, out, chosen)
        say(f"Plan: {out}")


def new_workbook(path: Path) -> Path:
    """Check that a workbook may be written here.

    People edit these workbooks, so an existing one is never replaced.
    """
    if path.suffix.lower() != ".xlsx" or path.exists():
        raise InputError(
            f"{path}: {'it exists already' if path.exists() else 'a workbook ends in .xlsx'}. Choose another name with --out."
        )
    path.parent.mkdir(parents=True, exist_ok=True)
    return path
