"""Ruin and recreate under simulated annealing.

The ruin step removes strings of stops near one customer (Christiaens and Vanden Berghe, 2020). The recreate step
either reinserts them in the same period with the same quantities, or replans each of those customers' visits and
quantities over a window of periods.
"""

import numpy as np

from .jit import kernel
from .state import ESTIMATE, NO_DELIVERY, RISK, USUAL_AMOUNT, KernelData, Penalties, Scratch, State
from .trips import (
    EMISSION_PRICE,
    KEEP_TO_CAP,
    NEW_TRIP_FACTOR,
    NOISE,
    OVERLOAD_PRICE,
    VALUE_PRICE,
    evaluate_trip,
    find_insertions,
    insert_stop,
    overload,
    remove_stop,
    total_cost,
    uniform,
)
from .visit_schedule import record_quantities, remove_customer, replan_customer

MAX_STRING_LENGTH = 10
MAX_REPLANNED = 10
MAX_WINDOW = 7


@kernel
def _random_below(work: Scratch, count: int) -> int:
    return int(uniform(work) * count)


@kernel
def copy_changes(source: State, target: State, work: Scratch, everything: bool) -> None:
    """Copy the trips and customers that are marked as changed, or else everything, and clear the marks."""
    periods, sites, products = source.sent.shape
    for t in range(periods):
        for v in range(source.length.shape[1]):
            if everything or work.trip_changed[t, v]:
                work.trip_changed[t, v], target.length[t, v] = False, source.length[t, v]
                for k in range(source.length[t, v]):
                    target.stops[t, v, k] = source.stops[t, v, k]
                for k in range(5):
                    target.stats[t, v, k] = source.stats[t, v, k]
                for k in range(source.length[t, v] if source.segments.size else 0):
                    site = source.stops[t, v, k]
                    for side in range(2):
                        for part in range(4):
                            target.segments[t, site, side, part] = source.segments[t, site, side, part]
        for p in range(products):
            target.shipped[t, p], target.setups[t, p] = source.shipped[t, p], source.setups[t, p]
    for i in range(sites):
        if everything or work.site_changed[i]:
            work.site_changed[i], target.customer_cost[i] = False, source.customer_cost[i]
            for t in range(periods):
                target.vehicle_of[t, i], target.amount[t, i], target.value[t, i] = (
                    source.vehicle_of[t, i],
                    source.amount[t, i],
                    source.value[t, i],
                )
                for p in range(products):
                    target.sent[t, i, p], target.bought[t, i, p] = (
                        source.sent[t, i, p],
                        source.bought[t, i, p],
                    )
    target.total[0] = source.total[0]


@kernel
def _draw_insertion_params(
    data: KernelData, penalties: Penalties, state: State, work: Scratch, temperature: float
) -> None:
    """Draw new prices and noise for the recreate step. It is greedy, and would otherwise repeat itself."""
    scale, within_cap = np.exp(4.5 * uniform(work) - 3), True
    for t in range(len(work.risk)):
        work.risk_price[t] = (penalties.risk_price + penalties.risk_weight) * scale * (0.3 + uniform(work))
        within_cap &= work.risk[t] <= penalties.risk_cap * 1.001
    work.recreate_params[KEEP_TO_CAP] = penalties.risk_cap < np.inf and uniform(work) < (
        0.8 if within_cap else 0.3
    )
    work.recreate_params[VALUE_PRICE] = (
        (penalties.risk_price + penalties.risk_weight) * scale * 2 * uniform(work)
        if uniform(work) < 0.5
        else 0.0
    )
    work.recreate_params[EMISSION_PRICE] = penalties.emission_weight + penalties.emission_price * scale
    if penalties.cap_exponent:
        near_one = np.exp(uniform(work) - 0.5)
        for t in range(len(work.risk)):
            work.risk_price[t] = (
                penalties.risk_price
                * near_one
                * (max(work.risk[t], 0.0) / penalties.risk_cap) ** penalties.cap_exponent
            )
        work.recreate_params[KEEP_TO_CAP], work.recreate_params[EMISSION_PRICE] = (
            False,
            penalties.emission_price * near_one,
        )
    work.recreate_params[NOISE] = temperature * 8 * uniform(work) if uniform(work) < 0.3 else 0.0
    work.recreate_params[OVERLOAD_PRICE] = penalties.overload_price
    work.recreate_params[NEW_TRIP_FACTOR] = uniform(work) if uniform(work) < 0.15 else 1.0


