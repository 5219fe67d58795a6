"""`plan.xlsx` stays whole, whatever its text and its length."""

import zipfile
from datetime import datetime
from pathlib import Path
from xml.etree import ElementTree

import openpyxl
import pandas as pd
import pytest
from support import cli, run, sites, write

from chainfront.reports import sheets as writer


def evaluated():
    return cli("evaluate", "--model", "location", "--data", "tables", "--plan", "out/plan.xlsx")


def sheets():
    return {sheet.title: list(sheet.values) for sheet in openpyxl.load_workbook("out/plan.xlsx")}


def solve_with_a_warehouse_called(name):
    tables = {table: rows.replace("W0", name) for table, rows in sites((10, 10)).items()}
    assert run(write(tables)).exit_code == 0
    assert pd.read_parquet("out/plans/outbound.parquet")["warehouse"].tolist() == [name]


@pytest.mark.sampled
@pytest.mark.parametrize("name", ["a\uffffb", "a\ufffe\x01b", "a_xFFFF_b", "<r>&<t></r>"])
def test_a_name_that_xml_cannot_hold_comes_back_as_it_was(name):
    solve_with_a_warehouse_called(name)
    with zipfile.ZipFile("out/plan.xlsx") as book:
        for part in book.namelist():
            ElementTree.fromstring(book.read(part))
    result = evaluated()
    assert result.exit_code == 0, result.output


def test_a_name_beyond_a_cell_says_that_it_was_cut():
    solve_with_a_warehouse_called("n" * 40_000)
    book = sheets()
    assert max(len(str(cell)) for rows in book.values() for row in rows for cell in row) <= 32_767
    assert "40,000 characters" in book["outbound"][1][0]
    assert "n" * 40_000 in "".join(row[0] or "" for row in book["Summary"] if row)


def test_a_table_beyond_a_sheet_goes_on_in_the_next_and_is_read_back_whole(monkeypatch):
    assert writer.MAX_ROWS == 2**20
    monkeypatch.setattr(writer, "MAX_ROWS", 3)
    tables, customers = sites((10, 10)), pd.DataFrame({"customer": list("ABCDE")})
    for name in ("demand", "outbound"):
        tables[name] = tables[name].drop(columns="customer").merge(customers, how="cross")
    assert run(write(tables)).exit_code == 0
    parts = {title: rows for title, rows in sheets().items() if title.startswith("outbound")}
    assert {title: "".join(row[1] for row in rows[1:]) for title, rows in parts.items()} == {
        "outbound": "AB",
        "outbound, part 2": "CD",
        "outbound, part 3": "E",
    }
    result = evaluated()
    assert result.exit_code == 0, result.output


def test_each_kind_of_cell_comes_back_with_its_format():
    rows = pd.DataFrame(
        {
            "name": [" a&b ", "=1"],
            "day": pd.to_datetime(["2027-03-01", None]),
            "year": [2027, 2028],
            "share": [0.57, float("nan")],
            "amount": [1234.5, float("inf")],
            "open": [True, False],
        }
    )
    with writer.workbook_at(Path("cells.xlsx")) as book:
        book.add_table("cells", rows, marked=[False, True], notes={"name": "a note"}, shares=["share"])
    sheet = openpyxl.load_workbook("cells.xlsx")["cells"]
    assert list(sheet.values) == [
        tuple(rows),
        (" a&b ", datetime(2027, 3, 1), 2027, 0.57, 1234.5, True),
        ("=1", None, 2028, None, None, False),
    ]
    assert [cell.number_format for cell in sheet[2]][:5] == [
        "@",
        "yyyy-mm-dd",
        "General",
        "0.00%",
        "#,##0.00",
    ]
    assert (
        sheet["A2"].font.bold,
        sheet["A3"].font.bold,
        sheet["A3"].data_type,
        sheet["A1"].comment.text,
    ) == (False, True, "s", "a note")
