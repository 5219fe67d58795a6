"""The deliveries of a program as a facility location problem of their own, once the goods at each site have a price.

With tens of thousands of demands, a solver is too slow to choose among their lanes. But nearly all of them simply take
their cheapest open lane, and that can be computed in arrays.
"""

import numpy as np
from scipy import sparse

from ...solvers.clock import Clock
from ...solvers.jit import compiled
from ...solvers.program import Vector
from .structure import Structure, label_by_column

SURCHARGE_ROUNDS, SUBGRADIENT_STEPS = 25, 300


class Deliveries:
    def __init__(self, structure: Structure) -> None:
        self._structure, self._program = structure, structure.split
        program, linking = self._program, structure.split.matrix[structure.linking_rows]
        self._is_delivery = structure.delivers & structure.is_lane
        needs = (linking > 0).astype(float) @ sparse.diags_array(self._is_delivery * 1.0)
        sites = (linking < 0) @ (structure.is_site_column * 1.0)
        # A row that links one lane to one site says which site the lane needs. Any longer row is a capacity.
        own = (np.diff(linking.indptr) == 2) & (sites == 1)
        self._link_row = label_by_column(needs[own], structure.linking_rows[own])
        self._site_column = label_by_column(
            needs[own], label_by_column((linking[own] < 0).T, np.arange(program.size))
        )
        self._link_weight = linking[own].sum(axis=0)
        self._capacity_rows = structure.linking_rows[~own & (needs.sum(axis=1) > 0)]
        self._capacities = program.matrix[self._capacity_rows]
        self._weight = program.matrix[program.rows["demand"]].sum(axis=0)

    def _two_cheapest(self, prices: Vector, usable: Vector) -> tuple[Vector, Vector, Vector]:
        """For each demand with a usable lane: its cheapest lane, the whole flow on it, and what the next lane costs more."""
        structure, program, usable = self._structure, self._program, usable & self._is_delivery
        best = structure.cheapest(prices, usable, 1)
        second, best = np.flatnonzero(structure.cheapest(prices, usable & ~best, 1)), np.flatnonzero(best)
        next_price, rows = self._other_prices(prices), structure.need[best]
        next_price[structure.need[second]] = np.minimum(next_price[structure.need[second]], prices[second])
        return best, program.row_lower[rows] / self._weight[best], next_price[rows] - prices[best]

    def _other_prices(self, prices: Vector) -> Vector:
        """By row, the price of meeting a demand without any site that could close, as by falling short."""
        others, least = (
            self._structure.delivers & ~self._is_delivery,
            np.full(len(self._program.row_lower), np.inf),
        )
        np.minimum.at(least, self._structure.need[others], prices[others])
        return least

    def surcharged(self, prices: Vector, sites: Vector) -> Vector:
        """Raise the prices at overloaded sites until the cheapest lanes fit the capacities, or nearly."""
        usable, room = (
            self._structure.usable(sites),
            -(self._capacities @ (sites * self._structure.is_site_column)),
        )
        for _ in range(SURCHARGE_ROUNDS if len(room) else 0):
            best, amount, regret = self._two_cheapest(prices, usable)
            load = self._capacities @ np.bincount(best, amount, len(prices))
            excess = np.divide(load - room, room, out=np.zeros(len(room)), where=room > 0)
            if excess.max() <= 0 or not (movable := np.isfinite(regret) & (regret > 0)).any():
                break
            size = self._capacities.maximum(0).sum(axis=0)[best].mean() or 1
            step = np.median(regret[movable]) / size * (excess > 0) * (np.minimum(excess, 1) + 0.01)
            prices = prices + step @ self._capacities.maximum(0)
        return prices

    def settled(self, prices: Vector, sites: Vector, doubtful: int) -> tuple[Vector, Vector]:
        """Give each demand wholly to its cheapest lane, except so many whose next lane is nearly as cheap.

        Returns those flows, and which columns belong to the demands that are settled.
        """
        program, need = self._program, self._structure.need
        best, amount, regret = self._two_cheapest(
            self.surcharged(prices, sites), self._structure.usable(sites)
        )
        clear = (np.argsort(np.argsort(regret, kind="stable")) >= doubtful) | np.isinf(regret)
        clear &= (regret >= 0) & (amount <= program.upper[best] * (1 + 1e-12))
        is_settled = np.zeros(len(program.row_lower) + 1, dtype=bool)
        is_settled[need[best[clear]]] = True
        return np.bincount(best, np.minimum(amount, program.upper[best]) * clear, program.size), is_settled[
            need
        ]

    def needed_sites(self, flows: Vector) -> Vector:
        columns = self._site_column[flows > 0]
        return np.bincount(columns[columns >= 0], minlength=len(flows)) > 0

    def after_dropping(self, prices: Vector, cost: Vector, clock: Clock) -> Vector:
        """The drop heuristic: from all sites, close the one that saves most until none saves. Returns the sites' bounds."""
        structure, upper = self._structure, self._program.upper.copy()
        fixed = structure.by_site(cost[structure.site_columns])
        droppable = (
            structure.by_site(self._program.lower[structure.site_columns]) == 0
        ) & ~structure.is_upstream
        while droppable.any() and clock.soft_remaining:
            best, amount, regret = self._two_cheapest(prices, structure.usable(upper))
            lost = np.bincount(structure.site[best], amount * np.maximum(regret, 0), structure.sites)
            if (saving := np.where(droppable, fixed - lost, -np.inf)).max() <= 0:
                break
            droppable[site := saving.argmax()] = False
            upper[structure.site_columns[structure.site_of == site]] = 0
        return upper

    def completed_duals(self, duals: Vector, cost: Vector, sites: Vector) -> Vector:
        """Duals for the demands and their lanes' linking rows, by subgradient steps, given those of all other rows."""
        structure, program = self._structure, self._program
        duals = duals.copy()
        duals[program.rows["demand"]] = duals[self._link_row[self._link_row >= 0]] = 0
        prices = cost - duals @ program.matrix
        lanes = np.flatnonzero(self._is_delivery & (self._link_row >= 0) & (program.upper > 0))
        rows, need = np.unique(structure.need[lanes], return_inverse=True)
        ceiling = np.full(len(program.row_lower), np.inf)
        unlinked = structure.delivers & (self._link_row < 0)
        np.minimum.at(ceiling, structure.need[unlinked], prices[unlinked] / self._weight[unlinked])
        best, amount, _ = self._two_cheapest(prices, structure.usable(sites))
        worth = np.zeros(len(duals))
        worth[structure.need[best]] = prices[best] / self._weight[best]
        columns, site = np.unique(self._site_column[lanes], return_inverse=True)
        known_cost = float(prices[best] @ amount + prices[columns] @ sites[columns])
        worth[rows] = demand_duals(
            (need, site, prices[lanes] / self._weight[lanes], program.upper[lanes] * self._weight[lanes]),
            program.row_lower[rows],
            ceiling[rows],
            prices[columns],
            np.minimum(worth, ceiling)[rows],
            known_cost,
        )
        demands = program.rows["demand"]
        duals[demands] = np.minimum(
            np.where(np.isin(demands, rows), worth[demands], np.inf), ceiling[demands]
        )
        duals[np.isinf(duals)] = 0
        gain = np.maximum(duals[structure.need[lanes]] * self._weight[lanes] - prices[lanes], 0)
        duals[self._link_row[lanes]] = -gain / self._link_weight[lanes]
        return duals


