"""Coordinates, which every model takes, and the distances that follow from them."""

import math
from collections.abc import Collection
from dataclasses import replace

import numpy as np
import pandas as pd
from pydantic import Field

from ..inputs.declare import Column, Table, key
from ..inputs.errors import Fault
from ..inputs.tables import ROWS_LISTED, Tables
from ..inputs.values.regions import country_code
from ..inputs.values.towns import CREDIT, Query, Town, gazetteer
from .model import Options
from .unused import note_option

EARTH_RADIUS_KM = 6371.0088
SWAPPED = "Are latitude and longitude swapped?"


def _axis(name: str, meaning: str, unit: str, magnitude: float = math.inf, advice: str = "") -> Column:
    return Column(
        name,
        meaning,
        unit,
        optional=True,
        default=math.nan,
        default_text="none",
        minimum=-magnitude,
        maximum=magnitude,
        advice=advice,
    )


def _looked_up(name: str, meaning: str, if_blank: str) -> Column:
    return Column(
        name, meaning, kind="text", optional=True, default="", default_text=if_blank, looked_up=True
    )


COORDINATES = Table(
    "coordinates",
    "Where sites are: `x` and `y`, `latitude` and `longitude`, or `place` and `country`. They draw the map, and give missing distances.",
    keys=(key("site", "A plant, warehouse or customer. Those that share a name share a place"),),
    values=(
        _axis("x", "Position on a plane, eastwards", "km"),
        _axis("y", "Position on a plane, northwards", "km"),
        _axis("latitude", "North of the equator", "degrees", 90, SWAPPED),
        _axis("longitude", "East of Greenwich", "degrees", 360),
        _looked_up("place", "A town, for a site with no latitude and longitude", "none"),
        _looked_up("country", "The town's country or region: a name, or a code such as FR or US-ME", "any"),
    ),
    optional=True,
)


class MapOptions(Options):
    detour: float = Field(
        default=1.2,
        gt=0,
        description="Road km for each great-circle km, for distances from latitude and longitude",
    )


def axes(coordinates: pd.DataFrame) -> list[str]:
    """The two columns that hold positions, eastwards first."""
    on_globe = coordinates[["longitude", "latitude"]].notna().any(axis=None)
    return ["longitude", "latitude"] if on_globe else ["x", "y"]


def countries_of(tables: Tables) -> pd.Series:
    """By site, the code of its country, where `coordinates` names one or a town was looked up."""
    places = tables["coordinates"]
    return places.set_index("site")["country"].dropna() if "country" in places else pd.Series([], dtype="str")


def check_coordinates(tables: Tables, sites: Collection[str]) -> None:
    all_found = look_up_towns(tables)
    places = tables["coordinates"]
    if places.empty or not all_found:
        return
    pair = axes(places)
    if places[pair].isna().all(axis=None) or places[pair].isna().all().any():
        tables.fault("coordinates", "the table needs both x and y, or both latitude and longitude.")
        return
    for axis in pair:
        blank = places[places[axis].isna()]
        tables.reject_rows("coordinates", axis, blank, lambda row: "the cell is blank, and needs a value.")
    used = places[places["site"].isin(sites)].dropna(subset=pair)
    _warn_of_far_sites(tables, used)
    _warn_of_odd_positions(tables, used)
    unknown_sites = places[~places["site"].isin(sites)]
    tables.warn_rows(
        "coordinates", "site", unknown_sites, lambda row: f"'{row.site}' is not a site, and is ignored."
    )


