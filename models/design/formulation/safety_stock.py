"""Safety stock that pools, after Daskin, Coullard and Shen (2002).

A site holds z × √(replenishment_days ÷ period_days) × √(Σ share × deviation²). The last root is a variable of its own.
"""

import numpy as np
from scipy.special import ndtri

from ....solvers.program import SquareRoots, Vector
from ..data.arcs import NODE
from ..data.lane_costs import of_demand
from .variables import DesignModel


def pool_safety_stock(model: DesignModel) -> SquareRoots | None:
    net, delivered = model.net, model.delivered
    pools = net.stock[net.stock["service_level"].notna()].drop(columns="arrives")
    if pools.empty:
        return None
    deviations = ndtri(pools["service_level"]) * np.sqrt(pools["replenishment_days"] / net.period_days)
    cost = (pools["holding_cost"] * deviations).to_numpy()
    demand = net.demand.assign(per_unit=net.demand["deviation"] ** 2 / net.demand["quantity"])
    per_unit = of_demand(delivered.rows, demand, "per_unit")
    variance = delivered.where(per_unit > 0).per(pools, per_unit[per_unit > 0])
    upper = model.builder.upper_bound(variance)
    if not (costly := (cost > 0) & (upper > 0)).any():
        return None
    variance = variance.where(costly)
    deviation = model.builder.add_variables(
        "pooled_deviation", pools[costly], NODE, upper=np.sqrt(upper[costly])
    )
    model.charges.append((deviation, cost[costly]))

    def set_exactly(x: Vector) -> None:
        x[deviation.labels] = np.sqrt(np.maximum(variance.at(x), 0))

    model.exact_values.append(set_exactly)
    return SquareRoots(deviation.labels, variance.matrix(model.builder.size), np.zeros(variance.count))
