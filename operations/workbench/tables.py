"""A study's files as grids: listing them, showing a page of rows, and saving edits."""

import functools
import operator
import re
import shutil
import tempfile
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from pydantic import BaseModel, Field

from ...inputs.declare import Column, Table
from ...inputs.errors import InputError, unknown
from ...inputs.settings import ReadSettings
from ...inputs.sources.open_source import opened
from ...inputs.sources.sheet import Entry, Sheet, fold
from ...inputs.values.cells import cell_text, decimal_mark, mostly_numbers, parse_numbers
from ...models.registry import MODELS
from .saving import as_version, inside, locked, pointer_of, replacing, require_unchanged, stamp_of
from .sheets import as_grid, table_for, write_grid
from .studies import OpenStudy
from .uploads import EDITABLE_SUFFIXES, unpack

COMPARISONS = {">=": operator.ge, "<=": operator.le, ">": operator.gt, "<": operator.lt}
MAX_PAGE = 500


class View(BaseModel):
    """Which rows are shown. Columns are known by their positions."""

    filters: dict[int, str] = {}
    sort: int | None = None
    descending: bool = False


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


def entries_of(study: OpenStudy) -> dict[str, Entry]:
    """By the name of the file, or of the sheet."""
    if not study.data.exists():
        return {}
    with opened(study.data, study.read, may_be_one_file=True) as entries:
        own = [entry for entry in entries if entry.read]
    for entry in own if study.data.is_dir() else ():
        inside(study.workspace, Path(entry.label))
    return {Path(entry.label).name if study.data.is_dir() else entry.name: entry for entry in own}


def in_declared_order(study: OpenStudy) -> list[tuple[str, Table | None]]:
    """Each file with the table that it is read as. Those that are no table come last."""
    order = [*study.model.tables, None]
    found = [
        (file, table_for(entry.name, study.model, study.read)) for file, entry in entries_of(study).items()
    ]
    return sorted(found, key=lambda each: order.index(each[1]))


def _path(study: OpenStudy, file: str) -> Path:
    if file not in (entries := entries_of(study)):
        raise InputError(unknown("file", file, entries))
    return study.data / file if study.data.is_dir() else study.data


def grid_of(study: OpenStudy, file: str) -> tuple[Sheet, str]:
    """The file's cells, and its stamp from before they were read."""
    stamp = stamp_of(_path(study, file))
    return _grid(study.data, entries_of(study)[file].label, study.model.name, study.read, stamp), stamp


@functools.lru_cache(maxsize=24)
def _grid(data: Path, label: str, model: str, read: ReadSettings, stamp: str) -> Sheet:
    with opened(data, read, may_be_one_file=True) as entries:
        return as_grid(next(entry for entry in entries if entry.label == label), MODELS[model], read)


def columns_of(sheet: Sheet, table: Table | None, read: ReadSettings) -> list[Column | None]:
    """The declared column that each title is read as."""
    ours = (
        {fold(name): column for column in table.columns for name in (column.name, *column.stored_names)}
        if table
        else {}
    )
    renamed = read.columns.get(table.name, {}) if table else {}
    by_title = {key: column for key, column in ours.items() if column.name not in renamed}
    by_title |= {fold(theirs): ours[fold(name)] for name, theirs in renamed.items() if fold(name) in ours}
    return [by_title.get(fold(title)) for title in sheet.header]


def _described(column: Column) -> dict[str, Any]:
    return {
        "name": column.name,
        "meaning": column.described.replace("`", ""),
        "unit": column.unit,
        "blank": column.default_in_words.replace("`", ""),
        "required": not column.optional,
        "numeric": column.numeric,
        "choices": list(filter(None, column.choices)),
    }


def declarations(study: OpenStudy) -> list[dict[str, Any]]:
    return [
        {
            "name": table.name,
            "meaning": table.meaning.replace("`", ""),
            "required": not table.optional,
            "columns": [_described(column) | {"key": column in table.keys} for column in table.columns],
        }
        for table in study.model.tables
    ]


def layout(study: OpenStudy, file: str) -> dict[str, Any]:
    (sheet, stamp), name = grid_of(study, file), entries_of(study)[file].name
    table = table_for(name, study.model, study.read)
    return {
        "file": file,
        "name": name,
        "table": table and table.name,
        "stamp": stamp,
        "editable": is_editable(study, file),
        "rows": len(sheet.cells),
        "titles": sheet.header,
        "read_as": [column and column.name for column in columns_of(sheet, table, study.read)],
        "preview": sheet.cells.head(5).astype("str").to_numpy().tolist(),
    }


def is_editable(study: OpenStudy, file: str) -> bool:
    return (
        study.is_editable
        and Path(file).suffix.lower() in EDITABLE_SUFFIXES
        and not (study.data / file).is_dir()
    )


def page(study: OpenStudy, file: str, view: View, start: int, count: int) -> dict[str, Any]:
    sheet, stamp = grid_of(study, file)
    shown = _shown(sheet, view)
    rows = sheet.cells.iloc[shown[max(start, 0) :][: min(count, MAX_PAGE)]].astype("str")
    return {
        "stamp": stamp,
        "shown": len(shown),
        "numbers": rows.index.tolist(),
        "rows": rows.to_numpy().tolist(),
    }


def position_of(study: OpenStudy, file: str, row: int) -> int:
    """Where the row with this number is among all rows. Title rows and blank ones set the two apart."""
    return int(grid_of(study, file)[0].cells.index.searchsorted(row))


def _distinct(sheet: Sheet, at: int) -> tuple[np.ndarray, pd.Series]:
    """Working on a column's distinct values is what keeps two million rows quick."""
    if not 0 <= at < len(sheet.header):
        raise InputError("the file has no such column.")
    codes, values = pd.factorize(sheet.cells[at])
    return codes, pd.Series(np.asarray(values, dtype=object), dtype="str")


