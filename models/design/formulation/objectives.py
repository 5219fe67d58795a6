"""The objectives of `design`. Each is stated for every future, and then weighted by its probability."""

from collections.abc import Collection

import numpy as np

from ...algebra import LinearExpr, Variables, value_of
from ..data.options import DesignOptions
from ..data.tables import CUSTOMERS
from .variables import DEMAND, Decisions


def objectives_of(
    the: Decisions, options: DesignOptions, undefined: Collection[str]
) -> dict[str, LinearExpr]:
    cost = _cost(the)
    by_future = {"cost": cost, "profit": _revenue(the) - cost, "co2": _co2(the)}
    if "distance" not in undefined:
        by_future["distance"] = _per_unit_of_demand(the, _last_km(the))
    if "coverage" not in undefined:
        near = the.delivered.rows["distance"] <= options.service_distance
        by_future["coverage"] = _per_unit_of_demand(the, the.delivered.per(the.net.futures, near))
    expected = {name: sums * the.net.futures["probability"] for name, sums in by_future.items()}
    return expected | {"tail_cost": _tail(the, cost, options.risk_level)}


def _cost(the: Decisions) -> LinearExpr:
    def paid(amounts: Variables, rate: object) -> LinearExpr:
        rate = amounts.rows[rate] if isinstance(rate, str) else rate
        return amounts.per(the.net.futures, rate * amounts.rows["discount"])

    sites = the.changes.rows
    return (
        paid(the.is_open, "fixed_cost")
        + paid(
            the.changes, sites["opening_cost"].where(sites["status"] == "candidate", sites["closing_cost"])
        )
        + paid(the.at_level, "fixed_cost")
        + paid(the.enters_level, "opening_cost")
        + paid(the.made, "unit_cost")
        + paid(the.set_up, "setup_cost")
        + paid(the.sent, "cost")
        + paid(the.in_use, "fixed_cost")
        + paid(the.held, "holding_cost")
        + paid(the.short, "shortage_cost")
    )


def _revenue(the: Decisions) -> LinearExpr:
    delivered = the.delivered
    price = value_of(
        delivered.rows.rename(columns={"destination": "customer"}), the.net.demand, DEMAND, "price"
    )
    return delivered.per(the.net.futures, price * delivered.rows["discount"])


def _co2(the: Decisions) -> LinearExpr:
    emitting = (
        (the.is_open, "fixed_co2"),
        (the.at_level, "fixed_co2"),
        (the.made, "co2_per_unit"),
        (the.sent, "co2"),
    )
    first, *rest = (amounts.per(the.net.futures, amounts.rows[rate]) for amounts, rate in emitting)
    return sum(rest, first)


def _last_km(the: Decisions) -> LinearExpr:
    """A unit short counts as the customer's longest lane, so that leaving demand unmet never looks near."""
    lanes = the.net.lanes[the.net.lanes["to"] == CUSTOMERS].rename(columns={"destination": "customer"})
    longest = lanes.groupby("customer", as_index=False)["distance"].max()
    delivered, futures = the.delivered, the.net.futures
    return delivered.per(futures, delivered.rows["distance"]) + the.short.per(
        futures, value_of(the.short.rows, longest, ["customer"], "distance")
    )


def _per_unit_of_demand(the: Decisions, amount: LinearExpr) -> LinearExpr:
    totals = the.net.demand.groupby("future", as_index=False)["quantity"].sum()
    return amount * (1 / value_of(the.net.futures, totals, ["future"], "quantity", np.inf))


def _tail(the: Decisions, cost: LinearExpr, risk_level: float) -> LinearExpr:
    """CVaR, after Rockafellar and Uryasev: a threshold, plus the expected excess over it, scaled to the tail."""
    futures, algebra = the.net.futures, the.algebra
    if len(futures) == 1:
        return cost
    least, most = -algebra.upper_bound(cost * -1).max(), algebra.upper_bound(cost).max()
    threshold = algebra.add_variables("threshold", futures[:1], [], least, most)
    excess = algebra.add_variables("excess", futures, ["future"], upper=most - least)
    algebra.add_constraints("excess", cost - threshold.per(futures) - excess.times() <= 0)
    return (threshold.per(futures) + excess.times(1 / (1 - risk_level))) * futures["probability"]
