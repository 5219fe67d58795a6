"""The command that lists a study's runs."""

from datetime import datetime
from typing import Annotated

from typer import Argument

from ..inputs.errors import InputError
from .terminal import clear_errors, say

RUNS_SHOWN, WORDS_SHOWN = 30, 90


def history(study: Annotated[str, Argument(metavar="STUDY", help="A study of params.yaml.")]) -> None:
    """List a study's runs, and chart its recommended plan over time."""
    with clear_errors():
        from ..operations.history import versions_of
        from ..operations.journal import Journal
        from ..reports.history import Version, history_grid, history_page
        from ..studies.generated import model_named
        from ..studies.workspace import Workspace
        from .show import show_table

        workspace = Workspace.around()
        model = model_named(str(workspace.entry("studies", study)[0].get("model")))
        troubles = Journal(workspace, study).read()["troubles"]
        stopped = [
            Version(datetime.fromisoformat(when), state, changes=[why]) for when, state, why in troubles
        ]
        if not (
            versions := sorted([*versions_of(workspace, study), *stopped], key=lambda version: version.when)
        ):
            raise InputError(
                f"{study} has no saved runs. `serve` saves each; after `repro`, commit dvc.lock."
            )
        objectives = [
            name for name in model.objectives if any(v.recommended.get(name) is not None for v in versions)
        ]

        grid = history_grid(versions[-RUNS_SHOWN:], objectives)
        show_table(
            grid.header,
            [[*row[:-1], row[-1][:WORDS_SHOWN] + "…" * (len(row[-1]) > WORDS_SHOWN)] for row in grid.rows],
            text_last=True,
        )
        if len(versions) > RUNS_SHOWN:
            say(f"The last {RUNS_SHOWN} of {len(versions):,} runs are shown.")
        page = workspace.made_state("history") / f"{study}.html"
        page.write_text(history_page(study, versions, objectives), encoding="utf-8")
        say(f"\nChart: {page.resolve()}")
