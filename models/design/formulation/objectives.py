"""The objectives of `design`. Each is stated for every future, and then weighted by its probability."""

from collections.abc import Collection

import numpy as np

from ...algebra import LinearExpr, Variables, value_of
from ..data.options import DesignOptions
from ..data.tables import CUSTOMERS
from .variables import DEMAND, DesignModel


def objectives_of(
    model: DesignModel, options: DesignOptions, undefined: Collection[str]
) -> dict[str, LinearExpr]:
    cost = _cost(model)
    by_future = {"cost": cost, "profit": _revenue(model) - cost, "co2": _co2(model)}
    if "distance" not in undefined:
        by_future["distance"] = _per_unit_of_demand(model, _last_km(model))
    if "coverage" not in undefined:
        near = model.delivered.rows["distance"] <= options.service_distance
        by_future["coverage"] = _per_unit_of_demand(model, model.delivered.per(model.net.futures, near))
    expected = {name: sums * model.net.futures["probability"] for name, sums in by_future.items()}
    return expected | {"tail_cost": _tail(model, cost, options.risk_level)}


def _cost(model: DesignModel) -> LinearExpr:
    def paid(amounts: Variables, rate: object) -> LinearExpr:
        rate = amounts.rows[rate] if isinstance(rate, str) else rate
        return amounts.per(model.net.futures, rate * amounts.rows["discount"])

    sites = model.changes.rows
    return (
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


def _forced_moves(model: DesignModel) -> Variables:
    """A variable fixed at 1 for each site that a scenario opens or closes under `one_off_costs`."""
    sites = model.net.sites.drop_duplicates("site")
    sites = sites.assign(one_off_cost=sites.get("one_off_cost", 0.0))
    return model.builder.add_variables("forced_moves", sites[sites["one_off_cost"] != 0], ["site"], 1, 1)


def _revenue(model: DesignModel) -> LinearExpr:
    delivered = model.delivered
    price = value_of(
        delivered.rows.rename(columns={"destination": "customer"}), model.net.demand, DEMAND, "price"
    )
    return delivered.per(model.net.futures, price * delivered.rows["discount"])


def _co2(model: DesignModel) -> LinearExpr:
    emitting = (
        (model.is_open, "fixed_co2"),
        (model.at_level, "fixed_co2"),
        (model.made, "co2_per_unit"),
        (model.sent, "co2"),
    )
    first, *rest = (amounts.per(model.net.futures, amounts.rows[rate]) for amounts, rate in emitting)
    return sum(rest, first)


def _last_km(model: DesignModel) -> LinearExpr:
    """A unit short counts as the customer's longest lane, so that leaving demand unmet never looks near."""
    lanes = model.net.lanes[model.net.lanes["to"] == CUSTOMERS].rename(columns={"destination": "customer"})
    longest = lanes.groupby("customer", as_index=False)["distance"].max()
    delivered, futures = model.delivered, model.net.futures
    return delivered.per(futures, delivered.rows["distance"]) + model.short.per(
        futures, value_of(model.short.rows, longest, ["customer"], "distance")
    )


def _per_unit_of_demand(model: DesignModel, amount: LinearExpr) -> LinearExpr:
    totals = model.net.demand.groupby("future", as_index=False)["quantity"].sum()
    return amount * (1 / value_of(model.net.futures, totals, ["future"], "quantity", np.inf))


def _tail(model: DesignModel, cost: LinearExpr, risk_level: float) -> LinearExpr:
    """CVaR, after Rockafellar and Uryasev: a threshold, plus the expected excess over it, scaled to the tail."""
    futures, builder = model.net.futures, model.builder
    if len(futures) == 1:
        return cost
    least, most = -builder.upper_bound(cost * -1).max(), builder.upper_bound(cost).max()
    threshold = builder.add_variables("threshold", futures[:1], [], least, most)
    excess = builder.add_variables("excess", futures, ["future"], upper=most - least)
    builder.add_constraints("excess", cost - threshold.per(futures) - excess.times() <= 0)
    return (threshold.per(futures) + excess.times(1 / (1 - risk_level))) * futures["probability"]
