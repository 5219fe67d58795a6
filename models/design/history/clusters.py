"""Merge near customers by weighted k-means, so that large customers move least."""

from collections.abc import Collection

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from ....inputs.errors import Fault, InputError
from ....inputs.tables import Tables
from ...geography import axes, degrees_of, distances, unit_vectors

MAX_ROUNDS = 60
RESTART_BUDGET = 3_000_000
"""A small history is clustered several times, and the best is kept. This limits starts × customers × clusters."""
MAX_STARTS = 8
NAMING_COLUMNS = {
    "lanes": "destination",
    "lane_rules": "destination_kind",
    "limits": "destination",
    "duties": "destination",
    "measures": "destination",
    "in_transit": "destination",
}


def clustered(
    weights: pd.Series, places: pd.DataFrame, count: int, tables: Tables, named: Collection[str]
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Each `customer` with its `cluster` and the `km` that it moves, and rows for `coordinates` for the merged ones.

    `weights` has each customer's size, and `places` is `coordinates` with every customer in it. `named` has the
    names that scenarios use.
    """
    places, pair = places.drop_duplicates("site").set_index("site").loc[weights.index], axes(places)
    on_globe, parts = pair != ["x", "y"], _partition(places, tables, named)
    if (kept_apart := parts.max() + 1) > count:
        message = (
            f"other tables or scenarios name customers, or their groups, so that {kept_apart:,} must stay apart. "
            "Raise it, or give the lanes to customers by lane_rules."
        )
        raise InputError(Fault(message, "shipments.clusters"))
    points = unit_vectors(places[pair].to_numpy()) if on_globe else places[pair].to_numpy()
    mass = weights.to_numpy() + 1e-9 * (weights.mean() or 1)
    labels = _k_means(points, mass, parts, count)
    centres = _centres(points, mass, labels)
    rows = pd.DataFrame({"customer": weights.index, "label": labels, "mass": mass})
    largest = (
        rows.sort_values("mass", ascending=False, kind="stable")
        .drop_duplicates("label")
        .set_index("label")
        .sort_index()
    )
    others = pd.Series(np.bincount(labels) - 1)
    names = largest["customer"].mask(
        others > 0, largest["customer"] + " and " + others.astype("str") + " more"
    )
    merged = places.loc[largest["customer"]].reset_index(drop=True).assign(site=names.array, place="")
    merged[pair] = degrees_of(centres).round(5) if on_globe else centres
    merged = merged[others > 0]
    members = pd.DataFrame({"customer": weights.index, "cluster": names.array.take(labels)})
    every = pd.concat([places.reset_index(names="site"), merged])
    return members.assign(km=distances(every, members["customer"], members["cluster"], 1)), merged


def _partition(places: pd.DataFrame, tables: Tables, by_scenarios: Collection[str]) -> np.ndarray:
    """Customers may merge only if no table or scenario tells them apart, by name, group or country."""
    named = {word for table, column in NAMING_COLUMNS.items() for word in tables[table][column].unique()}
    named.update(by_scenarios)
    customers = places.index.to_series()
    groups = tables["groups"].sort_values("group").groupby("member")["group"].agg("\n".join)
    marks = [
        customers.where(customers.isin(named), ""),
        customers.map(groups).astype("str").fillna(""),
        places["country"].where(places["country"].isin(named), ""),
    ]
    return customers.groupby([mark.to_numpy() for mark in marks]).ngroup().to_numpy()


def _centres(points: np.ndarray, mass: np.ndarray, labels: np.ndarray) -> np.ndarray:
    return (
        np.column_stack([np.bincount(labels, mass * axis) for axis in points.T])
        / np.bincount(labels, mass)[:, None]
    )


def _k_means(points: np.ndarray, mass: np.ndarray, parts: np.ndarray, count: int) -> np.ndarray:
    """Each point's cluster, numbered from 0 with none empty. Points of different parts never share one."""
    # A further axis puts the parts farther apart than any two points of one part.
    points = np.column_stack([points, parts * 2 * (np.linalg.norm(np.ptp(points, axis=0)) or 1)])
    rng, best = np.random.default_rng(0), (np.inf, parts)
    for _ in range(min(MAX_STARTS, 1 + RESTART_BUDGET // (len(points) * count))):
        centres, labels = _seeds(points, mass, parts, count, rng), parts
        for _ in range(MAX_ROUNDS):
            before, labels = labels, np.unique(KDTree(centres).query(points)[1], return_inverse=True)[1]
            centres = _centres(points, mass, labels)
            if (labels == before).all():
                break
        if (spread := mass @ ((points - centres[labels]) ** 2).sum(axis=1)) < best[0]:
            best = spread, labels
    return best[1]


def _seeds(
    points: np.ndarray, mass: np.ndarray, parts: np.ndarray, count: int, rng: np.random.Generator
) -> np.ndarray:
    """The largest point of each part, and then greedy k-means++ (Arthur and Vassilvitskii, 2007)."""
    chosen = list(pd.Series(mass).groupby(parts).idxmax())
    squares = KDTree(points[chosen]).query(points)[0] ** 2
    while len(chosen) < count and (cost := mass * squares).any():
        tried = rng.choice(len(points), 4, p=cost / cost.sum())
        after = np.minimum(squares, sum((axis - axis[tried, None]) ** 2 for axis in points.T))
        chosen.append(tried[winner := np.argmin(after @ mass)])
        squares = after[winner]
    return points[chosen]
