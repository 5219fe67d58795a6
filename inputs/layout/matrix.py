"""Lane and arc tables laid out as a matrix: one end down the side, the other along the top."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from ..declare import Table, whole_name
from ..errors import Fault
from ..sources.sheet import Sheet, fold, unit_in
from ..tables import MATRIX_WIDTH, Tables
from ..values.cells import as_text
from ..values.parse import Parsed
from ..values.spelling import loose_form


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

    flipped, certain = _orientation(header.iloc[0], down, across, table, tables)
    ends, notes = table.key_names[:2][:: -1 if flipped else 1], list(sheet.notes)
    if not certain:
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


def _orientation(
    corner: str, down: pd.Series, across: pd.Series, table: Table, tables: Tables
) -> tuple[bool, bool]:
    """Whether the matrix has its destinations down the side, and whether that is certain."""
    start, end = table.key_names[:2]
    first_word = re.split(r"[\W_]+", corner.casefold())[0]
    if fold(corner).startswith((fold(start), "from")):
        return False, True
    if fold(corner).startswith((fold(end), *("customer",) * (end == "destination"))) or first_word == "to":
        return True, True

    def lean(*columns: str, among: str = "") -> float:
        """How much more of the top than of the side is named in these columns of the other tables."""
        names = [
            frame[column].dropna().drop_duplicates()
            for name, frame in tables.frames.items()
            if name.startswith(among) and whole_name(name) != "coordinates"
            for column in columns
            if column in frame
        ]
        known = loose_form(pd.concat(names)) if names else []
        return loose_form(across).isin(known).mean() - loose_form(down).isin(known).mean()

    # Every site is at both ends of arcs, so only another table of arcs can tell.
    if table.name.startswith("arcs"):
        return bool((by_names := lean(start)) > 0), bool(by_names)
    senders, receivers = ((start, "site"), (end, "customer")) if start == "origin" else ((start,), (end,))
    if by_names := lean(*senders) - lean(*receivers):
        return bool(by_names > 0), True
    return bool(start == "origin" and lean("site", among="production") > 0), False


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
    if len(zero) and not whole_name(name).endswith(f"_{value}"):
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
        if table.matrix and not column.looked_up
    ]


def merge_matrices(table: Table, tables: Tables) -> None:
    """Copy the values of a table's extra matrices into its columns."""
    for extra in extra_matrices(table):
        rows, (column,), ends = tables.frames.pop(extra.name), extra.values, extra.key_names
        if rows.empty or not tables.usable(table.name):
            continue
        lanes, name = tables[table.name], column.name
        if lanes.empty:
            tables.warn(
                extra.name,
                f"ignored, as it only adds {name} to the rows of {table.name}, and there are none.",
            )
            continue
        if name in tables.stated.get(table.name, ()):
            tables.fault(extra.name, f"{table.name} has a column {name} too. Keep one of them.")
        cells = lanes[ends].merge(rows.assign(cell=rows.index), how="left", on=ends).set_axis(lanes.index)
        given = cells["cell"].notna().to_numpy()
        lanes[name] = lanes[name].mask(given, cells[name].to_numpy())
        origin = cells.loc[given, "cell"]
        tables.copied[table.name, name] = extra.name, origin[~origin.index.duplicated()]
        if name in tables.blank[table.name]:
            tables.blank[table.name].loc[origin.index.unique(), name] = False
        _note_unused_cells(rows[~rows.index.isin(origin)], extra, table.name, tables)


def _note_unused_cells(unused: pd.DataFrame, extra: Table, home: str, tables: Tables) -> None:
    """A full matrix of distances beside fewer lanes is usual. A name that no lane has at that end may be a mistake."""
    if len(unused):
        for name in tables.parts.get(extra.name, [extra.name])[:1]:
            tables.tell(name, f"{len(unused):,} cells are not used, as {home} has no such row")
    for end in extra.key_names:
        unknown = unused[~unused[end].isin(tables[home][end])].drop_duplicates(end)
        say = f"{home} has no row with the {end} '{{0.{end}}}', so these cells are not used."
        tables.warn_rows(extra.name, end, unknown, say.format)
