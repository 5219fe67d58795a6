"""Totals and subtotals among a table's rows, known by their sums."""

import re
from collections.abc import Mapping

import numpy as np
import pandas as pd

from ..tables import Tables
from ..values.parse import Parsed

WORDS = (
    "(?:grand |sub-? ?|sous-)?tota(?:l|ls|le|li|les|ux|al|lt)|overall|sum|summe|(?:zwischen|gesamt|end)summe|gesamt|insgesamt"
    "|(?:gesamt|teil)?ergebnis|somme|somma|suma|soma|summa|eindtotaal|i alt|yhteensä|razem|ogółem|celkem|spolu|összesen"
    "|végösszeg|toplam|ukupno|skupaj|kokku|итого?|всего|разом|всього|общо|σύνολο|جمع|مجموع|المجموع|الإجمالي|סה.?כ|कुल|jumlah|tổng|รวม"
)
UNSPACED = "合計|合计|小計|小计|総計|总计|總計|汇总|集計|합계|소계|총계"
WHOLE = re.compile(rf"\W*({WORDS}|{UNSPACED})\W*", re.IGNORECASE)
WITHIN = rf"(?:^|[\s(])(?:{WORDS})(?:$|[\s:)])|{UNSPACED}"
ROUNDING = 0.005
REMEDY = "Delete it, or set read.totals to keep or drop."


def is_total(name: str) -> bool:
    return bool(WHOLE.fullmatch(name))


def drop_totals(parsed: Mapping[str, Parsed], tables: Tables, setting: str | None) -> None:
    if setting == "keep":
        return
    summable = {name: table for name, table in parsed.items() if table.numbers and table.keys}
    names = {
        name: {key: table.frame[key].drop_duplicates() for key in table.keys}
        for name, table in parsed.items()
    }
    worded = {name: wild for name, table in summable.items() if len(wild := _worded(table, names[name]))}
    add_up = {name: _add_up(summable[name], wild) for name, wild in worded.items()}
    # A name that has rows of its own in another table is a name, whatever it sounds like.
    real = {name: set(_labels(summable[name], wild[~add_up[name]])) for name, wild in worded.items()}
    for name, wild in worded.items():
        table, elsewhere = (
            summable[name],
            set().union(*(found for other, found in real.items() if other != name)),
        )
        labels = _labels(table, wild)
        blank, own = labels == "", labels.isin(elsewhere - {""})
        sure = add_up[name] & ~own & (~blank | add_up[name][blank].all())
        doubtful = ~sure & ~blank & labels.map(is_total).astype(bool) & (add_up[name] | ~own)
        _settle(table, tables, labels[sure | (doubtful & (setting == "drop"))])
        if not setting:
            say = f"'{{0.label}}' may be a total, and is used as data. {REMEDY}".format
            tables.warn_rows(name, table.keys[0], labels[doubtful].to_frame("label"), say)
    sets = {
        name: {each for found in keys.values() for each in found.tolist()} for name, keys in names.items()
    }
    for name, table in summable.items():
        known = set().union(*(found for other, found in sets.items() if other != name))
        for key in table.keys:
            _find_unworded(table, key, known, tables, setting)


def _settle(table: Parsed, tables: Tables, labels: pd.Series) -> None:
    if len(labels):
        more = f", with {len(labels) - 1:,} more like it" * (len(labels) > 1)
        what = f"'{labels.iloc[0]}'" if labels.iloc[0] else "the row with no name"
        message = f"{what} is a total of other rows, and is left out{more}. To use such rows, set read.totals to keep."
        tables.warn_rows(table.table.name, table.keys[0], labels.head(1).to_frame(), lambda row: message)
        table.drop(labels.index)


def _worded(table: Parsed, names: Mapping[str, pd.Series]) -> pd.DataFrame:
    """The rows that may be totals, with True for each key that is blank or says so."""
    odd = {}
    for column in table.table.keys:
        if column.name in names and not column.numeric:
            found = names[column.name]
            odd[column.name] = found[
                found.str.contains(WITHIN, case=False) | (found.isna() & (column.default is None))
            ]
    if not any(map(len, odd.values())):
        return pd.DataFrame()
    wild = pd.DataFrame({key: table.frame[key].isin(found) for key, found in odd.items()})
    return wild[wild.any(axis=1)]


