"""Workbooks of every kind, compressed files, and what a workbook shows against what it stores."""

import bz2
import gzip
import lzma
import zipfile
from pathlib import Path

import pytest
import xlsxwriter
import xlwt
from office import NORTH, SITING, least, notes, refusal, rows_of, saved, stored, workbook
from support import case, cli

from chainfront.inputs.sources import archives as packed
from chainfront.models.routing.vrplib_files import read_cvrp


@pytest.mark.parametrize(
    ("name", "pack"),
    [
        ("demand.txt", lambda text: text.replace(b",", b"\t")),
        ("demand.tsv", lambda text: text.replace(b",", b"\t")),
        ("demand.xls", lambda text: text.replace(b",", b"\t")),
        ("demand.csv.txt", bytes),
        ("demand.csv.gz", gzip.compress),
        ("demand.csv.bz2", bz2.compress),
        ("demand.csv.xz", lzma.compress),
    ],
)
def test_a_table_in_any_file(name, pack):
    plain = saved() / "demand.csv"
    Path("in", name).write_bytes(pack(plain.read_bytes()))
    plain.unlink()
    Path("in/readme.txt").write_text("Not a table.")
    assert least(Path("in")) == (NORTH, "")


def test_an_archive_of_tables_and_a_workbook_for_one():
    (saved() / "demand.csv").unlink()
    workbook({"Read me": "From sales", "Sheet1": SITING["demand"]}).save("in/demand.xlsx")
    with zipfile.ZipFile("all.zip", "w") as archive:
        for file in Path("in").iterdir():
            archive.write(file)
    assert least(Path("all.zip")) == (NORTH, "all.zip/in/demand.xlsx: its other sheets are ignored: Read me.")


def test_a_table_that_cannot_be_read_is_never_skipped():
    (saved() / "outside.json").write_text("[]")
    assert "outside.json: this format cannot be read" in refusal(Path("in"))


def test_a_cut_or_huge_archive_is_refused(monkeypatch):
    whole = gzip.compress(b"customer,quantity\n" + b"Ash,1\n" * 500_000)
    (saved(demand=None) / "demand.csv.gz").write_bytes(whole[:-20])
    assert "cannot be unpacked" in refusal(Path("in"))
    monkeypatch.setattr(packed, "MAX_UNPACKED_MB", 1)
    Path("in/demand.csv.gz").write_bytes(whole)
    assert "unpacks to more than" in refusal(Path("in"))


def test_xls():
    book = xlwt.Workbook()
    for name, text in SITING.items():
        sheet = book.add_sheet(name)
        for r, row in enumerate(rows_of(text)):
            for c, cell in enumerate(row):
                sheet.write(r, c, cell)
    book.get_sheet("demand").row(2).hidden = True
    book.save("in.xls")
    cost, said = least(Path("in.xls"))
    assert cost == NORTH
    assert "sheet demand, row 3: the row is hidden" in said


