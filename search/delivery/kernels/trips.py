"""Inserting and removing stops, the plant's greedy lot sizing, and the total cost of a state."""

import numpy as np

from .jit import kernel
from .state import (
    COST,
    EMISSIONS,
    ESTIMATE,
    FIXED,
    FREE_ROOM,
    INSERTION_KINDS,
    LATE,
    LOAD,
    NO_DELIVERY,
    PER_UNIT,
    PER_VALUE,
    POSITION,
    RISK,
    ROOM,
    VEHICLE,
    KernelData,
    Penalties,
    Scratch,
    State,
)
from .time_segments import lateness_with, update_segments

OVER_CAP_FACTOR = 20.0  # each unit above a cap costs this many times its price
BLINK_RATE = 0.01  # the chance that an insertion skips a position, as in Christiaens and Vanden Berghe (2020)
# The entries of `Scratch.recreate_params`. NOISE is the size of the random term in a visit's cost. NEW_TRIP_FACTOR
# discounts starting a trip. VALUE_PRICE favours outsourcing valuable goods. KEEP_TO_CAP makes the risk cap hard.
EMISSION_PRICE, NOISE, NEW_TRIP_FACTOR, VALUE_PRICE, KEEP_TO_CAP, OVERLOAD_PRICE = range(6)


@kernel
def uniform(work: Scratch) -> float:
    """A random number in [0, 1), by xorshift. Each run has its own stream, so results do not depend on threads."""
    x = work.random[0]
    x ^= x << np.uint64(13)
    x ^= x >> np.uint64(7)
    x ^= x << np.uint64(17)
    work.random[0] = x
    return (x >> np.uint64(11)) / 9007199254740992.0


@kernel
def evaluate_trip(data: KernelData, state: State, work: Scratch, t: int, v: int) -> None:
    """Recompute a trip's load, cost, risk and emissions, walking it backwards as the load builds up."""
    load = cargo_value = cost = risk = emissions = 0.0
    after = 0
    for k in range(state.length[t, v] - 1, -2 if state.length[t, v] else -1, -1):
        site = state.stops[t, v, k] if k >= 0 else 0
        cost += data.cost[site, after]
        risk += data.hazard[site, after] * (data.vehicle_value[v] + cargo_value)
        emissions += data.emission_rate[site, after] * (
            data.empty_weight[v] + (state.amount[t, after] if data.next_drop else load)
        )
        load += state.amount[t, site]
        cargo_value += state.value[t, site]
        after = site
    work.risk[t] += risk - state.stats[t, v, RISK]
    state.stats[t, v, LOAD], state.stats[t, v, RISK], state.stats[t, v, EMISSIONS] = load, risk, emissions
    state.stats[t, v, COST] = cost * data.cost_factor[v] + data.fixed_cost[v] if state.length[t, v] else 0.0
    if data.has_deadlines:  # a trip can get late by losing a stop, where the direct arc is the slower
        state.stats[t, v, LATE] = update_segments(data, state, t, v)
        state.stats[t, v, COST] += data.late_penalty * (state.stats[t, v, LATE] > data.time_tolerance)
    work.trip_changed[t, v] = True


@kernel
def remove_stop(data: KernelData, state: State, work: Scratch, t: int, site: int) -> None:
    v, kept = state.vehicle_of[t, site], 0
    for k in range(state.length[t, v]):
        if state.stops[t, v, k] != site:
            state.stops[t, v, kept] = state.stops[t, v, k]
            kept += 1
    state.length[t, v], state.vehicle_of[t, site] = kept, -1
    evaluate_trip(data, state, work, t, v)


@kernel
def insert_stop(data: KernelData, state: State, work: Scratch, t: int, site: int, kind: int) -> None:
    """Add a visit to a site, at the place that `find_insertions` stored under this kind."""
    v, position = int(work.insertions[t, kind, VEHICLE]), int(work.insertions[t, kind, POSITION])
    for k in range(state.length[t, v], position, -1):
        state.stops[t, v, k] = state.stops[t, v, k - 1]
    state.stops[t, v, position], state.vehicle_of[t, site] = site, v
    state.length[t, v] += 1
    evaluate_trip(data, state, work, t, v)


