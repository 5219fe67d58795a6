"""Writing tables and text into a workbook, row by row, so that a large plan needs little time or memory."""

import datetime
import itertools
import math
import re
import tempfile
import textwrap
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any
from xml.sax.saxutils import escape

import numpy as np
import pandas as pd
from xlsxwriter import Workbook
from xlsxwriter.exceptions import FileCreateError
from xlsxwriter.utility import xl_col_to_name

from ..inputs.sources.sheet import continued
from .panels import Figures

MAX_ROWS, MAX_CHARACTERS = 1_048_576, 32_767  # of a sheet, and of a cell
MAX_PAGE_BREAKS = 1000
ESCAPED = re.compile(r"[\x00-\x08\x0b-\x1f\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4}_)")
"""What a workbook stores as seven characters, such as `_xFFFF_`."""
DAY_ZERO = datetime.date(1899, 12, 30)
UNDATED = datetime.datetime(2000, 1, 1)
"""The same plan must give the same bytes, or DVC would store it again."""
WHOLE, DECIMAL, SHARE, TEXT, DATE, GENERAL = "#,##0", "#,##0.00", "0.00%", "@", "yyyy-mm-dd", "General"


@contextmanager
def workbook_at(path: Path) -> Iterator["Sheets"]:
    with tempfile.TemporaryDirectory() as scratch:
        book = Workbook(path, {"constant_memory": True, "use_zip64": True, "tmpdir": scratch})
        book.set_properties({"created": UNDATED})
        yield Sheets(book)
        try:
            book.close()
        except FileCreateError as error:
            raise error.args[0] from None  # the OSError, which callers explain


