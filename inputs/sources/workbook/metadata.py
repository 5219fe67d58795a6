"""What a sheet holds beyond its values: errors, formulas, number formats, and hidden or merged cells. calamine
gives only the values, and reads an error cell as a blank.
"""

import functools
import re
from dataclasses import dataclass, field

Cell = tuple[int, int]
"""Row and column, from 0."""

ERRORS = {0: "#NULL!", 7: "#DIV/0!", 15: "#VALUE!", 23: "#REF!", 29: "#NAME?", 36: "#NUM!", 42: "#N/A"}
BUILT_IN_FORMATS = {9: "0%", 10: "0.00%"}
MAX_CELLS = 20_000_000


class TooLarge(Exception):
    pass


@dataclass(frozen=True)
class NumberFormat:
    """What a number format adds to a number's meaning."""

    digits: int = 0
    """The number is padded with leading zeros to this many digits."""
    percent: bool = False
    currency: str = ""


@dataclass
class SheetMetadata:
    errors: dict[Cell, str] = field(default_factory=dict)
    formulas: int = 0
    without_value: dict[Cell, str] = field(default_factory=dict)
    saved_as_zero: dict[Cell, str] = field(default_factory=dict)
    formats: dict[Cell, NumberFormat] = field(default_factory=dict)
    hidden_rows: list[range] = field(default_factory=list)
    hidden_columns: list[range] = field(default_factory=list)
    merged: list[tuple[Cell, Cell]] = field(default_factory=list)
    never_calculated: bool = False
    """The workbook is flagged for recalculation when it is opened, so its stored values may be placeholders."""
    calculated_by_hand: bool = False
    height: int = 0
    width: int = 0

    def filled(self, row: int, column: int) -> None:
        """Record a filled cell, and refuse a sheet that spans too many.

        It is read as a full rectangle, so one distant cell could use all memory.
        """
        if row >= self.height or column >= self.width:
            self.height, self.width = max(self.height, row + 1), max(self.width, column + 1)
            if self.height * self.width > MAX_CELLS:
                raise TooLarge


@functools.lru_cache(maxsize=1000)
def parse_format(code: str) -> NumberFormat | None:
    first = code.split(";")[0]
    if re.fullmatch("00+", first):
        return NumberFormat(digits=len(first))
    if "%" in re.sub(r'"[^"]*"|\\.|_.', "", first):
        return NumberFormat(percent=True)
    shown = re.sub(r"\[\$([^\]-]*)[^\]]*\]|\[[^\]]*\]|_.", r"\1", first)
    sign = re.search(r"[$€£¥₹₽₺₩]|\b(?:EUR|USD|GBP|CHF|JPY|CNY|PLN|SEK|NOK|DKK|CZK)\b", shown)
    return NumberFormat(currency=sign[0]) if sign else None
