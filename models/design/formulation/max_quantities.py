"""The largest amount of each product that an optimal plan needs to handle. Every big-M starts from these.

No objective gets worse when goods that serve no purpose are left unmade. So goods are delivered, or used as an
input, or made only because a minimum forces it. Forced goods end up in the last period's stock, perhaps made into
something else, or they go round a cycle of lanes.
"""

from dataclasses import dataclass
from graphlib import TopologicalSorter

import numpy as np
import pandas as pd

from ....solvers.program import Vector
from ..data.network import Network
from ..data.periods import WHEN


@dataclass(frozen=True)
class MaxQuantities:
    """Arrays by the codes of product, period and future."""

    total: Vector
    """What is made, moved or held in a period."""
    left_over: Vector
    """What is held after the last period. It is by product alone."""
    in_cycles: Vector
    """What may go round a cycle of lanes in one period, on top of `total`. It is by product alone."""

    def of(self, rows: pd.DataFrame) -> Vector:
        return self.total[_codes(rows, "product", *WHEN)]


def max_quantities(net: Network) -> MaxQuantities:
    shape = [len(net.demand[key].cat.categories) for key in ("product", *WHEN)]
    demand, storable = np.zeros(shape), np.zeros(shape[0], dtype=bool)
    np.add.at(demand, _codes(net.demand, "product", *WHEN), net.demand["quantity"].to_numpy())
    storable[_codes(net.stock, "product")] = True

    amounts = net.recipes.groupby(["product", "input"], as_index=False)["quantity"].agg(["min", "max"])
    inputs: dict[int, list[tuple[int, float, float]]] = {product: [] for product in range(shape[0])}
    for product, *used in zip(
        *_codes(amounts, "product", "input"), amounts["min"], amounts["max"], strict=True
    ):
        inputs[product].append(tuple(used))
    inputs_first = list(
        TopologicalSorter({p: [used[0] for used in inputs[p]] for p in inputs}).static_order()
    )

    in_cycles = _moved_by_minimums(net)
    forced = _made_by_minimums(net) + shape[1] * in_cycles
    for product in inputs_first:
        forced[product] += sum(forced[used] / least for used, least, _ in inputs[product])
    left_over = forced * storable

    now = demand
    from_now_on = np.flip(np.flip(demand, 1).cumsum(1), 1) + left_over[:, None, None]
    for product in reversed(inputs_first):
        if storable[product]:
            now[product] = from_now_on[product]
        for used, _, most in inputs[product]:
            now[used] += most * now[product]
            from_now_on[used] += most * from_now_on[product]
    return MaxQuantities(now, left_over, in_cycles)


def _made_by_minimums(net: Network) -> Vector:
    """Over all periods, by product, in the future that forces most."""
    stock, first = net.stock, net.stock["period"].cat.codes == 0
    forced = np.zeros((len(stock["product"].cat.categories), len(net.futures)))
    np.add.at(
        forced,
        _codes(stock, "product", "future"),
        (stock["safety_stock"] + first * stock["initial"]).to_numpy(),
    )
    np.add.at(forced, _codes(net.production, "product", "future"), net.production["min_lot"].to_numpy())
    return forced.max(axis=1) + len(net.periods) * _min_by_limits(net, "production")


def _moved_by_minimums(net: Network) -> Vector:
    """In one period, by product."""
    lanes = net.lanes[(net.lanes["min_flow"] > 0) & (net.lanes["to"] == "site")]
    by_time = lanes.drop_duplicates(["site", "destination", "mode", *WHEN]).groupby(WHEN)["min_flow"].sum()
    room = by_time.to_numpy().max(initial=0) + net.sites["min_throughput"].sum() / len(net.periods)
    size = np.zeros(len(net.lanes["product"].cat.categories))
    size[_codes(net.lanes, "product")] = net.lanes["size"].to_numpy()
    return np.divide(room, size, out=np.zeros(len(size)), where=size > 0) + _min_by_limits(net, "flow")


def _min_by_limits(net: Network, of: str) -> Vector:
    """The minimums of limits, for each product that could meet them."""
    products = net.demand["product"].cat.categories
    floors = np.zeros(len(products))
    for limit in net.limits[(net.limits["of"] == of) & (net.limits["min"] > 0)].itertuples():
        times = len(net.sites_of(limit)) if limit.each == "true" else 1
        floors += times * limit.min * ((products == limit.product) | (limit.product == ""))
    return floors


def _codes(rows: pd.DataFrame, *keys: str) -> tuple[Vector, ...]:
    return tuple(rows[key].cat.codes.to_numpy() for key in keys)