@kernel
def _select_customers(
    data: KernelData, state: State, work: Scratch, t: int, seed: int, wanted: int, in_strings: bool
) -> int:
    """The ruin step: list about `wanted` customers near `seed` in `work.removed`, and return how many there are.

    With `in_strings` they are consecutive stops of period `t`, at most one string from each trip.
    """
    count = 0
    for site in data.neighbours[seed]:
        v = state.vehicle_of[t, site]
        if count >= wanted:
            break
        if not in_strings:
            if not work.site_changed[site] and (count == 0 or uniform(work) < 0.8):
                work.removed[count], work.site_changed[site] = site, True
                count += 1
        elif v >= 0 and not work.trip_changed[t, v]:
            work.trip_changed[t, v], stops, at = True, state.length[t, v], 0
            while state.stops[t, v, at] != site:
                at += 1
            length = (
                stops
                if uniform(work) < 0.02 and stops <= 25
                else 1 + _random_below(work, min(stops, MAX_STRING_LENGTH, wanted))
            )
            # A split string leaves `kept` stops in its middle.
            kept = _random_below(work, stops - length + 1) if length > 1 and uniform(work) < 0.3 else 0
            first = max(0, at - length - kept + 1)
            first += _random_below(work, min(at, stops - length - kept) - first + 1)
            split = 1 + _random_below(work, length - 1)
            for k in range(length):
                chosen = state.stops[t, v, first + k + (kept if k >= split else 0)]
                work.removed[count], work.site_changed[chosen] = chosen, True
                count += 1
    return count


@kernel
def _sort_removed(data: KernelData, state: State, work: Scratch, t: int, count: int) -> None:
    """Order the removed customers for reinsertion: at random, largest first, farthest first or nearest first."""
    rule = uniform(work)
    for k in range(count):
        site = work.removed[k]
        key = (
            uniform(work)
            if rule < 0.4
            else -state.amount[t, site]
            if rule < 0.7
            else data.cost[0, site] * (-1 if rule < 0.9 else 1)
        )
        at = k
        while at and work.sort_keys[at - 1] > key:
            work.sort_keys[at], work.removed[at] = work.sort_keys[at - 1], work.removed[at - 1]
            at -= 1
        work.sort_keys[at], work.removed[at] = key, site


@kernel
def _reroute(data: KernelData, penalties: Penalties, state: State, work: Scratch, t: int, count: int) -> bool:
    """Reinsert the removed customers in the same period, with the same quantities. False if one does not fit."""
    for k in range(count):
        remove_stop(data, state, work, t, work.removed[k])
    for k in range(count):
        site = work.removed[k]
        amount = state.amount[t, site]
        find_insertions(
            data,
            penalties,
            state,
            work,
            t,
            site,
            amount,
            amount,
            state.value[t, site] / max(amount, data.noise),
        )
        if amount == 0:
            if work.insertions[t, NO_DELIVERY, ESTIMATE] < 0:
                insert_stop(data, state, work, t, site, NO_DELIVERY)
        elif work.insertions[t, USUAL_AMOUNT, ESTIMATE] == np.inf:
            return False
        else:
            insert_stop(data, state, work, t, site, USUAL_AMOUNT)
    return True


@kernel
def replan_removed(
    data: KernelData, penalties: Penalties, state: State, work: Scratch, count: int, first: int, last: int
) -> None:
    """Replan the removed customers from period `first` up to, but not including, `last`."""
    for t in range(first, last):
        work.reserved[t] = 0.0
    for k in range(count):
        remove_customer(data, state, work, work.removed[k], first, last)
    for k in range(count):
        replan_customer(data, penalties, state, work, work.removed[k], first, last)


