"""From `lanes` and `lane_rules` to `all_lanes`, the one table of lanes that all else reads."""

from collections.abc import Collection
from typing import Any

import numpy as np
import pandas as pd

from ....inputs.errors import Fault, hint
from ....inputs.tables import MAX_ROWS, ONLY, Tables, name_text
from ...geography import axes, distances, warn_of_units
from .blanks import joined
from .distances import ROUTE, route_km, with_routes
from .lane_checks import check_lanes
from .lane_rules import lanes_by_rule
from .omissions import note_lost_terms
from .options import DesignOptions
from .periods import WHEN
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
        if row.destination in set(tables["groups"]["group"]):
            return f"'{row.destination}' is a group, and a row of lanes has one destination. Put this row in lane_rules."
        lack = f"'{row.destination}' is neither a site nor a customer in demand"
        return f"{lack}{'' if sites_listed else ', so the lane is not used'}.{hint(row.destination, [*sites, *customers])}"

    strangers = lanes[~is_site & ~is_customer]
    before = len(tables.notes)
    (tables.reject_rows if sites_listed else tables.warn_rows)("lanes", "destination", strangers, unknown)
    tables.advice += tables.notes[before:]  # it may be why a customer cannot be reached, which is an error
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


def derive_all_lanes(
    tables: Tables, options: DesignOptions, has_lanes: bool, senders: Collection[str] | None = None
) -> None:
    """With `senders`, rules make lanes from only those sites."""
    _fill_distances(tables, options.detour)
    given = tables["lanes"]
    both = given[given["to"] == "both"]
    given = pd.concat([given[given["to"] != "both"], both.assign(to="site"), both.assign(to=CUSTOMERS)])
    detour = options.detour
    ruled = (
        lanes_by_rule(tables, tables["lane_rules"], detour, senders)
        if has_lanes
        else _free_lanes(tables, detour)
    )
    ruled = _not_replaced(tables, ruled, given).assign(**NO_TERMS)
    if has_lanes:
        for name, lanes in (("lanes", given), ("lane_rules", ruled)):
            check_lanes(tables, options, name, lanes)
    tables.declared[ALL_LANES.name] = ALL_LANES
    parts = [part for part in (given, ruled) if len(part)]
    tables.frames[ALL_LANES.name] = pd.concat(parts or [given], ignore_index=True)


def _not_replaced(tables: Tables, ruled: pd.DataFrame, given: pd.DataFrame) -> pd.DataFrame:
    """The rules' lanes for which `lanes` has no row. A row for one product, period or future removes the others too."""
    if given.empty or ruled.empty:
        return ruled
    ends, keys = [*ENDS, "to"], [*ENDS, "to", "product", *WHEN]
    rows = given[ends].reset_index(names="row").drop_duplicates(ends)
    row = ruled[ends].merge(rows, how="left")["row"].to_numpy()
    replaced = ruled[~np.isnan(row)].set_axis(row[~np.isnan(row)].astype(int))
    note_lost_terms(tables, given, replaced)
    lost = replaced[~pd.MultiIndex.from_frame(replaced[keys]).isin(pd.MultiIndex.from_frame(given[keys]))]
    varying = [key for key in ("product", *WHEN) if ruled[key].nunique() > 1]

    def say(lane: Any) -> str:
        which = " and ".join(f"{key} '{name_text(getattr(lane, key))}'" for key in varying)
        return (
            f"this row replaces all the rule's lanes from '{lane.origin}' to '{lane.destination}', so there is "
            f"now none{f' for {which}' * bool(which)}. If there should be, add a row for that too."
        )

    before = len(tables.notes)
    tables.warn_rows("lanes", "destination", lost, say)
    tables.advice += tables.notes[before:]  # it may be why a customer cannot be reached, which is an error
    return ruled[np.isnan(row)]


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
    rules = rules.assign(lead_time=0.0, tariff="", shipment_size=np.nan)
    return lanes_by_rule(tables, rules, detour)


def _fill_distances(tables: Tables, detour: float) -> None:
    lanes, places = tables["lanes"], tables["coordinates"]
    if len(lanes) and len(places) and places[axes(places)].notna().any(axis=None):
        warn_of_units(tables, "lanes", distances(places, lanes["origin"], lanes["destination"], 1))
        km = lanes["distance"].to_numpy(copy=True)
        blank = with_routes(lanes[ENDS].reset_index(drop=True)[np.isnan(km)], tables["modes"], detour)
        for (route, own_detour), rows in blank.groupby(ROUTE):
            km[rows.index] = route_km(tables, rows["origin"], rows["destination"], route, own_detour)
        lanes["distance"] = km
    lanes["distance"] = lanes["distance"].mask(
        lanes["distance"].isna() & (lanes["origin"] == lanes["destination"]), 0
    )
