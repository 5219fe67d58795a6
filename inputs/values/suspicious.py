"""Notes on values that are allowed, but are more likely to be mistakes."""

import numpy as np

from ..tables import Tables

TIMES_THE_REST = 100_000


def warn_of_unusual_costs(tables: Tables) -> None:
    """Warn of a unit cost below 0, and of money far above the rest of its column.

    Capacities are not checked, since a huge one is a common way to say unlimited.
    """
    for name, frame in tables.frames.items():
        columns = (
            stored
            for column in tables.declared[name].values
            if "money" in column.unit
            for stored in column.stored_names
        )
        for column in columns:
            if frame.empty:
                break
            if column == "unit_cost" and not tables.faults and frame[column].min() < 0:
                below = frame.loc[frame[column] < 0, column].to_frame("value")
                tables.warn_rows(
                    name, column, below, "{0.value:g} is below 0, and is used as a rebate.".format
                )
            positive = frame[column][(frame[column] > 0) & np.isfinite(frame[column])]
            if len(positive) > 1:
                usual = positive.quantile(0.5, interpolation="lower")
                odd = positive[positive >= TIMES_THE_REST * usual].to_frame("value").assign(usual=usual)
                say = "{0.value:,.10g} is far above this column's usual {0.usual:,.10g}. It is used as given.".format
                tables.warn_rows(name, column, odd, say)
