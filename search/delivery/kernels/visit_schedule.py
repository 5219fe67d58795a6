"""The best visits and quantities for one customer over a window of periods, with all other customers fixed.

This is a labelling dynamic program, like Wagner and Whitin's for lot sizing. Its state after a period is how much of
the customer's cumulative demand has been supplied. A delivery either covers whole periods or is as large as
possible, so there are few states. Label `2 * step` has supplied exactly the demand before period `step`, and label
`2 * step + 1` has also supplied part of that period's.
"""

import numpy as np

from .jit import kernel
from .state import (
    ESTIMATE,
    FIXED,
    FREE_ROOM,
    NO_DELIVERY,
    PER_UNIT,
    PER_VALUE,
    POSITION,
    ROOM,
    VEHICLE,
    KernelData,
    Penalties,
    Scratch,
    State,
)
from .trips import (
    NOISE,
    OVERLOAD_PRICE,
    VALUE_PRICE,
    find_insertions,
    insert_stop,
    plan_production,
    remove_stop,
    uniform,
)

# The rows of `Scratch.curve`: cumulative demand, its value, and the cost of delivering or of outsourcing it.
AMOUNT, VALUE, SENT_COST, BOUGHT_COST = range(4)
# A label's fields. SPENT is its cost so far. SCORE leaves out the cost of a partly supplied period, so that labels
# can be compared. INSERTION is the kind of visit made, or -1. DELIVERED is SUPPLIED before the period's outsourcing.
SUPPLIED, SPENT, SCORE, PARENT, INSERTION, DELIVERED = range(6)


@kernel
def _interpolate(work: Scratch, curve: int, step: int, supplied: float) -> float:
    """A curve's value at the cumulative amount `supplied`, which lies within the demand of period `step`."""
    beyond = supplied - work.curve[AMOUNT, step]
    if beyond <= 0:
        return work.curve[curve, step]
    return work.curve[curve, step] + (work.curve[curve, step + 1] - work.curve[curve, step]) * beyond / (
        work.curve[AMOUNT, step + 1] - work.curve[AMOUNT, step]
    )


@kernel
def _update_label(
    data: KernelData,
    work: Scratch,
    last: int,
    t: int,
    step: int,
    supplied: float,
    spent: float,
    parent: int,
    kind: int,
    delivered: float,
) -> None:
    """Store a way to have supplied this much by the end of period `t`, if it beats the label for that state."""
    while step < last and work.curve[AMOUNT, step + 1] <= supplied + data.noise:
        step += 1
    partly = step < last and supplied > work.curve[AMOUNT, step] + data.noise
    score = spent - (
        _interpolate(work, SENT_COST, step, supplied) - work.curve[SENT_COST, step] if partly else 0.0
    )
    label = work.labels[t + 1, 2 * step + partly]
    if score < label[SCORE]:
        label[SUPPLIED], label[SPENT], label[SCORE] = (
            supplied if partly else work.curve[AMOUNT, step],
            spent,
            score,
        )
        label[PARENT], label[INSERTION], label[DELIVERED] = parent, kind, delivered


@kernel
def _build_demand_curves(
    data: KernelData, state: State, work: Scratch, site: int, first: int, last: int
) -> None:
    """Decide which demand is cheaper to outsource, and accumulate the rest.

    It also sets `work.max_supplied`: the most that storage and the plant allow to be supplied by each period.
    """
    products = data.need.shape[2]
    work.curve[AMOUNT, first] = work.curve[VALUE, first] = 0.0
    for t in range(first, last):
        amount = value = 0.0
        for p in range(products):
            work.outsourced[t, p] = (
                data.outsource_cost[t, p]
                < work.price[t, p] + work.recreate_params[VALUE_PRICE] * data.value[p]
            )
            work.reserved[t] -= work.need[t, site, p]
            if not work.outsourced[t, p]:
                amount += work.need[t, site, p]
                value += work.need[t, site, p] * data.value[p]
        work.curve[AMOUNT, t + 1], work.curve[VALUE, t + 1] = (
            work.curve[AMOUNT, t] + amount,
            work.curve[VALUE, t] + value,
        )
    # The plant's supply so far must also cover the customers who are still to be planned.
    available = 0.0
    for p in range(products):
        available += data.plant_initial[p]
    for t in range(last):
        set_up = False
        for p in range(products):
            available -= state.shipped[t, p]
            set_up |= state.setups[t, p]
        available += (data.plant_capacity[t] if set_up else 0.0) - (work.reserved[t] if t >= first else 0.0)
        work.max_supplied[t] = available
    available = room = np.inf
    for t in range(last - 1, first - 1, -1):
        available = min(available, work.max_supplied[t])
        room = min(room, work.curve[AMOUNT, t + 1] + work.room[t, site], work.curve[AMOUNT, last])
        work.max_supplied[t] = max(work.curve[AMOUNT, t + 1], min(room, available))


