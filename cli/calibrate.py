"""The command that fits tariffs to what was paid."""

from pathlib import Path
from typing import Annotated

from typer import Option

from .arguments import Changes, OneStudy, new_csv, settings_for_history
from .terminal import clear_errors, say, showing_progress


def calibrate(
    study: OneStudy = None,
    data: Annotated[
        str | None,
        Option(metavar="PATH", help="Tables with shipments that have a freight, or that one file."),
    ] = None,
    out: Annotated[Path, Option(help="The CSV file to write.")] = Path("tariffs.csv"),
    changes: Changes = None,
) -> None:
    """Fit a tariff to what each mode's shipments paid, and show its error on others."""
    with clear_errors():
        from ..tasks.calibrate import calibrate
        from .show import show_calibration

        new_csv(out)
        source, settings = settings_for_history(
            study, data, changes, ("read", "shipments", "options", "seed")
        )
        with showing_progress("calibrate"):
            found = calibrate(source, settings)
        out.parent.mkdir(parents=True, exist_ok=True)
        found.tariffs.to_csv(out, index=False)
        show_calibration(found)
        say(f"\nRows for tariffs: {out}\nName each in the column tariff of lanes or lane_rules.")
