"""Finding the tables in a folder, an archive, a workbook, a database or a mapping of DataFrames."""

import contextlib
import io
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from pathlib import Path, PurePath

import pandas as pd

from ..declare import Table
from ..errors import Fault, InputError, unreadable
from ..settings import ReadSettings
from .archives import OPENERS, members, unpacked
from .database import Database, is_address
from .delimited import read_delimited
from .long_csv import read_long_csv
from .parquet import files_inside, read_parquet, read_parquet_folder
from .sheet import Entry, Sheet, fold, from_frame, header_score
from .workbook import Workbook, is_workbook

Source = str | Path | Database | Mapping[str, pd.DataFrame]

TEXT_SUFFIXES = (".csv", ".tsv", ".txt", ".tab", ".psv")
WORKBOOK_SUFFIXES = (".xlsx", ".xlsm", ".xlsb", ".xls", ".ods")
PACKED_SUFFIXES = (*OPENERS, ".zip")
SUFFIXES = (*TEXT_SUFFIXES, *WORKBOOK_SUFFIXES, *PACKED_SUFFIXES, ".parquet")
SURELY_TABLES = (".csv", ".tsv", ".parquet", ".xlsx", ".xlsm", ".xls", ".ods")
OTHER_DATA = (".json", ".jsonl", ".xml", ".dat", ".dbf", ".feather", ".numbers", ".7z", ".rar", ".prn", "")


def source_at(data: str, home: Path = Path()) -> Source:
    return Database(data, home) if is_address(data) else home / Path(data).expanduser()


def describe(source: Source) -> str:
    return "the tables" if isinstance(source, Mapping) else str(source)


def holds_tables(path: Path) -> bool:
    """True if the file's name is that of a table.

    The lock files that office programs keep beside an open file do not count.
    """
    return path.suffix.lower() in SUFFIXES and not path.name.startswith((".", "~$"))


def table_name(file: str) -> str:
    """The file's name without its suffixes: `demand.csv.gz` and `demand.csv.txt` both give `demand`."""
    path = PurePath(file)
    while path.suffix.lower() in SUFFIXES:
        path = PurePath(path.stem)
    return path.name


@contextlib.contextmanager
def opened(source: Source, settings: ReadSettings, may_be_one_file: bool = False) -> Iterator[list[Entry]]:
    """The source's files, sheets or tables. One CSV or parquet file is a source only if it may be an order history."""
    if isinstance(source, Database):
        with source.snapshot(settings.queries) as tables:
            yield tables
        return
    if settings.queries:
        raise InputError(f"read.queries needs a database, and the data is {describe(source)}.")
    if isinstance(source, Mapping):
        yield [Entry(name, name, partial(_read_frame, name, frame)) for name, frame in source.items()]
        return
    try:
        found = _entries_at(Path(source), settings, may_be_one_file)
    except OSError as error:
        raise InputError(unreadable(error, source)) from None
    yield found


def _entries_at(path: Path, settings: ReadSettings, may_be_one_file: bool) -> list[Entry]:
    if path.is_dir():
        files = [file for file in sorted(path.iterdir()) if not file.name.startswith((".", "~$"))]
        return [entry for file in files if (entry := _entry_at(file, settings))]
    if not path.exists():
        raise InputError(Fault("no such file or folder.", str(path)))
    if path.suffix.lower() in WORKBOOK_SUFFIXES:
        book = Workbook(path.read_bytes(), str(path))
        return [Entry(name, book.label(name), partial(book.read, name)) for name in book.names]
    if path.suffix.lower() == ".zip":
        inside = members(path.read_bytes(), str(path)).items()
        return [entry for name, read in inside if (entry := _entry_of(f"{path}/{name}", read, settings))]
    if may_be_one_file and holds_tables(path) and (entry := _entry_at(path, settings)):
        return [entry]
    advice = f" For a SQLite file, give sqlite:///{path}" * (
        path.suffix.lower() in (".db", ".sqlite", ".sqlite3")
    )
    message = f"expected a folder of CSV or parquet files, a zip of them, one workbook, or a database's URL.{advice}"
    raise InputError(Fault(message, str(path)))


def _entry_at(path: Path, settings: ReadSettings) -> Entry | None:
    if path.is_dir() and not path.suffix:
        return Entry(path.name, str(path), None, True, partial(_entries_inside, path, settings))
    return _entry_of(str(path), path.read_bytes, settings)


def _entries_inside(folder: Path, settings: ReadSettings) -> list[Entry]:
    """The parts of a table that is a folder."""
    files = [file for file in files_inside(folder) if holds_tables(file)]
    if files and all(file.suffix.lower() == ".parquet" for file in files):
        return [Entry(folder.name, str(folder), lambda table: read_parquet_folder(folder))]
    return [entry for file in files if (entry := _entry_at(file, settings))]


def _entry_of(label: str, content: Callable[[], bytes], settings: ReadSettings) -> Entry | None:
    suffix = PurePath(label).suffix.lower()
    if suffix in SUFFIXES:
        read = partial(_read_file, label, content, settings)
        return Entry(table_name(label), label, read, maybe_not_input=suffix not in SURELY_TABLES)
    return Entry(PurePath(label).stem, label, None, maybe_not_input=True) if suffix in OTHER_DATA else None


def _read_file(label: str, content: Callable[[], bytes], settings: ReadSettings, table: Table) -> Sheet:
    name = PurePath(label.lower())
    if name.suffix == ".parquet" and Path(label).is_dir():
        return read_parquet_folder(Path(label))
    raw = content()
    if name.suffix in PACKED_SUFFIXES:
        raw, name = unpacked(raw, name.suffix, label, table.lines), PurePath(name.stem)
    if name.suffix == ".parquet":
        return from_frame(label, read_parquet(io.BytesIO(raw), label))
    # Many systems export text under the name .xls.
    if name.suffix in WORKBOOK_SUFFIXES and (is_workbook(raw) or raw.lstrip().startswith(b"<")):
        return _read_one_sheet(Workbook(raw, label), table)
    long = read_long_csv(raw, label, table, settings) if table.lines else None
    return long or read_delimited(raw, label, table, settings)


def _read_one_sheet(book: Workbook, table: Table) -> Sheet:
    named = [name for name in book.names if fold(name) in (fold(table.name), fold(table_name(book.path)))]
    fitting = (
        book.names
        if named or len(book.names) == 1
        else [name for name in book.names if _fits(book, name, table)]
    )
    if len(chosen := named or fitting) != 1:
        message = f"it has the sheets {', '.join(book.names)}. Keep one, or name one '{table.name}'."
        raise InputError(Fault(message, book.path))
    sheet = book.read(chosen[0], table)
    if others := [name for name in book.names if name not in chosen]:
        sheet.notes.append(Fault(f"its other sheets are ignored: {', '.join(others)}.", book.path))
    return sheet


def _fits(book: Workbook, name: str, table: Table) -> bool:
    with contextlib.suppress(InputError):
        return header_score(book.read(name, table).header, table) > 1
    return False


def _read_frame(name: str, frame: pd.DataFrame, table: Table) -> Sheet:
    return from_frame(name, frame)
