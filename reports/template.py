"""A small filled-in workbook for a model, with each column's meaning and unit."""

from pathlib import Path

import pandas as pd
from openpyxl import Workbook

from ..inputs.tables import ONLY, Instance
from ..models.model import Model
from .workbook import add_table

GUIDE = "Guide"


def write_template(model: Model, instance: Instance, path: Path) -> None:
    book, guide = Workbook(write_only=True), []
    for table in model.tables:
        guide.append((table.name, "", f"{'Optional. ' * table.optional}{table.meaning}", "", ""))
        guide += [
            ("", column.name, column.described, column.unit, column.default_in_words)
            for column in table.columns
        ]
    rows = pd.DataFrame(
        guide, columns=["sheet", "column", "meaning", "unit", "if blank or left out"]
    ).replace("`", "", regex=True)
    add_table(book, GUIDE, rows, marked=rows["sheet"] != "", widest=110)

    for table in (table for table in model.tables if not table.lines):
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
        add_table(book, table.name, filled, notes=notes)
    book.save(path)
