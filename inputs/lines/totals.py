"""The totals and subtotals that a report has put among its lines."""

import numpy as np
import pandas as pd

from ..declare import Table
from ..layout.totals import REMEDY, WITHIN, is_total
from ..tables import Tables

MANY_NAMES = 50_000


def total_rows(frame: pd.DataFrame, table: Table, tables: Tables, setting: str | None) -> np.ndarray:
    """The rows that have a word for "total" or no name at all, and whose amount is the sum of the lines above."""
    totals = np.zeros(len(frame), dtype=bool)
    names = [c.name for c in table.columns if c.kind == "text" and c.name in frame]
    if setting == "keep" or not names:
        return totals
    labelled, plainly, nameless = totals.copy(), totals.copy(), ~totals
    for name in names:
        words = frame[name].cat.categories
        if len(words) > MANY_NAMES:  # searching millions of ids is slow, and a total leaves some name blank
            words = pd.Index(frame.loc[(frame[names] == "").any(axis=1), name].astype("str").unique())
        words = words[words.str.contains(WITHIN, case=False)]
        labelled |= frame[name].isin(words).to_numpy()
        plainly |= frame[name].isin([word for word in words if is_total(word)]).to_numpy()
        nameless &= (frame[name] == "").to_numpy()
    if not len(suspects := np.flatnonzero(labelled | nameless)):
        return totals
    amounts = frame[next(c.name for c in table.columns if not c.optional)].fillna(0).to_numpy()
    is_line = ~(labelled | nameless)
    own = amounts[suspects]
    above = np.cumsum(amounts * is_line)[suspects]
    count = np.cumsum(is_line)[suspects]
    of_all, of_block = np.isclose(own, above) & (count > 1), np.isclose(own, np.diff(above, prepend=0))
    # A customer named "Total Energies" may equal the lines above it by chance. So a label that merely contains
    # "total" marks a subtotal only if all such rows add up.
    subtotals = labelled[suspects] & ~of_all
    sure = (of_all & (count == is_line.sum())) | (
        of_block & subtotals & (of_block[subtotals].all() or plainly[suspects])
    )
    totals[suspects] = (sure & (own != 0)) | (plainly[suspects] & (setting == "drop"))
    for rows, message in (
        (
            totals,
            "this row is a total of other rows, and is left out{}. To use such rows, set read.totals to keep.",
        ),
        (plainly & ~totals, f"this row may be a total, and is used as data{{}}. {REMEDY}"),
    ):
        if rows.any():
            more = f", with {rows.sum() - 1:,} more like it" * bool(rows.sum() > 1)
            tables.notes.append(
                tables.located(table.name, message.format(more), int(frame.index[rows][0]), None)
            )
    return totals
