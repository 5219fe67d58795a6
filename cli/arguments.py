"""The arguments that several commands share."""

import json
import os
from typing import Annotated

from typer import Argument, Option

from ..models import NAMES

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
