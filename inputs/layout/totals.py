"""Find the rows that are totals or subtotals of other rows, so that nothing is counted twice.

A row is dropped if it is labelled as a total and adds up. A row that passes only one of those tests gets a note
or an error.
"""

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
    summable = {
        name: table
        for name, table in parsed.items()
        if table.numbers
        and table.keys
        and not table.table.rows_add_up
        and not any(key.numeric and not key.optional for key in table.table.keys)
    }
    names = {
        name: {key: table.frame[key].drop_duplicates() for key in table.keys}
        for name, table in parsed.items()
    }
    labelled = {
        name: total_keys
        for name, table in summable.items()
        if len(total_keys := _labelled_as_totals(table, names[name]))
    }
    add_up = {name: _add_up(summable[name], total_keys) for name, total_keys in labelled.items()}
    # A name such as "Total Energies" is a real name if another table has a row for it that is not a sum.
    real = {
        name: set(_labels(summable[name], total_keys[~add_up[name]])) for name, total_keys in labelled.items()
    }
    for name, total_keys in labelled.items():
        table = summable[name]
        elsewhere = set().union(*(found for other, found in real.items() if other != name))
        labels = _labels(table, total_keys)
        blank, own = labels == "", labels.isin(elsewhere - {""})
        sure = add_up[name] & ~own & (~blank | add_up[name][blank].all())
        doubtful = ~sure & ~blank & labels.map(is_total).astype(bool) & (add_up[name] | ~own)
        _drop_with_note(table, tables, labels[sure | (doubtful & (setting == "drop"))])
        if not setting:
            say = f"'{{0.label}}' may be a total, and is used as data. {REMEDY}".format
            tables.warn_rows(name, table.keys[0], labels[doubtful].to_frame("label"), say)
    sets = {
        name: {each for found in keys.values() for each in found.tolist()} for name, keys in names.items()
    }
    for name, table in summable.items():
        known = set().union(*(found for other, found in sets.items() if other != name))
        for key in table.keys:
            _find_unlabelled(table, key, known, tables, setting)


def _drop_with_note(table: Parsed, tables: Tables, labels: pd.Series) -> None:
    if len(labels):
        more = f", with {len(labels) - 1:,} more like it" * (len(labels) > 1)
        what = f"'{labels.iloc[0]}'" if labels.iloc[0] else "the row with no name"
        message = f"{what} is a total of other rows, and is left out{more}. To use such rows, set read.totals to keep."
        tables.warn_rows(table.table.name, table.keys[0], labels.head(1).to_frame(), lambda row: message)
        table.drop(labels.index)


def _labelled_as_totals(table: Parsed, names: Mapping[str, pd.Series]) -> pd.DataFrame:
    """The rows whose keys are blank or contain a word for "total".

    Each column says whether that key is such a one.
    """
    suspects = {}
    for column in table.table.keys:
        if column.name in names and not column.numeric:
            found = names[column.name]
            suspects[column.name] = found[
                found.str.contains(WITHIN, case=False) | (found.isna() & (column.default is None))
            ]
    if not any(map(len, suspects.values())):
        return pd.DataFrame()
    total_keys = pd.DataFrame({key: table.frame[key].isin(found) for key, found in suspects.items()})
    return total_keys[total_keys.any(axis=1)]


def _labels(table: Parsed, total_keys: pd.DataFrame) -> pd.Series:
    words = table.frame.loc[total_keys.index, total_keys.columns].where(total_keys).astype(object)
    return (
        words.bfill(axis=1).iloc[:, 0].fillna("")
        if words.size
        else pd.Series("", total_keys.index, dtype=object)
    )


def _values(table: Parsed) -> pd.DataFrame:
    """The columns whose sums are tested.

    Rates are used only if there are no amounts, as in a matrix of costs with a column of sums.
    """
    columns = [column for column in table.numbers if column.additive]
    columns = columns or [c for c in table.numbers if c.unit != "degrees" and c.name not in ("x", "y")]
    return table.frame[[column.name for column in columns]].replace(np.inf, np.nan)


def _add_up(table: Parsed, total_keys: pd.DataFrame) -> pd.Series:
    """For each possible total, whether one of its numbers is a sum.

    It may sum the rows that share its other keys, or the block of rows above or below it.
    """
    fits = pd.Series(False, total_keys.index)
    is_data = ~table.frame.index.isin(total_keys.index)
    values = _values(table)
    data = values.mul(is_data, axis=0).fillna(0).assign(_rows=is_data * 1)
    running = data.cumsum()
    least = 1 + (_labels(table, total_keys) == "")

    def compare(sums: pd.DataFrame) -> None:
        own = values.loc[sums.index]
        close = (own - sums[own.columns]).abs() <= ROUNDING * own.abs()
        match = (close & (own != 0)).any(axis=1) | (close.all(axis=1) & (own.shape[1] > 0))
        fits[sums.index] |= match & (sums["_rows"] >= least[sums.index])

    for pattern, rows in total_keys.groupby(list(total_keys.columns)):
        if fixed := [
            key for key, is_total_key in zip(total_keys.columns, pattern, strict=True) if not is_total_key
        ]:
            compare(
                data.groupby([table.frame[key] for key in fixed], dropna=False)
                .transform("sum")
                .loc[rows.index]
            )
        else:
            compare(running.iloc[[-1] * len(rows)].set_axis(rows.index))
    for rows in (total_keys, *(rows for _, rows in total_keys.groupby(list(total_keys.columns)))):
        at = running.loc[rows.index]
        compare(at - at.shift(1, fill_value=0))
        compare(at.shift(-1).fillna(running.iloc[-1]) - at)
    return fits


def _find_unlabelled(table: Parsed, key: str, known: set[str], tables: Tables, setting: str | None) -> None:
    """Find a total whose label is in a language that `WORDS` lacks.

    Its label is the table's last, appears in no other table, and holds the sum of the other rows in each group.
    """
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
        return _drop_with_note(table, tables, labels)
    # Three customers with 20%, 30% and 50% of each product add up by chance. Where the proportions are the same in
    # every group, the row is therefore not refused.
    first = values.mask(mine).iloc[:, 0].groupby(groups, dropna=False).transform("first")[mine]
    by_chance = (first / own.iloc[:, 0]).round(3).nunique() == 1
    say = f"'{{0.label}}' is the sum of the other rows, so it may be a total. {REMEDY}".format
    if not by_chance:
        tables.reject_rows(table.table.name, key, labels.head(1).to_frame("label"), say)
    elif addends.max() > 2:
        tables.warn_rows(table.table.name, key, labels.head(1).to_frame("label"), say)
