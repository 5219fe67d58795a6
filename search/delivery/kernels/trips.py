"""Compiled edits of trips, and the cost of a whole state."""

import numpy as np

from .jit import kernel
from .state import (
    COST,
    EMISSIONS,
    ESTIMATE,
    FIXED,
    FREE_ROOM,
    LATE,
    LOAD,
    OPTIONS,
    PASS,
    PER_UNIT,
    PER_VALUE,
    POSITION,
    RISK,
    ROOM,
    VEHICLE,
    Data,
    Goal,
    Scratch,
    State,
)
from .time_segments import late_with, time_trip

OVER_CAP = 20.0  # times its price, for each unit above a cap
BLINK = 0.01
# What each recreate draws anew, as places in `Scratch.mood`.
EMISSION_PRICE, NOISE, NEW_TRIP, VALUE_PRICE, KEEP_TO_CAP, OVERLOAD_PRICE = range(6)


@kernel
def uniform(w: Scratch) -> float:
    """Xorshift. Each search has a stream of its own, so threads cannot change each other's results."""
    x = w.random[0]
    x ^= x << np.uint64(13)
    x ^= x >> np.uint64(7)
    x ^= x << np.uint64(17)
    w.random[0] = x
    return (x >> np.uint64(11)) / 9007199254740992.0


@kernel
def measure(d: Data, s: State, w: Scratch, t: int, v: int) -> None:
    """Recompute a trip's load, cost, risk and emissions, walking it backwards as the load builds up."""
    load = worth = cost = risk = emissions = 0.0
    after = 0
    for k in range(s.length[t, v] - 1, -2 if s.length[t, v] else -1, -1):
        site = s.stops[t, v, k] if k >= 0 else 0
        cost += d.cost[site, after]
        risk += d.hazard[site, after] * (d.worth[v] + worth)
        emissions += d.emission_rate[site, after] * (
            d.weight[v] + (s.amount[t, after] if d.next_drop else load)
        )
        load += s.amount[t, site]
        worth += s.value[t, site]
        after = site
    w.risk[t] += risk - s.stats[t, v, RISK]
    s.stats[t, v, LOAD], s.stats[t, v, RISK], s.stats[t, v, EMISSIONS] = load, risk, emissions
    s.stats[t, v, COST] = cost * d.factor[v] + d.fixed_cost[v] if s.length[t, v] else 0.0
    if d.timed:  # a trip can get late by losing a stop, where the direct arc is the slower
        s.stats[t, v, LATE] = time_trip(d, s, t, v)
        s.stats[t, v, COST] += d.late_cost * (s.stats[t, v, LATE] > d.slack)
    w.trip_changed[t, v] = True


@kernel
def unlink(d: Data, s: State, w: Scratch, t: int, site: int) -> None:
    v, kept = s.where[t, site], 0
    for k in range(s.length[t, v]):
        if s.stops[t, v, k] != site:
            s.stops[t, v, kept] = s.stops[t, v, k]
            kept += 1
    s.length[t, v], s.where[t, site] = kept, -1
    measure(d, s, w, t, v)


@kernel
def link(d: Data, s: State, w: Scratch, t: int, site: int, option: int) -> None:
    v, position = int(w.options[t, option, VEHICLE]), int(w.options[t, option, POSITION])
    for k in range(s.length[t, v], position, -1):
        s.stops[t, v, k] = s.stops[t, v, k - 1]
    s.stops[t, v, position], s.where[t, site] = site, v
    s.length[t, v] += 1
    measure(d, s, w, t, v)


