"""Writing tables that we made, generated or imported, without ever overwriting a user's own."""

import os
from collections.abc import Iterable, Mapping
from pathlib import Path

import pandas as pd

from .errors import Fault, InputError
from .sources.open_source import holds_tables, table_name
from .sources.sheet import fold, without_part

STAMP = "chainfront"


def stamp_of(path: Path) -> str | None:
    """The stamp that says which command wrote a parquet file, or None if chainfront did not write it."""
    try:
        return pd.read_parquet(path).attrs.get(STAMP)
    except (OSError, ValueError):
        return None


def write_tables(folder: Path, tables: Mapping[str, pd.DataFrame], known: Iterable[str], stamp: str) -> None:
    """Write the tables as parquet.

    Our earlier files with `known` names are removed, as they would otherwise be read with the new ones.
    """
    if folder.exists() and not folder.is_dir():
        raise InputError(Fault("this is a file, and a folder is needed.", str(folder)))
    folder.mkdir(parents=True, exist_ok=True)
    names = {fold(name) for name in known}
    earlier = [
        p for p in folder.iterdir() if fold(without_part(table_name(p.name))) in names and holds_tables(p)
    ]
    if foreign := [path for path in earlier if stamp_of(path) is None]:
        raise InputError(
            *(Fault("a table of yours is here already. Choose another folder.", str(p)) for p in foreign)
        )
    for name, table in tables.items():
        stamped, partial = table.reset_index(drop=True), folder / f".{name}.{os.getpid()}"
        stamped.attrs = {STAMP: stamp}
        stamped.to_parquet(partial, index=False)
        partial.replace(folder / f"{name}.parquet")
    for path in earlier:
        if path.stem not in tables:
            path.unlink(missing_ok=True)
