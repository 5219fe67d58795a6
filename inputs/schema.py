"""A table's pandera schema, and its failures in plain words."""

import math
from collections.abc import Iterator

import pandas as pd
import pandera.pandas as pa
from pandera.errors import SchemaErrors

from .declare import Column, Table
from .errors import hint


def schema(table: Table) -> pa.DataFrameSchema:
    """The schema of a table once its cells are parsed and its defaults filled."""
    columns = {column.name: _column_schema(column) for column in table.columns}
    return pa.DataFrameSchema(columns, name=table.name, description=table.meaning)


def _column_schema(column: Column) -> pa.Column:
    return pa.Column(
        float if column.numeric else str,
        checks=list(_checks(column)),
        nullable=column.default is not None,
        required=not column.optional,
        description=column.meaning,
    )


def _checks(column: Column) -> Iterator[pa.Check]:
    if not column.numeric:
        if column.choices:
            yield pa.Check(lambda cells: cells.isin(column.choices), error="is not allowed here.")
        return
    if column.default != math.inf:
        yield pa.Check(lambda cells: cells.abs() != math.inf, error="must be finite.")
    yield pa.Check(
        lambda cells: ~cells.abs().between(1e50, math.inf, "left"), error="is too large to solve with."
    )
    if column.positive:
        yield pa.Check(lambda cells: cells > 0, error="must be more than 0.")
    elif column.maximum < math.inf:
        span = f"must lie between {column.minimum:g} and {column.maximum:g}. {column.advice}".strip()
        yield pa.Check(lambda cells: cells.between(column.minimum, column.maximum), error=span)
    elif column.minimum > -math.inf:
        yield pa.Check(lambda cells: cells >= column.minimum, error=f"must be {column.minimum:g} or more.")
    if column.kind == "whole":
        yield pa.Check(lambda cells: cells.round() == cells, error="must be a whole number.")


def failures(table: Table, frame: pd.DataFrame) -> Iterator[tuple[str, pd.Series]]:
    """Each failed check of a cell: its column, and a message for each row that fails."""
    try:
        schema(table).validate(frame, lazy=True)
        return
    except SchemaErrors as errors:
        cases = errors.failure_cases
    cases = cases[cases["check"] != "column_in_dataframe"]  # reported already, with the nearest name
    columns = {column.name: column for column in table.columns}
    for (name, check), group in cases.groupby(["column", "check"], sort=False):
        column = columns[name]
        cells = frame.loc[sorted(group["index"].dropna()), name]
        if check == "not_nullable":
            yield name, pd.Series("the cell is blank, and needs a value.", index=cells.index)
        elif column.choices:
            yield (
                name,
                cells.map(
                    {
                        cell: f"'{cell}' {check}{hint(cell, filter(None, column.choices))}"
                        for cell in set(cells)
                    }
                ),
            )
        else:
            yield name, cells.map("{:.12g} ".format) + check
