"""Matrices, headers that are easy to mistake, and tables that are in several files."""

import datetime
import re
from pathlib import Path

import pandas as pd
import pytest
from office import NORTH, least, notes, refusal, saved
from support import cli, table, write

from chainfront.inputs.declare import Column, Table, key
from chainfront.inputs.read import read_tables

SHOP = {"production": "site;Mill", "demand": "customer,quantity;Shop,10"}
RATES = {
    "rates_in": "origin,destination,unit_cost;Mill,Hub,2",
    "rates_out": "Destination,Origin,Unit cost;Shop,Hub,3",
}


@pytest.mark.parametrize("corner", ["", "customer", "destination", "to \\ from"])
def test_a_matrix_with_customers_down_the_side(corner):
    tables = {"production": "site;East;West", "demand": "customer,quantity;A,10;B,10;C,10"}
    data = saved(tables, lanes=f"{corner},East,West;A,1,5;B,6,2;C,3,7")
    assert least(data, "design")[0] == 10 * (1 + 2 + 3)


def test_a_matrix_gives_a_column_of_text():
    tables = {
        "production": "site,unit_cost;Spain,1;Italy,1",
        "demand": "customer,quantity;Spain,10;Italy,10",
        "lanes": "origin,Spain,Italy;Spain,1,4;Italy,4,1",
    }
    assert "named lanes_to" in refusal(saved(tables), "design")
    data = saved(tables, lanes_to="origin,Spain,Italy;Spain,customer,customer;Italy,customer,customer")
    assert least(data, "design")[0] == 20 + 20


def test_the_suggested_mapping_loses_no_row():
    data = saved(SHOP, production="site,unit_cost;Gent,1", demand=",demand;Arras,7;Brest,15;Caen,20")
    hint = re.search(r'demand: \{customer: "(.*)", quantity: "(.*)"\}', refusal(data, "design"))
    read = {"columns": {"demand": {"customer": hint[1], "quantity": hint[2]}}}
    assert least(data, "design", read=read)[0] == 7 + 15 + 20


def test_a_file_with_no_header_gets_no_mapping():
    said = refusal(saved(SHOP, demand="Arras,7;Brest,15"), "design")
    assert "add a row of column names" in said
    assert '"Arras"' not in said


def test_a_first_row_of_short_names_is_not_taken_for_units():
    lanes = "origin,destination,unit_cost;A,Shop,1;B,Shop,5"
    assert least(saved(SHOP, production="site,note;A,T;B,x", lanes=lanes), "design")[0] == 10


def test_one_blank_among_rates_gets_a_note():
    lanes = "origin,destination,unit_cost;East,Shop,3;West,Shop,"
    data = saved(SHOP, production="site;East;West", lanes=lanes)
    assert "row 3, column unit_cost: this row gives no unit_cost" in notes(data, "design")
    assert notes(saved(SHOP, production="site;East;West", lanes=lanes + "0"), "design") == ""


def test_a_column_that_another_table_uses_is_not_called_ignored():
    data = saved(SHOP, production=None, depots="Code,Rent,Owner;East,70,a;West,90,b")
    read = {
        "tables": {"sites": "depots", "production": "depots"},
        "columns": {"sites": {"site": "Code", "fixed_cost": "Rent"}, "production": {"site": "Code"}},
    }
    cost, said = least(data, "design", read=read)
    assert (cost, "Rent" in said, said.count("Owner: ignored")) == (70, False, 1)


def test_an_error_names_the_users_own_column():
    data = saved(SHOP, demand="Ship-to,Qty;Shop,-1;Shop,2")
    said = refusal(data, "design", read={"columns": {"demand": {"customer": "Ship-to", "quantity": "Qty"}}})
    assert "row 2, column Qty" in said
    assert "column quantity" not in said


@pytest.mark.parametrize("names", ["rates_*", ["rates_in", "rates_out.csv"]])
def test_one_table_in_several_files(names):
    assert least(saved(SHOP, **RATES), "design", read={"tables": {"lanes": names}}) == (10 * (2 + 3), "")


def test_errors_in_several_files_name_each_file():
    data = saved(SHOP, **RATES, rates_old="origin,destination,unit_cost;Mill,Shop,9;Hub,Shop,4")
    said = refusal(data, "design", read={"tables": {"lanes": "rates_*"}})
    assert re.search(r"rates_out.csv, row 2.*is also in in.rates_old.csv, row 3", said)


@pytest.mark.parametrize("folder", ["warehouses", "warehouses.parquet"])
def test_parquet_parts_keep_a_column_that_the_first_lacks(folder):
    parts = saved(warehouses=None) / folder
    parts.mkdir()
    (parts / "_SUCCESS").touch()
    pd.DataFrame({"warehouse": ["North"], "fixed_cost": [100]}).to_parquet(parts / "0.parquet")
    pd.DataFrame({"fixed_cost": [0.5], "warehouse": ["South"], "capacity": [0]}).to_parquet(
        parts / "1.parquet"
    )
    cost, said = least(parts.parent)
    assert cost == NORTH  # South costs nearly nothing, but has no capacity
    assert "0.parquet: it lacks the column 'capacity'" in said
    (parts / "2.parquet").write_text("broken")
    assert "2.parquet: not a readable parquet file" in refusal(parts.parent)


def test_windows_1252_with_an_ordinal_sign():
    data = saved()
    (data / "demand.csv").write_bytes(
        "customer,quantity,address\nAsh,30,Calle Mayor nº 5\nBirch,20,3º\n".encode("cp1252")
    )
    assert least(data)[0] == NORTH


def test_midnight_at_the_end_of_a_day_is_24_hours():
    hours = Table("hours", "", (key("site", ""),), (Column("closes", "", "time"),))
    cells = ["24:00", datetime.timedelta(days=1), datetime.datetime(1900, 1, 1)]
    tables = read_tables({"hours": pd.DataFrame({"site": list("abc"), "closes": cells})}, [hours])
    assert (tables.faults, tables["hours"]["closes"].tolist()) == ([], [24] * 3)


@pytest.mark.parametrize(("yes", "no"), [("True", "False"), ("WAHR", "FALSCH"), ("yes", "no")])
def test_a_plan_may_say_true_for_open(yes, no):
    plan = {
        "warehouses": table(f"warehouse,open;North,{yes};South,{no}"),
        "outbound": table("warehouse,customer,quantity;North,Ash,30;North,Birch,20"),
    }
    scored = cli("evaluate", "--model", "location", "--data", saved(), "--plan", Path(write(plan, "today")))
    assert (scored.exit_code, str(NORTH) in scored.stdout) == (0, True)