@kernel
def find_options(
    d: Data, g: Goal, s: State, w: Scratch, t: int, site: int, usual: float, most: float, density: float
) -> None:
    """The best places to call on a site: with any room, with room for `usual`, for `most`, and with none.

    `density` is the value of a unit. A place's cost is fixed + per unit × amount + per value × worth.
    """
    for option in range(OPTIONS):
        w.options[t, option, ESTIMATE] = np.inf
    risk_price, emission_price = w.risk_price[t], w.mood[EMISSION_PRICE]
    overload_price = w.mood[OVERLOAD_PRICE]
    soft = overload_price < np.inf
    loaded, tried_empty = risk_price > 0 or emission_price > 0, -1
    for v in range(len(d.kind)):
        count, factor = s.length[t, v], d.factor[v]
        if not d.admits[v, site]:
            continue
        if count == 0:
            if tried_empty == d.kind[v]:
                continue
            tried_empty = d.kind[v]
        free = d.capacity[v] - s.stats[t, v, LOAD]
        free = max(free, 0.0) if soft else free
        space = d.drop[site] if soft else min(free, d.drop[site])
        if space < min(usual, d.noise) and not loaded:
            continue
        load, worth, hazard_so_far, emission_rate_so_far, before = s.stats[t, v, LOAD], 0.0, 0.0, 0.0, 0
        if loaded:
            for k in range(count):
                worth += s.value[t, s.stops[t, v, k]]
        worst_kept = np.inf
        over_usual = overload_price * max(usual - free, 0.0) if soft else 0.0
        over_most = overload_price * max(most - free, 0.0) if soft else 0.0
        for k in range(count + 1):
            after = s.stops[t, v, k] if k < count else 0
            fixed = (d.cost[before, site] + d.cost[site, after] - d.cost[before, after]) * factor
            if count == 0:
                fixed = (fixed + d.fixed_cost[v]) * w.mood[NEW_TRIP]
            per_unit = per_value = 0.0
            room = space
            if loaded:
                more_risk = (d.hazard[before, site] + d.hazard[site, after] - d.hazard[before, after]) * (
                    d.worth[v] + worth
                )
                more_emissions = (
                    d.emission_rate[before, site]
                    + d.emission_rate[site, after]
                    - d.emission_rate[before, after]
                ) * (d.weight[v] + load)
                exposure, hauled = (
                    hazard_so_far + d.hazard[before, site],
                    emission_rate_so_far + d.emission_rate[before, site],
                )
                if d.next_drop:
                    more_emissions += (d.emission_rate[site, after] - d.emission_rate[before, after]) * (
                        s.amount[t, after] - load
                    ) - d.emission_rate[before, site] * load
                    hauled = d.emission_rate[before, site]
                fixed += risk_price * more_risk + emission_price * more_emissions
                per_unit, per_value = emission_price * hauled, risk_price * exposure
                if w.mood[KEEP_TO_CAP]:
                    budget = g.risk_cap - w.risk[t] - more_risk
                    room = (
                        min(room, budget / (exposure * density + 1e-300))
                        if budget >= 0 or more_risk > 0
                        else 0.0
                    )
                hazard_so_far += d.hazard[before, after]
                emission_rate_so_far += d.emission_rate[before, after]
                load -= s.amount[t, after]
                worth -= s.value[t, after]
            prior, before = before, after
            estimate = fixed + usual * (per_unit + density * per_value)
            if (estimate >= worst_kept and not loaded) or room < -d.noise or uniform(w) < BLINK:
                continue
            if d.timed and late_with(d, s, t, v, prior, site, after) > s.stats[t, v, LATE] + d.slack / 2:
                continue
            worst_kept = estimate
            for option in range(OPTIONS):
                needed = (
                    d.noise * 2 if option == 0 else usual if option == 1 else most if option == 2 else 0.0
                )
                score = fixed if option == PASS else estimate + (0.0, over_usual, over_most, 0.0)[option]
                if (
                    room >= needed - d.noise
                    and score < w.options[t, option, ESTIMATE]
                    and (count > 0 or option != PASS)
                ):
                    place = w.options[t, option]
                    place[FIXED], place[PER_UNIT], place[PER_VALUE], place[ROOM] = (
                        fixed,
                        per_unit,
                        per_value,
                        room,
                    )
                    place[VEHICLE], place[POSITION], place[ESTIMATE], place[FREE_ROOM] = v, k, score, free


