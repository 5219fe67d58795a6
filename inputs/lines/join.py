"""The lines of several files as one table."""

import numpy as np
import pandas as pd
from pandas.api.types import union_categoricals


def joined_lines(frames: list[pd.DataFrame]) -> pd.DataFrame:
    """A column that one file lacks is blank in its lines."""
    columns = {}
    for name in dict.fromkeys(name for frame in frames for name in frame):
        like = next(frame[name] for frame in frames if name in frame)
        parts = [frame[name] if name in frame else _blank(like, len(frame)) for frame in frames]
        is_text = isinstance(like.dtype, pd.CategoricalDtype)
        columns[name] = union_categoricals(parts, sort_categories=True) if is_text else np.concatenate(parts)
    return pd.DataFrame(columns, np.concatenate([frame.index for frame in frames]))


def _blank(like: pd.Series, count: int) -> pd.Series:
    if isinstance(like.dtype, pd.CategoricalDtype):
        return pd.Series(pd.Categorical.from_codes(np.zeros(count, dtype=int), pd.Index([""], dtype="str")))
    return pd.Series(False if like.dtype == bool else None, range(count), dtype=like.dtype)
