"""`plan.xlsx`: the front and one plan, formatted to hand on. Its plan sheets go back into `evaluate`."""

import datetime
import itertools
import math
import re
import textwrap
import zipfile
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd
from openpyxl import Workbook
from openpyxl.cell import WriteOnlyCell
from openpyxl.comments import Comment
from openpyxl.styles import Alignment, Font, PatternFill
from openpyxl.utils import get_column_letter
from openpyxl.worksheet.pagebreak import Break
from openpyxl.writer.excel import ExcelWriter

from ..inputs.sources.sheet import continued
from ..results.results import Results
from . import narrative

MAX_ROWS, MAX_CHARACTERS = 1_048_576, 32_767  # of a sheet, and of a cell
UNSTORABLE = re.compile(r"[\x00-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4}_)")
BOLD, SHADE, WRAPPED = (
    Font(bold=True),
    PatternFill("solid", fgColor="E1F0F9"),
    Alignment(wrap_text=True, vertical="top"),
)

MAX_PAGE_BREAKS = 1000
UNDATED = datetime.datetime(2000, 1, 1)


def write_workbook(results: Results, path: Path, point: int | None = None) -> None:
    lead = results.summary["recommended"]
    point = int(lead["point"]) if point is None else point
    if point == lead["point"]:
        sentences = narrative.advice(results)
    else:
        writer = narrative.Narrative(narrative.view_of(results), results.row(point)["scenario"]).of(point)
        sentences = [*writer.sentences, *narrative.warnings(results)]

    book = Workbook(write_only=True)
    title = f"{results.run['study']}: plan {point}" + " (recommended)" * (point == lead["point"])
    add_text(book, "Summary", title, [*sentences, "", *narrative.proof(results)])
    add_table(book, "Front", results.front, marked=results.front["point"] == point)
    plan = results.plan(point)
    for table in results.model.plan_tables:
        add_table(book, table.name, plan[table.name])
    for name, pages in narrative.view_of(results).handouts(point).items():
        _add_pages(book, name, pages)
    book.properties.created = book.properties.modified = UNDATED
    ExcelWriter(book, _Undated(path, "w", zipfile.ZIP_DEFLATED)).save()


class _Undated(zipfile.ZipFile):
    """A zip file with a fixed date on every entry.

    The same plan must give the same bytes, or DVC would store it again.
    """

    def open(self, name: Any, mode: Any = "r", *more: Any, **others: Any) -> Any:
        if isinstance(name, zipfile.ZipInfo):
            name.date_time = UNDATED.timetuple()[:6]
        return super().open(name, mode, *more, **others)


def add_text(book: Any, name: str, title: str, lines: Sequence[str]) -> None:
    sheet = book.create_sheet(name)
    sheet.column_dimensions["A"].width = 120
    sheet.append([_cell(sheet, title, font=Font(bold=True, size=14))])
    for line in lines:
        for piece in _pieces(line):
            sheet.append([_cell(sheet, piece, alignment=WRAPPED)])


def _pieces(text: str) -> list[str]:
    """Split text that is too long for one cell into pieces that each fit."""
    width = MAX_CHARACTERS
    while not all(map(_fits, pieces := textwrap.wrap(text, width) if not _fits(text) else [text])):
        width //= 2
    return pieces


def _fits(text: str) -> bool:
    return len(text) < 4000 or len(_escaped(text).encode("utf-16-le")) <= 2 * MAX_CHARACTERS


def _escaped(text: str) -> str:
    """What XML cannot hold is stored as `_xFFFF_`, which spreadsheet programs and our reader undo."""
    return UNSTORABLE.sub(lambda found: f"_x{ord(found[0]):04X}_", text)


def add_table(
    book: Any,
    name: str,
    table: pd.DataFrame,
    marked: Iterable[bool] = (),
    notes: Mapping[str, str] | None = None,
    widest: int = 60,
) -> None:
    """A table that is too long for a sheet goes on in further ones."""
    marks, rows = iter(marked), MAX_ROWS - 1
    for part, start in enumerate(range(0, len(table) or 1, rows), start=1):
        title = name if part == 1 else continued(name, part)
        _add_sheet(book, title, table.iloc[start : start + rows], marks, notes, widest)


def _add_pages(book: Any, name: str, pages: Sequence[pd.DataFrame]) -> None:
    table = pd.concat(pages)
    add_table(book, name, table, marked=(row == 0 for page in pages for row in range(len(page))))
    sheet = book[name]
    sheet.print_title_rows, sheet.page_setup.orientation, sheet.page_setup.scale = "1:1", "landscape", 70
    for end in itertools.islice(itertools.accumulate(map(len, pages[:-1])), MAX_PAGE_BREAKS):
        sheet.row_breaks.append(Break(id=end + 1))


def _add_sheet(
    book: Any,
    name: str,
    table: pd.DataFrame,
    marks: Iterator[bool],
    notes: Mapping[str, str] | None,
    widest: int,
) -> None:
    sheet = book.create_sheet(name)
    sheet.freeze_panes = "A2"
    for position, column in enumerate(table, start=1):
        longest = max(len(str(cell)) for cell in (column, *table[column].head(200)))
        sheet.column_dimensions[get_column_letter(position)].width = min(widest, max(12, longest + 3))
    comments = {
        column: Comment(note, "chainfront", height=90, width=300) for column, note in (notes or {}).items()
    }
    sheet.append(
        [_cell(sheet, column, font=BOLD, fill=SHADE, comment=comments.get(column)) for column in table]
    )
    for row in table.itertuples(index=False):
        style = {"font": BOLD} if next(marks, False) else {}
        sheet.append([_cell(sheet, value, **style) for value in row])


def _cell(sheet: Any, value: Any, **style: Any) -> Any:
    cell: Any = WriteOnlyCell(sheet)
    if isinstance(value, str):
        if not _fits(value):
            value = f"{value[:1000]}… ({len(value):,} characters, more than a cell holds. The parquet tables have all.)"
        cell.value = _escaped(value)
        cell.data_type = "s"  # a name such as =1+1 stays text
        cell.number_format = "@" if len(value) < 255 else "General"
    elif isinstance(value, datetime.datetime):
        cell.value, cell.number_format = value.date(), "yyyy-mm-dd"
    elif not isinstance(value, float):
        cell.value = value
    elif math.isfinite(value):
        cell.value = value
        cell.number_format = "#,##0" if value.is_integer() else "#,##0.00" if abs(value) >= 1 else "General"
    for attribute, setting in style.items():
        setattr(cell, attribute, setting)
    return cell
