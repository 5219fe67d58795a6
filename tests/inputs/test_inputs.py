"""Reading tables: what is read correctly, and what is refused with its place."""

from pathlib import Path

import openpyxl
import pandas as pd
import pytest
from support import CASES, case, sites, table, write

from chainfront.inputs.errors import InputError

SMALL = CASES / "location-small" / "tables"


def errors(data, **settings):
    with pytest.raises(InputError) as caught:
        case(data, **settings)
    return [str(fault).replace("tables/", "") for fault in caught.value.faults]


def with_demand(content, **settings):
    folder = write(sites((1, 1)))
    (folder / "demand.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
    return case(folder, **settings).instance["demand"]


def workbook(tables, path="book.xlsx"):
    with pd.ExcelWriter(path) as book:
        for name, frame in tables.items():
            frame.to_excel(book, sheet_name=name, index=False)
    return Path(path)


def test_formats_and_row_order_give_the_same_instance():
    tables = {path.stem: pd.read_csv(path).sample(frac=1, random_state=1) for path in SMALL.iterdir()}
    Path("parquet").mkdir()
    for name, frame in tables.items():
        frame.to_parquet(f"parquet/{name}.parquet")
    assert (
        len(
            {
                case(source).data_hash
                for source in (SMALL, write(tables), Path("parquet"), workbook(tables), tables)
            }
        )
        == 1
    )
    tables["demand"].iloc[0, -1] += 1
    assert case(tables).data_hash != case(SMALL).data_hash


def test_keys_stay_text():
    tables = sites((1, 1), (2, 2), (3, 3))
    tables["warehouses"]["warehouse"] = tables["outbound"]["warehouse"] = ["007", "NA", "null"]
    for source in (write(tables), workbook(tables)):
        assert case(source).instance["warehouses"]["warehouse"].tolist() == ["007", "NA", "null"]


def test_all_errors_come_at_once_with_file_row_and_column():
    tables = sites((1, 1)) | {
        "warehouses": table("warehouse,capacity,fixed_cost,status; W0,-1,,opne; ,3,4,"),
        "demand": table("customer,quantity; C,5; D,1; C,7"),
        "outbound": table("warehouse,customer,unit_cost,distance; W0,C,cheap,1; W9,C,1,1"),
    }
    assert errors(write(tables)) == [
        "demand.csv, row 3, column customer: no lane reaches customer 'D'. Add one to outbound or outside.",
        "demand.csv, row 4, column customer: 'C' is in both row 2 and row 4. Keep one of them.",
        "outbound.csv, row 2, column unit_cost: 'cheap' is not a number.",
        "outbound.csv, row 3, column warehouse: unknown warehouse 'W9': it is not in warehouses. Known: W0.",
        "warehouses.csv, row 2, column capacity: -1 must be 0 or more.",
        "warehouses.csv, row 2, column fixed_cost: the cell is blank, and needs a value.",
        "warehouses.csv, row 2, column status: 'opne' is not allowed here. Did you mean 'open'?",
        "warehouses.csv, row 3, column warehouse: the cell is blank, and needs a value.",
    ]


def test_a_near_miss_is_an_error_and_a_stranger_is_a_note():
    tables = sites((1, 1))
    tables["warehouses"] = tables["warehouses"].rename(columns={"fixed_co2": "fixed_c02"})
    tables["plant"] = table("plant; P")
    assert errors(write(tables)) == [
        "plant.csv: unknown table 'plant'. Did you mean 'plants'?",
        "warehouses.csv, row 1, column fixed_c02: unknown column. Did you mean 'fixed_co2'?",
    ]
    tables = sites((1, 1)) | {"notes": table("text; hello")}
    tables["demand"]["region"] = "north"
    assert [(note.file, note.column) for note in case(tables).notes] == [
        ("notes", None),
        ("demand", "region"),
    ]


def test_missing_tables_and_columns():
    tables = sites((1, 1)) | {
        "demand": table("customer; C"),
        "plants": table("plant,capacity,fixed_cost; P,1,1"),
    }
    del tables["modes"]
    found = "\n".join(errors(write(tables)))
    assert "the table 'modes' is missing" in found
    assert "demand.csv, row 1, column quantity: the column is missing" in found
    assert "there must also be a table 'inbound'" in found
    assert errors(Path("nowhere")) == ["nowhere: no such file or folder."]


def test_a_left_out_column_means_the_same_for_each():
    tables = sites((1, 1)) | {
        "demand": table("customer,product,quantity; C,g,1; C,h,2"),
        "modes": table("mode,vehicle_capacity,co2_per_km; rail,9,1; road,3,1"),
    }
    lanes = case(tables).instance["outbound"]
    assert lanes[["mode", "product"]].to_numpy().tolist() == [
        ["rail", "g"],
        ["rail", "h"],
        ["road", "g"],
        ["road", "h"],
    ]


def test_a_shared_name_needs_a_role():
    tables = sites((1, 1)) | {
        "plants": table("plant,capacity,fixed_cost; W0,9,1"),
        "inbound": table("plant,warehouse,unit_cost,distance; W0,W0,1,1"),
        "reserves": table("site,quantity,holding_cost; W0,1,1"),
    }
    assert errors(write(tables))[0].startswith("reserves.csv, row 2: 'W0' names sites of more than one kind")
    tables["reserves"]["role"] = "Plant"
    assert case(tables).instance["reserves"]["role"].tolist() == ["plant"]


def placed(coordinates, distance=None):
    tables = sites((1, 1)) | {"coordinates": table(coordinates)}
    tables["outbound"]["distance"] = distance
    return tables


def test_distances_come_from_coordinates():
    assert case(placed("site,x,y; W0,0,0; C,3,-4")).instance["outbound"]["distance"].item() == 5
    degree = placed("site,latitude,longitude; W0,10,20; C,11,20")  # a degree of latitude is 111.2 km
    assert case(degree).instance["outbound"]["distance"].item() == pytest.approx(1.2 * 111.2, rel=1e-3)
    assert "'C' has no coordinates" in errors(placed("site,x,y; W0,0,0"))[0]


def test_swapped_coordinates_are_suggested():
    found = errors(write(placed("site,latitude,longitude; W0,-104.99,39.74; C,39,-104", 1)))
    assert found == [
        "coordinates.csv, row 2, column latitude: -104.99 must lie between -90 and 90. Are latitude and longitude swapped?"
    ]


def test_a_distance_in_metres_is_used_with_a_warning():
    checked = case(placed("site,latitude,longitude; W0,10,20; C,11,20", 133_400))
    assert checked.instance["outbound"]["distance"].item() == 133_400
    assert "111 km" in checked.notes[0].message and "unit" in checked.notes[0].message


@pytest.mark.parametrize(
    "content",
    [
        "\ufeffcustomer,quantity\r\nC,1234.5\r\n",
        "customer,quantity\nC,1234.5\n".encode("utf-16"),
        "sep=;\nCustomer ; Quantity (t)\n C ;1.234,5\n",
        'Demand for 2025\n\n,customer,quantity,\n\n,C,"$1,234.50",\n,,,\n',
        "customer\tquantity\nC\t۱٬۲۳۴٫۵\n",
        "customer;quantity\nC;1\xa0234,5 €\n".encode("cp1252"),
    ],
)
def test_files_as_people_save_them(content):
    assert with_demand(content)[["customer", "quantity"]].to_numpy().tolist() == [["C", 1234.5]]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (
            "customer;quantity\nC;1,234\n",
            "row 2, column quantity: '1,234' could be 1.234 or 1234. Set read.decimal",
        ),
        ("customer;quantity\nC;1.234\n", "Set read.decimal"),
        ("customer,quantity\nC,1,5\n", "row 2: the row has more cells than the header"),
        ('customer,quantity\nC,1\n"D,2\n', "row 3: a quote is opened and never closed"),
        ("customer,quantity\nC,1\nتهران,0\n".encode("cp1256"), "read.encoding"),
        ("customer,quantity\nC,#N/A\n", "spreadsheet error #N/A"),
        ("customer,quantity\nC,inf\n", "must be finite"),
        ("customer,quantity\n", "has no rows"),
        ("", "the file is empty"),
    ],
)
def test_what_is_ambiguous_or_damaged_is_refused_with_its_cause(content, cause):
    with pytest.raises(InputError) as caught:
        with_demand(content)
    assert cause in str(caught.value)


