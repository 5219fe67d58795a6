"""A small filled-in workbook for a model, with each column's meaning and unit."""

from pathlib import Path

import pandas as pd

from ..inputs.tables import ONLY, Instance
from ..models.model import Model
from .sheets import Sheets, workbook_at

GUIDE = "Guide"


def write_template(model: Model, instance: Instance, path: Path) -> None:
    with workbook_at(path) as book:
        _add_guide(book, model)
        _add_tables(book, model, instance)


def _add_guide(book: Sheets, model: Model) -> None:
    guide = []
    for table in model.tables:
        guide.append((table.name, "", f"{'Optional. ' * table.optional}{table.meaning}", "", ""))
        guide += [
            ("", column.name, column.described, column.unit, column.default_in_words)
            for column in table.columns
        ]
    rows = pd.DataFrame(
        guide, columns=["sheet", "column", "meaning", "unit", "if blank or left out"]
    ).replace("`", "", regex=True)
    book.add_table(GUIDE, rows, marked=rows["sheet"] != "", widest=110)


def _add_tables(book: Sheets, model: Model, instance: Instance) -> None:
    for table in model.tables:
        filled = instance[table.name]
        filled = filled.drop(
            columns=[
                key
                for key in table.key_names
                if key in filled and len(filled) and (filled[key] == ONLY).all()
            ]
        )
        notes = {
            name: f"{column.described}{f' ({column.unit})' * bool(column.unit)}".replace("`", "")
            for column in table.columns
            for name in column.stored_names
        }
        book.add_table(table.name, filled, notes=notes)
