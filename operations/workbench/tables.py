"""A study's files as grids: listing them, showing a page of rows, and saving edits."""

import functools
import shutil
import tempfile
from pathlib import Path
from typing import Any

from ...inputs.declare import Column, Table
from ...inputs.errors import InputError, unknown
from ...inputs.settings import ReadSettings
from ...inputs.sources.open_source import opened
from ...inputs.sources.sheet import Entry, Sheet, fold
from ...models.registry import MODELS
from .grid_edits import Edit, edited
from .grid_view import View, shown_rows
from .saving import as_version, inside, locked, pointer_of, replacing, require_unchanged, stamp_of
from .sheets import as_grid, table_for, write_grid
from .studies import OpenStudy
from .uploads import EDITABLE_SUFFIXES, unpack

MAX_PAGE = 500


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
        "last_row": int(sheet.cells.index.max()) if len(sheet.cells) else 0,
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
    shown = shown_rows(sheet, view)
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


def save_edit(study: OpenStudy, file: str, edit: Edit) -> str:
    """Returns the version before the edit."""
    path = _path(study, file)
    if not is_editable(study, file):
        raise InputError(f"{file} cannot be edited here. Make an editable copy of the tables first.")
    with locked(study.workspace):
        require_unchanged(path, edit.stamp)
        sheet, what = edited(grid_of(study, file)[0], edit)
        with as_version(study.workspace, [path], f"{what} in {file}") as before, replacing(path) as new:
            write_grid(sheet, new, path.suffix.lower())
            require_unchanged(path, edit.stamp)
    return before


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
