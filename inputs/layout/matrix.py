"""Lane and arc tables laid out as a matrix: one end down the side, the other along the top."""

from dataclasses import replace

import numpy as np
import pandas as pd

from ..declare import Table
from ..errors import Fault
from ..sources.sheet import Sheet, fold, header_score, unit_in
from ..tables import MATRIX_WIDTH, Tables
from ..values.cells import as_text
from ..values.parse import Parsed


def is_matrix(sheet: Sheet, table: Table) -> bool:
    """True if the header holds the names of places. Only its first cell, the corner, may be the name of a column."""
    corner = next((at for at, title in enumerate(sheet.header) if title), 0)
    return table.matrix and not header_score(sheet.header[corner + 1 :], table) and any(sheet.header[1:])


def matrix_to_rows(sheet: Sheet, table: Table, tables: Tables) -> Sheet:
    """Turn the matrix into a table with a row for each filled cell. The cells give the table's first value column."""
    text = pd.DataFrame({position: as_text(cells) for position, cells in sheet.cells.items()})
    if sheet.header_row is not None:
        text.loc[sheet.header_row] = sheet.header
    text = text.sort_index().loc[:, (text != "").any()]
    filled = text.iloc[:, 1:].ne("").any(axis=1)
    if not filled.any():
        return sheet
    # Title rows fill only the first column, so the header is the first row that has anything in another.
    top = filled.idxmax() if sheet.header_row is not None else 0
    header = text.loc[top] if top else pd.Series(sheet.header)[text.columns]
    body = text.loc[top + 1 :]
    down, across = body.iloc[:, 0], header.iloc[1:]

    ends = table.key_names[:2]
    corner, known = (
        fold(header.iloc[0]),
        {name for frame in tables.frames.values() if ends[0] in frame for name in frame[ends[0]]},
    )
    notes = list(sheet.notes)
    if corner.startswith(fold(ends[1])) or (
        not corner.startswith((fold(ends[0]), "from")) and across.isin(known).mean() > down.isin(known).mean()
    ):
        ends = ends[::-1]
    elif (
        not corner.startswith((fold(ends[0]), "from"))
        and across.isin(known).mean() == down.isin(known).mean()
    ):
        advice = f"read as a matrix with a row for each {ends[0]}. If that is wrong, write {ends[1]} in its corner."
        notes.append(Fault(advice, sheet.label, top or None))

    rows, columns = np.nonzero(body.iloc[:, 1:].ne("").to_numpy() & body.iloc[:, 1:].ne("-").to_numpy())
    values = sheet.cells.loc[body.index, across.index].to_numpy(dtype=object)[rows, columns]
    places = body.index.to_numpy()[rows] * MATRIX_WIDTH + columns
    tables.across[table.name] = list(across), ()
    tables.matrices.add(table.name)
    tables.tell(table.name, f"read as a matrix of {table.values[0].name}, with a row for each {ends[0]}")
    unit = unit_in(header.iloc[0]) or unit_in(sheet.label.removesuffix(".csv"))
    cells = pd.DataFrame({0: down.to_numpy()[rows], 1: across.to_numpy()[columns], 2: values}, index=places)
    return replace(
        sheet,
        header=[*ends, table.values[0].name + f" ({unit})" * bool(unit)],
        header_row=top or None,
        cells=cells,
        notes=notes,
    )


def apply_matrix_conventions(parsed: Parsed, tables: Tables, zeros: str | None) -> None:
    """Apply two conventions of matrices: 0 may mean that there is no lane, and half a matrix of arcs holds both
    ways.
    """
    name, (start, end), value = parsed.table.name, parsed.table.key_names[:2], parsed.table.values[0].name
    if value not in parsed.frame:
        return
    frame = parsed.frame
    zero = frame[(frame[value] == 0) & (frame[start] != frame[end])]
    # An extra matrix only adds values to lanes that exist, so its zeros are plain zeros.
    if len(zero) and not name.endswith(f"_{value}"):
        if zeros == "no_lane":
            parsed.drop(zero.index)
            tables.tell(name, f"{len(zero):,} cells of 0 are no lane")
        elif zeros is None:
            more = f", here and in {len(zero) - 1:,} more cells" * (len(zero) > 1)
            say = f"0 is read as a lane that costs nothing{more}. Set read.zeros to no_lane if there is no road, or to free."
            tables.warn_rows(name, value, zero.head(1), lambda row: say)
    frame = parsed.frame
    lanes = frame[frame[start] != frame[end]]
    if name.startswith("arcs") and len(lanes) and _is_triangle(lanes, start, end):
        back = lanes.rename(columns={start: end, end: start}).set_axis(lanes.index + MATRIX_WIDTH // 2)
        parsed.frame = pd.concat([frame, back])
        tables.warn(name, "only one half is filled, so each cell is taken for both ways.")


def _is_triangle(arcs: pd.DataFrame, start: str, end: str) -> bool:
    """True if the arcs contain no cycle.

    No round trip could then be driven, so only half of the matrix can have been filled.
    """
    while len(arcs) and not (onward := arcs[start].isin(arcs[end])).all():
        arcs = arcs[onward]
    return arcs.empty


def extra_matrices(table: Table) -> list[Table]:
    """The declarations of a table's extra matrices.

    A matrix holds one column, so each other column may come in a matrix of its own, such as `outbound_distance`.
    """
    return [
        replace(
            table, name=f"{table.name}_{column.name}", keys=table.keys[:2], values=(column,), optional=True
        )
        for column in table.values[1:]
        if table.matrix and column.numeric
    ]


def merge_matrices(table: Table, tables: Tables) -> None:
    """Copy the values of a table's extra matrices into its columns."""
    for further in extra_matrices(table):
        rows, (column,), ends = tables.frames.pop(further.name), further.values, further.key_names
        if len(rows) and tables.usable(table.name):
            lanes = tables[table.name]
            if column.name in tables.stated.get(table.name, ()):
                tables.fault(further.name, f"{table.name} has a column {column.name} too. Keep one of them.")
            given = lanes[ends].merge(rows, how="left", on=ends)[column.name].to_numpy()
            lanes[column.name] = np.where(np.isnan(given), lanes[column.name], given)
