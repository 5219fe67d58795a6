"""A table as it was saved: cells under a header, before any of them is interpreted."""

import functools
import re
import unicodedata
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from ..declare import Table
from ..errors import Fault
from ..settings import ReadSettings as ReadSettings
from ..values.cells import cell_text

HEADER_SEARCH_ROWS = 30
# A unit ends a title, in brackets. A percent sign needs none after a word, but it is part of a name such as `Milk 3%`.
UNIT = re.compile(r"(?:\((.*)\)|\[(.*)\]|(?<=[^\W\d])(?: in)? ?(%))\s*$", re.DOTALL)
# A pivot table puts these words before the title of the column that it sums.
SUM_OF = re.compile(r"^\s*(sum of|summe von|somme de|suma de|somma di|soma de|som van) ", re.IGNORECASE)


@dataclass
class Sheet:
    label: str
    header: list[str]
    header_row: int | None
    cells: pd.DataFrame
    """A column per header entry, by position. The index is the row number that the user sees."""
    dot_is_decimal: bool = True
    """True if `1.234` is read as a decimal fraction where no other cell shows the decimal mark."""
    typed: bool = False
    """The format has typed cells, as a workbook does.

    A number stored as text is then one that the spreadsheet did not recognise.
    """
    notes: list[Fault] = field(default_factory=list)
    titles: list[str] = field(default_factory=list)
    """The text of any title rows above the header."""
    row_above: list[str] = field(default_factory=list)
    """The cells of the row just above the header, if there is one."""
    files: list[tuple[int, str]] = field(default_factory=list)
    """If its rows come from several files: each file, with the number of rows before it."""


@dataclass(frozen=True)
class Entry:
    """A file, sheet or query that may hold a table. It is read only if its name is a known one."""

    name: str
    label: str
    read: Callable[[Table], Sheet] | None
    """None for a format that we cannot read."""
    maybe_not_input: bool = False
    """It need not be meant as input, like a .txt file or one of a database's many tables, so it is ignored without a note.
    """
    inside: "Callable[[], list[Entry]] | None" = None
    """For a folder, the function that lists the files in it."""


def fold(name: object) -> str:
    """Normalise a name for comparison, by dropping its case, spacing and trailing unit.

    `Fixed Cost (EUR)` then equals `fixed_cost`.
    """
    return _folded(str(name)[:300])


@functools.lru_cache(maxsize=10_000)
def _folded(text: str) -> str:
    bare = SUM_OF.sub("", UNIT.sub("", text))
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", bare).casefold())


def unit_in(title: str) -> str:
    found = UNIT.search(title[:300])
    return "".join(found.groups("")).strip() if found else ""


def without_unit(title: str) -> str:
    return UNIT.sub("", title[:300]).strip() or title


def continued(name: str, part: int) -> str:
    """The name of the sheet on which a long table continues."""
    return f"{name}, part {part}"


def without_part(name: str) -> str:
    """The name of the table that a sheet or file continues, or else its own."""
    return re.sub(r", part \d+$", "", name)


def header_score(cells: Iterable[object], table: Table) -> int:
    """How many of the table's columns these cells name."""
    names = [name for column in table.columns for name in (column.name, *column.stored_names)]
    return len({fold(cell) for cell in cells} & {fold(name) for name in (*names, *table.user_titles)})


def is_matrix(sheet: Sheet, table: Table) -> bool:
    """True if the header holds the names of places. Only its first cell, the corner, may be the name of a column."""
    corner = next((at for at, title in enumerate(sheet.header) if title), 0)
    return table.matrix and not header_score(sheet.header[corner + 1 :], table) and any(sheet.header[1:])


def find_header(rows: Sequence[Sequence[Any]], table: Table) -> int:
    """The position of the row that names most of the table's columns. Any title lies above it."""
    filled = [i for i, row in enumerate(rows) if any(str(cell or "").strip() for cell in row)]
    columns = [{at for at, cell in enumerate(row) if str(cell).strip()} for row in rows]
    used = sorted(set().union(*columns))

    def merit(at: int) -> tuple[int, bool]:
        cells = [cell for cell in rows[at] if str(cell).strip()]
        if len(cells) <= 2 and SUM_OF.match(str(cells[0])):  # the caption over a pivot's columns
            return 0, False
        # If no row names a column, as in a matrix, the header is the first row with several cells.
        # Over just two columns, a header with a blank corner has only its second cell.
        blank_corner = len(used) == 2 and used[1] in columns[at]
        return header_score(cells, table), len(cells) > 1 or blank_corner

    return max(filled, key=merit, default=0)


def from_grid(label: str, grid: pd.DataFrame, table: Table) -> Sheet:
    """Cut a grid, whose blanks are empty strings, into its header and the rows below."""
    top = grid.head(HEADER_SEARCH_ROWS).to_numpy().tolist()
    at = find_header(top, table)
    cells = grid.set_axis(range(1, len(grid) + 1)).iloc[at + 1 :]
    titles = [" ".join(dict.fromkeys(filter(None, map(cell_text, row)))).strip() for row in top[:at]]
    header, above = (
        [cell_text(cell).strip() for cell in row] for row in (top[at], top[at - 1] if at else [])
    )
    return Sheet(label, header, at + 1, cells, titles=list(filter(None, titles)), row_above=above)


def from_frame(label: str, frame: pd.DataFrame) -> Sheet:
    """A table that has typed columns already, as parquet does. Rows count from its first record."""
    if any(name is not None for name in frame.index.names):
        frame = frame.reset_index(allow_duplicates=True)
    cells = frame.set_axis(range(frame.shape[1]), axis=1).set_axis(range(1, len(frame) + 1))
    return Sheet(label, [cell_text(name).strip() for name in frame.columns], None, cells)