@kernel
def find_insertions(
    data: KernelData,
    penalties: Penalties,
    state: State,
    work: Scratch,
    t: int,
    site: int,
    usual_amount: float,
    max_amount: float,
    unit_value: float,
) -> None:
    """Find the cheapest places for a visit to a site in period `t`, and store them in `work.insertions`.

    One place is kept for each kind: with room for any amount, for `usual_amount`, for `max_amount`, and for a stop
    that delivers nothing. `unit_value` is the mean value of a unit of the customer's demand.
    """
    for kind in range(INSERTION_KINDS):
        work.insertions[t, kind, ESTIMATE] = np.inf
    risk_price, emission_price = work.risk_price[t], work.recreate_params[EMISSION_PRICE]
    overload_price = work.recreate_params[OVERLOAD_PRICE]
    may_overload = overload_price < np.inf
    load_matters, empty_type_tried = risk_price > 0 or emission_price > 0, -1
    for v in range(len(data.vehicle_type)):
        count, factor = state.length[t, v], data.cost_factor[v]
        if not data.admits[v, site]:
            continue
        if count == 0:  # unused vehicles of one type are alike, so only one is tried
            if empty_type_tried == data.vehicle_type[v]:
                continue
            empty_type_tried = data.vehicle_type[v]
        free = data.capacity[v] - state.stats[t, v, LOAD]
        free = max(free, 0.0) if may_overload else free
        space = data.max_delivery[site] if may_overload else min(free, data.max_delivery[site])
        if space < min(usual_amount, data.noise) and not load_matters:
            continue
        load, before = state.stats[t, v, LOAD], 0
        cargo_value = hazard_so_far = emission_rate_so_far = 0.0
        if load_matters:
            for k in range(count):
                cargo_value += state.value[t, state.stops[t, v, k]]
        best_estimate = np.inf
        usual_overload_cost = overload_price * max(usual_amount - free, 0.0) if may_overload else 0.0
        max_overload_cost = overload_price * max(max_amount - free, 0.0) if may_overload else 0.0
        for k in range(count + 1):
            after = state.stops[t, v, k] if k < count else 0
            fixed = (data.cost[before, site] + data.cost[site, after] - data.cost[before, after]) * factor
            if count == 0:
                fixed = (fixed + data.fixed_cost[v]) * work.recreate_params[NEW_TRIP_FACTOR]
            per_unit = per_value = 0.0
            room = space
            if load_matters:
                more_risk = (
                    data.hazard[before, site] + data.hazard[site, after] - data.hazard[before, after]
                ) * (data.vehicle_value[v] + cargo_value)
                more_emissions = (
                    data.emission_rate[before, site]
                    + data.emission_rate[site, after]
                    - data.emission_rate[before, after]
                ) * (data.empty_weight[v] + load)
                exposure, load_emissions = (
                    hazard_so_far + data.hazard[before, site],
                    emission_rate_so_far + data.emission_rate[before, site],
                )
                if data.next_drop:
                    more_emissions += (
                        data.emission_rate[site, after] - data.emission_rate[before, after]
                    ) * (state.amount[t, after] - load) - data.emission_rate[before, site] * load
                    load_emissions = data.emission_rate[before, site]
                fixed += risk_price * more_risk + emission_price * more_emissions
                per_unit, per_value = emission_price * load_emissions, risk_price * exposure
                if work.recreate_params[KEEP_TO_CAP]:
                    budget = penalties.risk_cap - work.risk[t] - more_risk
                    room = (
                        min(room, budget / (exposure * unit_value + 1e-300))
                        if budget >= 0 or more_risk > 0
                        else 0.0
                    )
                hazard_so_far += data.hazard[before, after]
                emission_rate_so_far += data.emission_rate[before, after]
                load -= state.amount[t, after]
                cargo_value -= state.value[t, after]
            previous, before = before, after
            estimate = fixed + usual_amount * (per_unit + unit_value * per_value)
            if (
                (estimate >= best_estimate and not load_matters)
                or room < -data.noise
                or uniform(work) < BLINK_RATE
            ):
                continue
            if (
                data.has_deadlines
                and lateness_with(data, state, t, v, previous, site, after)
                > state.stats[t, v, LATE] + data.time_tolerance / 2
            ):
                continue
            best_estimate = estimate
            for kind in range(INSERTION_KINDS):
                needed = (data.noise * 2, usual_amount, max_amount, 0.0)[kind]
                score = (
                    fixed
                    if kind == NO_DELIVERY
                    else estimate + (0.0, usual_overload_cost, max_overload_cost, 0.0)[kind]
                )
                if (
                    room >= needed - data.noise
                    and score < work.insertions[t, kind, ESTIMATE]
                    and (count > 0 or kind != NO_DELIVERY)
                ):
                    insertion = work.insertions[t, kind]
                    insertion[FIXED], insertion[PER_UNIT], insertion[PER_VALUE], insertion[ROOM] = (
                        fixed,
                        per_unit,
                        per_value,
                        room,
                    )
                    insertion[VEHICLE], insertion[POSITION], insertion[ESTIMATE], insertion[FREE_ROOM] = (
                        v,
                        k,
                        score,
                        free,
                    )


