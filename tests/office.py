"""Two instances small enough to solve by hand, and ways to save them."""

from pathlib import Path

import openpyxl
import pytest
from support import case

import chainfront

# Either warehouse can serve both customers. North: 100 + 30·2 + 20·5 = 260. South: 150 + 30·4 + 20·1 = 290.
SITING = {
    "warehouses": "warehouse,capacity,fixed_cost;North,60,100;South,60,150",
    "demand": "customer,quantity;Ash,30;Birch,20",
    "modes": "vehicle_capacity,co2_per_km;10,1",
    "outbound": "warehouse,customer,unit_cost,distance;North,Ash,2,20;North,Birch,5,50;South,Ash,4,40;South,Birch,1,10",
}
NORTH = 260

# The plant makes 10 a period at 2, and moving costs 1 + 1. Demand of 4, 10 and 16 holds 6 for two periods.
PLANNING = {
    "production": "plant,capacity,cost_mean;Mill,10,2",
    "inbound": "plant,warehouse,cost_mean;Mill,Shed,1",
    "outbound": "warehouse,customer,cost_mean;Shed,Ash,1",
    "holding": "site,cost_mean;Mill,1;Shed,1",
    "demand": "customer,period,quantity,shortage_mean;Ash,1,4,50;Ash,2,10,50;Ash,3,16,50",
}
IN_ORDER = 30 * 4 + 6 * 2


def over(*periods):
    rows = (f'Ash,"{period}",{quantity},50' for period, quantity in zip(periods, (4, 10, 16), strict=True))
    return ";".join(["customer,period,quantity,shortage_mean", *rows])


def saved(base=SITING, **changes):
    """As CSV files. A table that is None is left out."""
    Path("in").mkdir(exist_ok=True)
    for old in Path("in").iterdir():
        old.unlink()
    for name, text in (base | changes).items():
        if text is not None:
            Path("in", f"{name}.csv").write_text(text.replace(";", "\n") + "\n", encoding="utf-8")
    return Path("in")


def rows_of(text):
    return [
        [int(cell) if cell.isdigit() else cell or None for cell in row.split(",")] for row in text.split(";")
    ]


def workbook(base=SITING, **changes):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, text in (base | changes).items():
        sheet = book.create_sheet(name)
        for row in rows_of(text):
            sheet.append(row)
    return book


def stored(book):
    book.save("in.xlsx")
    return Path("in.xlsx")


def least(data, model="location", **settings):
    """The least cost, and the notes as one text."""
    objective = {"planning": "mean"}.get(model, "cost")
    results = chainfront.solve(model, data, objectives=[objective], **settings)
    return round(results.front[objective].min(), 6), "\n".join(results.run["notes"])


def notes(data, model="location", **settings):
    return "\n".join(map(str, case(data, model, **settings).notes))


def refusal(data, model="location", **settings):
    with pytest.raises(chainfront.InputError) as error:
        case(data, model, **settings)
    return str(error.value)
