"""Maps as inline SVG. Coastlines and borders are Natural Earth's, at 1:50m, which is public domain."""

import gzip
import json
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from html import escape
from importlib.resources import files

import numpy as np
import pandas as pd

from ..models.geography import axes

WIDTH = 640
MARGIN = 0.09


@dataclass(frozen=True)
class Marker:
    site: str
    shape: str
    """`square`, `diamond` or `dot`."""
    active: bool = True
    labelled: bool = True


@dataclass(frozen=True)
class Path:
    sites: Sequence[str]
    colour: str
    width: float
    tip: str
    dashed: bool = False


class Atlas:
    """One frame for all of a report's maps, so that the land is drawn only once."""

    def __init__(self, coordinates: pd.DataFrame) -> None:
        pair = axes(coordinates)
        self.on_globe = pair != ["x", "y"]
        places = coordinates[pair].to_numpy(dtype=float, copy=True)
        if self.on_globe and np.ptp(places[:, 0] % 360) < np.ptp(places[:, 0]) - 1:
            places[:, 0] %= 360  # the sites lie on both sides of the date line
        self._centre = (places.min(axis=0) + places.max(axis=0)) / 2
        squeeze = np.array([max(0.2, math.cos(math.radians(self._centre[1]))) if self.on_globe else 1, -1])
        span = np.abs(np.ptp(places, axis=0) * squeeze)
        span = np.maximum(span, (span.max() or 1) * np.array([1, 0.55])) * (1 + 2 * MARGIN)
        self.size = np.round(span / span[0] * WIDTH)
        self._scale = squeeze * WIDTH / span[0]
        self.places = dict(zip(coordinates["site"], self._project(places).round(1).tolist(), strict=True))

    def _project(self, places: np.ndarray) -> np.ndarray:
        return (places - self._centre) * self._scale + self.size / 2

    def land(self) -> str:
        """The outlines that every map refers to."""
        if not self.on_globe:
            return ""
        # A ring for each country's outline: steps in hundredths of a degree east and north, in turn.
        rings = json.loads(
            gzip.decompress((files("chainfront.reports") / "assets/countries.json.gz").read_bytes())
        )
        outlines = []
        for steps in rings:
            ring = np.reshape(steps, (-1, 2)).cumsum(axis=0) / 100
            for turn in (-360, 0, 360):
                corners = np.clip(self._project(ring + np.array([turn, 0])), -5, self.size + 5).round(1)
                if np.ptp(corners, axis=0).min() > 0:
                    corners = corners[np.any(np.diff(corners, axis=0, prepend=np.nan) != 0, axis=1)]
                    outlines.append("M" + " ".join(f"{x:g},{y:g}" for x, y in corners) + "Z")
        return f'<path id="land" d="{"".join(outlines)}" fill="#f7f5ef" stroke="#c3c8cc" stroke-width=".7"/>'

    def draw(self, paths: Iterable[Path], markers: Iterable[Marker]) -> str:
        width, height = self.size
        parts = ['<use href="#land"/>'] * self.on_globe
        for path in paths:
            if all(site in self.places for site in path.sites):
                corners = " ".join("{:g},{:g}".format(*self.places[site]) for site in path.sites)
                style = (
                    f'stroke="{path.colour}" stroke-width="{path.width:.1f}"'
                    + ' class="dashed"' * path.dashed
                )
                parts.append(
                    f'<polyline points="{corners}" {style}><title>{escape(path.tip)}</title></polyline>'
                )
        placed = [marker for marker in markers if marker.site in self.places]
        parts += map(self._marker, placed)
        for site in dict.fromkeys(marker.site for marker in placed if marker.labelled):
            x, y = self.places[site]
            parts.append(f'<text x="{x:g}" y="{y - 12:g}">{escape(site)}</text>')
        ground = "map sea" if self.on_globe else "map"
        return f'<svg class="{ground}" role="img" aria-label="Map" viewBox="0 0 {width:g} {height:g}">{"".join(parts)}</svg>'

    def _marker(self, marker: Marker) -> str:
        (x, y), tip = self.places[marker.site], f"<title>{escape(marker.site)}</title>"
        idle = "" if marker.active else ' class="idle"'
        if marker.shape == "dot":
            return f'<circle cx="{x:g}" cy="{y:g}" r="3"{idle}>{tip}</circle>'
        outline = "m-6,-6h12v12h-12z" if marker.shape == "square" else "m0,-8l8,8l-8,8l-8,-8z"
        return f'<path class="{marker.shape if marker.active else "idle"}" d="M{x:g},{y:g}{outline}">{tip}</path>'
