"""Quick proofs that a delivery instance has no plan. They hold at any size, and need no solver."""

import numpy as np

from ...inputs.tables import name_text
from ...solvers.program import Vector
from .arrays import Arrays


def reasons_against(net: Arrays, plant_must_supply: bool = True) -> list[str]:
    # What cannot be bought outside, then or before, has to come on a vehicle.
    needed = net.net_demand * ~np.logical_or.accumulate(np.isfinite(net.outsource_cost))[:, None, :]
    by_customer = needed.sum(axis=2)
    reasons = (
        _storage(net)
        or _out_of_reach(net, by_customer)
        or _customers(net, by_customer)
        or _fleet(net, by_customer)
    )
    return (reasons + (_plant(net, needed.sum(axis=1)) if plant_must_supply else []))[:12]


def _short(amount: Vector, available: Vector | float) -> Vector:
    return amount > available + 1e-9 * np.abs(amount)


def _storage(net: Arrays) -> list[str]:
    reasons, overflow = [], -net.room
    for site in np.flatnonzero((overflow[:, 1:] > net.noise).any(axis=0)) + 1:
        t = overflow[:, site].argmax()
        reasons.append(
            f"in period {name_text(net.periods[t])}, the initial stock or demand of customer {net.sites[site]} "
            f"exceeds its storage by {overflow[t, site]:,.6g}, under the rule {net.storage_rule}."
        )
    return reasons


def _out_of_reach(net: Arrays, needed: Vector) -> list[str]:
    reasons = net.timing.out_of_reach().items()
    return [
        f"no vehicle can serve customer {net.sites[site]}: {why}."
        for site, why in reasons
        if needed[:, site].sum() > net.noise
    ]


def _customers(net: Arrays, needed: Vector) -> list[str]:
    """Even the largest vehicle, calling in every period and filling the storage, may not keep up."""
    largest = np.minimum(
        np.where(net.timing.admits, net.fleet[["capacity"]], 0).max(axis=0, initial=0), net.drop_limit
    )
    reasons, stock = {}, np.zeros(len(net.sites))
    for t, period in enumerate(net.periods):
        for site in np.flatnonzero(_short(needed[t], stock + largest)):
            reasons.setdefault(
                site,
                f"customer {net.sites[site]} is short by {needed[t, site] - stock[site] - largest[site]:,.6g} "
                f"in period {name_text(period)}: "
                f"it is visited once a period, the fleet can bring it {largest[site]:,.6g} at a time, "
                f"and it can have {stock[site]:,.6g} in store.",
            )
        stock = np.clip(stock + largest - needed[t], 0, np.maximum(net.room[t], 0))
    return list(reasons.values())


def _fleet(net: Arrays, needed: Vector) -> list[str]:
    capacity, count = net.fleet["capacity"].to_numpy(), net.fleet["count"].to_numpy()
    carried = float(capacity @ count)
    for first in range(len(needed)):
        stored = np.maximum(net.room[first - 1], 0) if first else 0
        due = np.maximum(needed[first:].cumsum(axis=0) - stored, 0)
        for span in np.flatnonzero(_short(due.sum(axis=1), carried * np.arange(1, len(due) + 1)))[:1]:
            excess, last = due[span].sum() - carried * (span + 1), name_text(net.periods[first + span])
            return [f"by period {last}, demand exceeds what the fleet can carry by {excess:,.6g}."]
        # No two deliveries of more than half the largest vehicle can share one.
        if (bulky := int(_short(due[0], capacity.max(initial=0) / 2).sum())) > count.sum():
            when = name_text(net.periods[first])
            return [
                f"in period {when}, {bulky} customers each need over half a vehicle, and the fleet has {count.sum():g}."
            ]
    return []


def _plant(net: Arrays, needed: Vector) -> list[str]:
    to_make, possible = np.maximum(needed.cumsum(axis=0) - net.initial[0], 0), np.isfinite(net.setup_cost)
    for t, p in np.argwhere((to_make > net.noise) & ~np.logical_or.accumulate(possible))[:1]:
        return [
            f"{to_make[t, p]:,.6g} of {net.products[p]} are needed by period {name_text(net.periods[t])}, and none can be made by then."
        ]
    capacity = np.where(possible.any(axis=1), net.production_capacity, 0).cumsum()
    for t in np.flatnonzero(_short(to_make.sum(axis=1), capacity))[:1]:
        return [
            f"by period {name_text(net.periods[t])}, demand exceeds production capacity by {to_make[t].sum() - capacity[t]:,.6g}."
        ]
    return []
