"""Any table, saved in any of the forms that people use, reads back equal."""

import csv
import datetime
import io
import tempfile
from pathlib import Path

import openpyxl
from hypothesis import given, settings
from hypothesis import strategies as st

from chainfront.inputs.declare import Column, Table, key
from chainfront.inputs.read import read_tables

ORDERS = Table(
    "open_orders",
    "",
    (key("customer", "Who"), key("period", "When")),
    (Column("unit_cost", "What it costs"),),
)
PERSIAN = str.maketrans("0123456789", "۰۱۲۳۴۵۶۷۸۹")

names = st.sampled_from(
    ["NA", "007", "null", "1e5", "O'Hare", "a,b;c", 'say "hi"', "=1+1", "Köln", "تهران"]
) | st.text("abcXYZ01 _-", min_size=1, max_size=6).map(str.strip).filter(bool)
dates = st.dates(datetime.date(2001, 1, 1), datetime.date(2060, 1, 1))
# A day above 12 settles the order of day and month, as the cents settle the decimal mark.
rows = st.dictionaries(
    st.tuples(names, dates), st.integers(0, 10**10).map(lambda cents: cents / 100), max_size=6
).map(lambda found: found | {("last", datetime.date(2025, 1, 31)): 1.25})
spellings = st.sampled_from([str, str.upper, lambda name: name.replace("_", " ").title()])
date_forms = st.sampled_from(
    ["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%y", "%d.%m.%Y", "%d %b %Y", "%B %d, %Y", "%Y/%m/%d 00:00:00"]
)


@st.composite
def number_forms(draw):
    group, mark = draw(
        st.sampled_from([("", "."), ("", ","), (",", "."), (".", ","), ("\xa0", ","), ("'", ".")])
    )
    around, digits = (
        draw(st.sampled_from(["{}", "${}", "{} €", " {} ", "EUR {}"])),
        draw(st.sampled_from([{}, PERSIAN])),
    )
    return lambda value: around.format(
        f"{value:,.2f}".translate({ord(","): group, ord("."): mark}).translate(digits)
    )


def laid_out(cells, spell, title, margin):
    grid = [
        *[["Open orders, as of Monday"], []] * title,
        [spell(column.name) for column in ORDERS.columns],
        cells[0],
        *[[]] * margin,
        *cells[1:],
    ]
    return [[None] * margin + row if row else row for row in grid]


def read_back(source):
    frame = read_tables(source, [ORDERS]).instance()[ORDERS.name]
    return {(row.customer, row.period.date()): row.unit_cost for row in frame.itertuples()}


@settings(max_examples=120)
@given(
    rows,
    spellings,
    date_forms,
    number_forms(),
    st.sampled_from(",;\t|"),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le"]),
    st.sampled_from(["\n", "\r\n"]),
    st.booleans(),
    st.booleans(),
)
def test_csv(table, spell, date_form, number, separator, encoding, newline, title, margin):
    cells = [[name, day.strftime(date_form), number(value)] for (name, day), value in table.items()]
    csv.writer(text := io.StringIO(), delimiter=separator, lineterminator=newline).writerows(
        laid_out(cells, spell, title, margin)
    )
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, f"{spell(ORDERS.name)}.csv").write_bytes(text.getvalue().encode(encoding))
        assert read_back(Path(folder)) == table


@settings(max_examples=40)
@given(rows, spellings, st.none() | date_forms, st.none() | number_forms(), st.booleans(), st.booleans())
def test_workbook(table, spell, date_form, number, title, margin):
    book = openpyxl.Workbook()
    book.active.title = spell(ORDERS.name)
    cells = [
        [name, day.strftime(date_form) if date_form else day, number(value) if number else value]
        for (name, day), value in table.items()
    ]
    for row in laid_out(cells, spell, title, margin):
        book.active.append(row)
    for cell in (cell for row in book.active for cell in row if cell.data_type == "f"):
        cell.data_type = "s"
    with tempfile.TemporaryDirectory() as folder:
        book.save(Path(folder, "book.xlsx"))
        assert read_back(Path(folder, "book.xlsx")) == table
