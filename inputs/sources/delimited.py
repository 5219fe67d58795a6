"""CSV files in any encoding and with any usual separator."""

import codecs
import csv
import io
import itertools
import re

import pandas as pd

from ..declare import Table
from ..errors import Fault, InputError
from ..settings import ReadSettings
from .sheet import HEADER_SEARCH_ROWS, Sheet, find_header, from_grid, header_score

SEPARATORS = ",;\t|"
MAX_COLUMNS = 5000
LINES_TESTED = 20_000
# UTF-32 comes first, as its little-endian mark starts with that of UTF-16.
MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# Signs of Windows-1252, each where a Western text has it. Central European code pages have letters at the same bytes,
# so that Iaşi would be read as "Iaºi".
WESTERN_SIGNS = re.compile(
    r"(?:(?<=[\d. ])|(?<=\b[NnMD])|(?<=\bSr))[ºª](?![a-z]{2})"
    r"|(?<=[m\d])[²³](?![a-z])|[®™©](?![a-z])|(?<![^\W\d])[¼½¾](?![a-z])|(?<!\w)[¡¿](?=[A-ZÀ-Ý])"
    r"|µ(?=[a-z]\b)|(?<![^\W\d])[±×÷](?![a-z])|[§·•…«»„´]"
)


def read_delimited(raw: bytes, label: str, table: Table, settings: ReadSettings) -> Sheet:
    text, notes = decode(raw, label, settings.encoding)
    text = text.replace("\r\n", "\n").replace("\r", "\n").lstrip("\ufeff").rstrip("\x1a")
    if not text.strip():
        raise InputError(Fault("the file is empty. It needs at least a row of column names.", label))
    separator, named_width = separator_of(text, table)
    sheet = from_grid(label, _grid(text, separator, label), table)
    if _lacks_its_corner(sheet, named_width, table):
        sheet.header = ["", *sheet.header[:-1]]
    # Above a matrix, a title of one cell may be taken for the header. Its rows are then longer than that header, and
    # must not be refused.
    elif named_width > 1 or not table.matrix:
        _refuse_long_rows(sheet, named_width, separator)
    sheet.dot_is_decimal = separator == ","
    sheet.notes += notes
    return sheet


def decode(raw: bytes, label: str, code_page: str | None) -> tuple[str, list[Fault]]:
    if raw.startswith((b"PK\x03\x04", b"PAR1", b"\xd0\xcf\x11\xe0")):
        raise InputError(Fault("this is a workbook or another binary file, not CSV text.", label))
    marked = next((name for mark, name in MARKS if raw.startswith(mark)), None)
    if not marked and raw[:200].count(0) > len(raw[:200]) / 5:
        marked = "utf-16-le" if raw[1:200:2].count(0) > raw[0:200:2].count(0) else "utf-16-be"
    try:
        return raw.decode(marked or "utf-8"), []
    except UnicodeDecodeError as error:
        row = raw[: error.start].count(b"\n") + 1
    if marked:
        raise InputError(Fault(f"the file is marked as {marked}, but is damaged here.", label, row))
    if code_page:
        try:
            return raw.decode(code_page), []
        except (UnicodeError, LookupError):
            raise InputError(
                Fault(f"the text cannot be read as '{code_page}' (read.encoding).", label)
            ) from None
    western = raw.decode("cp1252", errors="replace")
    accented = "\n".join(
        itertools.islice((line for line in io.StringIO(western, None) if not line.isascii()), LINES_TESTED)
    )
    if _looks_western(accented):
        sample = re.findall(r"\w*[^\x00-\x7f]\w*", accented)[0]
        advice = f"not UTF-8, so read as Windows-1252, which gives '{sample}'. If that is wrong, set read.encoding."
        return western, [Fault(advice, label, row)]
    advice = "Save it as UTF-8, or name its code page in read.encoding, such as cp1250, cp1251 or cp1256."
    raise InputError(Fault(f"the text is not UTF-8, and its encoding cannot be told. {advice}", label, row))


def _looks_western(text: str) -> bool:
    """True if the text is plausible as Windows-1252.

    Other code pages, read as that, give runs of accents or symbols inside words.
    """
    strange = r"[^\x00-\x7fÀ-ÖØ-öø-ÿœŒšŠžŽ€£¥°\xa0’‘“”–—]|[À-ÿ]{3}|[£¥€][^\W\d]|[^\W\d][£¥]"
    return not re.search(strange, WESTERN_SIGNS.sub(" ", text))


def separator_of(text: str, table: Table) -> tuple[str, int]:
    """The separator under which a row names most known columns, and that row's number of cells."""
    options = []
    for separator in SEPARATORS:
        reader = csv.reader(io.StringIO(text[:100_000]), delimiter=separator, skipinitialspace=True)
        header = (rows := list(itertools.islice(reader, HEADER_SEARCH_ROWS)))[find_header(rows, table)]
        options.append((header_score(header, table), len(header), min(map(len, rows[-2:])), separator))
    _, width, _, separator = max(options, key=lambda option: option[:3])
    return separator, width


def _grid(text: str, separator: str, label: str) -> pd.DataFrame:
    if "\0" in text:
        raise InputError(Fault("the file holds NUL bytes, so it is damaged or is not text.", label))
    width = 1 + max(line.count(separator) for line in text.split("\n"))
    if width > MAX_COLUMNS:
        raise InputError(Fault(f"a row has more than {MAX_COLUMNS:,} cells.", label))
    try:
        # The added first line fixes the width, which pandas would take from a short title row.
        grid = pd.read_csv(
            io.StringIO(separator.join("x" * width) + "\n" + text),
            sep=separator,
            header=None,
            dtype=str,
            na_filter=False,
            skip_blank_lines=False,
            skipinitialspace=True,
        )
    except pd.errors.ParserError as error:
        opened = re.search(r"string starting at row (\d+)", str(error))
        message = "a quote is opened and never closed." if opened else f"not readable as CSV: {error}"
        raise InputError(Fault(message, label, int(opened[1]) if opened else None)) from None
    return grid.iloc[1:].fillna("")


def _lacks_its_corner(sheet: Sheet, width: int, table: Table) -> bool:
    """True for a matrix whose header is one cell short, as R writes it, with no title over the row names."""
    if (
        not table.matrix
        or width < 2
        or sheet.cells.shape[1] != width + 1
        or header_score(sheet.header, table)
    ):
        return False
    rows = sheet.cells[sheet.cells.iloc[:, 0] != ""]
    return bool(sheet.header[0]) and (rows.iloc[:, width] != "").mean() >= 0.5


def _refuse_long_rows(sheet: Sheet, width: int, separator: str) -> None:
    """Refuse rows with more cells than the header.

    An unquoted `1,5` shifts every later cell of its row into the wrong column.
    """
    spill = sheet.cells.iloc[:, width:].apply(lambda cells: cells.str.strip() != "").any(axis=1)
    message = f"the row has more cells than the header. Put quotes round any value that holds {separator!r}."
    if spill.any():
        raise InputError(*(Fault(message, sheet.label, row) for row in spill.index[spill][:20]))
