"""The objectives of `design`. Each is stated for every future, and then weighted by its probability."""

from collections.abc import Collection

import numpy as np

from ...algebra import LinearExpr, Variables, sum_of, value_of
from ..data.lane_costs import of_demand
from ..data.options import DesignOptions
from ..data.periods import ROUNDING
from .variables import DEMAND, DesignModel


def objectives_of(
    model: DesignModel, options: DesignOptions, undefined: Collection[str]
) -> dict[str, LinearExpr]:
    cost = _cost(model)
    by_future = {"cost": cost, "profit": _revenue(model) - cost, "co2": _co2(model)}
    if "distance" not in undefined:
        by_future["distance"] = _mean_of_last_lane(model, "distance")
    if "delivery_days" not in undefined:
        by_future["delivery_days"] = _mean_of_last_lane(model, "days")
    if "coverage" not in undefined:
        by_future["coverage"] = _coverage(model, options)
    by_future |= {name: _measure(model, name) for name in model.net.measures["measure"].unique()}
    expected = {name: sums * model.net.futures["probability"] for name, sums in by_future.items()}
    return expected | {"tail_cost": _tail(model, cost, options.risk_level)}


def _cost(model: DesignModel) -> LinearExpr:
    def paid(amounts: Variables, rate: object) -> LinearExpr:
        rate = amounts.rows[rate] if isinstance(rate, str) else rate
        return amounts.per(model.net.futures, np.asarray(rate) * amounts.rows["discount"])

    sites = model.changes.rows
    linear = (
        paid(model.is_open, "fixed_cost")
        + paid(
            model.changes, sites["opening_cost"].where(sites["status"] == "candidate", sites["closing_cost"])
        )
        + paid(_forced_moves(model), "one_off_cost")
        + paid(model.at_level, "fixed_cost")
        + paid(model.enters_level, "opening_cost")
        + paid(model.made, "unit_cost")
        + paid(model.set_up, "setup_cost")
        + paid(model.sent, "cost")
        + paid(model.in_use, "fixed_cost")
        + paid(model.held, "holding_cost")
        + paid(model.short, "shortage_cost")
    )
    return sum_of([linear, *(paid(amounts, rate) for amounts, rate in model.charges)])


def _forced_moves(model: DesignModel) -> Variables:
    """A variable fixed at 1 for each site that a scenario opens or closes under `one_off_costs`."""
    sites = model.net.sites.drop_duplicates("site")
    sites = sites.assign(one_off_cost=sites.get("one_off_cost", 0.0))
    return model.builder.add_variables("forced_moves", sites[sites["one_off_cost"] != 0], ["site"], 1, 1)


def _revenue(model: DesignModel) -> LinearExpr:
    """Goods earn their price when they arrive. Those in transit are certain to, so their variable is fixed."""
    net = model.net
    demand = net.demand.assign(earns=net.demand["price"] * net.demand["discount"])
    sure = demand[(demand["in_transit"] > 0) & (demand["price"] > 0)]
    in_transit = model.builder.add_variables(
        "in_transit", sure, DEMAND, sure["in_transit"], sure["in_transit"]
    )
    earned = model.delivered.per(net.futures, of_demand(model.delivered.rows, demand, "earns"))
    return earned + in_transit.per(net.futures, sure["earns"])


def _co2(model: DesignModel) -> LinearExpr:
    linear = (
        (model.is_open, "fixed_co2"),
        (model.at_level, "fixed_co2"),
        (model.made, "co2_per_unit"),
        (model.sent, "co2"),
    )
    emitting = [(amounts, amounts.rows[rate]) for amounts, rate in linear] + model.emissions
    return sum_of(amounts.per(model.net.futures, rate) for amounts, rate in emitting)


def _mean_of_last_lane(model: DesignModel, length: str) -> LinearExpr:
    """A unit short counts as the customer's longest lane, so that leaving demand unmet never looks near."""
    delivered, short, futures = model.delivered, model.short, model.net.futures
    total = delivered.per(futures, delivered.rows[length]) + short.per(
        futures, short.rows[f"longest_{length}"]
    )
    return _per_unit_of_demand(model, total)


def _coverage(model: DesignModel, options: DesignOptions) -> LinearExpr:
    lanes = model.delivered.rows
    if options.service_days is None:
        near = lanes["distance"] <= options.service_distance
    else:
        near = lanes["days"] <= options.service_days * (1 + ROUNDING)
    return _per_unit_of_demand(model, model.delivered.per(model.net.futures, near))


def _measure(model: DesignModel, name: str) -> LinearExpr:
    counted = {"open": model.is_open, "production": model.made, "flow": model.sent}
    net = model.net
    return sum_of(
        amounts.per(net.futures, net.measured(name, of, amounts.rows)) for of, amounts in counted.items()
    )


def _per_unit_of_demand(model: DesignModel, amount: LinearExpr) -> LinearExpr:
    totals = model.net.demand.groupby("future", as_index=False)["quantity"].sum()
    return amount * (1 / value_of(model.net.futures, totals, ["future"], "quantity", np.inf))


def _tail(model: DesignModel, cost: LinearExpr, risk_level: float) -> LinearExpr:
    """CVaR, after Rockafellar and Uryasev: a threshold, plus the expected excess over it, scaled to the tail."""
    futures, builder = model.net.futures, model.builder
    if len(futures) == 1:
        return cost
    lower, upper = -builder.upper_bound(cost * -1).max(), builder.upper_bound(cost).max()
    threshold = builder.add_variables("threshold", futures[:1], [], lower, upper)
    excess = builder.add_variables("excess", futures, ["future"], upper=upper - lower)
    builder.add_constraints("excess", cost - threshold.per(futures) - excess.times() <= 0)
    return (threshold.per(futures) + excess.times(1 / (1 - risk_level))) * futures["probability"]
