"""Faults in tariffs, trips, pooled stock, goods in transit and measures."""

from typing import Any

import numpy as np
import pandas as pd

from ....inputs.errors import Fault, hint, nearest, unknown
from ....inputs.tables import Tables
from ...algebra import value_of
from .options import OBJECTIVES, DesignOptions
from .periods import period_days_of
from .tables import CUSTOMERS, YES

TAKES_A_TARIFF = ("production", "sites", "lanes", "lane_rules")
COLUMNS_OF_RESULTS = (
    *("point", "scenario", "method", "status", "gap", "recommended", "first", "quantity", "knee", "prices"),
    *("open_sites", "units_short", "revenue", "reason", "site", "kind", "open", "net"),
)


def tariffs(tables: Tables) -> None:
    bands = tables["tariffs"].sort_values("start")
    first = bands.drop_duplicates("tariff")

    def starts_late(band: Any) -> str:
        similar = nearest(band.tariff, first.loc[first["start"] == 0, "tariff"], cutoff=0.9)
        advice = f" If it is the same tariff as '{similar}', spell them alike." if similar else ""
        return f"the first band of '{band.tariff}' starts at {band.start:,.10g}, and must start at 0.{advice}"

    tables.reject_rows("tariffs", "start", first[first["start"] > 0], starts_late)
    for column in ("applies", "per"):
        _agree(tables, "tariffs", bands, "tariff", column, "A tariff's rows must agree in it.")

    known, per_shipment = list(first["tariff"]), first.loc[first["per"] == "shipment", "tariff"]
    for name in TAKES_A_TARIFF:
        named = tables[name].loc[tables[name]["tariff"] != "", "tariff"]
        if bands.empty and len(named) and named.str.fullmatch(r"[-\d\s.,%€$£]+").all():
            # 0.3.0 ignored a spare column of this name, and such tables must still be read.
            tables.warn(
                name,
                "ignored, as it holds numbers. It is for the names of rows in the table tariffs.",
                "tariff",
            )
            tables[name]["tariff"] = ""
            continue
        tables.reject_rows(
            name,
            "tariff",
            named[~named.isin(known)],
            lambda word: f"the tariff '{word}' has no rows in the table tariffs.{hint(word, known)}",
        )
        if name in ("production", "sites"):
            say = "'{}' is a tariff per shipment, which only a lane can have.".format
            tables.reject_rows(name, "tariff", named[named.isin(per_shipment)], say)


def _agree(tables: Tables, name: str, rows: pd.DataFrame, key: str, column: str, rule: str) -> None:
    cells = rows[column].astype("str").fillna("")
    differing = rows[(cells != cells.groupby(rows[key]).transform("first")).to_numpy()]
    tables.reject_rows(
        name, column, differing, lambda row: f"this differs from another row of '{getattr(row, key)}'. {rule}"
    )


def modes(tables: Tables) -> None:
    rows = tables["modes"]
    rows["whole_trips"] = rows["whole_trips"].isin(YES).map({True: "true", False: "false"}).astype("str")
    for column in ("detour", "route"):
        _agree(tables, "modes", rows, "mode", column, "A mode takes one way, whatever it carries.")
    whole = rows["whole_trips"] == "true"
    by_trip = rows[rows["mode"].isin(rows.loc[whole | (rows["min_trips"] > 0), "mode"])]
    rule = "With whole_trips or min_trips, products share vehicles, so only vehicle_capacity may differ."
    for column in ("cost_per_km", "co2_per_km", "speed", "trip_cost", "whole_trips", "min_trips"):
        _agree(tables, "modes", by_trip, "mode", column, rule)
    say = "trips are whole, so {0.min_trips:g} is rounded up.".format
    tables.warn_rows("modes", "min_trips", rows[whole & (rows["min_trips"] % 1 > 0)], say)


def pooled_stock(tables: Tables, options: DesignOptions) -> None:
    pooled = tables["stock"][tables["stock"]["service_level"].notna()]
    say = "no stock is enough for a level of 1. Give a share below it, such as 0.99."
    tables.reject_rows("stock", "service_level", pooled[pooled["service_level"] == 1], lambda row: say)
    say = "a service_level needs the days that it takes to restock."
    tables.reject_rows(
        "stock", "replenishment_days", pooled[pooled["replenishment_days"].isna()], lambda row: say
    )
    if not period_days_of(tables.frames, options.period_days):
        say = "a pooled safety stock needs the length of a period. Set options.period_days, such as 365 for a year."
        tables.reject_rows("stock", "service_level", pooled[:1], lambda row: say)


def first_goods(tables: Tables, options: DesignOptions) -> None:
    """Check `initial` and `in_transit`, and fill in whether the goods in transit go to a site or to a customer."""
    stock, rows, sites = tables["stock"], tables["in_transit"], tables["sites"]
    if options.cyclic:
        why = "with options.cyclic, the first period starts from the last. Remove this, or switch cyclic off."
        tables.reject_rows("stock", "initial", stock[stock["initial"] > 0], lambda row: why)
        tables.reject_rows("in_transit", "quantity", rows[rows["quantity"] > 0], lambda row: why)
    if rows.empty:
        return
    demand, name, to = tables["demand"], rows["destination"], rows["to"]
    is_site = name.isin(sites["site"]) & (to != CUSTOMERS)
    is_customer = name.isin(demand["customer"].unique()) & (to != "site")

    def stranger(row: Any) -> str:
        known = [*sites["site"], *demand["customer"].unique()]
        return f"'{row.destination}' is not a {row.to or 'site or a customer'}.{hint(row.destination, known)}"

    tables.reject_rows("in_transit", "destination", rows[~is_site & ~is_customer], stranger)
    say = (
        "'{0.destination}' is both a site and a customer. Say which gets the goods: site or customer.".format
    )
    tables.reject_rows("in_transit", "to", rows[is_site & is_customer], say)
    closed = is_site & name.isin(sites.loc[sites["status"] == "closed", "site"]) & (rows["quantity"] > 0)
    say = "'{0.destination}' is closed, so it can receive nothing. Make it `existing`, or send these elsewhere.".format
    tables.reject_rows("in_transit", "destination", rows[closed], say)
    rows["to"] = pd.array(np.where(is_site, "site", CUSTOMERS), dtype="str")

    keys = ["customer", "product", "period"]
    last = rows[is_customer.to_numpy()].rename(columns={"destination": "customer"})
    last["ordered"] = value_of(last, demand.groupby(keys, as_index=False)["quantity"].min(), keys, "quantity")
    say = "'{0.customer}' orders only {0.ordered:,.10g} then, so the rest of these goods is not used.".format
    tables.warn_rows("in_transit", "quantity", last[last["quantity"] > last["ordered"]], say)


def measure_names(tables: Tables, options: DesignOptions) -> None:
    rows = tables["measures"]
    say = "'{0.measure}' is already a column of the results. Give the measure another name.".format
    tables.reject_rows(
        "measures", "measure", rows[rows["measure"].isin([*OBJECTIVES, *COLUMNS_OF_RESULTS])], say
    )
    names = list(rows["measure"].unique())
    for name in (name for name in options.maximise if name not in names):
        tables.faults.append(
            Fault(f"options.maximise: {unknown('measure', name, names)} It needs rows in measures.")
        )
