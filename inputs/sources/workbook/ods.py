"""The marks of every sheet of an .ods file, which holds them all in one part."""

import itertools
import re
import zipfile

from .marks import MAX_CELLS, Look, Marks, TooLarge
from .xml import Attributes, local, walk

CELLS = ("table-cell", "covered-table-cell")


def marks_by_sheet(archive: zipfile.ZipFile) -> dict[str, Marks]:
    scan = _Scan()
    walk(archive, "content.xml", scan.start, scan.end, scan.text)
    if (
        sum(marks.height * marks.width for marks in scan.sheets.values()) > MAX_CELLS
    ):  # all are loaded at once
        raise TooLarge
    return scan.sheets


class _Scan:
    def __init__(self) -> None:
        self.sheets: dict[str, Marks] = {}
        self.marks = Marks()
        self.rows = self.columns = range(0)
        self.cell: Attributes = {}
        self.shown = ""

    def start(self, tag: str, prefixed: Attributes) -> None:
        tag, given = local(tag), {local(key): value for key, value in prefixed.items()}
        hidden = given.get("visibility", "visible") != "visible"
        if tag == "table":
            self.marks = self.sheets[given.get("name", "")] = Marks()
            self.rows = self.columns = range(0)
        elif tag == "table-row":
            self.rows, self.columns = _next(self.rows, given.get("number-rows-repeated")), range(0)
            self.marks.hidden_rows += [self.rows] * hidden
        elif tag == "p":  # a formula whose result is empty text has an empty one
            self.cell["paragraph"] = "yes"
        elif tag == "table-column" or tag in CELLS:
            self.columns = _next(self.columns, given.get("number-columns-repeated"))
            self.marks.hidden_columns += [self.columns] * hidden
            self.cell, self.shown = given | {"error": "yes" * ("error" in prefixed.values())}, ""

    def text(self, text: str) -> None:
        self.shown = (self.shown + text)[-100:]

    def end(self, tag: str) -> None:
        cell, marks, shown = self.cell, self.marks, self.shown.strip()
        if local(tag) not in CELLS or not ("value-type" in cell or "formula" in cell):
            return
        marks.filled(self.rows[-1], self.columns[-1])
        top, left = self.rows[0], self.columns[0]
        down, across = (int(cell.get(f"number-{way}-spanned", 1)) for way in ("rows", "columns"))
        if down * across > 1:
            marks.merged.append(((top, left), (top + down - 1, left + across - 1)))
        for place in itertools.product(self.rows, self.columns):
            if cell["error"] or ("formula" in cell and re.fullmatch(r"#[A-Z/0]+[!?]?|Err:\d+", shown)):
                marks.errors[place] = shown if shown.startswith("#") else "#VALUE!"
            elif "value-type" not in cell and not cell.get("paragraph"):
                marks.without_value[place] = cell["formula"].partition("=")[2]
            elif cell.get("value-type") in ("percentage", "currency"):
                marks.looks[place] = Look(0, cell["value-type"] == "percentage", cell.get("currency", ""))
            elif cell.get("value-type") == "float" and re.fullmatch(r"0\d+", shown):
                marks.looks[place] = Look(digits=len(shown))


def _next(before: range, repeated: str | None) -> range:
    return range(before.stop, before.stop + int(repeated or 1))
