"""Trapezoids: a value given in four ascending columns, `name_1` to `name_4`, or as one crisp `name`."""

import itertools
from dataclasses import replace

import numpy as np
import pandas as pd

from ..declare import Table
from ..sources.sheet import fold
from ..tables import Tables


def as_given(table: Table, header: list[str]) -> Table:
    """The declaration with each trapezoid as one column or as four, whichever this header has."""
    titles, values = {fold(title) for title in header}, []
    for column in table.values:
        in_four = column.fuzzy and any(fold(name) in titles for name in column.stored_names)
        if in_four:
            meaning = f"{column.meaning}. A trapezoid needs all four of its columns"
            values += [
                replace(column, name=name, meaning=meaning, fuzzy=False) for name in column.stored_names
            ]
        if not in_four or fold(column.name) in titles:
            values.append(column)
    return replace(table, values=tuple(values))


def complete_trapezoids(table: Table, frame: pd.DataFrame, tables: Tables) -> None:
    """Spread crisp values over four columns, and check the order of the others."""
    for column in (column for column in table.values if column.fuzzy):
        names = column.stored_names
        if column.name in frame:
            if names[0] in frame:
                tables.fault(
                    table.name,
                    f"give this one column, or {names[0]} to {names[3]}, but not both.",
                    column.name,
                )
            frame[names] = np.repeat(frame[[column.name]].to_numpy(), 4, axis=1)
            continue
        partly_blank = np.isfinite(frame[names]).any(axis=1)
        for name in names:
            blank = frame[partly_blank & np.isinf(frame[name])]
            tables.reject_rows(
                table.name, name, blank, lambda row: "give all four values, or none for unlimited."
            )
        for before, name in itertools.pairwise(names):
            falls = frame[(frame[name] < frame[before]) & np.isfinite(frame[before])]
            messages = [
                f"{b:g} is below {before}, {a:g}. The four values must ascend."
                for a, b in falls[[before, name]].to_numpy()
            ]
            tables.reject(table.name, name, pd.Series(messages, index=falls.index))
