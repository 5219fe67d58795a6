"""Excel workbooks, a sheet per table."""

import io
import re
import warnings
import zipfile
from pathlib import Path
from typing import Any

import pandas as pd

from .declare import Table
from .errors import Fault, InputError
from .sheet import Sheet, from_grid

MAX_UNPACKED_MB = 500
MAX_CELLS = 20_000_000
UNSAVED_FORMULA = "#FORMULA-WITH-NO-SAVED-VALUE"


class Workbook:
    def __init__(self, path: Path) -> None:
        self.path = path
        self._bytes = path.read_bytes()
        try:
            self._archive = zipfile.ZipFile(io.BytesIO(self._bytes))
            if sum(entry.file_size for entry in self._archive.infolist()) > MAX_UNPACKED_MB * 1e6:
                message = f"the workbook unpacks to more than {MAX_UNPACKED_MB} MB. Use CSV or parquet files."
                raise InputError(Fault(message, str(path)))
            self._book = self._open(values=True)
        except InputError:
            raise
        except Exception as error:  # openpyxl lets every kind of error through on a damaged file
            message = f"not a readable .xlsx workbook ({error}). It may be damaged or have a password."
            raise InputError(Fault(message, str(path))) from None

    @property
    def names(self) -> list[str]:
        return [sheet.title for sheet in self._book.worksheets]

    def label(self, name: str) -> str:
        return f"{self.path}, sheet {name}"

    def read(self, name: str, table: Table) -> Sheet:
        try:
            rows = self._rows(self._book, name)
            xml = self._archive.read(self._book[name]._worksheet_path)
            if re.search(rb"<(\w+:)?f[ >/]", xml):
                self._mark_unsaved_formulas(rows, name)
            _fill_merged(rows, xml)
        except InputError:
            raise
        except Exception as error:
            raise InputError(Fault(f"the sheet is damaged ({error}).", self.label(name))) from None
        if not any(cell is not None for row in rows for cell in row):
            raise InputError(Fault("the sheet is empty. It needs a row of column names.", self.label(name)))
        width = max(map(len, rows))
        grid = pd.DataFrame([row + [None] * (width - len(row)) for row in rows], dtype=object)
        return from_grid(self.label(name), grid.where(grid.notna(), ""), table)

    def _open(self, *, values: bool) -> Any:
        import openpyxl  # late: a quarter of a second that CSV users need not wait

        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which hold no data
            return openpyxl.load_workbook(io.BytesIO(self._bytes), read_only=True, data_only=values)

    def _rows(self, book: Any, name: str) -> list[list[Any]]:
        sheet = book[name]
        sheet.reset_dimensions()  # some programs write a wrong size, which would cut rows off
        rows, width = [], 0
        for cells in sheet.iter_rows(values_only=True):
            row = list(cells)
            while row and row[-1] is None:
                row.pop()
            rows.append(row)
            width = max(width, len(row))
            if width * len(rows) > MAX_CELLS:
                raise InputError(Fault(f"the sheet spans more than {MAX_CELLS:,} cells.", self.label(name)))
        return rows

    def _mark_unsaved_formulas(self, rows: list[list[Any]], name: str) -> None:
        """A formula that was never calculated reads as blank, and would take the column's default."""
        # A formula whose result is empty text is stored with the type "str", and is a true blank.
        empty_text = {
            (r, c)
            for r, cells in enumerate(self._book[name].iter_rows())
            for c, cell in enumerate(cells)
            if cell.data_type == "str"
        }
        for r, formulas in enumerate(self._rows(self._open(values=False), name)):
            rows[r] += [None] * (len(formulas) - len(rows[r]))
            for c, formula in enumerate(formulas):
                if formula is not None and rows[r][c] is None and (r, c) not in empty_text:
                    rows[r][c] = UNSAVED_FORMULA


def _fill_merged(rows: list[list[Any]], xml: bytes) -> None:
    """A merged cell shows one value for all of its range, but stores it only in the first."""
    from openpyxl.utils import range_boundaries

    width = max(map(len, rows), default=0)
    for area in re.findall(rb'mergeCell ref="([A-Z]+\d+:[A-Z]+\d+)"', xml):
        left, top, right, bottom = (int(edge or 1) for edge in range_boundaries(area.decode()))
        if top > len(rows) or left > len(rows[top - 1]):
            continue
        value, right = rows[top - 1][left - 1], min(right, width)
        for row in rows[top - 1 : bottom]:
            row += [None] * (right - len(row))
            row[left - 1 : right] = [value] * (right - left + 1)
