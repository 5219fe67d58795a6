"""Notes on values that a user gave, and that can have no effect on these tables."""

from typing import Any

import pandas as pd

from ..inputs.errors import Fault
from ..inputs.tables import Tables, name_text


def has_values(tables: Tables, table: str, column: str) -> bool:
    """Whether any cell of the column differs from what a blank stands for."""
    default = next(each.default for each in tables.declared[table].values if each.name == column)
    cells = tables[table][column].dropna()
    return bool((cells != (default or 0)).any())


def note_column(tables: Tables, table: str, column: str, why: str) -> None:
    if has_values(tables, table, column):
        tables.warn(table, f"{column} has no effect, as {why}.", column)


def note_option(tables: Tables, options: Any, name: str, why: str) -> None:
    if (
        name in options.model_fields_set
        and getattr(options, name) != type(options).model_fields[name].default
    ):
        tables.notes.append(Fault(f"it has no effect, as {why}.", f"options.{name}"))


def note_gaps(tables: Tables, table: str, key: str, domain: list, effect: str) -> None:
    """Note the rows that are given for some periods, or products, and not for all. `key` says which."""
    rows = tables[table]
    others = [name for name in tables.declared[table].key_names if name != key and name in rows]
    if rows.empty or key not in rows:
        return
    groups = rows.groupby(others or (lambda _: 0), sort=False)[key]
    partial = rows[
        (groups.transform("nunique") < len(domain)).to_numpy() & (groups.cumcount() == 0).to_numpy()
    ]

    def say(row: Any) -> str:
        same = (rows[others] == pd.Series({name: getattr(row, name) for name in others})).all(axis=1)
        missing = [name_text(each) for each in domain if each not in set(rows.loc[same, key])]
        more = f" and {len(missing) - 1:,} more" * (len(missing) > 1)
        return f"there is no such row for {key} {missing[0]}{more}, so {effect}."

    tables.warn_rows(table, key, partial, say)
