"""Keys that a row may leave blank. Such a row holds for every value of the key that has no row of its own."""

from collections.abc import Sequence

import pandas as pd


def joined(rows: pd.DataFrame, other: pd.DataFrame, on: Sequence[str] = ()) -> pd.DataFrame:
    """An inner join, or a cross join, that keeps the row numbers of `rows` for messages."""
    numbered = rows.reset_index(names="_row")
    both = numbered.merge(other, on=list(on)) if on else numbered.merge(other, how="cross")
    return both.set_index("_row").rename_axis(None)


def filled(rows: pd.DataFrame, key: str, choices: pd.DataFrame, keys: Sequence[str]) -> pd.DataFrame:
    """Repeat each row whose `key` is blank for every one of the `choices` that fits it.

    A row that names the key wins over a repeated row with the same `keys`.
    """
    blank = rows[key] == ""
    if not blank.any():
        return rows
    fitting = joined(rows[blank].drop(columns=key), choices, [name for name in choices if name != key])
    if blank.all():
        return fitting
    return pd.concat([rows[~blank], fitting]).drop_duplicates([name for name in keys if name in rows])
