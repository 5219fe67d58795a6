"""Quick proofs that a delivery instance is infeasible. They hold at any size, and need no solver."""

import numpy as np

from ...inputs.tables import name_text
from ...solvers.program import Vector
from .arrays import DeliveryData

MAX_REASONS = 12


def infeasibility_reasons(data: DeliveryData, plant_must_supply: bool = True) -> list[str]:
    # Demand must come by vehicle unless it can be outsourced in its period or an earlier one.
    needed = data.net_demand * ~np.logical_or.accumulate(np.isfinite(data.outsource_cost))[:, None, :]
    by_customer = needed.sum(axis=2)
    reasons = (
        _storage_overflows(data)
        or _unservable_customers(data, by_customer)
        or _customer_shortages(data, by_customer)
        or _fleet_shortage(data, by_customer)
    )
    return (reasons + (_production_shortage(data, needed.sum(axis=1)) if plant_must_supply else []))[
        :MAX_REASONS
    ]


def _exceeds(amount: Vector, available: Vector | float) -> Vector:
    return amount > available + 1e-9 * np.abs(amount)


def _storage_overflows(data: DeliveryData) -> list[str]:
    reasons, overflow = [], -data.room
    for site in np.flatnonzero((overflow[:, 1:] > data.noise).any(axis=0)) + 1:
        t = overflow[:, site].argmax()
        reasons.append(
            f"in period {name_text(data.periods[t])}, the initial stock or demand of customer {data.sites[site]} "
            f"exceeds its storage by {overflow[t, site]:,.6g}, under the rule {data.storage_rule}."
        )
    return reasons


def _unservable_customers(data: DeliveryData, needed: Vector) -> list[str]:
    reasons = data.timing.unservable_customers().items()
    return [
        f"no vehicle can serve customer {data.sites[site]}: {why}."
        for site, why in reasons
        if needed[:, site].sum() > data.noise
    ]


def _customer_shortages(data: DeliveryData, needed: Vector) -> list[str]:
    """Even the largest vehicle, calling in every period and filling the storage, may not keep up."""
    largest = np.minimum(
        np.where(data.timing.admits, data.fleet[["capacity"]], 0).max(axis=0, initial=0), data.max_delivery
    )
    reasons, stock = {}, np.zeros(len(data.sites))
    for t, period in enumerate(data.periods):
        for site in np.flatnonzero(_exceeds(needed[t], stock + largest)):
            reasons.setdefault(
                site,
                f"customer {data.sites[site]} is short by {needed[t, site] - stock[site] - largest[site]:,.6g} "
                f"in period {name_text(period)}: "
                f"it is visited once a period, the fleet can bring it {largest[site]:,.6g} at a time, "
                f"and it can have {stock[site]:,.6g} in store.",
            )
        stock = np.clip(stock + largest - needed[t], 0, np.maximum(data.room[t], 0))
    return list(reasons.values())


def _fleet_shortage(data: DeliveryData, needed: Vector) -> list[str]:
    capacity, count = data.fleet["capacity"].to_numpy(), data.fleet["count"].to_numpy()
    carried = float(capacity @ count)
    for first in range(len(needed)):
        stored = np.maximum(data.room[first - 1], 0) if first else 0
        due = np.maximum(needed[first:].cumsum(axis=0) - stored, 0)
        for span in np.flatnonzero(_exceeds(due.sum(axis=1), carried * np.arange(1, len(due) + 1)))[:1]:
            excess, last = due[span].sum() - carried * (span + 1), name_text(data.periods[first + span])
            return [f"by period {last}, demand exceeds what the fleet can carry by {excess:,.6g}."]
        # No two deliveries of more than half the largest vehicle can share one.
        if (bulky := int(_exceeds(due[0], capacity.max(initial=0) / 2).sum())) > count.sum():
            when = name_text(data.periods[first])
            return [
                f"in period {when}, {bulky} customers each need over half a vehicle, and the fleet has {count.sum():g}."
            ]
    return []


def _production_shortage(data: DeliveryData, needed: Vector) -> list[str]:
    to_make, possible = np.maximum(needed.cumsum(axis=0) - data.initial[0], 0), np.isfinite(data.setup_cost)
    for t, p in np.argwhere((to_make > data.noise) & ~np.logical_or.accumulate(possible))[:1]:
        return [
            f"{to_make[t, p]:,.6g} of {data.products[p]} are needed by period {name_text(data.periods[t])}, and none can be made by then."
        ]
    capacity = np.where(possible.any(axis=1), data.production_capacity, 0).cumsum()
    for t in np.flatnonzero(_exceeds(to_make.sum(axis=1), capacity))[:1]:
        return [
            f"by period {name_text(data.periods[t])}, demand exceeds production capacity by {to_make[t].sum() - capacity[t]:,.6g}."
        ]
    return []
