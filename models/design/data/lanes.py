"""From `lanes` and `lane_rules` to `all_lanes`, the one table of lanes that all else reads."""

from typing import Any

import numpy as np
import pandas as pd

from ....inputs.errors import Fault, hint
from ....inputs.tables import MAX_ROWS, ONLY, Tables
from ...geography import axes, distances, warn_of_units
from .blanks import joined
from .lane_rules import lanes_by_rule
from .tables import ALL_LANES, CUSTOMERS

ENDS = ["origin", "destination", "mode"]
NO_TERMS = {"capacity": np.inf, "fixed_cost": 0.0, "min_flow": 0.0}


def resolve_destinations(tables: Tables, products: list[str], sites_listed: bool) -> None:
    """Fill in `to`. Lanes that name no product get those that their destination could take."""
    lanes, demand = tables["lanes"], tables["demand"]
    sites, customers = tables["sites"]["site"], demand["customer"].unique()
    name, to = lanes["destination"], lanes["to"]
    is_site, is_customer = name.isin(sites) & (name != lanes["origin"]), name.isin(customers)

    def unknown(row: Any) -> str:
        if row.destination == row.origin:
            return f"a lane from '{row.origin}' to itself goes to the customer, but demand has none of that name."
        lack = f"'{row.destination}' is neither a site nor a customer in demand"
        return f"{lack}{'' if sites_listed else ', so the lane is not used'}.{hint(row.destination, [*sites, *customers])}"

    strangers = lanes[~is_site & ~is_customer]
    (tables.reject_rows if sites_listed else tables.warn_rows)("lanes", "destination", strangers, unknown)
    doubtful = is_site & is_customer & (to == "")
    say = "'{0.destination}' is both a site and a customer. Say which the lane reaches: site, customer or both.".format
    tables.reject_rows("lanes", "to", lanes[doubtful], say)
    wrong = (to.isin(["site", "both"]) & ~is_site & is_customer) | (
        to.isin([CUSTOMERS, "both"]) & is_site & ~is_customer
    )

    def mismatch(row: Any) -> str:
        if row.destination == row.origin:
            return "a lane from a name to itself goes to the customer. Write customer, or leave this blank."
        return f"'{row.to}' does not fit: '{row.destination}' is only a {'customer' if row.destination in customers else 'site'}."

    tables.reject_rows("lanes", "to", lanes[wrong], mismatch)
    meant = np.where(is_site & is_customer, "both", np.where(is_site, "site", CUSTOMERS))
    lanes = lanes.assign(to=to.mask((to == "") | wrong, meant))[is_site | is_customer]

    if "product" not in lanes and "product" in demand:
        wanted = demand[["customer", "product"]].drop_duplicates().rename(columns={"customer": "destination"})
        last = lanes["to"] == CUSTOMERS
        count = lanes.loc[last, "destination"].map(wanted["destination"].value_counts()).astype(float).sum()
        if (count := int(count) + (~last).sum() * len(products)) > MAX_ROWS:
            tables.fault(
                "lanes",
                f"with a row for each product, it would have {count:,} rows. The most is {MAX_ROWS:,}.",
            )
            tables.raise_faults()
        every = pd.DataFrame({"product": products})
        lanes = pd.concat([joined(lanes[last], wanted, ["destination"]), joined(lanes[~last], every)])
    tables.frames["lanes"] = lanes


def derive_all_lanes(tables: Tables, detour: float, has_lanes: bool) -> None:
    _fill_distances(tables, detour)
    _check_shared_terms(tables)
    given = tables["lanes"]
    both = given[given["to"] == "both"]
    given = pd.concat([given[given["to"] != "both"], both.assign(to="site"), both.assign(to=CUSTOMERS)])
    ruled = lanes_by_rule(tables, tables["lane_rules"], detour) if has_lanes else _free_lanes(tables, detour)
    if len(given) and len(ruled):
        replaced = given[[*ENDS, "to"]].drop_duplicates().assign(replaced=True)
        ruled = ruled[ruled[[*ENDS, "to"]].merge(replaced, how="left")["replaced"].isna().to_numpy()]
    if has_lanes:
        for name, lanes in (("lanes", given), ("lane_rules", ruled)):
            _check_rates(tables, name, lanes)
    tables.declared[ALL_LANES.name] = ALL_LANES
    parts = [part for part in (given, ruled.assign(**NO_TERMS)) if len(part)]
    tables.frames[ALL_LANES.name] = pd.concat(parts or [given], ignore_index=True)


