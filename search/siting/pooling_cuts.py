"""Lagrangian cuts for pooled safety stock, after Daskin, Coullard and Shen (2002).

Once each demand has a price, a site takes the customers that gain the most for their variance, up to the number at
which its net cost is least. Subgradient steps find the prices. A cut for each pool then says that no choice of
customers does better. Facets of the square root would reach the same bound only after many rounds, as they let one
unused site after another look cheap.
"""

import numpy as np
from scipy import sparse

from ...solvers.clock import Clock
from ...solvers.program import Matrix, Program, Vector
from .deliveries import Deliveries
from .structure import Structure
from .subgradient import LEAST_GAP

STEPS, PATIENCE, SMALLEST_RATE = 3_000, 40, 1e-4
HEAVY = 0.1
"""The share of the cost, with all sites open, from which pooled stock gets these cuts. Below it, a few facets suffice."""


class Pools:
    """The square roots of a program, each with the lanes from its site."""

    def __init__(self, program: Program, site_column: Vector, cost: Vector) -> None:
        """`site_column` gives each delivery the open/close variable that it needs, and other columns -1."""
        roots = program.square_roots
        assert roots
        terms, self.rate, self._columns = roots.weights.tocoo(), cost[roots.columns], roots.columns
        self.site = np.full(len(self.rate), -1)
        np.maximum.at(self.site, terms.row, site_column[terms.col])
        kept = (site_column[terms.col] == self.site[terms.row]) & (site_column[terms.col] >= 0)
        kept &= (terms.data * program.upper[terms.col] > 0) & (self.rate[terms.row] > 0)
        self.pool, self.lane, self._size = terms.row[kept], terms.col[kept], program.size
        self._variance = terms.data[kept] * program.upper[self.lane]
        # A lane that carries several products is in several pools, which share it by the stock that it needs in each.
        alone = self.rate[self.pool] * np.sqrt(self._variance)
        self._part = alone / np.bincount(self.lane, alone, program.size)[self.lane]
        self.amount = self._part * program.upper[self.lane]

    def best(self, reduced: Vector) -> tuple[Vector, Vector]:
        """Each pool's least net cost at these reduced costs, and the terms that give it."""
        gain = -reduced[self.lane] * self.amount
        terms = np.flatnonzero(gain > 0)
        terms = terms[np.lexsort([self._variance[terms] / gain[terms], self.pool[terms]])]
        pool = self.pool[terms]
        gained, variance = (_running_sums(each[terms], pool) for each in (gain, self._variance))
        net = self.rate[pool] * np.sqrt(variance) - gained
        least, last = np.zeros(len(self.rate)), np.full(len(self.rate), -1)
        np.minimum.at(least, pool, net)
        ends = np.flatnonzero(net == least[pool])
        last[pool[ends]] = ends
        return least, terms[np.arange(len(terms)) <= last[pool]]

    def cuts(self, reduced: Vector) -> Matrix:
        """Rows for `matrix·x <= 0`: a pool's stock, less its lanes' gains, is at least its least net cost if the site is open."""
        gains, least = np.maximum(-reduced[self.lane], 0) * self._part, self.best(reduced)[0]
        pools = np.unique(self.pool[gains > 0])
        rows = np.concatenate([self.pool, pools, pools])
        columns = np.concatenate([self.lane, self._columns[pools], self.site[pools]])
        entries = np.concatenate([gains, -self.rate[pools], least[pools] * (1 + 1e-9)]) / self.rate[rows]
        matrix = sparse.csr_array((entries, (rows, columns)), shape=(len(self.rate), self._size))[pools]
        matrix.eliminate_zeros()
        return matrix


def _running_sums(values: Vector, groups: Vector) -> Vector:
    """The sums so far within each of the sorted groups. They are summed as shares, so that no group swamps another's digits."""
    totals = np.bincount(groups, values)[groups]
    running = np.cumsum(values / totals)
    return (running - (running - values / totals)[np.searchsorted(groups, groups)]) * totals


def with_pooling_cuts(structure: Structure, objective: str, clock: Clock) -> Program:
    program, deliveries = structure.program, Deliveries(structure)
    cost = program.objectives[objective].linear
    pools = Pools(program, deliveries.site_column, cost)
    if not len(pools.lane) or (duals := deliveries.upstream_duals(cost, clock)) is None:
        return program
    assert program.square_roots
    prices = cost - duals @ structure.split.matrix
    nearest = deliveries.settled(prices, program.upper, 0)[0]
    stock = (pools.rate * np.sqrt(program.square_roots.arguments(nearest))).sum()
    all_open = (prices * nearest).sum() + np.maximum(prices[structure.site_columns], 0).sum() + stock
    if stock <= HEAVY * abs(all_open):
        return program
    cuts = pools.cuts(_reduced_costs(structure, deliveries, pools, prices, all_open, clock))
    return program.with_rows(cuts, np.full(cuts.shape[0], -np.inf), np.zeros(cuts.shape[0]))


def _reduced_costs(
    structure: Structure, deliveries: Deliveries, pools: Pools, prices: Vector, target: float, clock: Clock
) -> Vector:
    """The reduced costs at the best prices of the demands, leaving capacities aside. `target` is the cost of some plan."""
    program = structure.split
    rows = program.rows["demand"]
    meets, demand = program.matrix[rows], program.row_lower[rows]
    entries, worth = meets.tocoo(), np.full(len(rows), np.inf)
    np.minimum.at(worth, entries.row, prices[entries.col] / entries.data)
    unpooled = np.setdiff1d(entries.col, pools.lane)
    sites = np.append(structure.site_columns, -1)  # the last stands for a way that needs no site
    must_open, may_open = np.append(program.lower > 0, True), np.append(program.upper > 0, True)
    size, best, highest, rate, stalled, direction = program.size + 1, prices, -np.inf, 1.0, 0, 0 * demand
    for _ in range(STEPS):
        reduced = prices - worth @ meets
        least, taken = pools.best(reduced)
        used = unpooled[reduced[unpooled] < 0]
        lanes, amounts = (
            np.append(pools.lane[taken], used),
            np.append(pools.amount[taken], program.upper[used]),
        )
        net = np.append(prices, 0) + np.bincount(pools.site % size, least, size)
        net += np.bincount(deliveries.site_column[used] % size, (reduced * program.upper)[used], size)
        is_open = must_open | (may_open & (net < 0))
        value = (worth * demand).sum() + (net * is_open)[sites].sum()
        stalled = 0 if value > highest else stalled + 1
        if value > highest:
            best, highest = reduced, value
        if stalled == PATIENCE:
            rate, stalled = rate / 2, 0
        flows = np.bincount(lanes, amounts * is_open[deliveries.site_column[lanes]], program.size)
        # Averaging the directions damps the zigzag between opening a site and closing it.
        direction = 0.7 * direction + 0.3 * (1 - meets @ flows / demand)
        if rate < SMALLEST_RATE or not clock.soft_remaining:
            break
        step = (
            0.1 * rate * max(target - value, LEAST_GAP * abs(value)) / max((direction * direction).sum(), 1)
        )
        worth = worth + step * direction / demand
    return best
