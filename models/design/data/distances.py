"""The length of a lane from its ends' coordinates, as its mode travels: in a straight line with a detour, or by sea."""

import warnings
from functools import cache

import numpy as np
import pandas as pd

from ....inputs.tables import Tables
from ...geography import axes, distances

ROUTE = ["route", "detour"]


def with_routes(rows: pd.DataFrame, modes: pd.DataFrame, detour: float) -> pd.DataFrame:
    """Each row with its mode's `route` and `detour`. `detour` is the option, for modes that have none."""
    own = modes.drop_duplicates("mode").set_index("mode")
    return rows.assign(
        route=rows["mode"].map(own["route"]).astype("str").fillna("straight"),
        detour=rows["mode"].map(own["detour"]).astype(float).fillna(detour),
    )


def route_km(
    tables: Tables, origins: pd.Series, destinations: pd.Series, route: str, detour: float
) -> np.ndarray:
    """NaN where an end has no coordinates."""
    places = tables["coordinates"]
    if route != "sea" or axes(places) == ["x", "y"]:
        return distances(places, origins, destinations, detour)
    at = places.drop_duplicates("site").set_index("site")[["longitude", "latitude"]]
    ends = np.hstack([at.reindex(origins).to_numpy(), at.reindex(destinations).to_numpy()])
    pairs, pair = np.unique(np.nan_to_num(ends), axis=0, return_inverse=True)
    lengths = np.array([_by_sea(*map(float, each)) for each in pairs])
    return np.where(np.isnan(ends).any(axis=1), np.nan, lengths[pair.ravel()])


@cache
def _by_sea(east: float, north: float, to_east: float, to_north: float) -> float:
    """Along the sea lanes, and straight between each end and its nearest sea lane."""
    import searoute  # late: it loads its network of sea lanes, which few studies need

    if (east, north) == (to_east, to_north):
        return 0.0
    origin, destination = ([(x + 180) % 360 - 180, y] for x, y in ((east, north), (to_east, to_north)))
    with warnings.catch_warnings(action="ignore"):
        return float(
            searoute.searoute(origin, destination, units="km", append_orig_dest=True).properties["length"]
        )
