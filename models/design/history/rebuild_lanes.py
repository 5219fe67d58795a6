"""Derive the lanes again: from only some of the sites, or to the customers as they were before they were merged."""

from collections.abc import Collection

import numpy as np
import pandas as pd

from ....inputs.tables import Instance, Tables
from ..data.duties import apply_duties
from ..data.lanes import derive_all_lanes
from ..data.options import DesignOptions
from ..data.tables import ALL_LANES, TABLES
from .aggregate import History


def with_lanes_from(instance: Instance, options: DesignOptions, origins: Collection[str]) -> Instance:
    """Only these sites send, so a rule's `nearest` counts only among them."""
    tables = Tables(TABLES, "")
    tables.frames = {table.name: instance[table.name].copy(deep=False) for table in TABLES}
    has_lanes = len(instance["lanes"]) + len(instance["lane_rules"]) > 0
    tables.frames["lanes"] = instance["lanes"][instance["lanes"]["origin"].isin(origins)].copy()
    # Faults are ignored. The study's tables have passed, and a lane that is missing here shows when a plan is scored.
    derive_all_lanes(tables, options, has_lanes, origins)
    apply_duties(
        tables, sorted({*instance["production"]["product"], *instance["demand"]["product"].unique()})
    )
    like = instance[ALL_LANES.name]
    return instance | {
        ALL_LANES.name: tables[ALL_LANES.name][like.columns].astype(like.dtypes).reset_index(drop=True)
    }


def with_todays_lanes(instance: Instance, options: DesignOptions, flows: pd.DataFrame) -> Instance:
    """Add the lanes of these flows that a rule would make, but for its `nearest` or `max_distance`."""
    rules, lanes, ends = instance["lane_rules"], instance[ALL_LANES.name], ["origin", "destination"]
    if np.isinf(rules[["nearest", "max_distance"]]).all(axis=None):
        return instance
    unlimited = instance | {"lane_rules": rules.assign(nearest=np.inf, max_distance=np.inf)}
    more = with_lanes_from(unlimited, options, set(flows["origin"].unique()))[ALL_LANES.name]
    more = more.merge(flows[ends].drop_duplicates())
    return instance | {
        ALL_LANES.name: pd.concat([lanes, more]).drop_duplicates(ALL_LANES.key_names, ignore_index=True)
    }


def unmerged(instance: Instance, history: History) -> Instance:
    """Each cluster's demand, as a scenario has left it, shared out among its customers. The lanes are still to be made."""
    if not (merging := history.merging):
        return instance
    shares = history.with_periods(merging.shares)
    amounts = ["quantity", "deviation", "price"]
    rows = instance["demand"].rename(columns={"customer": "cluster"})
    rows = rows.merge(shares.rename(columns={name: f"{name}_share" for name in amounts}))
    rows = rows.assign(**{name: rows[name] * rows[f"{name}_share"] for name in amounts})
    members = merging.clusters[["cluster", "customer"]]
    groups = instance["groups"]
    joined = (
        groups.rename(columns={"member": "cluster"}).merge(members).rename(columns={"customer": "member"})
    )
    places = pd.concat([instance["coordinates"], history.places[instance["coordinates"].columns]])
    return instance | {
        "demand": rows[instance["demand"].columns],
        "groups": pd.concat([groups, joined[groups.columns]]).drop_duplicates(ignore_index=True),
        "coordinates": places.drop_duplicates("site", ignore_index=True),
        "shipment_sizes": merging.shipment_sizes,
    }
