"""Columns that are not read, but that change what a line's numbers mean: its unit, its currency and its status."""

import re

import numpy as np
import pandas as pd

from ..errors import Fault
from ..layout.header import SET_ASIDE
from ..sources.sheet import Sheet
from ..tables import Tables
from ..values.cells import as_text
from ..values.spelling import loose_form
from .distinct import factorized

# The titles of such columns in their loose form, each with the columns that they qualify.
UNITS = {
    r"(?:weight|wt|volume|gewichts?|volumen)(?:unit|uom|einheit)|unitof(?:weight|volume)": ("size",),
    r"(?:sales|base|order|qty|quantity)?(?:uom|unit|unitofmeasure)|(?:mengen)?einheit|unite|unidad": (
        "quantity",
    ),
    r".*(?:currency|wahrung|devise|moneda|valuta)(?:code)?|ccy|curr": ("freight", "revenue"),
}
STATUS = r".*(?:status|statut)"
CANCELLED = r"(?i)cancel|void|storn|annul|anulad|reject"
LISTED = 4


def note_qualifiers(sheet: Sheet, positions: dict[str, int], tables: Tables) -> None:
    """`positions` has the columns that are read."""
    spare = {
        at: title.removeprefix(SET_ASIDE)
        for at, title in enumerate(sheet.header)
        if title and at not in positions.values()
    }
    for at, form in loose_form(pd.Series(spare, dtype="str")).items():
        qualified = [
            name for pattern, names in UNITS.items() if re.fullmatch(pattern, form) for name in names
        ]
        if qualified := [name for name in qualified if name in positions]:
            message = _mixed_units(_counts(sheet.cells[at]), qualified)
        else:
            message = _cancelled(_counts(sheet.cells[at])) if re.fullmatch(STATUS, form) else ""
        if message:
            tables.notes.append(Fault(message, sheet.label, None, spare[at]))


def _counts(cells: pd.Series) -> pd.Series:
    """The number of lines with each value, the commonest first."""
    codes, values = factorized(cells)
    counts = pd.Series(np.bincount(codes, minlength=len(values)), as_text(values).str.upper().to_numpy())
    counts = counts[(counts > 0) & (counts.index != "")]
    return counts.groupby(level=0).sum().sort_values(ascending=False, kind="stable")


def _listed(counts: pd.Series) -> str:
    more = f" and {len(counts) - LISTED:,} more" * (len(counts) > LISTED)
    return ", ".join(f"{value} in {count:,}" for value, count in counts.head(LISTED).items()) + more


def _mixed_units(counts: pd.Series, qualified: list[str]) -> str:
    if len(counts) < 2:
        return ""
    return (
        f"the lines differ in this ({_listed(counts)}), but it is not read, so their {' and '.join(qualified)} "
        "is used as it stands. Convert lines that are added up or compared to one unit."
    )


def _cancelled(counts: pd.Series) -> str:
    cancelled = counts[counts.index.astype("str").str.contains(CANCELLED)]
    if cancelled.empty:
        return ""
    return f"this is not read, so lines count whatever their status ({_listed(cancelled)}). Remove those that were never sent."
