"""The edits that a grid can make to a file's cells."""

from dataclasses import replace

import numpy as np
import pandas as pd
from pydantic import BaseModel, Field

from ...inputs.errors import InputError
from ...inputs.sources.sheet import Sheet, fold
from ...inputs.values.cells import cell_text, decimal_mark
from .grid_view import View, as_numbers, distinct_cells, shown_rows


class AllShown(BaseModel):
    """A change to one column of every row that a view shows."""

    view: View
    column: int
    text: str | None = None
    scale: float | None = Field(default=None, allow_inf_nan=False)


class Pasted(BaseModel):
    """Cells from a spreadsheet. They go in from a position among the rows that a view shows, and the rest are added."""

    view: View
    row: int = Field(ge=0)
    column: int = Field(ge=0)
    texts: list[list[str]]


class Edit(BaseModel):
    """Rows are known by their numbers in the file."""

    stamp: str
    cells: list[tuple[int, int, str]] = []
    all_shown: AllShown | None = None
    pasted: Pasted | None = None
    new_rows: list[list[str]] = []
    deleted_rows: list[int] = []
    new_column: str | None = None
    deleted_column: int | None = None


def _with_pasted(sheet: Sheet, edit: Edit, pasted: Pasted) -> Edit:
    rows = sheet.cells.index[shown_rows(sheet, pasted.view)[pasted.row :]]
    cells = [
        (int(row), at, text)
        for row, texts in zip(rows, pasted.texts, strict=False)
        for at, text in enumerate(texts, pasted.column)
    ]
    added = [[""] * pasted.column + texts for texts in pasted.texts[len(rows) :]]
    return edit.model_copy(update={"cells": [*edit.cells, *cells], "new_rows": [*edit.new_rows, *added]})


def edited(sheet: Sheet, edit: Edit) -> tuple[Sheet, str]:
    """The cells after the edit, and what it did, in words for the list of versions."""
    edit = _with_pasted(sheet, edit, edit.pasted) if edit.pasted else edit
    cells, header, done = sheet.cells.copy(), list(sheet.header), []
    named_rows, named_columns = (
        [*(cell[0] for cell in edit.cells), *edit.deleted_rows],
        [cell[1] for cell in edit.cells],
    )
    if not pd.Index(named_rows).isin(cells.index).all() or not set(named_columns) <= set(cells.columns):
        raise InputError("the file has no such row or column.")
    for column in set(named_columns):
        texts = {row: text for row, at, text in edit.cells if at == column}
        cells[column] = cells[column].astype("str")
        cells.loc[list(texts), column] = list(texts.values())
        done.append(f"change {_rows(len(texts))} of {header[column]}")
    if change := edit.all_shown:
        rows = cells.index[shown_rows(sheet, change.view)]
        texts = (
            _scaled(sheet, change.column, change.scale, rows)
            if change.scale is not None
            else change.text or ""
        )
        cells[change.column] = cells[change.column].astype("str")
        cells.loc[rows, change.column] = texts
        done.append(
            f"{'set' if change.scale is None else 'scale'} {_rows(len(rows))} of {header[change.column]}"
        )
    if edit.deleted_rows:
        cells = cells.drop(edit.deleted_rows)
        done.append(f"delete {_rows(len(edit.deleted_rows))}")
    if edit.new_rows:
        rows = [[*row, *[""] * len(header)][: len(header)] for row in edit.new_rows]
        cells = pd.concat([cells.astype("str"), pd.DataFrame(rows, dtype="str")], ignore_index=True)
        done.append(f"add {_rows(len(rows))}")
    if edit.new_column:
        if fold(edit.new_column) in map(fold, header):
            raise InputError(f"there is a column {edit.new_column} already.")
        cells[len(header)], header = "", [*header, edit.new_column]
        done.append(f"add the column {edit.new_column}")
    if edit.deleted_column is not None and edit.deleted_column in cells and len(header) > 1:
        done.append(f"delete the column {header.pop(edit.deleted_column)}")
        cells = cells.drop(columns=edit.deleted_column).set_axis(range(len(header)), axis=1)
    what = ", ".join(done) or "save"
    return replace(sheet, cells=cells, header=header), what[0].upper() + what[1:]


def _rows(count: int) -> str:
    return f"{count:,} row{'s' * (count != 1)}"


def _scaled(sheet: Sheet, at: int, scale: float, rows: pd.Index) -> np.ndarray:
    """A blank stays blank, and the column keeps its decimal mark."""
    codes, text = distinct_cells(sheet, at)
    codes, numbers = codes[sheet.cells.index.get_indexer(rows)], as_numbers(text, sheet)
    if len(wrong := np.flatnonzero((numbers.isna() & (text != "")).to_numpy()[codes])):
        raise InputError(
            f"Row {rows[wrong[0]]} holds '{text[codes[wrong[0]]]}', which is no number. Nothing was changed."
        )
    mark = decimal_mark([text[text != ""]], sheet.dot_is_decimal)[0] or ("." if sheet.dot_is_decimal else ",")
    scaled = [cell_text(float(f"{number * scale:.12g}")).replace(".", mark) for number in numbers]
    return np.array(scaled, dtype=object)[codes]
