"""The command that suggests where new sites could be."""

from pathlib import Path
from typing import Annotated

from typer import Option

from ..inputs.errors import Fault, InputError
from .arguments import Changes, without_secret
from .terminal import clear_errors, say, showing_progress

MAX_SITES = 200


def candidates(
    data: Annotated[
        str, Option(metavar="PATH", help="Tables with demand and coordinates, and any sites that exist.")
    ],
    count: Annotated[int, Option(min=1, max=MAX_SITES, help="How many new sites to suggest.")],
    out: Annotated[Path, Option(help="The CSV file to write.")] = Path("candidates.csv"),
    kind: Annotated[
        str | None, Option(help="The kind of site that counts; by default, those that serve customers.")
    ] = None,
    changes: Changes = None,
) -> None:
    """Suggest new sites that bring demand nearest, given those that exist."""
    with clear_errors():
        from ..inputs.params import Origin, merged, parse_assignments
        from ..inputs.settings import ReadSettings
        from ..inputs.sources.open_source import source_at
        from ..results.publish import check_writable
        from ..studies.settings import validated
        from ..tasks.candidates import candidates
        from .show import show_candidates

        if out.suffix.lower() != ".csv" or out.exists():
            problem = "it exists already" if out.exists() else "the file must end in .csv"
            raise InputError(f"{out}: {problem}. Choose another name with --out.")
        check_writable(out.parent)
        given = merged({}, parse_assignments(changes or []))
        faults = [Fault(f"{key}: only `read` settings apply here.") for key in given if key != "read"]
        read = validated(ReadSettings, given.get("read") or {}, Origin().under("read"), faults)
        if faults:
            raise InputError(*faults)
        with showing_progress("candidates"):
            found = candidates(source_at(without_secret(data)), count, kind, read)
        out.parent.mkdir(parents=True, exist_ok=True)
        found.sites.to_csv(out, index=False)
        show_candidates(found, count)
        say(f"\nRows for sites and coordinates: {out}")
