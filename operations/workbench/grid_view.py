"""Filtering and sorting a file's rows, as its grid shows them."""

import operator
import re

import numpy as np
import pandas as pd
from pydantic import BaseModel

from ...inputs.errors import InputError
from ...inputs.sources.sheet import Sheet
from ...inputs.values.cells import decimal_mark, mostly_numbers, parse_numbers

COMPARISONS = {">=": operator.ge, "<=": operator.le, ">": operator.gt, "<": operator.lt}


class View(BaseModel):
    """Which rows are shown. Columns are known by their positions."""

    filters: dict[int, str] = {}
    sort: int | None = None
    descending: bool = False


def distinct_cells(sheet: Sheet, at: int) -> tuple[np.ndarray, pd.Series]:
    """A column as codes and its distinct values. Working on those keeps two million rows quick."""
    if not 0 <= at < len(sheet.header):
        raise InputError("the file has no such column.")
    codes, values = pd.factorize(sheet.cells[at])
    return codes, pd.Series(np.asarray(values, dtype=object), dtype="str")


def as_numbers(text: pd.Series, sheet: Sheet) -> pd.Series:
    given = text[text != ""].str.strip()
    return (
        parse_numbers(given, *decimal_mark([given], sheet.dot_is_decimal))[0]
        .reindex(text.index)
        .astype(float)
    )


def _typed_number(text: str, sheet: Sheet) -> float:
    """`1,000` is a thousand, unless the file may have decimal commas. What is no number gives NaN, which no row passes."""
    text = text.replace(" ", "")
    is_grouped = sheet.dot_is_decimal and re.fullmatch(r"-?[1-9]\d{0,2}(,\d{3})+(\.\d*)?", text)
    return float(pd.to_numeric(text.replace(",", "" if is_grouped else "."), errors="coerce"))


def shown_rows(sheet: Sheet, view: View) -> np.ndarray:
    """The positions of the rows that pass the filters, in order. A filter is a part of the text, `=text`, or as `>100`."""
    kept = np.ones(len(sheet.cells), dtype=bool)
    for at, wanted in view.filters.items():
        codes, text = distinct_cells(sheet, at)
        if found := re.fullmatch(r"\s*(>=|<=|>|<)\s*(-?\d[\d., ]*)", wanted):
            fits = COMPARISONS[found[1]](as_numbers(text, sheet), _typed_number(found[2], sheet))
        elif wanted.startswith("="):
            fits = text.str.casefold() == wanted[1:].strip().casefold()
        else:
            fits = text.str.casefold().str.contains(wanted.casefold(), regex=False)
        kept &= fits.to_numpy(dtype=bool)[codes]
    positions = np.flatnonzero(kept)
    if view.sort is None:
        return positions
    codes, text = distinct_cells(sheet, view.sort)
    keys = as_numbers(text, sheet) if mostly_numbers(text) else text.str.casefold()
    rank = keys.rank(method="dense", ascending=not view.descending, na_option="bottom").to_numpy()
    return positions[np.argsort(rank[codes[positions]], kind="stable")]