def test_settings_settle_ambiguity():
    assert with_demand("customer;quantity\nC;1.234\n", read={"decimal": "comma"})["quantity"].item() == 1234
    persian = "customer,quantity\nC,1\nتهران,0\n".encode("cp1256")
    assert with_demand(persian, read={"encoding": "cp1256"})["customer"].tolist() == ["C", "تهران"]


def test_workbook_cells_that_only_look_blank():
    book = openpyxl.load_workbook(workbook(sites((1, 1), (2, 2), capacity=5)))
    book["warehouses"].merge_cells("B2:B3")
    book.save("merged.xlsx")
    assert case(Path("merged.xlsx")).instance["warehouses"]["capacity"].tolist() == [5, 5]
    book["warehouses"]["D3"] = "=1+1"
    book.save("formula.xlsx")
    assert errors(Path("formula.xlsx"))[0].startswith(
        "formula.xlsx, sheet warehouses, row 3, column fixed_co2: the formula has no"
    )


def test_damaged_files():
    Path("book.xlsx").write_text("not a workbook")
    assert "not a readable .xlsx workbook" in errors(Path("book.xlsx"))[0]
    folder = write(sites((1, 1)))
    (folder / "outside.parquet").write_text("not parquet")
    assert errors(folder)[0].startswith("outside.parquet: not a readable parquet file")
