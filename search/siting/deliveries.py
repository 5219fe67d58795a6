"""The deliveries of a program as a facility location problem of their own, once the goods at each site have a price.

With tens of thousands of demands, a solver is too slow to choose among their lanes. But nearly all of them simply take
their cheapest open lane, and that can be computed in arrays.
"""

import numpy as np
from scipy import sparse

from ...solvers.backends.simplex import Simplex
from ...solvers.clock import Clock
from ...solvers.program import Vector
from ...solvers.restriction import restricted
from .structure import Structure, label_by_column
from .subgradient import FacilityLocation, lagrangian_duals

SURCHARGE_ROUNDS = 25
TRICKLE = 1e-3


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
        self.site_column = label_by_column(
            needs[own], label_by_column((linking[own] < 0).T, np.arange(program.size))
        )
        """By column, the open/close variable that a delivery needs, or -1."""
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
        flows = np.bincount(best, np.minimum(amount, program.upper[best]) * clear, program.size)
        return flows.astype(float), is_settled[need]  # with no deliveries, bincount gives integers

    def upstream_duals(self, cost: Vector, clock: Clock) -> Vector | None:
        """With every site open and each demand on its cheapest lane, a small LP gives the goods at each site their price.

        Every other lane carries a little too, or the goods at a site that is nobody's first choice would have no price.
        """
        structure, program = self._structure, self._program
        flows, settled = self.settled(cost, program.upper, 0)
        spread = np.where(settled & self._is_delivery, program.upper, 0)
        spread /= np.maximum(np.bincount(structure.need + 1, spread > 0), 1)[structure.need + 1]
        flows += TRICKLE * (spread - flows)
        columns = self.site_column[flows > 0]
        opened = np.bincount(columns[columns >= 0], minlength=len(flows)) > 0
        free = ~settled & ~opened & (program.lower < program.upper)
        part, rows = restricted(program, free, np.maximum(flows + opened, program.lower))
        found = Simplex(part, cost[free]).solved(part.lower, part.upper, None, clock)
        if found is None or found.error > 0:
            return None
        duals = np.zeros(len(program.row_lower))
        duals[rows] = found.duals
        duals[program.rows["demand"]] = duals[structure.linking_rows] = 0
        return duals

    def chosen_sites(self, prices: Vector, cost: Vector, clock: Clock) -> Vector:
        """Bounds on the sites, by the drop heuristic and then Whitaker's interchange. Capacities are left aside."""
        structure, program = self._structure, self._program
        fixed = structure.by_site(cost[structure.site_columns])
        free = (structure.by_site(program.lower[structure.site_columns]) == 0) & ~structure.is_upstream
        is_open = np.ones(structure.sites, dtype=bool)

        def bounds() -> Vector:
            upper = program.upper.copy()
            upper[structure.site_columns[~is_open[structure.site_of]]] = 0
            return upper

        while free.any() and clock.soft_remaining:
            best, amount, regret = self._two_cheapest(prices, structure.usable(bounds()))
            lost = np.bincount(structure.site[best], amount * np.maximum(regret, 0), structure.sites)
            if (saving := np.where(free & is_open, fixed - lost, -np.inf)).max() <= 0:
                break
            is_open[saving.argmax()] = False
        for _ in range(structure.sites if free.any() else 0):
            saving = self._savings(prices, bounds(), fixed)
            saving[np.append(is_open, False)] = saving[:, np.append(~is_open | ~free, False)] = -np.inf
            if saving.max() <= 1e-9 * fixed.sum() or not clock.soft_remaining:
                break
            for site in np.unravel_index(saving.argmax(), saving.shape):
                is_open[site : site + 1] ^= True
        return bounds()

    def _savings(self, prices: Vector, upper: Vector, fixed: Vector) -> Vector:
        """What it saves to open the row's site and close the column's. The last row and column stand for no site."""
        structure, count = self._structure, self._structure.sites + 1
        usable = structure.usable(upper)
        best, amount, regret = self._two_cheapest(prices, usable)
        # A demand that would lose its last lane must cost more than any site saves.
        regret = np.clip(regret, 0, (fixed.sum() + 1) / amount + 10 * np.abs(prices[self._is_delivery]).max())
        position = np.full(len(self._program.row_lower), -1)
        position[structure.need[best]] = np.arange(len(best))
        lanes = np.flatnonzero(self._is_delivery & ~usable & (self._program.upper > 0))
        lanes = lanes[position[structure.need[lanes]] >= 0]
        at, site = position[structure.need[lanes]], structure.site[lanes]
        dearer = prices[lanes] - prices[best][at]
        gained = np.bincount(site, amount[at] * np.maximum(-dearer, 0), count) - np.append(fixed, 0)
        lost = np.bincount(structure.site[best], amount * regret, count) - np.append(fixed, 0)
        spared = amount[at] * np.maximum(regret[at] - np.maximum(dearer, 0), 0)
        pair = site * count + structure.site[best][at]
        return gained[:, None] - lost + np.bincount(pair, spared, count * count).reshape(count, count)

    def completed_duals(
        self, duals: Vector, cost: Vector, sites: Vector, clock: Clock
    ) -> tuple[Vector, Vector]:
        """Duals for the demands, their lanes' linking rows and the capacities, given those of all other rows.

        Also returns, by column, how nearly open each site is in the relaxation.
        """
        structure, program, duals = self._structure, self._program, duals.copy()
        prices = cost - duals @ program.matrix
        lanes = np.flatnonzero(self._is_delivery & (self._link_row >= 0) & (program.upper > 0))
        rows, need = _numbered(structure.need[lanes])
        columns, site = _numbered(self.site_column[lanes])
        ceiling = np.full(len(duals), np.inf)
        unlinked = structure.delivers & (self._link_row < 0)
        np.minimum.at(ceiling, structure.need[unlinked], prices[unlinked] / self._weight[unlinked])
        best, amount, _ = self._two_cheapest(prices, structure.usable(sites))
        worth = np.zeros(len(duals))
        worth[structure.need[best]] = prices[best] / self._weight[best]
        capacity_row, capacity, size = self._own_capacities(columns)
        problem = FacilityLocation(
            need,
            site,
            prices[lanes] / self._weight[lanes],
            program.upper[lanes] * self._weight[lanes],
            size[lanes] / self._weight[lanes],
            program.row_lower[rows],
            ceiling[rows],
            prices[columns],
            capacity,
        )
        target = float(prices[best] @ amount + prices[columns] @ sites[columns])
        found, surcharge, how_open = lagrangian_duals(
            problem, np.minimum(worth, ceiling)[rows], target, clock
        )
        duals[program.rows["demand"]] = np.nan_to_num(ceiling[program.rows["demand"]], posinf=0)
        duals[rows], duals[capacity_row[capacity > 0]] = found, -surcharge[capacity > 0]
        gain = found[need] * self._weight[lanes] - prices[lanes] - surcharge[site] * size[lanes]
        duals[self._link_row[lanes]] = -np.maximum(gain, 0) / self._link_weight[lanes]
        return duals, np.bincount(columns, how_open, program.size)

    def _own_capacities(self, columns: Vector) -> tuple[Vector, Vector, Vector]:
        """For each of these site variables, a capacity row that it alone opens and its amount. By column, the row's weights."""
        opens = -self._capacities[:, columns].minimum(0)
        alone = np.flatnonzero((self._capacities < 0).sum(axis=1) == 1)
        row = label_by_column(opens[alone], alone)
        chosen = np.bincount(row[row >= 0], minlength=len(self._capacity_rows)) * 1.0
        return np.append(self._capacity_rows, -1)[row], chosen @ opens, chosen @ self._capacities


def _numbered(positions: Vector) -> tuple[Vector, Vector]:
    """Like `np.unique` with its inverse, but with no sorting."""
    present = np.bincount(positions) > 0
    return np.flatnonzero(present), (np.cumsum(present) - 1)[positions]
