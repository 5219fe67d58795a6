"""The lanes that rules make. They are counted before they are made, so that too many are refused at once."""

import math
from collections.abc import Collection
from typing import Any

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from ....inputs.tables import MAX_ROWS, Tables
from ...geography import EARTH_RADIUS_KM, axes
from .blanks import joined
from .distances import ROUTE, route_km, with_routes
from .groups import Names
from .periods import ROUNDING, WHEN, has_lags, periods_and_futures, periods_of
from .tables import CUSTOMERS

GEOMETRY = ["origin_kind", "destination_kind", "max_distance", "nearest", *ROUTE]
TERMS = ["unit_cost", "lead_time", "tariff", "shipment_size"]
LANE = ["origin", "destination", "to", "mode", "product", *WHEN]


def lanes_by_rule(
    tables: Tables, rules: pd.DataFrame, detour: float, senders: Collection[str] | None = None
) -> pd.DataFrame:
    """Each lane keeps its rule's row number. A lane to a customer is made only for what that customer orders."""
    names, made, room = Names(tables.frames), [], MAX_ROWS - len(tables["lanes"])
    rules = with_routes(names.with_each_member(rules, "product"), tables["modes"], detour)
    times, orders = periods_and_futures(tables.frames), _orders(tables)
    for _, alike in rules.groupby(GEOMETRY, sort=False):
        rule = next(alike.itertuples())
        if not (rule.nearest >= 1 and rule.max_distance >= 0 and rule.detour > 0):
            continue  # a bad cell, which is reported already
        origins, sites, customers = names.ends_of_rule(rule.origin_kind, rule.destination_kind)
        pair_count = len(origins) * (len(sites) + len(customers)) - origins.isin(sites).sum()
        if senders is not None and not len(origins := origins[origins.isin(senders)]):
            continue
        cargo, own = alike[["mode", "product", *TERMS]].assign(pair_count=pair_count), []
        if len(customers):
            reach = _Reach(tables, rule, origins, customers, CUSTOMERS)
            rows = orders["product"].map(alike["product"].value_counts()).astype(float)
            count = int(
                reach.counts @ rows.groupby(orders["destination"]).sum().reindex(customers).to_numpy()
            )
            if (room := room - count) < 0:
                _refuse(tables, alike, count)
            own.append(joined(joined(cargo, orders, ["product"]), reach.pairs(), ["destination"]))
        if len(sites):
            reach = _Reach(tables, rule, origins, sites, "site")
            count = int(reach.counts.sum()) * len(alike) * len(times)
            if (room := room - count) < 0:
                _refuse(tables, alike, count)
            own.append(joined(joined(cargo, times), reach.pairs()))
        made += [lanes for lanes in own if len(lanes)]
        if not any(map(len, own)) and len(tables["lane_rules"]):
            tables.warn_rows("lane_rules", "origin_kind", alike[:1], lambda row: "this rule makes no lane.")
    if not made:
        return pd.DataFrame()
    # Rules between kinds cannot overlap, which spares most networks the search for lanes that were made twice.
    kinds = [*tables["sites"]["kind"], CUSTOMERS]
    may_overlap = rules.duplicated(["origin_kind", "destination_kind", "mode", "product"]).any()
    if may_overlap or not rules[["origin_kind", "destination_kind"]].isin(kinds).all(axis=None):
        return _of_narrowest_rule(tables, pd.concat(made))
    return pd.concat(made).drop(columns="pair_count")


def _orders(tables: Tables) -> pd.DataFrame:
    """What lanes to customers may be asked to send. Where goods take time, that may be in any period."""
    orders = tables["demand"][["customer", "product", *WHEN]].rename(columns={"customer": "destination"})
    if not has_lags(tables.frames):
        return orders
    periods = pd.DataFrame({"period": periods_of(tables.frames)})
    return orders.drop(columns="period").drop_duplicates().merge(periods, how="cross")


