"""A long column as its distinct values, and messages that count the rows of each."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from ..errors import Fault
from ..tables import ROWS_LISTED, Tables


def factorized(cells: pd.Series) -> tuple[np.ndarray, pd.Series]:
    """Each cell's position among the distinct values, and those values. A missing cell is one of them."""
    if isinstance(cells.dtype, pd.ArrowDtype) and pa.types.is_dictionary(cells.dtype.pyarrow_dtype):
        column: Any = pa.chunked_array(pa.array(cells.array)).unify_dictionaries().combine_chunks()
        if not column.null_count:
            return column.indices.to_numpy(), column.dictionary.to_pandas()
    if cells.dtype == object and not cells.head(1000).map(lambda cell: cell.__hash__ is not None).all():
        cells = cells.map(str)  # a database's arrays and JSON cannot be hashed
    codes, values = pd.factorize(cells, use_na_sentinel=False)
    return codes.astype(np.int32), pd.Series(values, dtype=object if cells.dtype == object else None)


def categorical(codes: np.ndarray, names: pd.Series) -> pd.Categorical:
    """The names at these positions, where `names` may have repeats. The categories are sorted."""
    merged, categories = pd.factorize(names.astype("str"), sort=True)
    return pd.Categorical.from_codes(merged.astype(np.int32)[codes], categories, validate=False)


def renamed(column: pd.Series, names: pd.Series) -> pd.Series:
    """A categorical column with one of these names in place of each of its categories."""
    return pd.Series(categorical(column.cat.codes.to_numpy(), names), column.index)


def group_numbers(rows: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
    """Each row's number among the distinct rows, in their order, and the position of the first row with each number.

    It is several times faster than pandas' `groupby`, which sorts out the categories again.
    """
    numbers, count = np.zeros(len(rows), dtype=np.int64), 1
    for _, column in rows.items():
        if isinstance(column.dtype, pd.CategoricalDtype):
            codes, size = column.cat.codes.to_numpy(), len(column.cat.categories)
        else:
            codes, values = pd.factorize(column, use_na_sentinel=False)
            size = len(values)
        if count * size >= 2**62:
            numbers, count = pd.factorize(numbers)[0], len(rows)
        numbers, count = numbers * size + codes, count * size
    numbers = pd.factorize(numbers)[0]
    return numbers, np.flatnonzero(np.diff(np.maximum.accumulate(numbers), prepend=-1))


def counted(
    tables: Tables,
    table: str,
    column: str,
    values: pd.Series,
    say: Callable[[str], str],
    weights: pd.Series | None = None,
) -> list[Fault]:
    """One message for each distinct value, at its first row and with its number of lines, the largest first.

    With `weights`, which are units, those decide what is largest.
    """
    rows = pd.DataFrame({"row": values.index, "units": 1.0 if weights is None else weights.to_numpy()})
    groups = rows.groupby(values.array, observed=True, sort=False)
    found = groups.agg(row=("row", "first"), lines=("row", "size"), units=("units", "sum"))
    found = found.sort_values("units", ascending=False, kind="stable")
    faults = []
    for value, row, lines, units in found.head(ROWS_LISTED).itertuples():
        count = f"{lines:,} line{'s' * (lines != 1)}" + f", {units:,.10g} unit{'s' * (units != 1)}" * (
            weights is not None
        )
        place = tables.located(table, "", int(row), column)
        # The row goes in the text, as errors are sorted by their rows and these must keep their order.
        faults.append(
            Fault(f"{say(value)} ({count}, first in row {place.row})", place.file, None, place.column)
        )
    if len(rest := found[ROWS_LISTED:]):
        message = f"and {len(rest):,} more like that, in {rest['lines'].sum():,} lines."
        faults.append(Fault(message, faults[-1].file, None, faults[-1].column))
    return faults
