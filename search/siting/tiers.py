"""The program seen as two tiers of sites, each of which meets needs at a price.

Warehouses meet the rows of demand. Plants meet what each warehouse sends of each product.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ...models.algebra import Formulation
from ...models.linopy_algebra import Decision
from ...models.location.tables import LocationOptions
from ...solvers.backends.sifting import Sifted, Whole
from ...solvers.program import Vector

TIGHTENING = ("open_to_serve", "open_to_supply")
"""Rows that say nothing new once each site is open or closed, and would make every solve far slower."""


@dataclass(frozen=True, eq=False)
class Tier:
    switches: Vector
    """Each site's column."""
    lanes: Vector
    """Columns by mode, site and need; -1 where there is no lane."""
    capacity_rows: Vector
    room: Vector
    free: Vector
    most_open: float
    must_carry: float
    """What the tier must have room for, whatever is bought outside."""


@dataclass(frozen=True, eq=False)
class Market:
    """A tier under the duals of one solution: enough to guess what other sites would do, without solving."""

    price: Vector
    """By site and need, for each unit, with the cost upstream."""
    lane: Vector
    """The column that has that price."""
    rent: Vector
    """The worth of a unit of each open site's capacity."""
    fixed: Vector
    amount: Vector
    elsewhere: Vector
    """Each need's price from outside."""


class Tiers:
    def __init__(self, formulation: Formulation, options: LocationOptions) -> None:
        self.program = program = formulation.program
        decisions, self._outside = formulation.decisions, formulation.decisions["outside"].labels
        flows = [decisions[name].rows for name in ("outbound", "outside")]
        needs = pd.concat(flows).drop_duplicates(["customer", "product"])
        self.amount, products = needs["most"].to_numpy(), pd.Index(needs["product"].unique())
        self._product = products.get_indexer(needs["product"])
        self._outside_need = _positions(flows[1], needs[["customer", "product"]])
        self.outside_share = options.max_outside_share
        stocks = (
            decisions["open_warehouse"]
            .rows[["warehouse"]]
            .merge(products.to_frame(name="product"), how="cross")
        )
        from_outside = options.max_outside_share * self.amount[np.unique(self._outside_need)].sum()

        def tier(role: str, flow: Decision, met: pd.DataFrame, most_open: int | None) -> Tier:
            sites, (mode, modes) = decisions[f"open_{role}"], pd.factorize(flow.rows["mode"])
            lanes = np.full((max(len(modes), 1), len(sites.rows), len(met)), -1, dtype=np.int32)
            lanes[mode, _positions(flow.rows, sites.rows[[role]]), _positions(flow.rows, met)] = flow.labels
            rows, free = (
                program.rows[f"{role}_capacity"],
                program.lower[sites.labels] < program.upper[sites.labels],
            )
            room = -program.matrix[rows][:, sites.labels].diagonal()
            most = np.inf if most_open is None else most_open
            return Tier(sites.labels, lanes, rows, room, free, most, self.amount.sum() - from_outside)

        self.each = [
            tier("warehouse", decisions["outbound"], needs[["customer", "product"]], options.max_warehouses)
        ]
        if len(decisions["open_plant"].rows):
            self.each.append(tier("plant", decisions["inbound"], stocks, options.max_plants))

        tightening = np.concatenate([program.rows.get(name, np.empty(0, dtype=int)) for name in TIGHTENING])
        self.relaxation = Whole(program, np.setdiff1d(np.arange(len(program.row_lower)), tightening))

    def markets(self, costs: Vector, opened: list[Vector], solution: Sifted | None = None) -> list[Market]:
        """`costs` are by column. With no solution, capacity is free and nothing flows."""
        padded, markets = np.append(costs, np.inf), []
        x = np.append(solution.x, 0) if solution and solution.x is not None else np.zeros(len(padded))
        upstream = np.zeros((len(self.each[0].switches), self._product.max(initial=-1) + 1))
        for tier, is_open in reversed(list(zip(self.each, opened, strict=True))):
            lane, price = tier.lanes[0], padded[tier.lanes[0]]
            for other in tier.lanes[1:]:
                lane, price = np.where(padded[other] < price, other, lane), np.minimum(price, padded[other])
            rent = is_open * (
                -solution.duals[tier.capacity_rows] if solution and solution.duals is not None else 0.0
            )
            if tier is self.each[0]:
                price, (amount, elsewhere) = (
                    price + upstream[:, self._product],
                    self._left_by_outside(costs, x),
                )
            else:
                upstream = (
                    (price + rent[:, None])[is_open].min(axis=0, initial=np.inf).reshape(upstream.shape)
                )
                amount, elsewhere = x[tier.lanes].sum(axis=(0, 1)), np.full(upstream.size, np.inf)
            markets.insert(0, Market(price, lane, rent, costs[tier.switches], amount, elsewhere))
        return markets

    def _left_by_outside(self, costs: Vector, x: Vector) -> tuple[Vector, Vector]:
        """Each need's amount, and its price from outside. A supplier whose share is limited just keeps what it has."""
        if self.outside_share == 1:
            return self.amount, self.outside_prices(costs)
        bought = np.bincount(self._outside_need, x[self._outside], len(self.amount))
        return self.amount - bought, np.full(len(bought), np.inf)

    def outside_prices(self, costs: Vector) -> Vector:
        prices = np.full(len(self.amount), np.inf)
        np.minimum.at(prices, self._outside_need, costs[self._outside])
        return prices

    def likely_lanes(self, markets: list[Market], opened: list[Vector], each: int) -> Vector:
        """The columns of each need's few best open sites."""
        columns = []
        for market, is_open in zip(markets, opened, strict=True):
            price, lane = (market.price + market.rent[:, None])[is_open], market.lane[is_open]
            if len(price) > each:
                lane = np.take_along_axis(lane, price.argpartition(each, axis=0)[:each], axis=0)
            columns.append(lane[lane >= 0])
        return np.concatenate([self._outside, *columns])


def _positions(rows: pd.DataFrame, among: pd.DataFrame) -> Vector:
    numbered = among.assign(_at=np.arange(len(among)))
    return rows[list(among)].merge(numbered, how="left")["_at"].to_numpy(dtype=int)
