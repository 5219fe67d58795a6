"""The stage that stores a database's tables, so that a run can be repeated after the database has moved on."""

import decimal
from collections import Counter
from pathlib import Path

import pandas as pd

from ..inputs.declare import whole_name
from ..inputs.layout.suggest_names import sounds_like
from ..inputs.read import read_unchecked, with_matrices
from ..inputs.settings import ReadSettings
from ..inputs.sources.database import Database
from ..inputs.sources.sheet import Sheet, continued, fold
from ..inputs.store import write_tables
from ..inputs.values.cells import as_text, cell_text
from ..inputs.values.period_spacing import wraps_round
from ..inputs.values.periods import read_periods
from ..inputs.values.timeline import CYCLES
from ..models.registry import MODELS
from ..runtime.stage import stage
from ..studies.extracts import Extract


@stage("extract {out.name}")
def extract(entry: Extract, home: Path, out: Path) -> None:
    declared = MODELS[entry.model].tables
    sheets = read_unchecked(
        Database(entry.data, home), declared, ReadSettings(tables=entry.tables, queries=entry.queries)
    )
    frames, counts = {}, Counter[str]()
    for part, sheet in sheets.items():
        counts[name := whole_name(part)] += 1
        frames[name if counts[name] == 1 else continued(name, counts[name])] = _storable(sheet)
    write_tables(out, frames, (table.name for table in with_matrices(declared)), "extract")


def _storable(sheet: Sheet) -> pd.DataFrame:
    """The sheet with its rows sorted, as a database gives them in any order and the same data must give the same file."""
    frame = pd.DataFrame({at: _of_one_type(cells) for at, cells in sheet.cells.items()})
    columns = list(frame.columns)
    titled_period = sorted(columns, key=lambda at: fold(sheet.header[at]) != "period")
    ranks = (_period_ranks(frame[at], sheet.header[at]) for at in titled_period)
    frame["rank"] = next((rank for rank in ranks if rank is not None), 0)
    return frame.sort_values(["rank", *columns])[columns].set_axis(sheet.header, axis=1)


def _period_ranks(cells: pd.Series, title: str) -> pd.Series | None:
    """Each row's place in time, if the column holds periods that have no year.

    Only the order of the rows shows that such periods run from July to June, so sorting must keep that order.
    The column may have any title, since a study's `read.columns` applies later.
    """
    if not 1 < len(distinct := cells.dropna().drop_duplicates()) <= max(CYCLES["week"]):
        return None
    periods, errors = read_periods(text := as_text(distinct), None)
    if errors or not periods or not all(period.text.isdigit() for period in periods.values()):
        return None
    listed = list(dict.fromkeys(int(period.text) for period in periods.values()))
    named = sounds_like("period", title) or any(period.granularity for period in periods.values())
    if not named and (min(listed) != 1 or max(listed) not in CYCLES[""]):
        return None
    order = listed if wraps_round(listed) else sorted(listed)
    rank = {cell: order.index(int(period.text)) for cell, period in periods.items()}
    return cells.map(dict(zip(distinct, text.map(rank), strict=True)))


def _of_one_type(cells: pd.Series) -> pd.Series:
    """The column as numbers or as text. A very long whole number is a name, which a float would round, so it is text."""
    numbers = all(
        isinstance(c, int | float | decimal.Decimal)
        and not isinstance(c, bool)
        and (isinstance(c, float) or abs(c) < 1e15)
        for c in cells.dropna()
    )
    return cells.astype(float) if numbers else cells.map(cell_text).astype("str")
