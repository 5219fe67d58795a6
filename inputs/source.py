"""Finding the tables in a folder, a workbook or a mapping of DataFrames."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import pandas as pd

from .declare import Table
from .delimited import read_delimited
from .errors import Fault, InputError, unreadable
from .sheet import ReadSettings, Sheet, from_frame
from .workbook import Workbook

Source = str | Path | Mapping[str, pd.DataFrame]

TEXT_SUFFIXES = (".csv", ".tsv")
WORKBOOK_SUFFIXES = (".xlsx", ".xlsm")


@dataclass(frozen=True)
class Entry:
    """A file or sheet that may hold a table. It is read only if its name is a known one."""

    name: str
    label: str
    read: Callable[[Table], Sheet]


def describe(source: Source) -> str:
    return "the tables" if isinstance(source, Mapping) else str(source)


def holds_tables(path: Path) -> bool:
    """By its name. Office programs keep hidden lock files beside a file that is open."""
    suffixes = (*TEXT_SUFFIXES, *WORKBOOK_SUFFIXES, ".parquet")
    return path.suffix.lower() in suffixes and not path.name.startswith((".", "~$"))


def entries(source: Source, settings: ReadSettings) -> list[Entry]:
    if isinstance(source, Mapping):
        return [Entry(name, name, partial(_read_frame, name, frame)) for name, frame in source.items()]
    path = Path(source)
    try:
        if path.is_dir():
            return _folder_entries(path, settings)
        if not path.exists():
            raise InputError(Fault("no such file or folder.", str(path)))
        if path.suffix.lower() in WORKBOOK_SUFFIXES:
            book = Workbook(path)
            return [Entry(name, book.label(name), partial(book.read, name)) for name in book.names]
    except OSError as error:
        raise InputError(unreadable(error, path)) from None
    raise InputError(Fault("expected a folder of CSV or parquet files, or one .xlsx workbook.", str(path)))


def _folder_entries(folder: Path, settings: ReadSettings) -> list[Entry]:
    found = []
    for path in sorted(folder.iterdir()):
        suffix = path.suffix.lower()
        if path.name.startswith((".", "~$")):
            continue
        if suffix in TEXT_SUFFIXES:
            found.append(Entry(path.stem, str(path), partial(read_delimited, path, settings=settings)))
        elif suffix == ".parquet":
            found.append(Entry(path.stem, str(path), partial(_read_parquet, path)))
        elif suffix in (*WORKBOOK_SUFFIXES, ".xls", ".ods"):
            found.append(Entry(path.stem, str(path), partial(_refuse_workbook, path)))
    return found


def _read_frame(name: str, frame: pd.DataFrame, table: Table) -> Sheet:
    return from_frame(name, frame)


def _read_parquet(path: Path, table: Table) -> Sheet:
    try:
        return from_frame(str(path), pd.read_parquet(path))
    except (ValueError, OSError) as error:
        raise InputError(Fault(f"not a readable parquet file ({error}).", str(path))) from None


def _refuse_workbook(path: Path, table: Table) -> Sheet:
    message = (
        "a folder's tables are CSV or parquet files. Save it as CSV, or give one workbook of all tables."
    )
    raise InputError(Fault(message, str(path)))
