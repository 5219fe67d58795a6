"""Checks across the tables of `network`."""

from ...inputs.tables import Tables
from ..geography import check_coordinates
from ..unused import note_option
from .tables import NetworkOptions


def prepare(tables: Tables, options: NetworkOptions) -> None:
    tables.require_rows(
        "plants", "plant_levels", "warehouses", "warehouse_levels", "demand", "prices", "inbound"
    )
    for name in ("plant_levels", "inbound"):
        tables.require_known(name, "plant", ("plants", "plant"))
    for name in ("warehouse_levels", "inbound", "outbound"):
        tables.require_known(name, "warehouse", ("warehouses", "warehouse"))
    tables.require_known("demand", "option", ("prices", "option"))
    tables.warn_unmatched("outbound", "customer", "demand")
    for role in ("plant", "warehouse"):
        tables.warn_unmatched(f"{role}s", role, f"{role}_levels", "so it cannot open")
        if tables.usable(f"{role}s", f"{role}_levels"):
            forced = tables[f"{role}s"].query("status == 'open'")
            without_level = forced[~forced[role].isin(tables[f"{role}_levels"][role])]
            tables.reject_rows(
                f"{role}s", "status", without_level, lambda row: "it cannot be open, as it has no level."
            )
    tables.expand({"mode": tables.domain("mode")})

    if tables.usable("plants", "warehouses", "demand", "outbound"):
        demand = tables["demand"]
        check_coordinates(
            tables, {*tables["plants"]["plant"], *tables["warehouses"]["warehouse"], *demand["customer"]}
        )
        must_get_some = demand.groupby("customer")["quantity_4"].transform("min") > 0
        unreachable = demand[
            must_get_some & ~demand["customer"].isin(tables["outbound"]["customer"])
        ].drop_duplicates("customer")
        tables.reject_rows(
            "demand",
            "customer",
            unreachable,
            lambda row: f"no lane reaches customer '{row.customer}'. Add one to outbound.",
        )
    if not tables.faults:
        _note_unused_values(tables, options)


def _note_unused_values(tables: Tables, options: NetworkOptions) -> None:
    tables.warn_unmatched("prices", "option", "demand", "so its price has no effect")
    tables.warn_unmatched("plants", "plant", "inbound", "so it supplies no one")
    tables.warn_unmatched("warehouses", "warehouse", "inbound", "so it has nothing to send")
    tables.warn_unmatched("warehouses", "warehouse", "outbound", "so it serves no one")
    fuzzy = {
        column.name
        for name, table in tables.declared.items()
        for column in table.values
        if column.fuzzy and (tables[name][f"{column.name}_1"] != tables[name][f"{column.name}_4"]).any()
    }
    if not fuzzy & {"capacity", "quantity"}:
        note_option(tables, options, "alpha", "no capacity or quantity is a trapezoid")
    if not fuzzy - {"capacity", "quantity", "price"}:
        note_option(tables, options, "arithmetic", "no cost is a trapezoid")
