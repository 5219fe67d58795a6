"""Tables with a column for each period or each product."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np
import pandas as pd

from ..declare import Column, Table
from ..sources.sheet import Sheet, fold, unit_in, without_unit
from ..tables import MATRIX_WIDTH, Tables
from ..values.cells import as_text
from ..values.periods import canonical_periods
from .suggest_names import sounds_like
from .totals import is_total


def wide_to_rows(sheet: Sheet, table: Table, products: Collection[str], tables: Tables) -> Sheet:
    """Turn a sheet with a column for each period or product into one with a row for each cell.

    Any other sheet is returned unchanged. `products` are the names that other tables use.
    """
    titles = set(map(fold, sheet.header))
    ours = {fold(name) for column in table.columns for name in (column.name, *column.stored_names)}
    missing = [
        c for c in table.columns if not c.optional and titles.isdisjoint(map(fold, (c.name, *c.stored_names)))
    ]
    spare = {at: title for at, title in enumerate(sheet.header) if title and fold(title) not in ours}
    if len(missing) != 1 or not (value := missing[0]).numeric:
        return sheet
    left_out = [key for key in table.key_names if key not in titles]
    named = {at: without_unit(title) for at, title in spare.items() if not is_total(without_unit(title))}
    if "period" in left_out and (across := _periods(named)):
        key = "period"
    elif "product" in left_out and (across := _products(sheet, named, value, products)):
        key = "product"
    else:
        return sheet
    said = (
        f"read with a column of {value.name} for each {key}: {', '.join(list(across.values())[:12])}"
        + "…" * (len(across) > 12)
    )
    if key == "product" and not products:
        tables.warn(
            table.name, f"{said}. If they are not products, name the column of {value.name} in read.columns."
        )
    else:
        tables.tell(table.name, said)
    for at in spare.keys() - named.keys():
        tables.tell(table.name, f"dropped the column '{spare[at]}', as a total")
    kept = [at for at in range(len(sheet.header)) if at not in across and (at in named or at not in spare)]
    return _unpivot(sheet, kept, across, key, value, table.name, tables)


def _periods(titles: dict[int, str]) -> dict[int, str]:
    """The titles that are periods.

    An ambiguous date is included, so that the user is later told about the ambiguity.
    """
    text = pd.Series(titles, dtype="str")
    errors = canonical_periods(text, None)[1].astype("str")
    return text.drop(errors[errors.str.contains("is not a period")].index).to_dict()


def _products(
    sheet: Sheet, titles: dict[int, str], value: Column, products: Collection[str]
) -> dict[int, str]:
    numeric = {
        at: title
        for at, title in titles.items()
        if not as_text(sheet.cells[at].head(50)).str.contains(r"^\pL{4}").any()
    }
    if products:
        known = set(map(fold, products))
        return numeric if any(fold(title) in known for title in numeric.values()) else {}
    return (
        numeric
        if len(numeric) > 1 and not any(sounds_like(value.name, title) for title in numeric.values())
        else {}
    )


def _unpivot(
    sheet: Sheet, kept: list[int], across: dict[int, str], key: str, value: Column, name: str, tables: Tables
) -> Sheet:
    filled = np.column_stack([as_text(sheet.cells[at]) != "" for at in across])
    # A blank cell must still give a row here, since a blank capacity is unlimited and a missing row is no capacity.
    if value.default is not None:
        for at in kept:
            filled[(as_text(sheet.cells[at]) != "").to_numpy()] = True
    rows, columns = np.nonzero(filled)
    cells = sheet.cells[kept].iloc[rows].set_axis(range(len(kept)), axis=1)
    cells[len(kept)] = pd.array(list(across.values()), dtype="str").take(columns)
    cells[len(kept) + 1] = sheet.cells[list(across)].to_numpy(dtype=object)[rows, columns]
    cells.index = sheet.cells.index.to_numpy()[rows] * MATRIX_WIDTH + columns
    tables.across[name] = [sheet.header[at] for at in across], (key, value.name)
    units = {unit_in(sheet.header[at]) for at in across} - {""}
    if len(units) > 1:
        tables.warn(
            name, f"its columns have the units {', '.join(sorted(units))}, and are used as they stand."
        )
    unit = f" ({units.pop()})" if len(units) == 1 else ""
    return replace(sheet, header=[*(sheet.header[at] for at in kept), key, value.name + unit], cells=cells)
