"""The marks of an .xls sheet."""

import io
from typing import Any

import xlrd

from .marks import ERRORS, Marks, look_of


def marks_of(content: bytes, name: str) -> Marks:
    book: Any = xlrd.open_workbook(
        file_contents=content, formatting_info=True, on_demand=True, ragged_rows=True, logfile=io.StringIO()
    )
    sheet, marks = book.sheet_by_name(name), Marks()
    codes = {number: each.format_str or "" for number, each in book.format_map.items()}
    looks = [look_of(codes.get(style.format_key, "")) for style in book.xf_list]
    for row in range(sheet.nrows):
        for column, cell in enumerate(sheet.row(row)):
            if cell.ctype == xlrd.XL_CELL_ERROR:
                marks.errors[row, column] = ERRORS.get(cell.value, "#N/A")
            elif cell.ctype == xlrd.XL_CELL_NUMBER and (look := looks[cell.xf_index]):
                marks.looks[row, column] = look
    marks.hidden_rows = [range(at, at + 1) for at, row in sheet.rowinfo_map.items() if row.hidden]
    marks.hidden_columns = [range(at, at + 1) for at, column in sheet.colinfo_map.items() if column.hidden]
    marks.merged = [((top, left), (end - 1, right - 1)) for top, end, left, right in sheet.merged_cells]
    return marks
