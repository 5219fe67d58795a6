"""A file of a table as text in a grid, and back. Cells keep the spelling that they have, as the reader will see it."""

import contextlib
import csv
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

import pandas as pd

from ...inputs.declare import Table
from ...inputs.settings import ReadSettings
from ...inputs.sources.sheet import Entry, Sheet, fold, without_part
from ...inputs.sources.table_names import name_fits
from ...inputs.values.cells import cell_text
from ...models.model import Model

ANY_TABLE = Table("", "", (), ())


def table_for(name: str, model: Model, read: ReadSettings) -> Table | None:
    """The declared table that a file or a sheet of this name is read as."""
    declared = {table.name: table for table in model.tables}
    for ours, theirs in read.tables.items():
        if ours in declared and any(
            name_fits(name, each) for each in ([theirs] if isinstance(theirs, str) else theirs)
        ):
            return declared[ours]
    return next(
        (
            table
            for table in model.tables
            if fold(table.name) == fold(without_part(name)) and table.name not in read.tables
        ),
        None,
    )


def as_grid(entry: Entry, model: Model, read: ReadSettings) -> Sheet:
    """A file that is not yet known as any table may be a long order history, so it is read as one."""
    assert entry.read
    table = table_for(entry.name, model, read) or replace(ANY_TABLE, lines=True)
    sheet = entry.read(replace(table, user_titles=tuple(read.columns.get(table.name, {}).values())))
    cells = pd.DataFrame(
        {at: _text(sheet.cells[at]) for at in range(len(sheet.header))}, index=sheet.cells.index
    )
    return replace(sheet, cells=cells)


def _text(cells: pd.Series) -> pd.Series:
    if isinstance(cells.dtype, pd.StringDtype):
        return cells.fillna("")
    if isinstance(cells.dtype, pd.CategoricalDtype) and not cells.hasnans:
        return cells  # a long file stays compact until it is edited
    codes, distinct = pd.factorize(cells)
    return pd.Series(pd.array([*map(cell_text, distinct), ""], dtype="str").take(codes), cells.index)


def write_grid(sheet: Sheet, path: Path, suffix: str) -> None:
    """CSV is written as UTF-8, with any title rows, and with semicolons if its numbers may have a decimal comma."""
    if suffix == ".parquet":
        columns = (_typed(sheet.cells[at].astype("str")) for at in range(len(sheet.header)))
        return pd.concat(columns, axis=1, keys=sheet.header).to_parquet(path, index=False)
    separator = "\t" if suffix in (".tsv", ".tab") else "," if sheet.dot_is_decimal else ";"
    # The byte-order mark lets a spreadsheet, and our reader under `read.encoding`, see that it is UTF-8.
    plain = _is_ascii([*sheet.header, *sheet.titles]) and all(
        _is_ascii(cells.unique()) for _, cells in sheet.cells.items()
    )
    with path.open("w", encoding="utf-8" if plain else "utf-8-sig", newline="") as file:
        csv.writer(file, delimiter=separator, lineterminator="\n").writerows(
            [*([title] for title in sheet.titles), sheet.header]
        )
        sheet.cells.to_csv(file, sep=separator, header=False, index=False, lineterminator="\n")
    return None


def _is_ascii(texts: Iterable[str]) -> bool:
    return all(text.isascii() for text in texts)


def _typed(text: pd.Series) -> pd.Series:
    """Numbers again, if that loses nothing, such as the leading zero of a postcode."""
    with contextlib.suppress(ValueError):
        numbers = pd.to_numeric(text.mask(text == ""))
        if (_text(numbers) == text).all():
            return numbers
    return text
