"""One customer's best visits and quantities over all periods, with everyone else's held, compiled.

A dynamic program over how far along its cumulative demand the customer is supplied. A delivery either ends
exactly with some period's demand or is as large as it can be, so there are few states.
"""

import numpy as np

from .layout import (
    ESTIMATE,
    FIXED,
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
from .trips import NOISE, SPACE_PRICE, VALUE_PRICE, find_options, kernel, link, supply, uniform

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
    t: int,
    step: int,
    supplied: float,
    spent: float,
    parent: int,
    option: int,
    delivered: float,
) -> None:
    periods = len(w.ceiling)
    while step < periods and w.curve[AMOUNT, step + 1] <= supplied + d.dust:
        step += 1
    partly = step < periods and supplied > w.curve[AMOUNT, step] + d.dust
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
def _lay_out(d: Data, s: State, w: Scratch, site: int) -> None:
    """Which demand is simply outsourced, the cumulative curves of the rest, and how far ahead it may be."""
    periods, _, products = d.need.shape
    for t in range(periods):
        amount = worth = 0.0
        for p in range(products):
            w.outsourced[t, p] = d.buy_cost[t, p] < w.price[t, p] + w.mood[VALUE_PRICE] * d.value[p]
            w.reserved[t] -= d.need[t, site, p]
            if not w.outsourced[t, p]:
                amount += d.need[t, site, p]
                worth += d.need[t, site, p] * d.value[p]
        w.curve[AMOUNT, t + 1], w.curve[WORTH, t + 1] = w.curve[AMOUNT, t] + amount, w.curve[WORTH, t] + worth
    # The plant's supply so far must also cover the customers who are still to be planned.
    available = 0.0
    for p in range(products):
        available += d.plant_initial[p]
    for t in range(periods):
        set_up = False
        for p in range(products):
            available -= s.shipped[t, p]
            set_up |= s.setups[t, p]
        available += (d.plant_capacity[t] if set_up else 0.0) - w.reserved[t]
        w.ceiling[t] = available
    available = room = np.inf
    for t in range(periods - 1, -1, -1):
        available = min(available, w.ceiling[t])
        room = min(room, w.curve[AMOUNT, t + 1] + d.room[t, site], w.curve[AMOUNT, periods])
        w.ceiling[t] = max(w.curve[AMOUNT, t + 1], min(room, available))


@kernel
def _price(d: Data, w: Scratch, t: int, site: int) -> None:
    """The cumulative cost of supplying in period `t` each later period's demand."""
    periods, _, products = d.need.shape
    w.curve[SENT_COST, t] = w.curve[BOUGHT_COST, t] = 0.0
    for step in range(t, periods):
        sent = bought = 0.0
        for p in range(products):
            if not w.outsourced[step, p]:
                holding = d.holding[site, p] * (step - t)
                sent += d.need[step, site, p] * (w.price[t, p] + holding)
                bought += d.need[step, site, p] * (min(d.buy_cost[t, p], d.penalty) + holding)
        w.curve[SENT_COST, step + 1] = w.curve[SENT_COST, step] + sent
        w.curve[BOUGHT_COST, step + 1] = w.curve[BOUGHT_COST, step] + bought


@kernel
def _advance(d: Data, w: Scratch, t: int, slot: int, noise: float) -> None:
    """Every way to get through period `t` from one label."""
    periods, step = len(w.ceiling), slot // 2
    supplied, spent, due = w.labels[t, slot, SUPPLIED], w.labels[t, slot, SPENT], w.curve[AMOUNT, t + 1]
    passing = w.options[t, PASS, ESTIMATE] + noise
    rest = (
        w.curve[BOUGHT_COST, t + 1] - _along(w, BOUGHT_COST, t, supplied) if supplied < due - d.dust else 0.0
    )
    _offer(
        d,
        w,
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
        per_unit = place[PER_UNIT] + w.mood[SPACE_PRICE]
        for end in range(step, periods):
            reach = min(w.curve[AMOUNT, end + 1], top)
            if reach > supplied + d.dust:
                cost = place[FIXED] + noise + _along(w, SENT_COST, end, reach) - sent
                cost += per_unit * (reach - supplied) + place[PER_VALUE] * (
                    _along(w, WORTH, end, reach) - worth
                )
                if reach < due - d.dust:
                    cost += w.curve[BOUGHT_COST, t + 1] - _along(w, BOUGHT_COST, t, reach)
                _offer(d, w, t, end, max(reach, due), spent + cost, slot, option, reach)
            if reach >= top:
                break


@kernel
def book(d: Data, s: State, w: Scratch, site: int) -> None:
    """Account for a customer's quantities. What is bought where it cannot be bears the penalty."""
    periods, _, products = d.need.shape
    cost = 0.0
    for t in range(periods):
        amount = worth = 0.0
        for p in range(products):
            sent, bought = s.sent[t, site, p], s.bought[t, site, p]
            amount, worth = amount + sent, worth + sent * d.value[p]
            s.shipped[t, p] += sent
            cost += (sent + bought - d.need[t, site, p]) * d.holding[site, p] * (periods - t) + bought * min(
                d.buy_cost[t, p], d.penalty
            )
        s.amount[t, site], s.value[t, site] = amount, worth
    s.own_cost[site], w.site_changed[site] = cost, True


@kernel
def replan(d: Data, g: Goal, s: State, w: Scratch, site: int) -> None:
    """Plan a customer that has no visits and no quantities."""
    periods, _, products = d.need.shape
    supply(d, s, w)
    _lay_out(d, s, w, site)
    slots = 2 * periods + 2
    for t in range(periods + 1):
        for slot in range(slots):
            w.labels[t, slot, MERIT] = np.inf
    _offer(d, w, -1, 0, 0.0, 0.0, -1, -1, 0.0)
    density = w.curve[WORTH, periods] / max(w.curve[AMOUNT, periods], d.dust)
    for t in range(periods):
        _price(d, w, t, site)
        most = w.ceiling[t] - w.curve[AMOUNT, t]
        find_options(d, g, s, w, t, site, most * (0.3 + 0.6 * uniform(w)), most, density)
        noise = w.mood[NOISE] * (2 * uniform(w) - 1) + d.dust * 1e-3
        for slot in range(2 * t, slots):
            if w.labels[t, slot, MERIT] < np.inf:
                _advance(d, w, t, slot, noise)

    slot = 2 * periods
    for t in range(periods - 1, -1, -1):
        label = w.labels[t + 1, slot]
        slot = int(label[PARENT])
        start, delivered, end = w.labels[t, slot, SUPPLIED], label[DELIVERED], label[SUPPLIED]
        delivered = end if delivered > end - d.dust * 2 and delivered > start else delivered
        w.ceiling[t] = label[OPTION]
        for step in range(t, periods):
            low, high = w.curve[AMOUNT, step], w.curve[AMOUNT, step + 1]
            if step > t and low >= end:
                break
            sent = max(min(delivered, high) - max(start, low), 0.0) / max(high - low, d.dust)
            bought = max(min(end, high) - max(delivered, low), 0.0) / max(high - low, d.dust)
            for p in range(products):
                if not w.outsourced[step, p]:
                    s.sent[t, site, p] += sent * d.need[step, site, p]
                    s.bought[t, site, p] += bought * d.need[step, site, p]
                elif step == t:
                    s.bought[t, site, p] += d.need[t, site, p]
    book(d, s, w, site)
    for t in range(periods):
        if w.ceiling[t] >= 0:
            link(d, s, w, t, site, int(w.ceiling[t]))
