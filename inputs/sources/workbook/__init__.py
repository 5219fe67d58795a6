"""Workbooks, with a sheet for each table. calamine reads the values, and a module for each format reads the
metadata.
"""

import contextlib
import io
import re
import zipfile
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from ...declare import Table
from ...errors import Fault, InputError
from ...values.cells import UNSAVED_FORMULA, FormattedNumber
from ..archives import refuse_large
from ..sheet import Sheet, continued, from_grid
from . import ods, xlsb, xlsx
from .metadata import MAX_CELLS, Cell, SheetMetadata, TooLarge

ZIP, COMPOUND = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
RECALCULATE = "Open the workbook in a spreadsheet program, recalculate and save it."


def is_workbook(content: bytes) -> bool:
    return content.startswith((ZIP, COMPOUND))


class Workbook:
    def __init__(self, content: bytes, path: str) -> None:
        from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

        self.path = path
        kind = path.rpartition(".")[2].lower()
        unreadable = f"not a readable .{kind} workbook ({{}}). It may be damaged or have a password."
        with _refusing(unreadable, path):
            self._read_metadata = _metadata_reader(content, path)
            self._book: Any = CalamineWorkbook.from_filelike(io.BytesIO(content))
        sheets = [sheet for sheet in self._book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
        self._hidden = {sheet.name for sheet in sheets if sheet.visible != SheetVisibleEnum.Visible}
        self._titles = [sheet.name for sheet in sheets]
        further = {part for name in self._titles for part in self._parts(name)[1:]}
        self.names = [name for name in self._titles if name not in further]

    def label(self, name: str) -> str:
        return f"{self.path}, sheet {name}"

    def _parts(self, name: str) -> list[str]:
        parts = [name]
        while (title := continued(name, len(parts) + 1)) in self._titles:
            parts.append(title)
        return parts

    def read(self, name: str, table: Table) -> Sheet:
        sheet, *further = (self._read(part, table) for part in self._parts(name))
        for part in further:
            if part.header != sheet.header:
                raise InputError(
                    Fault(f"this continues sheet {name}, so it needs the same columns.", part.label)
                )
            rows = pd.concat([sheet.cells, part.cells], ignore_index=True)
            sheet.cells = rows.set_axis(rows.index + (sheet.header_row or 0) + 1)
            sheet.notes += part.notes
        return sheet

    def _read(self, name: str, table: Table) -> Sheet:
        label = self.label(name)
        with _refusing("the sheet is damaged ({}).", label):
            metadata = self._read_metadata(name)
            grid = _grid(self._book.get_sheet_by_name(name).to_python(skip_empty_area=False), metadata)
        if not (grid != "").any():
            raise InputError(Fault("the sheet is empty. It needs a row of column names.", label))
        sheet = from_grid(label, pd.DataFrame(grid, dtype=object), table)
        sheet.typed = True
        if name in self._hidden:
            sheet.notes.append(
                Fault("the sheet is hidden, and is used. Delete or rename it to leave it out.", label)
            )
        if metadata.calculated_by_hand and metadata.formulas:
            message = f"automatic calculation is off, so formulas may show old values. {RECALCULATE}"
            sheet.notes.append(Fault(message, label))
        if hidden := _hidden_rows(grid, metadata, sheet.header_row or 0):
            more = f", as are {len(hidden) - 1:,} more" * (len(hidden) > 1)
            message = f"the row is hidden or filtered out{more}. Hidden rows are used: delete them to leave them out."
            sheet.notes.append(Fault(message, label, hidden[0]))
        return sheet


@contextlib.contextmanager
def _refusing(message: str, label: str) -> Iterator[None]:
    try:
        yield
    except TooLarge:
        raise InputError(Fault(f"the sheet spans more than {MAX_CELLS:,} cells.", label)) from None
    except (InputError, KeyboardInterrupt, MemoryError):
        raise
    except BaseException as error:  # a damaged file gives every kind of error, and a panic in calamine
        raise InputError(Fault(message.format(error), label)) from None


def _metadata_reader(content: bytes, path: str) -> Callable[[str], SheetMetadata]:
    """The function that reads a sheet's metadata.

    It is chosen by the file's content, since the suffix may be wrong.
    """
    if content.startswith(COMPOUND):
        from . import xls

        return partial(xls.read_metadata, content)
    if re.match(rb"\s*(\xef\xbb\xbf)?\s*<", content):
        raise InputError(
            Fault("this is a web page or XML under a workbook's name. Save it as .xlsx or CSV.", path)
        )
    archive = zipfile.ZipFile(io.BytesIO(content))
    refuse_large(sum(entry.file_size for entry in archive.infolist()), path)
    if "content.xml" in archive.namelist():
        return ods.metadata_by_sheet(archive).__getitem__
    return partial((xlsb if "xl/workbook.bin" in archive.namelist() else xlsx).read_metadata, archive)


def _grid(rows: list[list[Any]], metadata: SheetMetadata) -> np.ndarray:
    """The sheet's values, with blanks as empty strings.

    A number with a meaningful format or a warning becomes a `FormattedNumber`.
    """
    height, width = len(rows), len(rows[0]) if rows else 0
    grid = np.full((max(height, metadata.height), max(width, metadata.width)), "", dtype=object)
    if width:
        grid[:height, :width] = np.array(rows, dtype=object)

    def mark(place: Cell, **traits: Any) -> None:
        if isinstance(value := grid[place], int | float) and not isinstance(value, bool):
            grid[place] = FormattedNumber.of(value, **traits)

    for place, number_format in metadata.formats.items():
        mark(place, **vars(number_format))
    for place, error in metadata.errors.items():
        grid[place] = error
    unsaved = dict(metadata.without_value)
    if len(metadata.saved_as_zero) + len(unsaved) == metadata.formulas and metadata.never_calculated:
        # Libraries that write formulas without calculating them store 0 as each one's value.
        unsaved |= metadata.saved_as_zero
    elif metadata.never_calculated or len(metadata.saved_as_zero) == metadata.formulas > 1:
        for place, formula in metadata.saved_as_zero.items():
            mark(
                place,
                warning=f"the formula ={formula} is saved as 0, and may never have been calculated. {RECALCULATE}",
            )
    for place, formula in unsaved.items():
        grid[place] = f"{UNSAVED_FORMULA}={' '.join(formula.split())[:60]}"
    for columns in metadata.hidden_columns:
        for place in np.ndindex(
            len(grid), len(columns := range(grid.shape[1])[columns.start : columns.stop])
        ):
            mark(
                (place[0], columns[place[1]]),
                warning="the column is hidden, and is used. Delete it to leave it out.",
            )
    # A merged cell shows one value for all of its range, but stores it only in the first.
    for (top, left), (bottom, right) in metadata.merged:
        if top < grid.shape[0] and left < grid.shape[1]:
            count = (bottom - top + 1) * (right - left + 1)
            advice = "and each is given all of it. If they share it, unmerge them and give each its part."
            mark((top, left), warning=f"one number is merged over {count} cells, {advice}")
            grid[top : bottom + 1, left : right + 1].fill(grid[top, left])
    return grid


def _hidden_rows(grid: np.ndarray, metadata: SheetMetadata, header_row: int) -> list[int]:
    filled = (grid != "").any(axis=1) if metadata.hidden_rows else []
    rows = (row for rows in metadata.hidden_rows for row in range(len(grid))[rows.start : rows.stop])
    return [row + 1 for row in rows if row >= header_row and filled[row]]