@kernel
def _change_setup(data: KernelData, state: State, work: Scratch) -> None:
    """Add or drop a random setup, or move it to a neighbouring period."""
    periods, products = state.setups.shape
    t, p = _random_below(work, periods), _random_below(work, products)
    other = t + (1 if uniform(work) < 0.5 else -1)
    if 0 <= other < periods and state.setups[other, p] != state.setups[t, p] and uniform(work) < 0.6:
        state.setups[other, p] = state.setups[t, p] and data.setup_cost[other, p] < np.inf
    state.setups[t, p] = not state.setups[t, p] and data.setup_cost[t, p] < np.inf


@kernel
def recompute(data: KernelData, penalties: Penalties, state: State, work: Scratch) -> None:
    """Recompute all that follows from a state's trips and quantities."""
    for t in range(len(work.risk)):
        for p in range(state.shipped.shape[1]):
            state.shipped[t, p] = 0.0
    for site in range(1, len(state.customer_cost)):
        record_quantities(data, state, work, site, 0, len(work.risk))
    for t in range(len(work.risk)):
        for v in range(len(data.vehicle_type)):
            evaluate_trip(data, state, work, t, v)
    state.total[0] = total_cost(data, penalties, state, work)


@kernel
def anneal(
    data: KernelData,
    penalties: Penalties,
    current: State,
    trial: State,
    best: State,
    work: Scratch,
    steps: int,
    hot: float,
    cold: float,
    from_scratch: bool,
) -> None:
    """Run `steps` of ruin and recreate, cooling from the temperature `hot` to `cold`.

    Each move is made on `trial`, and then copied to `current` or undone. `best` never has an overloaded vehicle.
    With `from_scratch`, the first step plans every customer.
    """
    periods, sites, _ = data.need.shape
    recompute(data, penalties, current, work)
    copy_changes(current, trial, work, True)
    for step in range(steps):
        temperature, move = hot * (cold / hot) ** (step / steps), uniform(work)
        _draw_insertion_params(data, penalties, trial, work, temperature)
        # The move starts from a random customer, in a period in which it is visited if there is one.
        seed, t = 1 + _random_below(work, sites - 1), _random_below(work, periods)
        for _ in range(periods - 1):
            t = t if trial.vehicle_of[t, seed] >= 0 else (t + 1) % periods
        # `move` picks the kind: a high value reroutes, and a low one replans. The lowest also change a setup.
        rerouting = (
            not from_scratch and trial.vehicle_of[t, seed] >= 0 and move > (0.1 if periods == 1 else 0.6)
        )
        if move < 0.04 and not (from_scratch or penalties.keep_setups):
            _change_setup(data, trial, work)
        if from_scratch:
            for k in range(sites - 1):
                work.removed[k] = k + 1
            count = sites - 1
        else:
            wanted = 1 + _random_below(work, 16 if rerouting else MAX_REPLANNED) if move > 0.02 else 0
            count = _select_customers(
                data,
                trial,
                work,
                t,
                seed,
                wanted,
                rerouting or (trial.vehicle_of[t, seed] >= 0 and uniform(work) < 0.5),
            )
        _sort_removed(data, trial, work, t, count)
        possible = True
        if rerouting:
            possible = _reroute(data, penalties, trial, work, t, count)
        else:
            # Over a long horizon, replanning all periods at once seldom improves, so most windows are short.
            span = (
                periods
                if from_scratch or uniform(work) < 2.5 / periods
                else min(periods, 2 + _random_below(work, MAX_WINDOW))
            )
            first = min(max(t - _random_below(work, span), 0), periods - span)
            replan_removed(data, penalties, trial, work, count, first, first + span)
        trial.total[0] = total_cost(data, penalties, trial, work) if possible else np.inf

        if from_scratch or trial.total[0] < current.total[0] - temperature * np.log(1 - uniform(work)):
            copy_changes(trial, current, work, False)
        else:
            copy_changes(current, trial, work, False)
            refresh_risk(current, work)
        if current.total[0] < best.total[0] - 1e-12 * abs(current.total[0]) and not (
            penalties.overload_price < np.inf and overload(data, current)
        ):
            copy_changes(current, best, work, True)
        from_scratch = False


@kernel
def refresh_risk(state: State, work: Scratch) -> None:
    """Set `work.risk` to the state's risk in each period."""
    for t in range(len(work.risk)):
        work.risk[t] = 0.0
        for v in range(state.length.shape[1]):
            work.risk[t] += state.stats[t, v, RISK]