@compiled()
def demand_duals(
    lanes: tuple[Vector, Vector, Vector, Vector],
    demand: Vector,
    ceiling: Vector,
    fixed: Vector,
    worth: Vector,
    target: float,
) -> Vector:
    """The Lagrangian dual of uncapacitated facility location: what a unit of each demand is worth."""
    need, site, price, upper = lanes
    best, highest, rate, stalled = worth.copy(), -np.inf, 1.0, 0
    direction = np.zeros(len(demand))
    for _ in range(SUBGRADIENT_STEPS):
        net = fixed.copy()
        for lane in range(len(need)):
            net[site[lane]] -= upper[lane] * max(worth[need[lane]] - price[lane], 0)
        value = (demand * worth).sum() + np.minimum(net, 0).sum()
        stalled = 0 if value > highest else stalled + 1
        if value > highest:
            best, highest = worth.copy(), value
        if stalled == 8:
            rate, stalled = rate / 2, 0
        unmet = np.ones(len(demand))
        for lane in range(len(need)):
            if net[site[lane]] < 0 and worth[need[lane]] > price[lane]:
                unmet[need[lane]] -= upper[lane] / demand[need[lane]]
        # Averaging the directions damps the zigzag between opening a site and closing it.
        direction = 0.7 * direction + 0.3 * unmet
        length = (demand * direction * direction).sum()
        if length == 0 or highest >= target:
            break
        worth = np.minimum(worth + 0.3 * rate * (target - value) / length * direction, ceiling)
    return best
