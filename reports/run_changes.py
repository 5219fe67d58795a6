"""What changed between two runs of a study: its tables, its settings and its first objective."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ..inputs.declare import Table
from ..inputs.params import flattened
from ..inputs.tables import ONLY, Instance
from .words import amount, cell_text, counted, percent


@dataclass(frozen=True)
class FigureChange:
    """A figure before and after, for comparison with `max_change`."""

    what: str
    before: float
    after: float

    @property
    def share(self) -> float:
        return (
            abs(self.after - self.before) / abs(self.before)
            if self.before
            else math.inf
            if self.after
            else 0.0
        )

    def __str__(self) -> str:
        by = f" ({'+' if self.after > self.before else '-'}{percent(self.share)})" if self.before else ""
        return f"{self.what} went from {amount(self.before, 6)} to {amount(self.after, 6)}{by}"


def input_changes(declared: Sequence[Table], before: Instance, after: Instance) -> list[FigureChange]:
    """The change in each table's number of rows, and in the total demand."""
    rows = [
        FigureChange(f"the rows of {t.name}", len(before.get(t.name, ())), len(after.get(t.name, ())))
        for t in declared
    ]
    demand = (
        float(tables["demand"].filter(regex="^quantity").mean(axis=1).sum()) for tables in (before, after)
    )
    return [*rows, FigureChange("total demand", *demand)]


def describe_table_changes(declared: Sequence[Table], before: Instance, after: Instance) -> list[str]:
    lines = []
    for table in declared:
        old, new = before.get(table.name), after[table.name]
        if old is None or new.empty:
            lines += [f"The table {table.name} is {'new' if old is None else 'gone'}."] * (
                (old is None) != new.empty
            )
        elif parts := _describe_row_changes(table, old, new):
            lines.append(f"In {table.name}, {'; '.join(parts)}.")
    return lines


def describe_setting_changes(before: Mapping[str, Any], after: Mapping[str, Any]) -> list[str]:
    old, new = flattened(before), flattened(after)
    return [
        f"The setting {key} went from {old[key]} to {new[key]}."
        for key in new
        if key in old and old[key] != new[key]
    ]


def _describe_row_changes(table: Table, old: pd.DataFrame, new: pd.DataFrame) -> list[str]:
    keys = [key for key in table.key_names if key in old and key in new]
    old, new = (
        rows.astype(dict.fromkeys(keys, "str")).drop_duplicates(keys).set_index(keys) for rows in (old, new)
    )
    parts = []
    for verb, rows in (
        ("added", new.index.difference(old.index)),
        ("removed", old.index.difference(new.index)),
    ):
        if len(rows):
            parts.append(f"{counted(len(rows), 'row')} {verb} ({_named(rows[0])}{', …' * (len(rows) > 1)})")
    kept = old.index.intersection(new.index)
    for column in old.columns.intersection(new.columns):
        a, b = old.loc[kept, column], new.loc[kept, column]
        if (moved := (a != b) & (a.notna() | b.notna())).any():
            at = int(
                np.argmax(
                    (b - a).abs().where(moved).fillna(moved - 1.0) if a.dtype == b.dtype == float else moved
                )
            )
            where = (
                f"for {_named(kept[at])}"
                if moved.sum() == 1
                else f"in {moved.sum():,} rows, most for {_named(kept[at])}"
            )
            parts.append(f"{column} changed {where}, from {cell_text(a.iloc[at])} to {cell_text(b.iloc[at])}")
    return parts


def _named(key: Any) -> str:
    return (
        ", ".join(part for part in (key if isinstance(key, tuple) else (key,)) if part not in (ONLY, ""))
        or "its one row"
    )