def _labels(table: Parsed, wild: pd.DataFrame) -> pd.Series:
    words = table.frame.loc[wild.index, wild.columns].where(wild).astype(object)
    return (
        words.bfill(axis=1).iloc[:, 0].fillna("") if words.size else pd.Series("", wild.index, dtype=object)
    )


def _values(table: Parsed) -> pd.DataFrame:
    """Rates count only where there are no amounts, as in a matrix of costs with a column of sums."""
    columns = [column for column in table.numbers if column.additive]
    columns = columns or [c for c in table.numbers if c.unit != "degrees" and c.name not in ("x", "y")]
    return table.frame[[column.name for column in columns]].replace(np.inf, np.nan)


def _add_up(table: Parsed, wild: pd.DataFrame) -> pd.Series:
    """Whether each row has a number that is the sum of the rows with its other keys, or of the block beside it."""
    fits = pd.Series(False, wild.index)
    is_data = ~table.frame.index.isin(wild.index)
    values = _values(table)
    data = values.mul(is_data, axis=0).fillna(0).assign(_rows=is_data * 1)
    running = data.cumsum()
    least = 1 + (_labels(table, wild) == "")

    def compare(sums: pd.DataFrame) -> None:
        own = values.loc[sums.index]
        close = (own - sums[own.columns]).abs() <= ROUNDING * own.abs()
        match = (close & (own != 0)).any(axis=1) | (close.all(axis=1) & (own.shape[1] > 0))
        fits[sums.index] |= match & (sums["_rows"] >= least[sums.index])

    for pattern, rows in wild.groupby(list(wild.columns)):
        if fixed := [key for key, is_wild in zip(wild.columns, pattern, strict=True) if not is_wild]:
            compare(
                data.groupby([table.frame[key] for key in fixed], dropna=False)
                .transform("sum")
                .loc[rows.index]
            )
        else:
            compare(running.iloc[[-1] * len(rows)].set_axis(rows.index))
    for rows in (wild, *(rows for _, rows in wild.groupby(list(wild.columns)))):
        at = running.loc[rows.index]
        compare(at - at.shift(1, fill_value=0))
        compare(at.shift(-1).fillna(running.iloc[-1]) - at)
    return fits


def _find_unworded(table: Parsed, key: str, known: set[str], tables: Tables, setting: str | None) -> None:
    """In a language that we lack: a name that no other table has, which ends each of its groups with their sum."""
    frame = table.frame
    if key == "period" or len(frame) < 3 or not isinstance(label := frame[key].iloc[-1], str):
        return
    if label in known or is_total(label) or (values := _values(table).dropna(axis=1, how="all")).empty:
        return
    mine = frame[key] == label
    groups = [frame[other] for other in table.keys if other != key] or np.zeros(len(frame))
    rest = values.mask(mine).groupby(groups, dropna=False)
    sums, own = rest.transform("sum")[mine], values[mine]
    addends = (values.mask(mine).iloc[:, 0] > 0).groupby(groups, dropna=False).transform("sum")[mine]
    if (
        not ((own - sums).abs() <= 1e-9 * own.abs()).where(own.notna(), True).all(axis=None)
        or addends.max() < 2
        or not (own.iloc[:, 0] > 0).any()
    ):
        return
    labels = frame.loc[mine, key]
    if setting == "drop" or frame.loc[~mine, key].isin(known).all():
        return _settle(table, tables, labels)
    # Shares of 20%, 30% and 50% add up too, so only sums that hold by no such rule are refused.
    first = values.mask(mine).iloc[:, 0].groupby(groups, dropna=False).transform("first")[mine]
    by_chance = (first / own.iloc[:, 0]).round(3).nunique() == 1
    say = f"'{{0.label}}' is the sum of the other rows, so it may be a total. {REMEDY}".format
    if not by_chance:
        tables.reject_rows(table.table.name, key, labels.head(1).to_frame("label"), say)
    elif addends.max() > 2:
        tables.warn_rows(table.table.name, key, labels.head(1).to_frame("label"), say)
