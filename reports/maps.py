"""A report's plans in the compact form that the map's script reads."""

import math
from collections import Counter, defaultdict
from typing import Any

import numpy as np
import pandas as pd

from ..inputs.tables import ONLY
from .basemap import SIDE, basemap
from .views.view import CUSTOMER, Drawing
from .words import cell_text

LANE = ["period", "origin_kind", "origin", "destination_kind", "destination", "style"]
MEANS = ["distance", "days"]
FAR, FEWEST_CUSTOMERS = 0.6, 20
"""A site is far if it lies beyond the customers by this share of their spread, and there are enough of them to tell."""


class MapData:
    """Numbers the places and styles of all of a report's plans, so that each plan is a few lists of numbers."""

    def __init__(self, coordinates: pd.DataFrame | None, in_tiers: bool) -> None:
        self._coordinates, self._in_tiers = coordinates, in_tiers
        self._places: dict[tuple[str, str], int] = {}
        self._styles: dict[str, int] = {}
        self._feeds: set[tuple[str, str]] = set()
        self._lanes_by_style: Counter[int] = Counter()
        self._sources: dict[int, None] = {}

    def frames(self, drawing: Drawing) -> list[dict[str, Any]]:
        """For each period: its sites, its lanes, and each customer's cost to serve, as `assets/page/data.js` reads them."""
        frames: dict[Any, dict[str, list]] = defaultdict(lambda: {"sites": [], "lanes": [], "served": []})
        sites = drawing.sites.assign(
            before=drawing.sites.get("before", drawing.sites["open"]), level=drawing.sites.get("level", "")
        )
        for row in sites.itertuples():
            frames[row.period]["sites"].append(
                [self._place(row.kind, row.site), int(row.open), int(row.before), row.level, row.note]
            )
        for period, origin_kind, origin, kind, destination, style, *figures in _summed(drawing.lanes):
            self._feeds.add((origin_kind, kind))
            number = self._styles.setdefault("" if style == ONLY else style, len(self._styles))
            ends = self._place(origin_kind, origin), self._place(kind, destination)
            self._lanes_by_style[number] += 1
            if kind == CUSTOMER:
                self._sources[ends[0]] = None
            while figures[-1] is None:
                figures.pop()
            frames[period]["lanes"].append([*ends, number, *figures])
        if (served := drawing.served) is not None:
            for customer, period, cost in zip(
                served["customer"], served["period"], _short(served["cost"]), strict=True
            ):
                frames[period]["served"].append([self._place(CUSTOMER, customer), cost])
        return [{"period": cell_text(period), **frames[period]} for period in sorted(frames)]

    def add_customers(self, names: pd.Series) -> None:
        """A customer that no plan serves belongs on the map too."""
        for name in names.unique():
            self._place(CUSTOMER, name)

    def _place(self, kind: str, name: str) -> int:
        return self._places.setdefault((kind, name), len(self._places))

    def layout(self) -> dict[str, Any]:
        """The places, their positions and the land's outlines.

        Call it after `frames` has been called for every plan.
        """
        kinds, given = self._tiers(), self._coordinates
        names = [name for _, name in self._places]
        if given is not None and given["site"].isin(names).any():
            positions, background = basemap(given.drop_duplicates("site").set_index("site").reindex(names))
        else:
            positions, background = self._schematic(kinds), {"land": None}
        places = [
            [name, kinds.index(kind), *position]
            for (kind, name), position in zip(self._places, positions.round(2).tolist(), strict=True)
        ]
        return {
            "places": places,
            "kinds": kinds,
            "styles": list(self._styles),
            # The commonest mode gets the solid line, as dashes are hard to follow in a crowd.
            "dashes": np.argsort(
                np.argsort([-self._lanes_by_style[n] for n in self._styles.values()], kind="stable")
            ).tolist(),
            "sources": list(self._sources),
            "far": self._far(positions) if background["land"] else [],
            **background,
            "tiers": background["land"] is None and self._in_tiers,
            "byRoute": not self._in_tiers,
        }

    def _far(self, positions: np.ndarray) -> list[int]:
        customers = positions[[kind == CUSTOMER for kind, _ in self._places]]
        if len(customers := customers[~np.isnan(customers[:, 0])]) < FEWEST_CUSTOMERS:
            return []
        low = customers.min(axis=0)
        high = customers.max(axis=0)
        margin = FAR * np.ptp(customers, axis=0).max()
        outside = ((positions < low - margin) | (positions > high + margin)).any(axis=1)
        return [int(place) for place in np.flatnonzero(outside) if place not in self._sources]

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


def _summed(lanes: pd.DataFrame) -> zip:
    """Each lane over all products: its keys, quantity, distance, days, cost and stop."""
    lanes = lanes.reindex(columns=[*LANE, "quantity", *MEANS, "cost", "stop"])
    if lanes.duplicated(LANE).any():
        lanes[MEANS] = lanes[MEANS].mul(lanes["quantity"], axis=0)
        lanes = lanes.groupby(LANE, as_index=False).sum(skipna=False)
        lanes[MEANS] = lanes[MEANS].div(lanes["quantity"], axis=0)
    return zip(
        *(lanes[name].tolist() if name in LANE else _short(lanes[name]) for name in lanes), strict=True
    )


def _short(values: pd.Series) -> list[float | None]:
    return [float(f"{value:.5g}") if math.isfinite(value) else None for value in values.tolist()]
