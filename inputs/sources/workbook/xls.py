"""Read the metadata of an .xls sheet."""

import io
from typing import Any

import xlrd

from .metadata import ERRORS, SheetMetadata, parse_format


def read_metadata(content: bytes, name: str) -> SheetMetadata:
    book: Any = xlrd.open_workbook(
        file_contents=content, formatting_info=True, on_demand=True, ragged_rows=True, logfile=io.StringIO()
    )
    sheet, metadata = book.sheet_by_name(name), SheetMetadata()
    codes = {number: each.format_str or "" for number, each in book.format_map.items()}
    formats = [parse_format(codes.get(style.format_key, "")) for style in book.xf_list]
    for row in range(sheet.nrows):
        for column, cell in enumerate(sheet.row(row)):
            if cell.ctype == xlrd.XL_CELL_ERROR:
                metadata.errors[row, column] = ERRORS.get(cell.value, "#N/A")
            elif cell.ctype == xlrd.XL_CELL_NUMBER and (number_format := formats[cell.xf_index]):
                metadata.formats[row, column] = number_format
    metadata.hidden_rows = [range(at, at + 1) for at, row in sheet.rowinfo_map.items() if row.hidden]
    metadata.hidden_columns = [range(at, at + 1) for at, column in sheet.colinfo_map.items() if column.hidden]
    metadata.merged = [((top, left), (end - 1, right - 1)) for top, end, left, right in sheet.merged_cells]
    return metadata
