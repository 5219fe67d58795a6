"""Where the map puts each place. Coastlines and borders are Natural Earth's, at 1:50m, which is public domain."""

import gzip
import json
import math
from collections import defaultdict
from importlib.resources import files
from typing import Any

import numpy as np
import pandas as pd

from ..inputs.tables import ONLY
from ..models.geography import axes
from .views.view import CUSTOMER, Drawing
from .words import cell_text

SIDE = 1000
LAND_BEYOND = 900  # a wide or tall window shows more than the places' own square


class MapData:
    """Numbers the places and styles of all of a report's plans, so that each plan is a few lists of numbers."""

    def __init__(self, coordinates: pd.DataFrame | None, in_tiers: bool) -> None:
        self._coordinates, self._in_tiers = coordinates, in_tiers
        self._places: dict[tuple[str, str], int] = {}
        self._styles: dict[str, int] = {}
        self._feeds: set[tuple[str, str]] = set()

    def frames(self, drawing: Drawing) -> list[dict[str, Any]]:
        """For each period: sites as [place, open, open before, note], and lanes as [from, to, style, quantity]."""
        frames: dict[Any, dict[str, list]] = defaultdict(lambda: {"sites": [], "lanes": []})
        sites = (
            drawing.sites if "before" in drawing.sites else drawing.sites.assign(before=drawing.sites["open"])
        )
        for row in sites.itertuples():
            frames[row.period]["sites"].append(
                [self._place(row.kind, row.site), int(row.open), int(row.before), row.note]
            )
        keys = ["period", "origin_kind", "origin", "destination_kind", "destination", "style"]
        for (period, *ends, style), quantity in drawing.lanes.groupby(keys)["quantity"].sum().items():
            self._feeds.add((ends[0], ends[2]))
            number = self._styles.setdefault("" if style == ONLY else style, len(self._styles))
            frames[period]["lanes"].append(
                [self._place(*ends[:2]), self._place(*ends[2:]), number, float(f"{quantity:.3g}")]
            )
        return [{"period": cell_text(period), **frames[period]} for period in sorted(frames)]

    def _place(self, kind: str, name: str) -> int:
        return self._places.setdefault((kind, name), len(self._places))

    def layout(self) -> dict[str, Any]:
        """The places, their positions and the land's outlines.

        Call it after `frames` has been called for every plan.
        """
        kinds, given = self._tiers(), self._coordinates
        names = [name for _, name in self._places]
        if given is not None and given["site"].isin(names).any():
            positions, land = _projected(given.drop_duplicates("site").set_index("site").reindex(names))
        else:
            positions, land = self._schematic(kinds), None
        places = [
            [name, kinds.index(kind), *position]
            for (kind, name), position in zip(self._places, positions.round(1).tolist(), strict=True)
        ]
        return {
            "places": places,
            "kinds": kinds,
            "styles": list(self._styles),
            "land": land,
            "tiers": land is None and self._in_tiers,
            "byRoute": not self._in_tiers,
        }

    def _tiers(self) -> list[str]:
        """The kinds of place, ordered from upstream to the customers."""
        depth = dict.fromkeys(sorted({kind for kind, _ in self._places}), 0)
        for _ in depth:
            for origin, destination in sorted(self._feeds):
                if (destination, origin) not in self._feeds:
                    depth[destination] = max(depth[destination], depth[origin] + 1)
        return sorted(depth, key=lambda kind: (kind == CUSTOMER, depth[kind]))

    def _schematic(self, kinds: list[str]) -> np.ndarray:
        positions = np.zeros((len(self._places), 2))
        for tier, kind in enumerate(kinds):
            own = sorted(
                (key for key in self._places if key[0] == kind), key=lambda key: (len(key[1]), key[1])
            )
            share, rows = (np.arange(len(own)) + 0.5) / len(own), [self._places[key] for key in own]
            if self._in_tiers:
                positions[rows] = SIDE * np.column_stack([np.full(len(own), tier / len(kinds)), share])
            elif kind == CUSTOMER:
                positions[rows] = (
                    SIDE / 2 * np.column_stack([np.sin(2 * np.pi * share), np.cos(2 * np.pi * share)])
                )
        return positions


def _projected(coordinates: pd.DataFrame) -> tuple[np.ndarray, str]:
    """Positions, NaN where there are no coordinates, and on a globe the land's outlines as an SVG path."""
    pair = axes(coordinates)
    on_globe, places = pair != ["x", "y"], coordinates[pair].to_numpy(dtype=float, copy=True)
    known = ~np.isnan(places[:, 0])
    if on_globe and np.ptp(places[known, 0] % 360) < np.ptp(places[known, 0]) - 1:
        places[:, 0] %= 360  # the sites lie on both sides of the date line
    centre = (places[known].min(axis=0) + places[known].max(axis=0)) / 2
    squeeze = np.array([max(0.2, math.cos(math.radians(centre[1]))) if on_globe else 1, -1])
    scale = squeeze * SIDE / (np.abs(np.ptp(places[known], axis=0) * squeeze).max() or 1)
    outlines, reach = [], SIDE / 2 + LAND_BEYOND
    # The file has a ring for each outline, stored as alternating steps east and north, in hundredths of a degree.
    packed = (files("chainfront.reports") / "assets/countries.json.gz").read_bytes()
    for steps in json.loads(gzip.decompress(packed)) if on_globe else ():
        ring = np.reshape(steps, (-1, 2)).cumsum(axis=0) / 100
        for turn in (-360, 0, 360):
            corners = np.clip((ring + np.array([turn, 0]) - centre) * scale, -reach, reach).round()
            if np.ptp(corners, axis=0).min() > 0:
                corners = corners[np.any(np.diff(corners, axis=0, prepend=np.nan) != 0, axis=1)]
                outlines.append("M" + " ".join(f"{x:g},{y:g}" for x, y in corners.tolist()) + "Z")
    return (places - centre) * scale, "".join(outlines)