def _numbers(text: pd.Series, sheet: Sheet) -> pd.Series:
    given = text[text != ""].str.strip()
    return (
        parse_numbers(given, *decimal_mark([given], sheet.dot_is_decimal))[0]
        .reindex(text.index)
        .astype(float)
    )


def _shown(sheet: Sheet, view: View) -> np.ndarray:
    """The positions of the rows that pass the filters, in order. A filter is a part of the text, `=text`, or as `>100`."""
    kept = np.ones(len(sheet.cells), dtype=bool)
    for at, wanted in view.filters.items():
        codes, text = _distinct(sheet, at)
        if found := re.fullmatch(r"\s*(>=|<=|>|<)\s*(-?\d+(?:[.,]\d+)?)\s*", wanted):
            fits = COMPARISONS[found[1]](_numbers(text, sheet), float(found[2].replace(",", ".")))
        elif wanted.startswith("="):
            fits = text.str.casefold() == wanted[1:].strip().casefold()
        else:
            fits = text.str.casefold().str.contains(wanted.casefold(), regex=False)
        kept &= fits.to_numpy(dtype=bool)[codes]
    positions = np.flatnonzero(kept)
    if view.sort is None:
        return positions
    codes, text = _distinct(sheet, view.sort)
    keys = _numbers(text, sheet) if mostly_numbers(text) else text.str.casefold()
    rank = keys.rank(method="dense", ascending=not view.descending, na_option="bottom").to_numpy()
    return positions[np.argsort(rank[codes[positions]], kind="stable")]


def save_edit(study: OpenStudy, file: str, edit: Edit) -> str:
    """Returns the version before the edit."""
    path = _path(study, file)
    if not is_editable(study, file):
        raise InputError(f"{file} cannot be edited here. Make an editable copy of the tables first.")
    with locked(study.workspace):
        require_unchanged(path, edit.stamp)
        sheet, what = _edited(grid_of(study, file)[0], edit)
        with as_version(study.workspace, [path], f"{what} in {file}") as before, replacing(path) as new:
            write_grid(sheet, new, path.suffix.lower())
            require_unchanged(path, edit.stamp)
    return before


def _with_pasted(sheet: Sheet, edit: Edit, pasted: Pasted) -> Edit:
    rows = sheet.cells.index[_shown(sheet, pasted.view)[pasted.row :]]
    cells = [
        (int(row), at, text)
        for row, texts in zip(rows, pasted.texts, strict=False)
        for at, text in enumerate(texts, pasted.column)
    ]
    added = [[""] * pasted.column + texts for texts in pasted.texts[len(rows) :]]
    return edit.model_copy(update={"cells": [*edit.cells, *cells], "new_rows": [*edit.new_rows, *added]})


def _edited(sheet: Sheet, edit: Edit) -> tuple[Sheet, str]:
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
        rows = cells.index[_shown(sheet, change.view)]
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
    codes, text = _distinct(sheet, at)
    codes, numbers = codes[sheet.cells.index.get_indexer(rows)], _numbers(text, sheet)
    if len(wrong := np.flatnonzero((numbers.isna() & (text != "")).to_numpy()[codes])):
        raise InputError(
            f"Row {rows[wrong[0]]} holds '{text[codes[wrong[0]]]}', which is no number. Nothing was changed."
        )
    mark = decimal_mark([text[text != ""]], sheet.dot_is_decimal)[0] or ("." if sheet.dot_is_decimal else ",")
    scaled = [cell_text(float(f"{number * scale:.12g}")).replace(".", mark) for number in numbers]
    return np.array(scaled, dtype=object)[codes]


def add_table(study: OpenStudy, name: str) -> str:
    """An empty file for a declared table, with its required columns. Returns its name."""
    declared = {table.name: table for table in study.model.tables}
    if name not in declared or not study.is_editable:
        raise InputError(
            unknown("table", name, declared)
            if study.is_editable
            else "Make an editable copy of the tables first."
        )
    if (path := study.data / f"{name}.csv").exists() or file_of(study, name):
        raise InputError(f"The study has a table {name} already.")
    table = declared[name]
    titles = [column.name for column in table.columns if not column.optional] or [table.columns[0].name]
    with as_version(study.workspace, [path], f"Add the table {name}"), replacing(path) as new:
        new.write_text(",".join(titles) + "\n", encoding="utf-8")
    return path.name


def file_of(study: OpenStudy, table: str) -> str | None:
    return next(
        (file for file, declared in in_declared_order(study) if declared and declared.name == table), None
    )


def delete_file(study: OpenStudy, file: str) -> None:
    path = _path(study, file)
    if not study.is_editable or not path.is_file():
        raise InputError(f"{file} cannot be removed here.")
    with as_version(study.workspace, [study.data], f"Remove {file}"):
        path.unlink()
        pointer_of(path).unlink(missing_ok=True)


def add_file(study: OpenStudy, received: Path, name: str) -> None:
    """Move an uploaded file into the study. A file of the same name is replaced, and stays in the versions."""
    if not study.is_editable:
        raise InputError("Make an editable copy of the tables first.")
    with as_version(study.workspace, [study.data], f"Add {name}"):
        if Path(name).suffix.lower() in EDITABLE_SUFFIXES:
            with replacing(inside(study.workspace, study.data / name)) as new:
                shutil.copyfile(received, new)
            return
        with tempfile.TemporaryDirectory(dir=received.parent) as scratch:
            unpack(received.rename(Path(scratch, name)), study.data, study.model, study.read, name=name)
