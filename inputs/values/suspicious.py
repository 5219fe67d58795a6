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
            if frame.empty or tables.declared[name].lines:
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


def warn_of_blank_rates(tables: Tables) -> None:
    """Warn of a blank cost, price or emission among rows that have one, since it counts as 0 and so looks best.

    A row is compared only with rows of its own kind and status. A blank rate always gets the note. Fixed amounts often
    apply to only a few rows, so a blank among those gets it only if blanks are no more than half.
    """
    for name, blank in tables.blank.items():
        if name not in tables.declared or not blank.any(axis=None):
            continue
        table, frame = tables.declared[name], tables[name]
        frame = frame[~frame.index.duplicated()]
        kinds = [frame[c] for c in ("kind", "status", "role", "destination_kind") if c in frame] or np.zeros(
            len(frame)
        )
        for column in table.values:
            if (
                column.default != 0
                or column.name not in frame
                or not column.unit.startswith(("money", "CO2"))
            ):
                continue
            empty = blank[column.name].reindex(frame.index, fill_value=False)
            if empty.all() or not empty.any():
                continue
            priced, blanks = (
                rows.groupby(kinds).transform("sum") for rows in (frame[column.name] != 0, empty)
            )
            is_rate = column.unit.startswith("money per")
            say = f"this row gives no {column.name}, so it counts as 0, while other rows give one. If 0 is right, write it."
            tables.warn_rows(
                name, column.name, frame[empty & (priced >= (1 if is_rate else blanks))], say.format
            )
