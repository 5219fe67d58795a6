"""Suggesting new sites from demand and coordinates alone."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..inputs.errors import Fault, InputError, unknown
from ..inputs.settings import ReadSettings
from ..inputs.sources.open_source import Source
from ..inputs.tables import Tables
from ..inputs.values.towns import gazetteer
from ..models.design.data.blanks import filled
from ..models.design.data.groups import Names
from ..models.design.data.tables import DEMAND
from ..models.design.history.aggregate import aggregate
from ..models.design.history.read import has_history, read_history
from ..models.design.history.tables import ShipmentSettings
from ..models.geography import (
    EARTH_RADIUS_KM,
    axes,
    check_coordinates,
    countries_of,
    degrees_of,
    unit_vectors,
)
from ..search.greenfield import Greenfield
from ..solvers.clock import progress


@dataclass(frozen=True, eq=False)
class Candidates:
    sites: pd.DataFrame
    """The columns of `sites` and `coordinates`, the share of demand that is nearest to each, and its town."""
    distances: dict[int, float]
    """The mean direct distance of a unit of demand to its nearest site, by the number of new ones."""
    existing: list[str]
    notes: list[Fault]


def candidates(
    data: Source,
    count: int,
    kind: str | None = None,
    read: ReadSettings | None = None,
    shipments: ShipmentSettings | None = None,
) -> Candidates:
    """Suggest up to `count` new sites.

    `kind` is the kind of the new sites, and of the existing sites that count. By default, the sites that serve
    customers count.
    """
    tables = read_history(data, read)
    if has_history(tables):
        aggregate(tables, shipments or ShipmentSettings(), None, ["distance"])
    elif "coordinates" not in tables.labels:
        tables.fault("coordinates", "the table 'coordinates' is missing. It says where the customers are.")
        tables.raise_faults()
    tables.require_rows("demand", "coordinates")
    tables.raise_faults()
    check_coordinates(tables, set(tables["coordinates"]["site"]))
    weights, existing = _weights(tables), _existing(tables, kind)
    tables.raise_faults()
    places, demand = tables["coordinates"].set_index("site"), tables["demand"]
    unplaced = demand[demand["customer"].isin(weights.index.difference(places.index))]
    say = "'{0.customer}' has no row in coordinates.".format
    tables.reject_rows("demand", "customer", unplaced.drop_duplicates("customer"), say)
    say = "'{0.site}' exists, so it counts, but has no row in coordinates.".format
    tables.reject_rows("sites", "site", existing[~existing["site"].isin(places.index)], say)
    tables.raise_faults()

    pair = axes(places)
    on_globe = pair != ["x", "y"]
    customers, present = (places.loc[names, pair].to_numpy() for names in (weights.index, existing["site"]))
    if on_globe:
        customers, present = unit_vectors(customers), unit_vectors(present)
    field = Greenfield(customers, weights.to_numpy(), present, on_globe)
    km = EARTH_RADIUS_KM if on_globe else 1
    found = customers[:0]
    distances = {0: km * field.mean_distance(found)} if len(existing) else {}
    for found in field.growing(count):
        progress.info(f"{len(found)} of {count} sites")
        distances[len(found)] = km * field.mean_distance(found)

    nearest = np.column_stack([field.distances(found), field.to_existing]).argmin(axis=1)
    share = np.bincount(nearest, weights / weights.sum(), len(found) + 1)[:-1]
    sites = pd.DataFrame(degrees_of(found).round(5) if on_globe else found, columns=pair)
    sites = sites[["latitude", "longitude"] if on_globe else pair].assign(share_of_demand=share.round(4))
    sites = sites.sort_values("share_of_demand", ascending=False, kind="stable", ignore_index=True)
    if on_globe:
        towns = [gazetteer().nearest_to(site.latitude, site.longitude) for site in sites.itertuples()]
        sites["nearest_town"] = [
            f"{town.name}, {town.region if town.country == 'US' else town.country}" for town in towns
        ]
    taken = {*places.index, *tables["sites"]["site"]}
    names = [name for n in range(1, len(taken) + count + 1) if (name := f"New {n}") not in taken]
    kind = kind or next(iter(existing["kind"].mode()), next(iter(_serving(tables)["kind"].mode()), "site"))
    described = pd.DataFrame({"site": names[: len(sites)], "kind": kind, "status": "candidate"})
    # The folder's other tables are not read here, and need no note.
    notes = [note for note in tables.notes if note.file in tables.labels.values()]
    return Candidates(described.join(sites), distances, sorted(existing["site"]), notes)


def _weights(tables: Tables) -> pd.Series:
    """Each customer's demand, over all products and periods, and as an expectation over futures."""
    demand, futures = tables["demand"], tables["futures"]
    if len(futures):
        demand = filled(demand, "future", futures[["future"]], DEMAND.key_names).merge(futures)
        demand = demand.assign(quantity=demand["quantity"] * demand["probability"])
    weights = demand.groupby("customer")["quantity"].sum()
    if not weights.any():
        tables.fault("demand", "every quantity is 0, so no place is better than another.", "quantity")
    return weights[weights > 0]


def _serving(tables: Tables) -> pd.DataFrame:
    sites, lanes, rules = tables["sites"], tables["lanes"], tables["lane_rules"]
    if lanes.empty and rules.empty:
        return sites
    last = lanes["destination"].isin(tables["demand"]["customer"]) & (lanes["to"] != "site")
    countries = countries_of(tables)
    by_country = pd.DataFrame({"group": countries.array, "member": countries.index}, dtype="str")
    names = Names(tables.frames | {"groups": pd.concat([tables["groups"], by_country])})
    ends = map(names.ends_of_rule, rules["origin_kind"], rules["destination_kind"])
    by_rule = [site for origins, _, customers in ends if len(customers) for site in origins]
    return sites[sites["site"].isin([*by_rule, *lanes.loc[last, "origin"]])]


def _existing(tables: Tables, kind: str | None) -> pd.DataFrame:
    sites = tables["sites"]
    if kind and len(sites) and kind not in set(sites["kind"]):
        raise InputError(f"--kind: {unknown('kind of site', kind, sorted(set(sites['kind'])))}")
    sites = sites[sites["kind"] == kind] if kind else _serving(tables)
    return sites[sites["status"].isin(["existing", "open"])]
