"""Read the metadata of every sheet of an .ods file, which keeps all its sheets in one XML part."""

import itertools
import re
import zipfile

from .metadata import MAX_CELLS, NumberFormat, SheetMetadata, TooLarge
from .xml import Attributes, local, walk

CELLS = ("table-cell", "covered-table-cell")


def metadata_by_sheet(archive: zipfile.ZipFile) -> dict[str, SheetMetadata]:
    scan = _Scan()
    walk(archive, "content.xml", scan.start, scan.end, scan.text)
    # calamine loads all sheets of an .ods file at once, so their sizes are added up.
    if sum(metadata.height * metadata.width for metadata in scan.sheets.values()) > MAX_CELLS:
        raise TooLarge
    return scan.sheets


class _Scan:
    def __init__(self) -> None:
        self.sheets: dict[str, SheetMetadata] = {}
        self.metadata = SheetMetadata()
        self.rows = self.columns = range(0)
        self.cell: Attributes = {}
        self.shown = ""

    def start(self, tag: str, prefixed: Attributes) -> None:
        tag, given = local(tag), {local(key): value for key, value in prefixed.items()}
        hidden = given.get("visibility", "visible") != "visible"
        if tag == "table":
            self.metadata = self.sheets[given.get("name", "")] = SheetMetadata()
            self.rows = self.columns = range(0)
        elif tag == "table-row":
            self.rows, self.columns = _next(self.rows, given.get("number-rows-repeated")), range(0)
            self.metadata.hidden_rows += [self.rows] * hidden
        # A formula whose result is empty text still has a paragraph, unlike one that was never calculated.
        elif tag == "p":
            self.cell["paragraph"] = "yes"
        elif tag == "table-column" or tag in CELLS:
            self.columns = _next(self.columns, given.get("number-columns-repeated"))
            self.metadata.hidden_columns += [self.columns] * hidden
            self.cell, self.shown = given | {"error": "yes" * ("error" in prefixed.values())}, ""

    def text(self, text: str) -> None:
        self.shown = (self.shown + text)[-100:]

    def end(self, tag: str) -> None:
        cell, metadata, shown = self.cell, self.metadata, self.shown.strip()
        if local(tag) not in CELLS or not ("value-type" in cell or "formula" in cell):
            return
        metadata.filled(self.rows[-1], self.columns[-1])
        top, left = self.rows[0], self.columns[0]
        down, across = (int(cell.get(f"number-{way}-spanned", 1)) for way in ("rows", "columns"))
        if down * across > 1:
            metadata.merged.append(((top, left), (top + down - 1, left + across - 1)))
        for place in itertools.product(self.rows, self.columns):
            if cell["error"] or ("formula" in cell and re.fullmatch(r"#[A-Z/0]+[!?]?|Err:\d+", shown)):
                metadata.errors[place] = shown if shown.startswith("#") else "#VALUE!"
            elif "value-type" not in cell and not cell.get("paragraph"):
                metadata.without_value[place] = cell["formula"].partition("=")[2]
            elif cell.get("value-type") in ("percentage", "currency"):
                metadata.formats[place] = NumberFormat(
                    0, cell["value-type"] == "percentage", cell.get("currency", "")
                )
            elif cell.get("value-type") == "float" and re.fullmatch(r"0\d+", shown):
                metadata.formats[place] = NumberFormat(digits=len(shown))


def _next(before: range, repeated: str | None) -> range:
    return range(before.stop, before.stop + int(repeated or 1))