class Sheets:
    def __init__(self, book: Any) -> None:
        self._book, self._formats = book, {}
        self._header = book.add_format({"bold": True, "bg_color": "#E1F0F9", "num_format": TEXT})

    def _style(self, number: str, bold: bool) -> int:
        if (number, bold) not in self._formats:
            self._formats[number, bold] = self._book.add_format(
                {"num_format": number, "bold": bold}
            )._get_xf_index()
        return self._formats[number, bold]

    def add_text(self, name: str, title: str, lines: Sequence[str]) -> None:
        sheet = self._book.add_worksheet(name)
        wrapped = self._book.add_format({"text_wrap": True, "valign": "top"})
        sheet.set_column(0, 0, 120)
        _write_text(sheet, 0, 0, title, self._book.add_format({"bold": True, "font_size": 14}))
        for row, piece in enumerate(itertools.chain(*map(_pieces, lines)), start=1):
            _write_text(sheet, row, 0, piece, wrapped)

    def add_figures(self, name: str, table: Figures) -> None:
        """A table of the report, with its title and caption below it."""
        rows = len(table.frame)
        sheet = self.add_table(
            name, table.frame, np.arange(rows) >= rows - table.totalled, shares=table.shares
        )
        for row, text in enumerate((f"{table.title}.", table.caption), start=rows + 2):
            _write_text(sheet, row, 0, text, None)

    def add_table(
        self,
        name: str,
        table: pd.DataFrame,
        marked: Iterable[bool] = (),
        notes: Mapping[str, str] | None = None,
        widest: int = 60,
        shares: Collection[str] = (),
        pages: Sequence[int] = (),
    ) -> Any:
        """A table that is too long for a sheet goes on in further ones. Return the first.

        `pages` has the number of rows on each printed page, where that matters.
        """
        starts, sheets = [0, *itertools.accumulate(pages[:-1])], []
        marks = (row == 0 for rows in pages for row in range(rows)) if len(pages) > 1 else iter(marked)
        for part, start in enumerate(range(0, len(table) or 1, MAX_ROWS - 1), start=1):
            sheets.append(sheet := self._book.add_worksheet(name if part == 1 else continued(name, part)))
            rows = table.iloc[start : start + MAX_ROWS - 1]
            self._write_header(sheet, rows, notes or {}, widest)
            self._write_rows(sheet, rows, marks, shares)
        if pages:
            sheets[0].repeat_rows(0)
            sheets[0].set_landscape()
            sheets[0].set_print_scale(70)
            sheets[0].set_h_pagebreaks([start + 1 for start in starts[1 : MAX_PAGE_BREAKS + 1]])
        return sheets[0]

    def _write_header(self, sheet: Any, table: pd.DataFrame, notes: Mapping[str, str], widest: int) -> None:
        sheet.freeze_panes(1, 0)
        for at, name in enumerate(table):
            shown = (
                f"{cell:,.2f}" if isinstance(cell, float) else str(cell)
                for cell in (name, *table[name].head(200))
            )
            sheet.set_column(at, at, min(widest, max(12, max(map(len, shown)) + 3)))
            _write_text(sheet, 0, at, str(name), self._header)
            if name in notes:
                sheet.write_comment(0, at, notes[name], {"author": "chainfront", "width": 300, "height": 90})

    def _write_rows(
        self, sheet: Any, table: pd.DataFrame, marks: Iterator[bool], shares: Collection[str]
    ) -> None:
        """XlsxWriter's work for each cell is most of the time that a large plan takes, so rows go straight to its stream."""
        bold = np.fromiter((next(marks, False) for _ in range(len(table))), bool, len(table))
        columns = [self._cells(table[name], name in shares, bold) for name in table]
        letters = [xl_col_to_name(at) for at in range(len(columns))]
        sheet._check_dimensions(len(table), len(columns) - 1)
        sheet._write_single_row(len(table) + 1)  # flush the header, and name the next free row
        for row, cells in enumerate(zip(*columns, strict=True), start=2):
            xml = [f'<c r="{letter}{row}"{cell}' for letter, cell in zip(letters, cells, strict=True) if cell]
            sheet.fh.write(f'<row r="{row}">{"".join(xml)}</row>')

    def _cells(self, column: pd.Series, share: bool, bold: np.ndarray) -> list[str]:
        """Each cell's XML after its address, or nothing for a blank. A plan repeats its names, so each is made only once."""
        codes, uniques = pd.factorize(column)
        values = [*uniques.tolist(), ""]
        large = column.dtype.kind == "f" and column[np.isfinite(column)].abs().median() >= 1e4

        def cell(value: Any, bold: bool = False) -> str:
            if isinstance(value, str):
                text = ESCAPED.sub(lambda found: f"_x{ord(found[0]):04X}_", escape(_shortened(value)))
                style = self._style(TEXT if len(value) < 255 else GENERAL, bold)
                return f' s="{style}" t="inlineStr"><is><t xml:space="preserve">{text}</t></is></c>' * bool(
                    value
                )
            if isinstance(value, bool):
                return f' s="{self._style(GENERAL, bold)}" t="b"><v>{value:d}</v></c>'
            if isinstance(value, datetime.datetime):
                number, value = DATE, (value.date() - DAY_ZERO).days
            elif isinstance(value, float):
                whole = large or value.is_integer()
                number = SHARE if share else WHOLE if whole else DECIMAL if abs(value) >= 1 else GENERAL
            else:
                number = GENERAL
            return (
                f' s="{self._style(number, bold)}"><v>{str(value).removesuffix(".0")}</v></c>'
                * math.isfinite(value)
            )

        # A blank has the code -1, which picks the empty text at the end.
        cells = np.array([cell(value) for value in values], dtype=object)[codes]
        cells[bold] = [cell(values[code], bold=True) for code in codes[bold]]
        return cells.tolist()


def _shortened(text: str) -> str:
    return (
        text
        if _fits(text)
        else f"{text[:1000]}… ({len(text):,} characters, more than a cell holds. The parquet tables have all.)"
    )


def _write_text(sheet: Any, row: int, column: int, text: str, style: Any) -> None:
    """Text stays text, even if it looks like a formula."""
    text = _shortened(text)
    if text.startswith("<r>") and text.endswith("</r>"):
        # XlsxWriter would take this for its own markup, unless it comes in parts.
        sheet.write_rich_string(row, column, text[0], text[1], text[2:], *[style] * bool(style))
    else:
        sheet.write_string(row, column, text, style)


def _pieces(text: str) -> list[str]:
    """Split text that is too long for one cell into pieces that each fit."""
    width = MAX_CHARACTERS
    while not all(map(_fits, pieces := textwrap.wrap(text, width) if not _fits(text) else [text])):
        width //= 2
    return pieces


def _fits(text: str) -> bool:
    return (
        len(text) < 4000
        or len(text.encode("utf-16-le")) // 2 + 6 * len(ESCAPED.findall(text)) <= MAX_CHARACTERS
    )
