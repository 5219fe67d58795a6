"""One customer's best visits and quantities over a window of periods, with everyone else's held, compiled.

A dynamic program over how far along its cumulative demand the customer is supplied. A delivery either ends
exactly with some period's demand or is as large as it can be, so there are few states.
"""

import numpy as np

from .jit import kernel
from .state import (
    ESTIMATE,
    FIXED,
    FREE_ROOM,
    PASS,
    PER_UNIT,
    PER_VALUE,
    POSITION,
    ROOM,
    VEHICLE,
    Data,
    Goal,
    Scratch,
    State,
)
from .trips import NOISE, OVERLOAD_PRICE, VALUE_PRICE, find_options, link, supply, uniform, unlink

AMOUNT, WORTH, SENT_COST, BOUGHT_COST = range(4)  # the cumulative curves
SUPPLIED, SPENT, MERIT, PARENT, OPTION, DELIVERED = range(6)  # a label's fields


@kernel
def _along(w: Scratch, curve: int, step: int, supplied: float) -> float:
    """A cumulative curve at an amount that lies within a period's demand."""
    beyond = supplied - w.curve[AMOUNT, step]
    if beyond <= 0:
        return w.curve[curve, step]
    return w.curve[curve, step] + (w.curve[curve, step + 1] - w.curve[curve, step]) * beyond / (
        w.curve[AMOUNT, step + 1] - w.curve[AMOUNT, step]
    )


@kernel
def _offer(
    d: Data,
    w: Scratch,
    last: int,
    t: int,
    step: int,
    supplied: float,
    spent: float,
    parent: int,
    option: int,
    delivered: float,
) -> None:
    while step < last and w.curve[AMOUNT, step + 1] <= supplied + d.noise:
        step += 1
    partly = step < last and supplied > w.curve[AMOUNT, step] + d.noise
    merit = spent - (_along(w, SENT_COST, step, supplied) - w.curve[SENT_COST, step] if partly else 0.0)
    label = w.labels[t + 1, 2 * step + partly]
    if merit < label[MERIT]:
        label[SUPPLIED], label[SPENT], label[MERIT] = (
            supplied if partly else w.curve[AMOUNT, step],
            spent,
            merit,
        )
        label[PARENT], label[OPTION], label[DELIVERED] = parent, option, delivered


@kernel
def _lay_out(d: Data, s: State, w: Scratch, site: int, first: int, last: int) -> None:
    """Which demand is simply outsourced, the cumulative curves of the rest, and how far ahead it may be."""
    products = d.need.shape[2]
    w.curve[AMOUNT, first] = w.curve[WORTH, first] = 0.0
    for t in range(first, last):
        amount = worth = 0.0
        for p in range(products):
            w.outsourced[t, p] = d.buy_cost[t, p] < w.price[t, p] + w.mood[VALUE_PRICE] * d.value[p]
            w.reserved[t] -= w.need[t, site, p]
            if not w.outsourced[t, p]:
                amount += w.need[t, site, p]
                worth += w.need[t, site, p] * d.value[p]
        w.curve[AMOUNT, t + 1], w.curve[WORTH, t + 1] = w.curve[AMOUNT, t] + amount, w.curve[WORTH, t] + worth
    # The plant's supply so far must also cover the customers who are still to be planned.
    available = 0.0
    for p in range(products):
        available += d.plant_initial[p]
    for t in range(last):
        set_up = False
        for p in range(products):
            available -= s.shipped[t, p]
            set_up |= s.setups[t, p]
        available += (d.plant_capacity[t] if set_up else 0.0) - (w.reserved[t] if t >= first else 0.0)
        w.ceiling[t] = available
    available = room = np.inf
    for t in range(last - 1, first - 1, -1):
        available = min(available, w.ceiling[t])
        room = min(room, w.curve[AMOUNT, t + 1] + w.room[t, site], w.curve[AMOUNT, last])
        w.ceiling[t] = max(w.curve[AMOUNT, t + 1], min(room, available))


@kernel
def _price(d: Data, w: Scratch, t: int, last: int, site: int) -> None:
    """The cumulative cost of supplying in period `t` each later period's demand."""
    products = d.need.shape[2]
    w.curve[SENT_COST, t] = w.curve[BOUGHT_COST, t] = 0.0
    for step in range(t, last):
        sent = bought = 0.0
        for p in range(products):
            if not w.outsourced[step, p]:
                holding = d.holding[site, p] * (step - t)
                sent += w.need[step, site, p] * (w.price[t, p] + holding)
                bought += w.need[step, site, p] * (min(d.buy_cost[t, p], d.penalty) + holding)
        w.curve[SENT_COST, step + 1] = w.curve[SENT_COST, step] + sent
        w.curve[BOUGHT_COST, step + 1] = w.curve[BOUGHT_COST, step] + bought