def look_up_towns(tables: Tables) -> bool:
    """Fill in latitude and longitude from `place` and `country`. Returns whether every town was found."""
    given = tables["coordinates"]
    places = tables.frames["coordinates"] = given.drop(columns="place", errors="ignore")
    if "country" in given:
        codes = {name: country_code(name) or None for name in given["country"].unique() if name}
        places["country"] = given["country"].astype(object).map(codes).astype("str")
    if "place" not in given or places[["x", "y"]].notna().any(axis=None):
        return True
    wanted = given[(given["place"] != "") & places[["latitude", "longitude"]].isna().all(axis=1)]
    queries = pd.Series(map(Query, wanted["place"], wanted["country"]), wanted.index, dtype=object)
    results = gazetteer().find_all(queries) if len(wanted) else {}
    errors = {row: results[query] for row, query in queries.items() if isinstance(results[query], str)}
    towns = {query: town for query, town in results.items() if isinstance(town, Town)}
    known = queries.drop(list(errors))
    for axis in ("latitude", "longitude"):
        places.loc[known.index, axis] = np.array(
            [getattr(towns[query], axis) for query in known], dtype=float
        )
    places.loc[known.index, "country"] = [towns[query].country for query in known]
    found = [f"{q.place} is {town}" for q, town in towns.items() if not q.country or town.name != q.place]
    if len(wanted):
        tables.tell(
            "coordinates",
            f"{len(wanted):,} places were looked up{': ' * bool(found)}{', '.join(found[:50])}. {CREDIT.rstrip('.')}",
        )
    if errors:
        before = len(tables.faults)
        tables.reject("coordinates", "place", pd.Series(errors))
        for at, row in enumerate(sorted(errors)[: min(len(tables.faults) - before, ROWS_LISTED)], before):
            tables.faults[at] = replace(
                tables.faults[at], unplaced=(given.loc[row, "site"], given.loc[row, "place"])
            )
        tables.unreadable.add("coordinates")
    return not errors


def _warn_of_odd_positions(tables: Tables, places: pd.DataFrame) -> None:
    pair = axes(places)
    at_zero, on_plane = (places[pair] == 0).all(axis=1), pair == ["x", "y"]
    if not on_plane or 3 <= at_zero.sum() < len(places):
        say = "'{0.site}' is at 0, 0, which is what a failed look-up gives. It is used as given: correct it, or name its place."
        tables.warn_rows("coordinates", pair[1], places[at_zero], say.format)
    if on_plane and len(places) > 2:
        size, span = places[pair].abs(), places[pair].max() - places[pair].min()
        on_globe = size.max().max() <= 180 and size.max().min() <= 90 and span.max() < 60
        # On a plane the origin is usually among the sites. In degrees, the sites cluster far from (0, 0).
        far_from_origin = (size.min() > span).any() and ((size % 1 > 0).any(axis=None) or span.max() < 10)
        if on_globe and far_from_origin and (span.max() < 10 or _lie_at_towns(places.head(12))):
            tables.warn(
                "coordinates",
                "x and y look like degrees, and are used as km on a plane. If they are degrees, name them longitude and latitude.",
            )


def _lie_at_towns(places: pd.DataFrame) -> bool:
    """Whether most of the positions are at towns when x and y are read as degrees, in either order."""

    def at_a_town(north: float, east: float) -> bool:
        town = gazetteer().nearest_to(north, east, at_least=1000)
        return max(abs(town.latitude - north), abs(town.longitude - east)) < 0.15

    return any(np.mean(list(map(at_a_town, places[a], places[b]))) >= 0.75 for a, b in ("yx", "xy"))


def _warn_of_far_sites(tables: Tables, places: pd.DataFrame) -> None:
    """A lost minus sign, or one swapped pair, puts a site far from all others."""
    if len(places) < 4:
        return
    pair = axes(places)
    centre = pd.DataFrame({**places[["x", "y", "latitude", "longitude"]].median(), "site": [""]})
    away = distances(pd.concat([centre, places]), places["site"], pd.Series([""] * len(places)), 1)
    usual = np.quantile(away, 0.75, method="lower")
    far = places.assign(away=away, usual=usual)[(away > 8 * usual) & (usual > 0)]
    say = "'{0.site}' is {0.away:,.0f} km from the middle, and most sites are within {0.usual:,.0f}. Check its coordinates.".format
    by_town = pair[1] not in tables.stated.get("coordinates", pair)
    tables.warn_rows("coordinates", "place" if by_town else pair[1], far, say)


