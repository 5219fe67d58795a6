"""Checks across the tables of `location`, and what they leave to be filled in."""

from typing import Any

import pandas as pd

from ...inputs.errors import hint
from ...inputs.tables import Tables
from ..geography import check_coordinates, fill_distances, note_detour
from ..roles import resolve_roles
from ..unused import has_values, note_column, note_option
from .tables import LocationOptions

LANE_ENDS = {
    "inbound": ["plant", "warehouse"],
    "outbound": ["warehouse", "customer"],
    "outside": ["customer"],
}


def prepare(tables: Tables, options: LocationOptions) -> None:
    _check_names(tables)
    tables.expand({"product": tables.domain("product", "demand"), "mode": tables.domain("mode", "modes")})
    if tables.usable("plants", "warehouses", "demand"):
        sites = {"plant": set(tables["plants"]["plant"]), "warehouse": set(tables["warehouses"]["warehouse"])}
        resolve_roles(tables, "reserves", sites)
        customers = {*tables["demand"]["customer"], *tables["outbound"]["customer"].unique()}
        check_coordinates(tables, sites["plant"] | sites["warehouse"] | customers)
    from_coordinates = any(tables[name]["distance"].isna().any() for name in ("inbound", "outbound"))
    fill_distances(tables, "inbound", "plant", "warehouse", options.detour)
    fill_distances(tables, "outbound", "warehouse", "customer", options.detour)
    if tables.usable("demand", "outbound", "outside"):
        _check_reach(tables)
    if options.whole_trips:
        _check_one_distance_per_lane(tables)
    if not tables.faults:
        note_detour(tables, options, from_coordinates)
        _note_unused_values(tables, options)
        _note_unusable_sites(tables)


def _check_names(tables: Tables) -> None:
    tables.require_rows("warehouses", "demand", "modes")
    for table, needed in (("plants", "inbound"), ("inbound", "plants")):
        if len(tables[table]) and tables[needed].empty and tables.usable(needed):
            tables.fault(table, f"with '{table}' there must also be a table '{needed}' with rows.")
            tables.unreadable.add(needed)
    tables.require_known("inbound", "plant", ("plants", "plant"))
    for lanes in ("inbound", "outbound"):
        tables.require_known(lanes, "warehouse", ("warehouses", "warehouse"))
    for lanes in LANE_ENDS:
        tables.require_known(lanes, "mode", ("modes", "mode"))
        tables.warn_unmatched(lanes, "customer", "demand")
    for name in (*LANE_ENDS, "products", "reserves"):
        tables.warn_unmatched(name, "product", "demand")
    if len(tables["products"]):
        tables.warn_unmatched("demand", "product", "products", "so its time_cost is 0")


def _check_reach(tables: Tables) -> None:
    keys = ["customer", "product"]
    offers = pd.concat([tables["outbound"][keys], tables["outside"][keys]]).drop_duplicates()
    needed = tables["demand"][tables["demand"]["quantity"] > 0]
    unreachable = needed[~pd.MultiIndex.from_frame(needed[keys]).isin(pd.MultiIndex.from_frame(offers))]
    reached = set(offers["customer"])
    without_demand = sorted(set(offers["customer"]) - set(tables["demand"]["customer"]))

    def say(row: Any) -> str:
        if row.customer in reached:
            return f"no lane or outside offer brings '{row.product}' to customer '{row.customer}'."
        return f"no lane reaches customer '{row.customer}'. Add one to outbound or outside.{hint(row.customer, without_demand)}"

    tables.reject_rows("demand", "customer", unreachable, say)


def _check_one_distance_per_lane(tables: Tables) -> None:
    for name, ends in LANE_ENDS.items():
        lanes = tables[name].dropna(subset="distance")
        first = lanes.groupby([*ends, "mode"])["distance"].transform("first")
        advice = "With whole_trips, products share a lane's vehicles, so they must share its distance."
        differing = lanes.assign(first=first)[lanes["distance"] != first]
        tables.reject_rows(
            name,
            "distance",
            differing,
            lambda row, advice=advice: f"{row.distance:g} differs from {row.first:g}. {advice}",
        )


def _note_unused_values(tables: Tables, options: LocationOptions) -> None:
    if tables["outside"].empty:
        note_option(tables, options, "max_outside_share", "there is no table outside")
    if tables["plants"].empty:
        note_option(tables, options, "max_plants", "there are no plants")
    if not any(has_values(tables, name, "lead_time") for name in ("inbound", "outbound")):
        note_column(tables, "products", "time_cost", "no lane has a lead_time")
    if not has_values(tables, "products", "time_cost"):
        for name in ("inbound", "outbound"):
            note_column(tables, name, "lead_time", "products gives no time_cost")
    used = {mode for name in LANE_ENDS for mode in tables[name]["mode"].unique()}
    idle = tables["modes"][~tables["modes"]["mode"].isin(used)]
    tables.warn_rows("modes", "mode", idle, "no lane uses '{0.mode}', so this row has no effect.".format)


def _note_unusable_sites(tables: Tables) -> None:
    tables.warn_unmatched("warehouses", "warehouse", "outbound", "so it serves no one")
    if len(tables["plants"]):
        tables.warn_unmatched("warehouses", "warehouse", "inbound", "so it has nothing to send")
        tables.warn_unmatched("plants", "plant", "inbound", "so it supplies no one")
    for role in ("plant", "warehouse"):
        held = tables["reserves"].query("role == @role").groupby("site")["quantity"].sum()
        sites = tables[f"{role}s"]
        full = sites[sites[role].map(held).astype(float) > sites["capacity"]]
        tables.warn_rows(
            f"{role}s",
            "capacity",
            full,
            lambda row: "it is below the site's reserves, so the site cannot open.",
        )
