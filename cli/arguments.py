"""The arguments that several commands share."""

import json
import os
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from ..inputs.errors import InputError
from ..models import NAMES

if TYPE_CHECKING:
    from ..inputs.sources.open_source import Source
    from ..studies.settings import Settings

ONE_OF_THE_MODELS = f"{', '.join(NAMES[:-1])} or {NAMES[-1]}."

Studies = Annotated[
    list[str] | None, Argument(metavar="[STUDY]...", help="Studies of params.yaml; all by default.")
]
ModelName = Annotated[str | None, Option("--model", help=ONE_OF_THE_MODELS)]
Data = Annotated[
    str | None,
    Option(
        "--data", metavar="PATH", help="A folder of CSV or parquet tables, one workbook, or a database's URL."
    ),
]
Changes = Annotated[
    list[str] | None, Option("--set", metavar="KEY=VALUE", help="A setting, such as caps.co2=900.")
]
OneStudy = Annotated[
    str | None, Argument(metavar="[STUDY]", help="A study of params.yaml, whose data and settings to use.")
]
Scheduler = Annotated[
    str | None, Option("--scheduler", metavar="ADDRESS", help="Solve on the Dask cluster of this scheduler.")
]


def without_secret(data: str) -> str:
    """Return the URL without its password, which moves to an environment variable so that no record of the run
    holds it.
    """
    from ..inputs.sources.database import PASSWORD, without_password

    address, password = without_password(data)
    if password is not None:
        os.environ[PASSWORD] = password
    return address


def as_assignments(changes: list[str] | None, **flags: object) -> list[str]:
    """Turn flags into the `--set` arguments that they stand for.

    The user's own `--set` arguments come last, and so win.
    """
    if isinstance(data := flags.get("data"), str):
        flags["data"] = without_secret(data)
    given = {key: json.dumps(value, default=str, ensure_ascii=False) for key, value in flags.items() if value}
    return [*(f"{key}={value}" for key, value in given.items()), *(changes or [])]


def new_csv(out: Path) -> None:
    """Refuse a file that a command could not write, or that it would replace."""
    from ..results.publish import check_writable

    if out.suffix.lower() != ".csv" or out.exists():
        problem = "it exists already" if out.exists() else "the file must end in .csv"
        raise InputError(f"{out}: {problem}. Choose another name with --out.")
    check_writable(out.parent)


def settings_for_history(
    study: str | None, data: str | None, changes: list[str] | None, keys: Sequence[str]
) -> "tuple[Source, Settings]":
    """The source and the settings of a command that reads `design`'s tables, and honours only these keys."""
    from ..inputs.params import merged, parse_assignments
    from ..studies.study import load_study
    from ..studies.workspace import Workspace

    if not (study or data):
        raise InputError("give --data, or name a study of params.yaml.")
    given, allowed = merged({}, parse_assignments(changes or [])), ", ".join(f"`{key}`" for key in keys)
    if faults := [f"{key}: only {allowed} settings apply here." for key in given if key not in keys]:
        raise InputError(*faults)
    assignments = as_assignments(changes, model=None if study else "design", data=data)
    first = load_study(Workspace.around(), study, assignments).scenarios[0]
    if first.settings.model.name != "design":
        raise InputError(f"{study} is a study of {first.settings.model.name}, and this needs one of design.")
    return first.data, first.settings