def distances(
    coordinates: pd.DataFrame, origins: pd.Series, destinations: pd.Series, detour: float
) -> np.ndarray:
    """The distance from each origin to its destination, or NaN where a site has no coordinates."""
    pair = axes(coordinates)
    places = coordinates.drop_duplicates("site").set_index("site")[pair]
    a, b = places.reindex(origins).to_numpy(), places.reindex(destinations).to_numpy()
    if pair == ["x", "y"]:
        return np.hypot(*(a - b).T)
    (lon_a, lat_a), (lon_b, lat_b) = np.radians(a).T, np.radians(b).T
    haversine = (
        np.sin((lat_b - lat_a) / 2) ** 2 + np.cos(lat_a) * np.cos(lat_b) * np.sin((lon_b - lon_a) / 2) ** 2
    )
    return detour * 2 * EARTH_RADIUS_KM * np.arcsin(np.sqrt(np.clip(haversine, 0, 1)))


def note_detour(tables: Tables, options: MapOptions, from_coordinates: bool) -> None:
    """`from_coordinates` says whether any distance was taken from the coordinates."""
    if not from_coordinates or axes(tables["coordinates"]) == ["x", "y"]:
        note_option(tables, options, "detour", "no distance comes from latitude and longitude")
    elif not 1 <= options.detour < 5:
        advice = f"{options.detour:g} is used as a factor. For roads that are 20% longer than the direct line, give 1.2."
        tables.notes.append(Fault(advice, "options.detour"))


def warn_of_units(tables: Tables, name: str, direct: np.ndarray) -> None:
    """Warn of given distances that are far from the great-circle ones. x and y have no fixed unit, so are not checked."""
    if axes(tables["coordinates"]) != ["x", "y"]:
        ratio = tables[name]["distance"] / np.where(direct > 5, direct, np.nan)
        odd = tables[name].assign(direct=direct)[(ratio > 20) | ((ratio > 0) & (ratio < 0.05))]
        advice = "It is used as given. Check its unit: distances are in km."
        say = "{0.distance:,.10g} is far from the {0.direct:,.0f} km between the sites' coordinates. ".format
        tables.warn_rows(name, "distance", odd, lambda row: say(row) + advice)


def fill_distances(tables: Tables, name: str, origin: str, destination: str, detour: float) -> None:
    """Fill a table's blank distances from coordinates, and warn of given ones that are far from them."""
    lanes, places = tables[name], tables["coordinates"]
    if lanes.empty or not tables.usable("coordinates"):
        return
    direct = distances(places, lanes[origin], lanes[destination], detour)
    warn_of_units(tables, name, direct / detour)
    lanes["distance"] = np.where(lanes["distance"].isna(), direct, lanes["distance"])

    unknown = lanes[lanes["distance"].isna()]
    if len(unknown) == len(lanes) and places.empty:
        tables.fault(
            name, "no distances are given, and there is no coordinates table to take them from.", "distance"
        )
        return
    placed = set(places["site"])

    def unplaced(row: object) -> str:
        site = next(
            (s for s in (getattr(row, origin), getattr(row, destination)) if s not in placed), "a site"
        )
        return f"the cell is blank, and '{site}' has no coordinates to take a distance from."

    tables.reject_rows(name, "distance", unknown, unplaced)


def unit_vectors(degrees: np.ndarray) -> np.ndarray:
    """Longitudes and latitudes as positions on the unit sphere."""
    east, north = np.radians(degrees).T
    return np.column_stack([np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)])


def degrees_of(vectors: np.ndarray) -> np.ndarray:
    x, y, z = vectors.T
    return np.degrees(np.column_stack([np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))]))
