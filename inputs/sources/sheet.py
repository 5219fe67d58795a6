"""A table as it was saved: cells under a header, before any of them is interpreted."""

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
UNIT = re.compile(r"(\(.*\)|\[.*\])\s*$", re.DOTALL)
SUM_OF = re.compile(
    r"^\s*(sum of|summe von|somme de|suma de|somma di|soma de|som van) ", re.IGNORECASE
)  # a pivot's


@dataclass
class Sheet:
    label: str
    header: list[str]
    header_row: int | None
    cells: pd.DataFrame
    """A column per header entry, by position. The index is the row number that the user sees."""
    point_is_decimal: bool = True
    """Whether `1.234` is a fraction when no other cell tells."""
    typed: bool = False
    """It can store a number as a number, so one that is text was not understood when it was typed."""
    notes: list[Fault] = field(default_factory=list)
    titles: list[str] = field(default_factory=list)
    """What stood above the header."""


@dataclass(frozen=True)
class Entry:
    """A file, sheet or query that may hold a table. It is read only if its name is a known one."""

    name: str
    label: str
    read: Callable[[Table], Sheet] | None
    """None for a format that we cannot read."""
    doubtful: bool = False
    """It may be anything, as a .txt file or one of a database's many tables, so passing it over needs no note."""


def fold(name: object) -> str:
    """A name without its case, spacing or trailing unit: `Fixed Cost (EUR)` meets `fixed_cost`."""
    bare = SUM_OF.sub("", UNIT.sub("", str(name)[:300]))
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", bare).casefold())


def unit_in(title: str) -> str:
    found = UNIT.search(title[:300])
    return found[1][1:-1].strip() if found else ""


def without_unit(title: str) -> str:
    return UNIT.sub("", title[:300]).strip() or title


def continued(name: str, part: int) -> str:
    """The title of a sheet on which a long table goes on."""
    return f"{name}, part {part}"


def header_score(cells: Iterable[object], table: Table) -> int:
    names = [name for column in table.columns for name in (column.name, *column.stored_names)]
    return len({fold(cell) for cell in cells} & {fold(name) for name in (*names, *table.their_names)})


def find_header(rows: Sequence[Sequence[Any]], table: Table) -> int:
    """The position of the row that names most of the table's columns. Any title lies above it."""
    filled = [i for i, row in enumerate(rows) if any(str(cell or "").strip() for cell in row)]

    def merit(at: int) -> tuple[int, bool]:
        cells = [cell for cell in rows[at] if str(cell).strip()]
        if len(cells) <= 2 and SUM_OF.match(str(cells[0])):  # the caption over a pivot's columns
            return 0, False
        # Where none names any, as in a matrix, it is the first row of several cells.
        return header_score(cells, table), len(cells) > 1

    return max(filled, key=merit, default=0)


def from_grid(label: str, grid: pd.DataFrame, table: Table) -> Sheet:
    """Cut a grid, whose blanks are empty strings, into its header and the rows below."""
    top = grid.head(HEADER_SEARCH_ROWS).to_numpy().tolist()
    at = find_header(top, table)
    cells = grid.set_axis(range(1, len(grid) + 1)).iloc[at + 1 :]
    titles = [" ".join(dict.fromkeys(filter(None, map(cell_text, row)))).strip() for row in top[:at]]
    return Sheet(
        label, [cell_text(cell).strip() for cell in top[at]], at + 1, cells, titles=list(filter(None, titles))
    )


def from_frame(label: str, frame: pd.DataFrame) -> Sheet:
    """A table that has typed columns already, as parquet does. Rows count from its first record."""
    if any(name is not None for name in frame.index.names):
        frame = frame.reset_index(allow_duplicates=True)
    cells = frame.set_axis(range(frame.shape[1]), axis=1).set_axis(range(1, len(frame) + 1))
    return Sheet(label, [cell_text(name).strip() for name in frame.columns], None, cells)
