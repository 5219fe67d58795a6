"""The lines of several files as one table."""

import numpy as np
import pandas as pd
from pandas.api.types import union_categoricals

from ..tables import PART_STRIDE, Tables
from .distinct import group_numbers


def joined_lines(frames: list[pd.DataFrame]) -> pd.DataFrame:
    """A column that one file lacks is blank in its lines."""
    columns = {}
    for name in dict.fromkeys(name for frame in frames for name in frame):
        like = next(frame[name] for frame in frames if name in frame)
        parts = [frame[name] if name in frame else _blank(like, len(frame)) for frame in frames]
        is_text = isinstance(like.dtype, pd.CategoricalDtype)
        columns[name] = union_categoricals(parts, sort_categories=True) if is_text else np.concatenate(parts)
    return pd.DataFrame(columns, np.concatenate([frame.index for frame in frames]))


def note_overlap(table: str, tables: Tables) -> None:
    """Note the lines that an earlier file has too, as when two exports cover the same days."""
    lines = tables[table]
    if "date" not in lines and "shipment" not in lines:
        return  # equal lines are then to be expected
    numbers, first = group_numbers(lines)
    file = lines.index.to_numpy() // PART_STRIDE
    if len(again := np.flatnonzero(file != file[first[numbers]])):
        earlier = tables.row_name(table, lines.index[first[numbers[again[0]]]])
        more = f", and {len(again) - 1:,} more lines repeat those of another file" * (len(again) > 1)
        message = (
            f"this line repeats {earlier}{more}. Such lines are kept, so check that the files do not overlap."
        )
        tables.notes.append(tables.located(table, message, int(lines.index[again[0]]), None))


def _blank(like: pd.Series, count: int) -> pd.Series:
    if isinstance(like.dtype, pd.CategoricalDtype):
        return pd.Series(pd.Categorical.from_codes(np.zeros(count, dtype=int), pd.Index([""], dtype="str")))
    return pd.Series(False if like.dtype == bool else None, range(count), dtype=like.dtype)
