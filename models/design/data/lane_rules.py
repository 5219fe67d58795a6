"""The lanes that rules make. They are counted before they are made, so that too many are refused at once."""

import math
from typing import Any

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from ....inputs.tables import MAX_ROWS, Tables
from ...geography import EARTH_RADIUS_KM, axes, distances
from .blanks import joined
from .periods import periods_and_futures
from .tables import CUSTOMERS

GEOMETRY = ["origin_kind", "destination_kind", "max_distance", "nearest"]
ROUNDING = 1e-9


def lanes_by_rule(tables: Tables, rules: pd.DataFrame, detour: float) -> pd.DataFrame:
    """Each lane keeps its rule's row number. A lane to a customer is made only for that customer's rows of demand."""
    made, room = [], MAX_ROWS - len(tables["lanes"])
    for _, alike in rules.groupby(GEOMETRY, sort=False):
        rule = next(alike.itertuples())
        origins, destinations = (_of_kind(tables, kind) for kind in (rule.origin_kind, rule.destination_kind))
        if not (rule.nearest >= 1 and rule.max_distance >= 0):
            continue  # a bad cell, which is reported already
        reach = _Reach(tables, rule, origins, destinations, detour)
        last = rule.destination_kind == CUSTOMERS
        needs = (
            tables["demand"][["customer", "product", "period", "future"]]
            if last
            else periods_and_futures(tables.frames)
        )
        if last:
            rows = (
                needs["product"]
                .map(alike["product"].value_counts())
                .astype(float)
                .groupby(needs["customer"])
                .sum()
            )
            count = int(reach.counts @ rows.reindex(destinations).to_numpy())
        else:
            count = int(reach.counts.sum()) * len(alike) * len(needs)
        if (room := room - count) < 0:
            _refuse(tables, alike, count)
        cargo = alike[["mode", "product", "unit_cost"]]
        if last:
            cargo = joined(cargo, needs.rename(columns={"customer": "destination"}), ["product"])
            made.append(joined(cargo, reach.pairs(), ["destination"]).assign(to=CUSTOMERS))
        else:
            made.append(joined(joined(cargo, needs), reach.pairs()).assign(to="site"))
        if made[-1].empty and len(tables["lane_rules"]):
            tables.warn_rows("lane_rules", "origin_kind", alike[:1], lambda row: "this rule makes no lane.")
    return pd.concat(made) if made else pd.DataFrame()


def _of_kind(tables: Tables, kind: str) -> pd.Series:
    sites = tables["sites"]
    names = tables["demand"]["customer"] if kind == CUSTOMERS else sites.loc[sites["kind"] == kind, "site"]
    return names.drop_duplicates().sort_values(ignore_index=True)


def _refuse(tables: Tables, rule: pd.DataFrame, count: int) -> None:
    size = f"{count:,} lanes, counting each product and period, and all lanes together may be {MAX_ROWS:,} at most."
    if tables["lane_rules"].empty:
        tables.fault(
            "lane_rules",
            f"from every site to every customer there would be {size} Add lane_rules with `nearest`.",
        )
    else:
        advice = "Set `nearest` to a few origins for each destination, such as 5."
        tables.reject_rows(
            "lane_rules", "nearest", rule[:1], lambda row: f"this rule would make {size} {advice}"
        )
    tables.raise_faults()


class _Reach:
    """The origins that one rule gives each destination."""

    def __init__(
        self, tables: Tables, rule: Any, origins: pd.Series, destinations: pd.Series, detour: float
    ) -> None:
        self._rule, self._origins, self._destinations, self._detour = rule, origins, destinations, detour
        self._places = tables["coordinates"]
        self._itself = int(rule.origin_kind == rule.destination_kind)
        self._search: tuple[Any, np.ndarray, np.ndarray] | None = None
        found = np.full(len(destinations), len(origins))
        if min(rule.max_distance, rule.nearest) < math.inf and len(origins) and self._all_placed(tables):
            tree, ends = KDTree(self._in_space(origins)), self._in_space(destinations)
            radius = np.full(len(ends), self._straight(rule.max_distance))
            if rule.nearest + self._itself < len(origins):
                radius = np.minimum(radius, tree.query(ends, [int(rule.nearest) + self._itself])[0][:, 0])
            # The radius is a little too wide on purpose: `pairs` decides borderline cases and ties by exact distances.
            self._search = tree, ends, radius * (1 + 1e-6) + ROUNDING
            found = tree.query_ball_point(ends, self._search[2], return_length=True)
        self.counts = np.minimum(found - self._itself, rule.nearest)

    def pairs(self) -> pd.DataFrame:
        if self._search:
            tree, ends, radius = self._search
            near = tree.query_ball_point(ends, radius, return_sorted=True)
            origin, destination = (
                np.concatenate(near).astype(int),
                np.repeat(np.arange(len(near)), list(map(len, near))),
            )
        else:
            destination, origin = np.divmod(
                np.arange(len(self._origins) * len(self._destinations)), len(self._origins) or 1
            )
        pairs = pd.DataFrame(
            {
                "origin": self._origins.array.take(origin),
                "destination": self._destinations.array.take(destination),
            }
        )
        same = (pairs["origin"] == pairs["destination"]).to_numpy()
        pairs["distance"] = np.where(
            same, 0, distances(self._places, pairs["origin"], pairs["destination"], self._detour)
        )
        pairs = pairs[~same] if self._itself else pairs
        if not self._search:
            return pairs
        pairs = pairs[pairs["distance"] <= self._rule.max_distance * (1 + ROUNDING)]
        return pairs[pairs.groupby("destination")["distance"].rank(method="first") <= self._rule.nearest]

    def _all_placed(self, tables: Tables) -> bool:
        placed = self._places.dropna(subset=axes(self._places))["site"]
        names = pd.concat([self._origins, self._destinations]).drop_duplicates()
        if len(lacking := list(names[~names.isin(placed)])):
            column = "nearest" if self._rule.nearest < math.inf else "max_distance"
            who = (
                f"'{lacking[0]}' has"
                if len(lacking) == 1
                else f"'{lacking[0]}' and {len(lacking) - 1:,} more have"
            )
            message = f"the rule needs distances, but {who} no coordinates."
            tables.reject("lane_rules", column, pd.Series([message], index=[self._rule.Index]))
        return not lacking

    def _in_space(self, names: pd.Series) -> np.ndarray:
        """Positions in a plane or on the unit sphere. Their straight-line distances have the same order as the true ones."""
        pair = axes(self._places)
        points = self._places.drop_duplicates("site").set_index("site").loc[names, pair].to_numpy()
        if pair == ["x", "y"]:
            return points
        east, north = np.radians(points).T
        return np.column_stack([np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)])

    def _straight(self, distance: float) -> float:
        if axes(self._places) == ["x", "y"]:
            return distance
        return 2 * math.sin(min(math.pi, distance / self._detour / EARTH_RADIUS_KM) / 2)