@kernel
def supply(d: Data, s: State, w: Scratch) -> float:
    """The plant's cost of the state's shipments under its setups, each from the cheapest lot with room.

    Leaves what is made, and the price of shipping one more unit, in the scratch arrays.
    """
    periods, products = s.shipped.shape
    cost = 0.0
    for t in range(periods):
        w.spare[t], w.stock[t, products] = d.plant_capacity[t], 0.0
    for p in range(products):
        left = d.plant_initial[p]
        for t in range(periods):
            w.price[t, p] = max(s.shipped[t, p] - left, 0.0)  # until it is priced: what has to be made
            left = max(left - s.shipped[t, p], 0.0)
            w.stock[t, p], w.made[t, p] = left, 0.0
            w.stock[t, products] += left
            cost += s.setups[t, p] * min(d.setup_cost[t, p], 1e300)
    for t in range(periods):
        for p in range(products):
            cost += _make(d, s, w, t, p, w.price[t, p])
    for p in range(products):
        for t in range(periods - 1, -1, -1):
            cost += w.stock[t, p] * d.holding[0, p]
            # Stock that is meant for later can be shipped now, and replaced later.
            if w.stock[t, p] > d.noise:
                w.price[t, p] = min(
                    w.price[t, p], (w.price[t + 1, p] if t + 1 < periods else 0.0) - d.holding[0, p]
                )
    return cost


@kernel
def _make(d: Data, s: State, w: Scratch, t: int, p: int, need: float) -> float:
    products, cost = s.shipped.shape[1], 0.0
    while True:
        best, price, most, room = -1, d.penalty / 2, 0.0, np.inf
        for lot in range(t, -1, -1):
            if lot < t:
                room = min(room, d.plant_room - w.stock[lot, products])
            offer = d.unit_cost[lot, p] + d.holding[0, p] * (t - lot)
            if s.setups[lot, p] and offer < price and min(room, w.spare[lot]) > d.noise:
                best, price, most = lot, offer, min(room, w.spare[lot])
        w.price[t, p] = price
        if need <= d.noise or best < 0:
            return cost + (need * price if need > d.noise else 0.0)
        taken = min(need, most)
        w.made[best, p] += taken
        w.spare[best] -= taken
        for held in range(best, t):
            w.stock[held, p] += taken
            w.stock[held, products] += taken
        cost, need = cost + taken * d.unit_cost[best, p], need - taken


@kernel
def overload(d: Data, s: State) -> float:
    beyond = 0.0
    for t in range(len(s.length)):
        for v in range(len(d.kind)):
            if s.stats[t, v, LOAD] > d.capacity[v] + d.noise:
                beyond += s.stats[t, v, LOAD] - d.capacity[v]
    return beyond


@kernel
def _charge(g: Goal, amount: float, cap: float, price: float) -> float:
    if g.bend and 0 < cap < np.inf:
        return price * amount * (max(amount, 0.0) / cap) ** g.bend / (g.bend + 1)
    return OVER_CAP * price * max(amount - cap, 0.0)


@kernel
def total(d: Data, g: Goal, s: State, w: Scratch) -> float:
    value, worst, emissions = supply(d, s, w), 0.0, 0.0
    for site in range(len(s.own_cost)):
        value += s.own_cost[site]
    for t in range(len(w.risk)):
        risk = 0.0
        for v in range(len(d.kind)):
            value += s.stats[t, v, COST]
            risk += s.stats[t, v, RISK]
            emissions += s.stats[t, v, EMISSIONS]
        w.risk[t], worst = risk, max(worst, risk)
        # A little weight on every period shows the way across the plateaus of the worst one.
        value += _charge(g, risk, g.risk_cap, g.risk_price) + 0.02 * g.risk_weight * risk
    over = _charge(g, emissions, g.emission_cap, g.emission_price)
    over += g.overload_price * overload(d, s) if g.overload_price < np.inf else 0.0
    return value + g.risk_weight * worst + g.emission_weight * emissions + over
