"""Read the metadata of an .xlsx sheet."""

import functools
import zipfile

from .metadata import BUILT_IN_FORMATS, Cell, NumberFormat, SheetMetadata, parse_format
from .xml import Attributes, elements, local, parts_by_id, walk

YES = ("1", "true")


def read_metadata(archive: zipfile.ZipFile, name: str) -> SheetMetadata:
    book = elements(archive, "xl/workbook.xml")
    sheet = next(given for tag, given in book if tag == "sheet" and given["name"] == name)
    calculation = next((given for tag, given in book if tag == "calcPr"), {})
    scan = _Scan(_number_formats(archive))
    walk(
        archive,
        parts_by_id(archive, "xl/_rels/workbook.xml.rels")[sheet["id"]],
        scan.start,
        scan.end,
        scan.text,
    )
    scan.metadata.never_calculated = calculation.get("fullCalcOnLoad") in YES
    scan.metadata.calculated_by_hand = calculation.get("calcMode") == "manual"
    return scan.metadata


def _number_formats(archive: zipfile.ZipFile) -> dict[str, NumberFormat]:
    """The meaningful number formats, by the index of the cell style that uses them."""
    styles = elements(archive, "xl/styles.xml") if "xl/styles.xml" in archive.namelist() else []
    codes, of_cells, within = dict(BUILT_IN_FORMATS), [], ""
    for tag, given in styles:
        if tag in ("numFmts", "cellStyleXfs", "cellXfs", "dxfs"):
            within = tag
        elif (within, tag) == ("numFmts", "numFmt"):
            codes[int(given["numFmtId"])] = given["formatCode"]
        elif (within, tag) == ("cellXfs", "xf"):
            of_cells.append(parse_format(codes.get(int(given.get("numFmtId", 0)), "")))
    return {str(number): number_format for number, number_format in enumerate(of_cells) if number_format}


@functools.lru_cache(maxsize=20_000)
def _column(letters: str) -> int:
    return functools.reduce(lambda number, letter: 26 * number + ord(letter) - 64, letters.upper(), 0) - 1


def _cell(reference: str) -> Cell:
    letters = reference.rstrip("0123456789")
    return int(reference[len(letters) :]) - 1, _column(letters)


class _Scan:
    def __init__(self, formats: dict[str, NumberFormat]) -> None:
        self.metadata, self.formats = SheetMetadata(), formats
        self.row = self.column = -1
        self.cell: Attributes = {}
        self.inner: dict[str, str] = {}
        self.open = ""

    def start(self, tag: str, given: Attributes) -> None:
        self.open = tag = local(tag) if ":" in tag else tag
        if tag == "c":
            self.row, self.column = _cell(given["r"]) if "r" in given else (self.row, self.column + 1)
            self.cell, self.inner = given, {}
        elif tag in ("v", "f", "is"):
            self.inner[tag] = ""
        elif tag == "row":
            self.row, self.column = int(given.get("r", self.row + 2)) - 1, -1
            if given.get("hidden") in YES:
                self.metadata.hidden_rows.append(range(self.row, self.row + 1))
        elif tag == "col" and given.get("hidden") in YES:
            self.metadata.hidden_columns.append(range(int(given["min"]) - 1, int(given["max"])))
        elif tag == "mergeCell" and ":" in given["ref"]:
            first, last = given["ref"].split(":")
            self.metadata.merged.append((_cell(first), _cell(last)))

    def text(self, text: str) -> None:
        if self.open in self.inner:
            self.inner[self.open] += text

    def end(self, tag: str) -> None:
        self.open = ""
        if not self.inner or not (tag == "c" or tag.endswith(":c")):
            return
        metadata = self.metadata
        place = (self.row, self.column)
        kind = self.cell.get("t")
        value = self.inner.get("v")
        metadata.filled(*place)
        if kind == "e":
            metadata.errors[place] = value or "#N/A"
        elif number_format := self.formats.get(self.cell.get("s", "")):
            metadata.formats[place] = number_format
        if (formula := self.inner.get("f")) is not None:
            metadata.formulas += 1
            # A formula whose result is empty text has the type "str", and is a true blank.
            if not value and kind not in ("str", "inlineStr", "e"):
                metadata.without_value[place] = formula
            elif value in ("0", "0.0") and kind in (None, "n"):
                metadata.saved_as_zero[place] = formula
        self.inner = {}