@kernel
def plan_production(data: KernelData, state: State, work: Scratch) -> float:
    """Greedy lot sizing: supply each shipment from the cheapest setup with spare capacity, and return the plant's cost.

    It also sets `work.made`, and `work.price`, which is the marginal cost of shipping one more unit.
    """
    periods, products = state.shipped.shape
    cost = 0.0
    for t in range(periods):
        work.spare_capacity[t], work.stock[t, products] = data.plant_capacity[t], 0.0
    for p in range(products):
        left = data.plant_initial[p]
        for t in range(periods):
            work.price[t, p] = max(state.shipped[t, p] - left, 0.0)  # for now, the amount to make
            left = max(left - state.shipped[t, p], 0.0)
            work.stock[t, p], work.made[t, p] = left, 0.0
            work.stock[t, products] += left
            cost += state.setups[t, p] * min(data.setup_cost[t, p], 1e300)
    for t in range(periods):
        for p in range(products):
            cost += _produce_for(data, state, work, t, p, work.price[t, p])
    for p in range(products):
        for t in range(periods - 1, -1, -1):
            cost += work.stock[t, p] * data.holding[0, p]
            # Stock that is meant for later can be shipped now, and replaced later.
            if work.stock[t, p] > data.noise:
                work.price[t, p] = min(
                    work.price[t, p], (work.price[t + 1, p] if t + 1 < periods else 0.0) - data.holding[0, p]
                )
    return cost


@kernel
def _produce_for(data: KernelData, state: State, work: Scratch, t: int, p: int, need: float) -> float:
    """Make `need` for period `t` in the cheapest lots up to then, and return the cost, with any shortage penalty."""
    products, cost = state.shipped.shape[1], 0.0
    while True:
        best, price, available, room = -1, data.shortage_penalty / 2, 0.0, np.inf
        for lot in range(t, -1, -1):
            if lot < t:
                room = min(room, data.plant_storage - work.stock[lot, products])
            offer = data.unit_cost[lot, p] + data.holding[0, p] * (t - lot)
            if state.setups[lot, p] and offer < price and min(room, work.spare_capacity[lot]) > data.noise:
                best, price, available = lot, offer, min(room, work.spare_capacity[lot])
        work.price[t, p] = price
        if need <= data.noise or best < 0:
            return cost + (need * price if need > data.noise else 0.0)
        taken = min(need, available)
        work.made[best, p] += taken
        work.spare_capacity[best] -= taken
        for held in range(best, t):
            work.stock[held, p] += taken
            work.stock[held, products] += taken
        cost, need = cost + taken * data.unit_cost[best, p], need - taken


@kernel
def overload(data: KernelData, state: State) -> float:
    """The total load above the vehicles' capacities."""
    excess = 0.0
    for t in range(len(state.length)):
        for v in range(len(data.vehicle_type)):
            if state.stats[t, v, LOAD] > data.capacity[v] + data.noise:
                excess += state.stats[t, v, LOAD] - data.capacity[v]
    return excess


@kernel
def _cap_penalty(penalties: Penalties, amount: float, cap: float, price: float) -> float:
    if penalties.cap_exponent and 0 < cap < np.inf:
        return (
            price * amount * (max(amount, 0.0) / cap) ** penalties.cap_exponent / (penalties.cap_exponent + 1)
        )
    return OVER_CAP_FACTOR * price * max(amount - cap, 0.0)


@kernel
def total_cost(data: KernelData, penalties: Penalties, state: State, work: Scratch) -> float:
    value, worst, emissions = plan_production(data, state, work), 0.0, 0.0
    for site in range(len(state.customer_cost)):
        value += state.customer_cost[site]
    for t in range(len(work.risk)):
        risk = 0.0
        for v in range(len(data.vehicle_type)):
            value += state.stats[t, v, COST]
            risk += state.stats[t, v, RISK]
            emissions += state.stats[t, v, EMISSIONS]
        work.risk[t], worst = risk, max(worst, risk)
        # Risk is a maximum over periods, so most moves leave it unchanged. A small weight on each period guides them.
        value += (
            _cap_penalty(penalties, risk, penalties.risk_cap, penalties.risk_price)
            + 0.02 * penalties.risk_weight * risk
        )
    over = _cap_penalty(penalties, emissions, penalties.emission_cap, penalties.emission_price)
    over += penalties.overload_price * overload(data, state) if penalties.overload_price < np.inf else 0.0
    return value + penalties.risk_weight * worst + penalties.emission_weight * emissions + over