def _of_narrowest_rule(tables: Tables, lanes: pd.DataFrame) -> pd.DataFrame:
    """Where several rules make a lane, keep that of the rule that covers the fewest pairs of places."""
    made_by, lanes = lanes.index.unique(), lanes.sort_index(kind="stable").reset_index(names="rule")
    lanes = lanes[lanes["pair_count"] == lanes.groupby(LANE)["pair_count"].transform("min")]
    overruled = tables["lane_rules"][tables["lane_rules"].index.isin(made_by.difference(lanes["rule"]))]
    say = "this rule has no effect: narrower rules make all its lanes."
    tables.warn_rows("lane_rules", "origin_kind", overruled, lambda row: say)
    lanes = lanes.drop_duplicates([*LANE, *TERMS])
    tied = lanes.assign(other=lanes.groupby(LANE)["rule"].transform("first"))[lanes.duplicated(LANE)]

    def tie(row: Any) -> str:
        return (
            f"this rule and that of {tables.row_name('lane_rules', row.other)} both make the lane from '{row.origin}' "
            f"to '{row.destination}', with different values, and neither covers fewer pairs. Make one narrower."
        )

    tables.reject_rows("lane_rules", "origin_kind", tied.set_index("rule"), tie)
    return lanes.drop_duplicates(LANE).set_index("rule").rename_axis(None).drop(columns="pair_count")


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
    """The origins that one rule gives each destination.

    A closed site takes none of the `nearest` places. It keeps its lanes if it is near enough, so that today's plan
    can still be costed in a scenario that closes it.
    """

    def __init__(
        self, tables: Tables, rule: Any, origins: pd.Series, destinations: pd.Series, to: str
    ) -> None:
        self._tables = tables
        self._rule = rule
        self._origins = origins
        self._destinations = destinations
        self._to = to
        self._places, sites = tables["coordinates"], tables["sites"]
        self._closed = sites.loc[sites["status"] == "closed", "site"]
        self._restricted = (
            min(rule.max_distance, rule.nearest) < math.inf and len(origins) > 0 and self._all_placed(tables)
        )
        self._search: tuple[Any, np.ndarray, np.ndarray] | None = None
        itself = destinations.isin(origins).to_numpy() & (to == "site")
        found = np.full(len(destinations), len(origins))
        # The nearest by sea need not be the nearest in a straight line, so sea lanes are all measured.
        if self._restricted and rule.route != "sea":
            starts, ends = self._in_space(origins), self._in_space(destinations)
            radius = np.full(len(ends), self._straight(rule.max_distance))
            counted = starts[~origins.isin(self._closed).to_numpy()]
            if (rank := rule.nearest + itself.any()) < len(counted):
                radius = np.minimum(radius, KDTree(counted).query(ends, [int(rank)])[0][:, 0])
            # The radius is a little too wide on purpose: `pairs` decides borderline cases and ties by exact distances.
            self._search = (tree := KDTree(starts)), ends, radius * (1 + 1e-6) + ROUNDING
            found = tree.query_ball_point(ends, self._search[2], return_length=True)
        self.counts = np.minimum(found - itself, rule.nearest)

    def pairs(self) -> pd.DataFrame:
        if self._search:
            tree, ends, radius = self._search
            near = tree.query_ball_point(ends, radius, return_sorted=True)
            origin = np.concatenate(near).astype(int)
            destination = np.repeat(np.arange(len(near)), list(map(len, near)))
        else:
            every = np.arange(len(self._origins) * len(self._destinations))
            destination, origin = np.divmod(every, len(self._origins) or 1)
        pairs = pd.DataFrame(
            {
                "origin": self._origins.array.take(origin),
                "destination": self._destinations.array.take(destination),
            }
        )
        rule, same = self._rule, (pairs["origin"] == pairs["destination"]).to_numpy()
        km = route_km(self._tables, pairs["origin"], pairs["destination"], rule.route, rule.detour)
        pairs = pairs.assign(to=self._to, distance=np.where(same, 0, km))[~same | (self._to == CUSTOMERS)]
        if not self._restricted:
            return pairs
        pairs = pairs[pairs["distance"] <= rule.max_distance * (1 + ROUNDING)]
        counted = pairs["distance"].where(~pairs["origin"].isin(self._closed))
        rank = counted.groupby(pairs["destination"]).rank(method="first")
        return pairs[rank.isna() | (rank <= rule.nearest)]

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
        return 2 * math.sin(min(math.pi, distance / self._rule.detour / EARTH_RADIUS_KM) / 2)