@kernel
def _build_cost_curves(data: KernelData, work: Scratch, t: int, last: int, site: int) -> None:
    """The cumulative cost of supplying, in period `t`, the demand of that and each later period."""
    products = data.need.shape[2]
    work.curve[SENT_COST, t] = work.curve[BOUGHT_COST, t] = 0.0
    for step in range(t, last):
        sent = bought = 0.0
        for p in range(products):
            if not work.outsourced[step, p]:
                holding = data.holding[site, p] * (step - t)
                sent += work.need[step, site, p] * (work.price[t, p] + holding)
                bought += work.need[step, site, p] * (
                    min(data.outsource_cost[t, p], data.shortage_penalty) + holding
                )
        work.curve[SENT_COST, step + 1] = work.curve[SENT_COST, step] + sent
        work.curve[BOUGHT_COST, step + 1] = work.curve[BOUGHT_COST, step] + bought


@kernel
def _extend_label(data: KernelData, work: Scratch, t: int, last: int, slot: int, noise: float) -> None:
    """Extend a label through period `t`: with no delivery, and with each useful amount at each insertion."""
    step = slot // 2
    supplied, spent, due = (
        work.labels[t, slot, SUPPLIED],
        work.labels[t, slot, SPENT],
        work.curve[AMOUNT, t + 1],
    )
    pass_cost = work.insertions[t, NO_DELIVERY, ESTIMATE] + noise
    bought_cost = (
        work.curve[BOUGHT_COST, t + 1] - _interpolate(work, BOUGHT_COST, t, supplied)
        if supplied < due - data.noise
        else 0.0
    )
    _update_label(
        data,
        work,
        last,
        t,
        step,
        max(supplied, due),
        spent + bought_cost + min(pass_cost, 0.0),
        slot,
        NO_DELIVERY if pass_cost < 0 else -1,
        supplied,
    )

    sent, value = _interpolate(work, SENT_COST, step, supplied), _interpolate(work, VALUE, step, supplied)
    for kind in range(NO_DELIVERY):
        insertion = work.insertions[t, kind]
        if insertion[ESTIMATE] == np.inf:
            break
        if (
            kind
            and insertion[VEHICLE] == work.insertions[t, kind - 1, VEHICLE]
            and insertion[POSITION] == work.insertions[t, kind - 1, POSITION]
        ):
            continue
        max_reach = min(supplied + insertion[ROOM], work.max_supplied[t])
        full, end, reach = supplied + insertion[FREE_ROOM], step, supplied
        while end < last and reach < max_reach:
            next_end = min(work.curve[AMOUNT, end + 1], max_reach)
            reach = full if reach < full < next_end else next_end
            if reach > supplied + data.noise:
                cost = insertion[FIXED] + noise + _interpolate(work, SENT_COST, end, reach) - sent
                cost += insertion[PER_UNIT] * (reach - supplied) + insertion[PER_VALUE] * (
                    _interpolate(work, VALUE, end, reach) - value
                )
                if reach > full + data.noise:
                    cost += work.recreate_params[OVERLOAD_PRICE] * (reach - full)
                if reach < due - data.noise:
                    cost += work.curve[BOUGHT_COST, t + 1] - _interpolate(work, BOUGHT_COST, t, reach)
                _update_label(data, work, last, t, end, max(reach, due), spent + cost, slot, kind, reach)
            end += reach == next_end


@kernel
def record_quantities(
    data: KernelData, state: State, work: Scratch, site: int, first: int, last: int
) -> None:
    """Update the totals that follow from a customer's quantities. Outsourcing that is not allowed is penalised."""
    periods, _, products = data.need.shape
    cost = 0.0
    for t in range(periods):
        amount = value = 0.0
        for p in range(products):
            sent, bought = state.sent[t, site, p], state.bought[t, site, p]
            amount, value = amount + sent, value + sent * data.value[p]
            state.shipped[t, p] += sent if first <= t < last else 0.0
            cost += (sent + bought - data.need[t, site, p]) * data.holding[site, p] * (
                periods - t
            ) + bought * min(data.outsource_cost[t, p], data.shortage_penalty)
        state.amount[t, site], state.value[t, site] = amount, value
    state.customer_cost[site], work.site_changed[site] = cost, True


