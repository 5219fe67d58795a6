"""The command that suggests where new sites could be."""

from pathlib import Path
from typing import Annotated

from typer import Option

from .arguments import Changes, OneStudy, new_csv, settings_for_history
from .terminal import clear_errors, say, showing_progress

MAX_SITES = 200


def candidates(
    count: Annotated[int, Option(min=1, max=MAX_SITES, help="How many new sites to suggest.")],
    study: OneStudy = None,
    data: Annotated[
        str | None,
        Option(
            metavar="PATH", help="Tables with shipments, or demand and coordinates, and any sites that exist."
        ),
    ] = None,
    out: Annotated[Path, Option(help="The CSV file to write.")] = Path("candidates.csv"),
    kind: Annotated[
        str | None, Option(help="The kind of site that counts; by default, those that serve customers.")
    ] = None,
    changes: Changes = None,
) -> None:
    """Suggest new sites that bring demand nearest, given those that exist."""
    with clear_errors():
        from ..tasks.candidates import candidates
        from .show import show_candidates

        new_csv(out)
        source, settings = settings_for_history(study, data, changes, ("read", "shipments"))
        with showing_progress("candidates"):
            found = candidates(source, count, kind, settings.read, settings.shipments)
        out.parent.mkdir(parents=True, exist_ok=True)
        found.sites.to_csv(out, index=False)
        show_candidates(found, count)
        say(f"\nRows for sites and coordinates: {out}")