@kernel
def _advance(d: Data, w: Scratch, t: int, last: int, slot: int, noise: float) -> None:
    """Every way to get through period `t` from one label."""
    step = slot // 2
    supplied, spent, due = w.labels[t, slot, SUPPLIED], w.labels[t, slot, SPENT], w.curve[AMOUNT, t + 1]
    passing = w.options[t, PASS, ESTIMATE] + noise
    rest = (
        w.curve[BOUGHT_COST, t + 1] - _along(w, BOUGHT_COST, t, supplied) if supplied < due - d.noise else 0.0
    )
    _offer(
        d,
        w,
        last,
        t,
        step,
        max(supplied, due),
        spent + rest + min(passing, 0.0),
        slot,
        PASS if passing < 0 else -1,
        supplied,
    )

    sent, worth = _along(w, SENT_COST, step, supplied), _along(w, WORTH, step, supplied)
    for option in range(PASS):
        place = w.options[t, option]
        if place[ESTIMATE] == np.inf:
            break
        if (
            option
            and place[VEHICLE] == w.options[t, option - 1, VEHICLE]
            and place[POSITION] == w.options[t, option - 1, POSITION]
        ):
            continue
        top = min(supplied + place[ROOM], w.ceiling[t])
        full, end, reach = supplied + place[FREE_ROOM], step, supplied
        while end < last and reach < top:
            goal = min(w.curve[AMOUNT, end + 1], top)
            reach = full if reach < full < goal else goal
            if reach > supplied + d.noise:
                cost = place[FIXED] + noise + _along(w, SENT_COST, end, reach) - sent
                cost += place[PER_UNIT] * (reach - supplied) + place[PER_VALUE] * (
                    _along(w, WORTH, end, reach) - worth
                )
                if reach > full + d.noise:
                    cost += w.mood[OVERLOAD_PRICE] * (reach - full)
                if reach < due - d.noise:
                    cost += w.curve[BOUGHT_COST, t + 1] - _along(w, BOUGHT_COST, t, reach)
                _offer(d, w, last, t, end, max(reach, due), spent + cost, slot, option, reach)
            end += reach == goal


@kernel
def book(d: Data, s: State, w: Scratch, site: int, first: int, last: int) -> None:
    """Account for a customer's quantities. What is bought where it cannot be bears the penalty."""
    periods, _, products = d.need.shape
    cost = 0.0
    for t in range(periods):
        amount = worth = 0.0
        for p in range(products):
            sent, bought = s.sent[t, site, p], s.bought[t, site, p]
            amount, worth = amount + sent, worth + sent * d.value[p]
            s.shipped[t, p] += sent if first <= t < last else 0.0
            cost += (sent + bought - d.need[t, site, p]) * d.holding[site, p] * (periods - t) + bought * min(
                d.buy_cost[t, p], d.penalty
            )
        s.amount[t, site], s.value[t, site] = amount, worth
    s.own_cost[site], w.site_changed[site] = cost, True


@kernel
def release(d: Data, s: State, w: Scratch, site: int, first: int, last: int) -> None:
    """Take a customer's visits and quantities out of a window, and note what it needs there instead.

    It keeps the stock that it enters the window with, and must leave it with the same stock as now.
    """
    for t in range(first, last):
        w.room[t, site] = d.room[t, site]
        if s.where[t, site] >= 0:
            unlink(d, s, w, t, site)
    for p in range(d.need.shape[2]):
        opening = closing = 0.0
        for t in range(last):
            closing += s.sent[t, site, p] + s.bought[t, site, p] - d.need[t, site, p]
            opening = closing if t < first else opening
        opening, closing = max(opening, 0.0), max(closing, 0.0) if last < len(d.need) else 0.0
        for t in range(first, last):
            need = d.need[t, site, p] + (closing if t == last - 1 else 0.0)
            w.need[t, site, p], opening = (
                need - opening if need > opening + d.noise else 0.0,
                max(opening - need, 0.0),
            )
            w.room[t, site] -= opening
            w.reserved[t] += w.need[t, site, p]
            s.shipped[t, p] -= s.sent[t, site, p]
            s.sent[t, site, p] = s.bought[t, site, p] = 0.0


@kernel
def replan(d: Data, g: Goal, s: State, w: Scratch, site: int, first: int, last: int) -> None:
    """Plan a released customer."""
    products, slots = d.need.shape[2], 2 * last + 2
    supply(d, s, w)
    _lay_out(d, s, w, site, first, last)
    for t in range(first, last + 1):
        for slot in range(2 * t, slots):
            w.labels[t, slot, MERIT] = np.inf
    _offer(d, w, last, first - 1, first, 0.0, 0.0, first, first, 0.0)
    density = w.curve[WORTH, last] / max(w.curve[AMOUNT, last], d.noise)
    for t in range(first, last):
        _price(d, w, t, last, site)
        most = w.ceiling[t] - w.curve[AMOUNT, t]
        find_options(d, g, s, w, t, site, most * (0.3 + 0.6 * uniform(w)), most, density)
        noise = w.mood[NOISE] * (2 * uniform(w) - 1) + d.noise * 1e-3
        for slot in range(2 * t, slots):
            if w.labels[t, slot, MERIT] < np.inf:
                _advance(d, w, t, last, slot, noise)

    slot = 2 * last
    for t in range(last - 1, first - 1, -1):
        label = w.labels[t + 1, slot]
        slot = int(label[PARENT])
        start, delivered, end = w.labels[t, slot, SUPPLIED], label[DELIVERED], label[SUPPLIED]
        delivered = end if delivered > end - d.noise * 2 and delivered > start else delivered
        w.ceiling[t] = label[OPTION]
        for step in range(t, last):
            low, high = w.curve[AMOUNT, step], w.curve[AMOUNT, step + 1]
            if step > t and low >= end:
                break
            sent = max(min(delivered, high) - max(start, low), 0.0) / max(high - low, d.noise)
            bought = max(min(end, high) - max(delivered, low), 0.0) / max(high - low, d.noise)
            for p in range(products):
                if not w.outsourced[step, p]:
                    s.sent[t, site, p] += sent * w.need[step, site, p]
                    s.bought[t, site, p] += bought * w.need[step, site, p]
                elif step == t:
                    s.bought[t, site, p] += w.need[t, site, p]
    book(d, s, w, site, first, last)
    for t in range(first, last):
        if w.ceiling[t] >= 0:
            link(d, s, w, t, site, int(w.ceiling[t]))
