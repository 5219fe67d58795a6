"""Checks across the tables of `planning`, and what they leave to be filled in."""

import numpy as np
import pandas as pd

from ...inputs.tables import Instance, Tables
from ..geography import check_coordinates
from ..roles import resolve_roles
from ..switching import refuse_opening
from ..unused import has_values, note_column, note_gaps
from .tables import PlanningOptions


def prepare(tables: Tables, options: PlanningOptions) -> None:
    tables.require_rows("production", "demand")
    tables.require_known("inbound", "plant", ("production", "plant"))
    tables.warn_unmatched("outbound", "warehouse", "inbound", "so it has nothing to send")
    tables.warn_unmatched("inbound", "warehouse", "outbound", "so it serves no one")
    tables.warn_unmatched("outbound", "customer", "demand")
    tables.warn_unmatched(
        "demand", "customer", "outbound", "so no lane reaches it and all its demand is short"
    )
    tables.warn_unmatched("demand", "product", "production", "so all its demand is short")
    for name in ("production", "inbound", "outbound", "holding", "product_intake"):
        tables.warn_unmatched(name, "product", "demand")
    for name in tables.frames:
        if len(tables["periods"]):
            tables.require_known(name, "period", ("periods", "period"))
    periods = tables.domain("period")
    tables.expand({"product": tables.domain("product"), "period": periods})
    if tables["periods"].empty:
        tables.frames["periods"] = pd.DataFrame({"period": periods, "production_time": np.inf})

    if tables.usable("production", "inbound", "outbound", "demand"):
        plants = set(tables["production"]["plant"].unique())
        warehouses = {*tables["inbound"]["warehouse"].unique(), *tables["outbound"]["warehouse"].unique()}
        customers = {*tables["demand"]["customer"].unique(), *tables["outbound"]["customer"].unique()}
        resolve_roles(tables, "holding", {"plant": plants, "warehouse": warehouses})
        for name in ("intake", "product_intake"):
            resolve_roles(tables, name, {"warehouse": warehouses, "customer": customers})
        check_coordinates(tables, plants | warehouses | customers)
        idle = tables["production"].query("min_lot > capacity > 0")
        tables.warn_rows(
            "production", "min_lot", idle, lambda row: "it is above the capacity, so nothing can be made."
        )
    if not tables.faults:
        _note_unused_values(tables, periods)


def _note_unused_values(tables: Tables, periods: list) -> None:
    tables.warn_unmatched("production", "plant", "inbound", "so what it makes can go nowhere")
    if not has_values(tables, "periods", "production_time"):
        note_column(tables, "production", "time_per_unit", "periods gives no production_time")
    if not has_values(tables, "production", "time_per_unit"):
        note_column(tables, "periods", "production_time", "production gives no time_per_unit")
    for name, effect in (
        ("production", "nothing can be made then"),
        ("inbound", "the lane does not exist then"),
        ("outbound", "the lane does not exist then"),
        ("holding", "stock is free then"),
        ("intake", "there is no limit then"),
        ("product_intake", "there is no limit then"),
    ):
        note_gaps(tables, name, "period", periods, effect)


def sites(instance: Instance) -> dict[str, set[str]]:
    return {"plant": set(instance["production"]["plant"]), "warehouse": set(instance["inbound"]["warehouse"])}


def switch(tables: Instance, role: str, name: str, state: str) -> None:
    """A closed plant makes nothing, and a closed warehouse receives nothing."""
    refuse_opening(name, state)
    if role == "plant":
        tables["production"].loc[tables["production"]["plant"] == name, "capacity"] = 0.0
    else:
        others = tables["intake"].query("not (site == @name and role == @role)")
        tables["intake"] = pd.concat(
            [others, tables["periods"][["period"]].assign(site=name, role=role, capacity=0.0)]
        )


def far_too_large(instance: Instance) -> bool:
    return len(instance["production"].query("setup_cost > 0 or min_lot > 0")) > 5000
