"""CSV files of millions of lines, read by Arrow with each distinct cell stored once."""

import csv
import io
import itertools
from dataclasses import replace
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.csv

from ..declare import Table
from ..errors import InputError
from ..settings import ReadSettings
from .delimited import decode, read_delimited, separator_of
from .sheet import Sheet

LONG_BYTES = 2_000_000
HEAD_BYTES = 100_000
BLOCK_BYTES = 1 << 24
MAX_ODD_ROWS = 1000
CELLS = pa.dictionary(pa.int32(), pa.string())


def read_long_csv(raw: bytes, label: str, table: Table, settings: ReadSettings) -> Sheet | None:
    """None if the file is short or irregular. The general reader then reads it, or says what is wrong with it."""
    if len(raw) < LONG_BYTES:
        return None
    notes = []
    if not _is_utf8(raw):
        text, notes = decode(raw, label, settings.encoding)
        raw = text.encode()
    head = raw[:HEAD_BYTES].decode("utf-8-sig", errors="ignore").replace("\r\n", "\n").replace("\r", "\n")
    head = head[: head.rfind("\n") + 1]
    try:
        sheet = read_delimited(head.encode(), label, table, settings)
    except InputError:
        return None
    (separator, width), skipped = separator_of(head, table), sheet.header_row or 0
    top = csv.reader(io.StringIO(head), delimiter=separator)
    # Arrow skips lines and not rows, and does not skip the space before a quote.
    if len(list(itertools.islice(top, skipped))) != top.line_num or f'{separator} "' in head:
        return None
    if (cells := _cells(raw, separator, width, skipped)) is None:
        return None
    return replace(sheet, header=sheet.header[:width], cells=cells, notes=notes)


def _is_utf8(raw: bytes) -> bool:
    try:
        offsets = pa.array([0, len(raw)], pa.int64()).buffers()[1]
        pa.Array.from_buffers(pa.large_string(), 1, [None, offsets, pa.py_buffer(raw)]).validate(full=True)
    except pa.ArrowInvalid:
        return False
    return b"\0" not in raw


def _cells(raw: bytes, separator: str, width: int, skipped: int) -> pd.DataFrame | None:
    names, short = [str(at) for at in range(width)], {}

    def set_aside(row: Any) -> str:
        """A few short rows, such as a footer, are added afterwards."""
        short[row.number] = row.text
        return "skip" if row.actual_columns < width and len(short) <= MAX_ODD_ROWS else "error"

    try:
        read = pyarrow.csv.read_csv(
            pa.BufferReader(raw),
            pyarrow.csv.ReadOptions(
                use_threads=False, block_size=BLOCK_BYTES, skip_rows=skipped, column_names=names
            ),
            pyarrow.csv.ParseOptions(
                delimiter=separator,
                newlines_in_values=True,
                ignore_empty_lines=False,
                invalid_row_handler=set_aside,
            ),
            pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, CELLS)),
        )
    except pa.ArrowInvalid:
        return None
    # A quote that is never closed takes in all the lines after it, and leaves a row that is short or has a vast cell.
    if any("\n" in text or "\r" in text for text in short.values()) or (
        raw.count(b'"') % 2 and _ends_open(read)
    ):
        return None
    index = pd.RangeIndex(skipped + 1, skipped + 1 + len(read) + len(short))
    if short:
        rows = [[*row, *[""] * width][:width] for row in csv.reader(short.values(), delimiter=separator)]
        more = pa.table([pa.array(column, CELLS) for column in zip(*rows, strict=True)], names)
        read, index = pa.concat_tables([read, more]), index.drop(list(short)).append(pd.Index(list(short)))
    return pd.DataFrame(
        {at: pd.arrays.ArrowExtensionArray(column) for at, column in enumerate(read.columns)}, index
    )


def _ends_open(read: pa.Table) -> bool:
    return len(read) > 0 and any(end in read.columns[-1][-1].as_py() for end in "\r\n")