def _free_lanes(tables: Tables, detour: float) -> pd.DataFrame:
    note = "there are no lanes or lane_rules, so every site reaches every customer, free."
    if len(tables["modes"]):
        note += " The table modes is not used: add a rule for it to apply to."
        tables.frames["modes"] = tables["modes"][:0]
    tables.notes.append(Fault(note, tables.source))
    rules = tables["sites"][["kind"]].drop_duplicates().rename(columns={"kind": "origin_kind"})
    rules = rules.merge(tables["demand"][["product"]].drop_duplicates(), how="cross").assign(
        destination_kind=CUSTOMERS, mode=ONLY, unit_cost=0.0, max_distance=np.inf, nearest=np.inf
    )
    return lanes_by_rule(tables, rules, detour)


def _fill_distances(tables: Tables, detour: float) -> None:
    lanes, places = tables["lanes"], tables["coordinates"]
    if len(lanes) and len(places) and places[axes(places)].notna().any(axis=None):
        direct = distances(places, lanes["origin"], lanes["destination"], detour)
        warn_of_units(tables, "lanes", direct / detour)
        lanes["distance"] = np.where(lanes["distance"].isna(), direct, lanes["distance"])
    lanes["distance"] = lanes["distance"].mask(
        lanes["distance"].isna() & (lanes["origin"] == lanes["destination"]), 0
    )


def _check_shared_terms(tables: Tables) -> None:
    lanes = tables["lanes"]
    for column, default in NO_TERMS.items():
        if (lanes[column] != default).any():
            first = lanes.groupby([*ENDS, "period", "future"])[column].transform("first").to_numpy()
            differing = lanes.assign(own=lanes[column], first=first)[lanes[column].to_numpy() != first]
            say = (
                "{0.own:,.10g} differs from the {0.first:,.10g} of another product from '{0.origin}' to "
                "'{0.destination}'. Products share a lane, so its rows must agree."
            ).format
            tables.reject_rows("lanes", column, differing, say)


def _check_rates(tables: Tables, name: str, lanes: pd.DataFrame) -> None:
    """`lanes` are those of the table `name`, under its row numbers."""
    if lanes.empty:
        return
    modes, placed = tables["modes"], set(tables["coordinates"]["site"])
    rebate = "{0.unit_cost:,.10g} must be 0 or more. Only a lane to a customer may have a rebate.".format
    tables.reject_rows(name, "unit_cost", lanes[(lanes["unit_cost"] < 0) & (lanes["to"] == "site")], rebate)
    by_km = modes.loc[(modes["cost_per_km"] > 0) | (modes["co2_per_km"] > 0), ["mode", "product"]]

    def unmeasured(row: Any) -> str:
        place = row.destination if row.origin in placed else row.origin
        return (
            f"modes gives a rate per km, but the lane from '{row.origin}' to '{row.destination}' has no distance, "
            f"and '{place}' has no coordinates to take one from."
        )

    lacking = joined(lanes[lanes["distance"].isna()], by_km, ["mode", "product"])
    tables.reject_rows(name, "distance" if name == "lanes" else "origin_kind", lacking, unmeasured)
    if len(modes):
        used = lanes[["mode", "product"]].drop_duplicates()
        unrated = used[
            ~pd.MultiIndex.from_frame(used).isin(pd.MultiIndex.from_frame(modes[["mode", "product"]]))
        ]
        say = (
            "modes has no row for '{0.product}' by this mode, so its distance costs and emits nothing.".format
        )
        tables.warn_rows(name, "product", unrated, say)
