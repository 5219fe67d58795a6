"""A table as it was saved: cells under a header, before any of them is interpreted."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

import pandas as pd
from pydantic import BaseModel, ConfigDict, Field

from .declare import Table
from .errors import Fault

HEADER_SEARCH_ROWS = 30


class ReadSettings(BaseModel):
    """Settings that settle what a file leaves ambiguous."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    encoding: str | None = Field(default=None, description="The code page of CSV files that are not Unicode")
    decimal: Literal["point", "comma"] | None = Field(
        default=None, description="The decimal mark of numbers in text"
    )
    dates: Literal["day_first", "month_first"] | None = Field(
        default=None, description="How to read a date such as 01/02/2025"
    )


@dataclass
class Sheet:
    label: str
    header: list[str]
    header_row: int | None
    cells: pd.DataFrame
    """A column per header entry, by position. The index is the row number that the user sees."""
    point_is_decimal: bool = True
    """Whether `1.234` is a fraction when no other cell tells."""
    notes: list[Fault] = field(default_factory=list)


def fold(name: object) -> str:
    """A name without its case, spacing or trailing unit: `Fixed Cost (EUR)` meets `fixed_cost`."""
    bare = re.sub(r"\s*(\(.*\)|\[.*\])\s*$", "", str(name))
    return re.sub(r"[\W_]+", "", bare.casefold().replace("₂", "2"))


def continued(name: str, part: int) -> str:
    """The title of a sheet on which a long table goes on."""
    return f"{name}, part {part}"


def header_score(cells: Iterable[object], table: Table) -> int:
    return len(
        {fold(cell) for cell in cells}
        & {fold(name) for column in table.columns for name in (column.name, *column.stored_names)}
    )


def find_header(rows: Sequence[Sequence[Any]], table: Table) -> int:
    """The position of the row that names most of the table's columns. Any title lies above it."""
    filled = [i for i, row in enumerate(rows) if any(str(cell or "").strip() for cell in row)]
    # Where none names any, as in a matrix, it is the first row of several cells.
    return max(
        filled,
        key=lambda i: (header_score(rows[i], table), sum(bool(str(cell).strip()) for cell in rows[i]) > 1),
        default=0,
    )


def from_grid(label: str, grid: pd.DataFrame, table: Table) -> Sheet:
    """Cut a grid, whose blanks are empty strings, into its header and the rows below."""
    at = find_header(grid.head(HEADER_SEARCH_ROWS).to_numpy().tolist(), table)
    header = [str(cell).strip() for cell in grid.iloc[at]]
    cells = grid.set_axis(range(1, len(grid) + 1)).iloc[at + 1 :]
    return Sheet(label, header, at + 1, cells)


def from_frame(label: str, frame: pd.DataFrame) -> Sheet:
    """A table that has typed columns already, as parquet does. Rows count from its first record."""
    if any(name is not None for name in frame.index.names):
        frame = frame.reset_index(allow_duplicates=True)
    cells = frame.set_axis(range(frame.shape[1]), axis=1).set_axis(range(1, len(frame) + 1))
    return Sheet(label, [str(name).strip() for name in frame.columns], None, cells)
