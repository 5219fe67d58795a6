"""Projecting places, and the land behind them.

The outlines are Natural Earth's, which is public domain: countries at 1:50m, and the borders between states or
provinces at 1:10m, simplified to 0.03 degrees. A line is stored as alternating steps east and north, in hundredths
of a degree.
"""

import functools
import gzip
import json
import math
from collections.abc import Iterable
from importlib.resources import files
from typing import Any

import numpy as np
import pandas as pd

from ..models.geography import axes

SIDE = 1000
REACH = SIDE / 2 + 900  # a wide or tall window shows more than the places' own square
ONE_COUNTRY = 0.9
"""A network is within one country if this share of its places is, which allows for a supplier abroad."""
PLACES_TESTED = 200


def basemap(coordinates: pd.DataFrame) -> tuple[np.ndarray, dict[str, Any]]:
    """Each row's position, NaN where it has no coordinates, and the background that `assets/parts/map.js` takes."""
    pair = axes(coordinates)
    on_globe, places = pair != ["x", "y"], coordinates[pair].to_numpy(dtype=float, copy=True)
    known = ~np.isnan(places[:, 0])
    borders = _provinces_around(places[known]) if on_globe else []
    if on_globe and np.ptp(places[known, 0] % 360) < np.ptp(places[known, 0]) - 1:
        places[:, 0] %= 360  # the sites lie on both sides of the date line
    centre = (places[known].min(axis=0) + places[known].max(axis=0)) / 2
    squeeze = np.array([max(0.2, math.cos(math.radians(centre[1]))) if on_globe else 1, -1])
    scale = squeeze * SIDE / (np.abs(np.ptp(places[known], axis=0) * squeeze).max() or 1)
    return (places - centre) * scale, {
        "land": _path(_stored("countries") if on_globe else (), centre, scale, "Z"),
        "provinces": _path(borders, centre, scale, ""),
        "centre": centre.tolist(),
        "scale": scale.tolist(),
    }


@functools.cache
def _stored(name: str) -> list:
    return json.loads(gzip.decompress((files("chainfront.reports") / f"assets/{name}.json.gz").read_bytes()))


def _degrees(steps: list[int]) -> np.ndarray:
    return np.reshape(steps, (-1, 2)).cumsum(axis=0) / 100


def _path(lines: Iterable[list[int]], centre: np.ndarray, scale: np.ndarray, ending: str) -> str:
    """The lines as an SVG path. They are finer among the places, where a reader will zoom in."""
    parts, (across, up) = [], (REACH / np.abs(scale)).tolist()
    for line in map(_degrees, lines):
        (west, south) = (line.min(axis=0) - centre).tolist()
        (east, north) = (line.max(axis=0) - centre).tolist()
        for turn in (-360, 0, 360):
            if west + turn > across or east + turn < -across or south > up or north < -up:
                continue
            corners = np.clip((line + np.array([turn, 0]) - centre) * scale, -REACH, REACH)
            among = (np.abs(corners) < 0.6 * SIDE).all(axis=1, keepdims=True)
            corners = np.where(among, corners.round(1), (corners / 3).round() * 3)
            corners = corners[np.any(np.diff(corners, axis=0, prepend=np.nan) != 0, axis=1)]
            if len(corners) > 1:
                parts.append("M" + " ".join(f"{x:g},{y:g}" for x, y in corners.tolist()) + ending)
    return "".join(parts)


def _provinces_around(places: np.ndarray) -> list[list[int]]:
    """The inner borders of the one country that the places are in, if there is one."""
    sample, countries = places[:: -(-len(places) // PLACES_TESTED)], _stored("provinces")
    counts = [sum(_count_inside(_degrees(ring), sample) for ring in each["outline"]) for each in countries]
    best = int(np.argmax(counts))
    return countries[best]["borders"] if counts[best] >= ONE_COUNTRY * max(sum(counts), 1) else []


def _count_inside(ring: np.ndarray, places: np.ndarray) -> int:
    """A place is inside if a ray from it to the east crosses the ring an odd number of times."""
    near = places[((places >= ring.min(axis=0)) & (places <= ring.max(axis=0))).all(axis=1)]
    (x, y), (x0, y0), (x1, y1) = near.T[:, :, None], ring[:-1].T, ring[1:].T
    crossing = ((y0 > y) != (y1 > y)) & (((x1 - x0) * (y - y0) > (x - x0) * (y1 - y0)) == (y1 > y0))
    return int((crossing.sum(axis=1) % 2).sum())
