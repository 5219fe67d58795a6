"""Read the metadata of an .xlsb sheet.

Its parts are sequences of records, whose type numbers are defined in [MS-XLSB].
"""

import struct
import zipfile
from collections.abc import Iterator

from .metadata import BUILT_IN_FORMATS, ERRORS, NumberFormat, SheetMetadata, parse_format
from .xml import parts_by_id

ROW, FORMAT, STYLE, COLUMNS, SHEET, MERGED, CELL_STYLES_BEGIN = 0, 44, 47, 60, 156, 176, 617
FILLED_CELLS, ERROR_CELLS = range(2, 12), (3, 11)


def read_metadata(archive: zipfile.ZipFile, name: str) -> SheetMetadata:
    sheets = {}
    for kind, body in _records(archive.read("xl/workbook.bin")):
        if kind == SHEET:
            relation, after = _text(body, 8)
            sheets[_text(body, after)[0]] = relation
    part = parts_by_id(archive, "xl/_rels/workbook.bin.rels")[sheets[name]]
    metadata, formats, row = SheetMetadata(), _number_formats(archive), 0
    for kind, body in _records(archive.read(part)):
        if kind == ROW:
            (row,) = struct.unpack_from("<I", body)
            metadata.hidden_rows += [range(row, row + 1)] * bool(body[11] & 0x10)
        elif kind in FILLED_CELLS:
            column, style = struct.unpack_from("<II", body)
            metadata.filled(row, column)
            if kind in ERROR_CELLS:
                metadata.errors[row, column] = ERRORS.get(body[8], "#N/A")
            elif number_format := formats.get(style & 0xFFFFFF):
                metadata.formats[row, column] = number_format
        elif kind == COLUMNS and body[16] & 1:
            first, last = struct.unpack_from("<II", body)
            metadata.hidden_columns.append(range(first, last + 1))
        elif kind == MERGED:
            top, bottom, left, right = struct.unpack_from("<IIII", body)
            metadata.merged.append(((top, left), (bottom, right)))
    return metadata


def _number_formats(archive: zipfile.ZipFile) -> dict[int, NumberFormat | None]:
    codes, styles = dict(BUILT_IN_FORMATS), []
    for kind, body in _records(
        archive.read("xl/styles.bin") if "xl/styles.bin" in archive.namelist() else b""
    ):
        if kind == FORMAT:
            codes[struct.unpack_from("<H", body)[0]] = _text(body, 2)[0]
        elif kind == CELL_STYLES_BEGIN:
            styles = []
        elif kind == STYLE:
            styles.append(struct.unpack_from("<H", body, 2)[0])
    return {style: parse_format(codes.get(number, "")) for style, number in enumerate(styles)}


def _records(content: bytes) -> Iterator[tuple[int, bytes]]:
    at = 0
    while at < len(content):
        kind, at = _number(content, at)
        size, at = _number(content, at)
        yield kind, content[at : at + size]
        at += size


def _number(content: bytes, at: int) -> tuple[int, int]:
    """Read a variable-length integer: seven bits in each byte, with the eighth set if more bytes follow."""
    number = 0
    for step in range(4):
        number |= (content[at + step] & 0x7F) << 7 * step
        if content[at + step] < 0x80:
            return number, at + step + 1
    raise ValueError("a record is too long")


def _text(body: bytes, at: int) -> tuple[str, int]:
    end = at + 4 + 2 * struct.unpack_from("<I", body, at)[0]
    return body[at + 4 : end].decode("utf-16-le"), end