@kernel
def remove_customer(data: KernelData, state: State, work: Scratch, site: int, first: int, last: int) -> None:
    """Remove a customer's visits and quantities within a window, and record the demand that must replace them.

    Its stock at the start and at the end of the window stays as it is.
    """
    for t in range(first, last):
        work.room[t, site] = data.room[t, site]
        if state.vehicle_of[t, site] >= 0:
            remove_stop(data, state, work, t, site)
    for p in range(data.need.shape[2]):
        opening = closing = 0.0
        for t in range(last):
            closing += state.sent[t, site, p] + state.bought[t, site, p] - data.need[t, site, p]
            opening = closing if t < first else opening
        opening, closing = max(opening, 0.0), max(closing, 0.0) if last < len(data.need) else 0.0
        for t in range(first, last):
            need = data.need[t, site, p] + (closing if t == last - 1 else 0.0)
            work.need[t, site, p], opening = (
                need - opening if need > opening + data.noise else 0.0,
                max(opening - need, 0.0),
            )
            work.room[t, site] -= opening
            work.reserved[t] += work.need[t, site, p]
            state.shipped[t, p] -= state.sent[t, site, p]
            state.sent[t, site, p] = state.bought[t, site, p] = 0.0


@kernel
def replan_customer(
    data: KernelData, penalties: Penalties, state: State, work: Scratch, site: int, first: int, last: int
) -> None:
    """Plan the visits and quantities of a customer that `remove_customer` took out."""
    products, slots = data.need.shape[2], 2 * last + 2
    plan_production(data, state, work)
    _build_demand_curves(data, state, work, site, first, last)
    for t in range(first, last + 1):
        for slot in range(2 * t, slots):
            work.labels[t, slot, SCORE] = np.inf
    _update_label(data, work, last, first - 1, first, 0.0, 0.0, first, first, 0.0)
    unit_value = work.curve[VALUE, last] / max(work.curve[AMOUNT, last], data.noise)
    for t in range(first, last):
        _build_cost_curves(data, work, t, last, site)
        max_amount = work.max_supplied[t] - work.curve[AMOUNT, t]
        find_insertions(
            data,
            penalties,
            state,
            work,
            t,
            site,
            max_amount * (0.3 + 0.6 * uniform(work)),
            max_amount,
            unit_value,
        )
        noise = work.recreate_params[NOISE] * (2 * uniform(work) - 1) + data.noise * 1e-3
        for slot in range(2 * t, slots):
            if work.labels[t, slot, SCORE] < np.inf:
                _extend_label(data, work, t, last, slot, noise)

    # Follow the best labels backwards. `max_supplied` is no longer needed, and now holds each period's kind of visit.
    slot = 2 * last
    for t in range(last - 1, first - 1, -1):
        label = work.labels[t + 1, slot]
        slot = int(label[PARENT])
        start, delivered, end = work.labels[t, slot, SUPPLIED], label[DELIVERED], label[SUPPLIED]
        delivered = end if delivered > end - data.noise * 2 and delivered > start else delivered
        work.max_supplied[t] = label[INSERTION]
        for step in range(t, last):
            low, high = work.curve[AMOUNT, step], work.curve[AMOUNT, step + 1]
            if step > t and low >= end:
                break
            sent = max(min(delivered, high) - max(start, low), 0.0) / max(high - low, data.noise)
            bought = max(min(end, high) - max(delivered, low), 0.0) / max(high - low, data.noise)
            for p in range(products):
                if not work.outsourced[step, p]:
                    state.sent[t, site, p] += sent * work.need[step, site, p]
                    state.bought[t, site, p] += bought * work.need[step, site, p]
                elif step == t:
                    state.bought[t, site, p] += work.need[t, site, p]
    record_quantities(data, state, work, site, first, last)
    for t in range(first, last):
        if work.max_supplied[t] >= 0:
            insert_stop(data, state, work, t, site, int(work.max_supplied[t]))