def test_ods():
    def cell(value):
        kind = (
            f'office:value-type="float" office:value="{value}"'
            if isinstance(value, int)
            else 'office:value-type="string"'
        )
        return f"<table:table-cell {kind}><text:p>{value}</text:p></table:table-cell>"

    def sheet(name, text):
        rows = "".join(
            f"<table:table-row>{''.join(map(cell, row))}</table:table-row>" for row in rows_of(text)
        )
        rest = '<table:table-row table:number-rows-repeated="1048000">'
        rest += '<table:table-cell table:number-columns-repeated="1024"/></table:table-row>'
        return f'<table:table table:name="{name}">{rows}{rest}</table:table>'

    spaces = " ".join(
        f'xmlns:{n}="urn:oasis:names:tc:opendocument:xmlns:{n}:1.0"' for n in ("office", "table", "text")
    )
    body = f"<office:body><office:spreadsheet>{''.join(map(sheet, SITING, SITING.values()))}</office:spreadsheet></office:body>"
    with zipfile.ZipFile("in.ods", "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        archive.writestr("content.xml", f"<office:document-content {spaces}>{body}</office:document-content>")
    assert least(Path("in.ods")) == (NORTH, "")


def test_a_strict_workbook():
    with zipfile.ZipFile(stored(workbook())) as usual, zipfile.ZipFile("strict.xlsx", "w") as strict:
        for name in usual.namelist():
            text = usual.read(name).replace(
                b"schemas.openxmlformats.org/spreadsheetml/2006", b"purl.oclc.org/ooxml/spreadsheetml"
            )
            strict.writestr(
                name,
                text.replace(
                    b"schemas.openxmlformats.org/officeDocument/2006", b"purl.oclc.org/ooxml/officeDocument"
                ),
            )
    assert least(Path("strict.xlsx")) == (NORTH, "")


@pytest.mark.parametrize(("value", "outcome"), [(0, "=50*2"), (100, None)])
def test_a_formula_counts_only_if_it_was_calculated(value, outcome):
    with xlsxwriter.Workbook("in.xlsx") as book:
        for name, text in SITING.items():
            sheet = book.add_worksheet(name)
            for r, row in enumerate(rows_of(text)):
                sheet.write_row(r, 0, row)
        book.get_worksheet_by_name("warehouses").write_formula("C2", "=50*2", None, value)
    if outcome:
        assert f"row 2, column fixed_cost: the formula has no calculated value: {outcome}" in refusal(
            Path("in.xlsx")
        )
    else:
        assert least(Path("in.xlsx")) == (NORTH, "")


def test_what_is_hidden_or_merged_is_said():
    book = workbook(outside="customer,unit_cost;Ash,1")
    book["outside"].sheet_state = "hidden"
    book["outbound"].row_dimensions[3].hidden = True
    book["warehouses"].column_dimensions["C"].hidden = True
    book["demand"].merge_cells("B2:B3")
    said = notes(stored(book))
    assert "sheet outside: the sheet is hidden" in said
    assert "sheet outbound, row 3: the row is hidden" in said
    assert "column fixed_cost: the column is hidden" in said
    assert "row 2, column quantity: one number is merged over 2 cells" in said


def test_text_among_numbers_is_not_guessed_at():
    book = workbook()
    book["warehouses"]["C3"] = "1.900"
    assert "row 3, column fixed_cost: '1.900' could be 1.9 or 1900" in refusal(stored(book))
    assert case(stored(book), read={"decimal": "comma"}).instance["warehouses"]["fixed_cost"].tolist() == [
        100,
        1900,
    ]


def test_formats_show_leading_zeros_and_currencies():
    book = workbook({name: text.replace("Ash", "42") for name, text in SITING.items()})
    book["demand"]["A2"].number_format = "00000"
    book["outbound"]["B2"] = book["outbound"]["B4"] = "00042"
    assert least(stored(book)) == (NORTH, "")
    book["warehouses"]["C2"].number_format = '#,##0 "€"'
    book["warehouses"]["C3"].number_format = "[$£-809]#,##0"
    assert "this is in £" in refusal(stored(book))


def test_one_far_cell_is_refused_and_not_read_as_a_rectangle():
    book = workbook()
    book["demand"]["XFD1000000"] = 1
    assert "the sheet spans more than" in refusal(stored(book))


EXPLICIT = """NAME: a: b
TYPE: CVRP
DIMENSION: 4
CAPACITY: 9
VEHICLES: 2
EDGE_WEIGHT_TYPE: EXPLICIT
EDGE_WEIGHT_FORMAT: {}
EDGE_WEIGHT_SECTION
{}
DEMAND_SECTION
2 1
1 0
3 2
4 3
DEPOT_SECTION
1
-1
EOF
"""


@pytest.mark.parametrize(
    ("layout", "weights"),
    [
        ("LOWER_ROW", "12 13\n23 14 24 34"),
        ("UPPER_ROW", "12 13 14\n23 24\n34"),
        ("LOWER_DIAG_ROW", "0 12 0 13 23 0 14 24 34 0"),
        ("LOWER_COL", "12 13 14 23 24 34"),
        ("FULL_MATRIX", "0 12 13 14 12 0 23 24 13 23 0 34 14 24 34 0"),
    ],
)
def test_vrplib_matrices_and_fleets(layout, weights):
    Path("a.vrp").write_text(EXPLICIT.format(layout, weights))
    tables = read_cvrp(Path("a.vrp"))
    assert tables["arcs"]["cost"].tolist() == [12, 13, 14, 12, 23, 24, 13, 23, 34, 14, 24, 34]
    assert tables["demand"]["quantity"].tolist() == [1, 2, 3]
    assert tables["vehicles"]["count"].item() == 2


def test_a_vrplib_rule_that_we_lack_is_refused():
    Path("a.vrp").write_text("BACKHAULS: 2\n" + EXPLICIT.format("LOWER_ROW", "1 2 3 4 5 6"))
    answer = cli("import", "cvrp", "a.vrp", "--out", "tables")
    assert answer.exit_code == 2
    assert "BACKHAULS cannot be honoured" in answer.output
