"""`location` as the annealer sees it: two tiers of sites, each of which meets needs at a price.

A warehouse's needs are the rows of demand. A plant's needs are what each warehouse sends of each product.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ...models.algebra import Formulation, Variables
from ...models.location.tables import LocationOptions
from ...solvers.backends.sifting import ScaledRelaxation, Sifted
from ...solvers.program import Vector

TIGHTENING = ("open_to_serve", "open_to_supply")
"""These rows are redundant once each site is fixed open or closed, and would make every solve far slower."""


@dataclass(frozen=True, eq=False)
class Tier:
    site_columns: Vector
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
class TierPrices:
    """A tier's prices under the duals of one solution. They are enough to estimate a move without solving."""

    price: Vector
    """By site and need, for each unit, with the cost upstream."""
    lane: Vector
    """The column that has that price."""
    capacity_dual: Vector
    """The dual of each open site's capacity."""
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

        def tier(role: str, flow: Variables, met: pd.DataFrame, most_open: int | None) -> Tier:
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
        self.relaxation = ScaledRelaxation(
            program, np.setdiff1d(np.arange(len(program.row_lower)), tightening)
        )

    def tier_prices(
        self, costs: Vector, opened: list[Vector], solution: Sifted | None = None
    ) -> list[TierPrices]:
        """`costs` are by column. With no solution, capacity is free and nothing flows."""
        padded, tier_prices = np.append(costs, np.inf), []
        x = np.append(solution.x, 0) if solution and solution.x is not None else np.zeros(len(padded))
        upstream = np.zeros((len(self.each[0].site_columns), self._product.max(initial=-1) + 1))
        for tier, is_open in reversed(list(zip(self.each, opened, strict=True))):
            lane, price = tier.lanes[0], padded[tier.lanes[0]]
            for other in tier.lanes[1:]:
                lane, price = np.where(padded[other] < price, other, lane), np.minimum(price, padded[other])
            capacity_dual = is_open * (
                -solution.duals[tier.capacity_rows] if solution and solution.duals is not None else 0.0
            )
            if tier is self.each[0]:
                price, (amount, elsewhere) = (
                    price + upstream[:, self._product],
                    self._left_by_outside(costs, x),
                )
            else:
                upstream = (
                    (price + capacity_dual[:, None])[is_open]
                    .min(axis=0, initial=np.inf)
                    .reshape(upstream.shape)
                )
                amount, elsewhere = x[tier.lanes].sum(axis=(0, 1)), np.full(upstream.size, np.inf)
            tier_prices.insert(
                0, TierPrices(price, lane, capacity_dual, costs[tier.site_columns], amount, elsewhere)
            )
        return tier_prices

    def _left_by_outside(self, costs: Vector, x: Vector) -> tuple[Vector, Vector]:
        """Each need's amount, and its price from outside. If the outside share is limited, that supply stays as it is."""
        if self.outside_share == 1:
            return self.amount, self.outside_prices(costs)
        bought = np.bincount(self._outside_need, x[self._outside], len(self.amount))
        return self.amount - bought, np.full(len(bought), np.inf)

    def outside_prices(self, costs: Vector) -> Vector:
        prices = np.full(len(self.amount), np.inf)
        np.minimum.at(prices, self._outside_need, costs[self._outside])
        return prices

    def likely_lanes(self, tier_prices: list[TierPrices], opened: list[Vector], each: int) -> Vector:
        """The columns of each need's few best open sites."""
        columns = []
        for prices, is_open in zip(tier_prices, opened, strict=True):
            price, lane = (prices.price + prices.capacity_dual[:, None])[is_open], prices.lane[is_open]
            if len(price) > each:
                lane = np.take_along_axis(lane, price.argpartition(each, axis=0)[:each], axis=0)
            columns.append(lane[lane >= 0])
        return np.concatenate([self._outside, *columns])


def _positions(rows: pd.DataFrame, among: pd.DataFrame) -> Vector:
    numbered = among.assign(_at=np.arange(len(among)))
    return rows[list(among)].merge(numbered, how="left")["_at"].to_numpy(dtype=int)
