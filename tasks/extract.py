"""The stage that stores a database's tables, so that a run can be repeated after the database has moved on."""

import decimal
from pathlib import Path

import pandas as pd

from ..inputs.read import read_unchecked, with_matrices
from ..inputs.settings import ReadSettings
from ..inputs.sources.database import Database
from ..inputs.sources.sheet import Sheet
from ..inputs.store import write_tables
from ..inputs.values.cells import cell_text
from ..models.registry import MODELS
from ..runtime.stage import stage
from ..studies.extracts import Extract


@stage("extract {out.name}")
def extract(entry: Extract, home: Path, out: Path) -> None:
    declared = MODELS[entry.model].tables
    sheets = read_unchecked(
        Database(entry.data, home), declared, ReadSettings(tables=entry.tables, queries=entry.queries)
    )
    frames = {name: _storable(sheet) for name, sheet in sheets.items()}
    write_tables(out, frames, (table.name for table in with_matrices(declared)), "extract")


def _storable(sheet: Sheet) -> pd.DataFrame:
    """Sorted, as a database gives its rows in any order, and the same data must give the same file."""
    frame = pd.DataFrame({at: _of_one_type(cells) for at, cells in sheet.cells.items()})
    return frame.sort_values(list(frame.columns)).set_axis(sheet.header, axis=1)


def _of_one_type(cells: pd.Series) -> pd.Series:
    """A long whole number is a name, which a float would round."""
    numbers = all(
        isinstance(c, int | float | decimal.Decimal)
        and not isinstance(c, bool)
        and (isinstance(c, float) or abs(c) < 1e15)
        for c in cells.dropna()
    )
    return cells.astype(float) if numbers else cells.map(cell_text).astype("str")
