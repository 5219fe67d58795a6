"""Ruin and recreate under simulated annealing, compiled.

Ruin removes strings of stops near one customer (Christiaens and Vanden Berghe, 2020). Recreate either puts
them back in the same period with the same quantities, or plans each of those customers anew over a window of periods.
"""

import numpy as np

from .jit import kernel
from .state import ESTIMATE, PASS, RISK, Data, Goal, Scratch, State
from .trips import (
    EMISSION_PRICE,
    KEEP_TO_CAP,
    NEW_TRIP,
    NOISE,
    OVERLOAD_PRICE,
    VALUE_PRICE,
    find_options,
    link,
    measure,
    overload,
    total,
    uniform,
    unlink,
)
from .visit_schedule import book, release, replan

LONGEST_STRING = 10
MOST_REPLANNED = 10
LONGEST_WINDOW = 7


@kernel
def _below(w: Scratch, count: int) -> int:
    return int(uniform(w) * count)


@kernel
def copy_changes(source: State, target: State, w: Scratch, everything: bool) -> None:
    periods, sites, products = source.sent.shape
    for t in range(periods):
        for v in range(source.length.shape[1]):
            if everything or w.trip_changed[t, v]:
                w.trip_changed[t, v], target.length[t, v] = False, source.length[t, v]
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
        if everything or w.site_changed[i]:
            w.site_changed[i], target.own_cost[i] = False, source.own_cost[i]
            for t in range(periods):
                target.where[t, i], target.amount[t, i], target.value[t, i] = (
                    source.where[t, i],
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
def _draw_mood(d: Data, g: Goal, s: State, w: Scratch, temperature: float) -> None:
    """Recreate is greedy, so its prices vary from one time to the next."""
    scale, within_cap = np.exp(4.5 * uniform(w) - 3), True
    for t in range(len(w.risk)):
        w.risk_price[t] = (g.risk_price + g.risk_weight) * scale * (0.3 + uniform(w))
        within_cap &= w.risk[t] <= g.risk_cap * 1.001
    w.mood[KEEP_TO_CAP] = g.risk_cap < np.inf and uniform(w) < (0.8 if within_cap else 0.3)
    w.mood[VALUE_PRICE] = (g.risk_price + g.risk_weight) * scale * 2 * uniform(w) if uniform(w) < 0.5 else 0.0
    w.mood[EMISSION_PRICE] = g.emission_weight + g.emission_price * scale
    if g.bend:
        near_one = np.exp(uniform(w) - 0.5)
        for t in range(len(w.risk)):
            w.risk_price[t] = g.risk_price * near_one * (max(w.risk[t], 0.0) / g.risk_cap) ** g.bend
        w.mood[KEEP_TO_CAP], w.mood[EMISSION_PRICE] = False, g.emission_price * near_one
    w.mood[NOISE] = temperature * 8 * uniform(w) if uniform(w) < 0.3 else 0.0
    w.mood[OVERLOAD_PRICE] = g.overload_price
    w.mood[NEW_TRIP] = uniform(w) if uniform(w) < 0.15 else 1.0


@kernel
def _choose(d: Data, s: State, w: Scratch, t: int, seed: int, wanted: int, in_strings: bool) -> int:
    """Mark customers near `seed`, and list them in `removed`."""
    count = 0
    for site in d.near[seed]:
        v = s.where[t, site]
        if count >= wanted:
            break
        if not in_strings:
            if not w.site_changed[site] and (count == 0 or uniform(w) < 0.8):
                w.removed[count], w.site_changed[site] = site, True
                count += 1
        elif v >= 0 and not w.trip_changed[t, v]:
            w.trip_changed[t, v], stops, at = True, s.length[t, v], 0
            while s.stops[t, v, at] != site:
                at += 1
            length = (
                stops
                if uniform(w) < 0.02 and stops <= 25
                else 1 + _below(w, min(stops, LONGEST_STRING, wanted))
            )
            kept = (
                _below(w, stops - length + 1) if length > 1 and uniform(w) < 0.3 else 0
            )  # a run left inside the string
            first = max(0, at - length - kept + 1)
            first += _below(w, min(at, stops - length - kept) - first + 1)
            split = 1 + _below(w, length - 1)
            for k in range(length):
                chosen = s.stops[t, v, first + k + (kept if k >= split else 0)]
                w.removed[count], w.site_changed[chosen] = chosen, True
                count += 1
    return count


@kernel
def _sort_removed(d: Data, s: State, w: Scratch, t: int, count: int) -> None:
    """At random, largest first, farthest first or nearest first."""
    rule = uniform(w)
    for k in range(count):
        site = w.removed[k]
        key = (
            uniform(w)
            if rule < 0.4
            else -s.amount[t, site]
            if rule < 0.7
            else d.cost[0, site] * (-1 if rule < 0.9 else 1)
        )
        at = k
        while at and w.order[at - 1] > key:
            w.order[at], w.removed[at] = w.order[at - 1], w.removed[at - 1]
            at -= 1
        w.order[at], w.removed[at] = key, site


@kernel
def _reroute(d: Data, g: Goal, s: State, w: Scratch, t: int, count: int) -> bool:
    for k in range(count):
        unlink(d, s, w, t, w.removed[k])
    for k in range(count):
        site = w.removed[k]
        amount = s.amount[t, site]
        find_options(d, g, s, w, t, site, amount, amount, s.value[t, site] / max(amount, d.noise))
        if amount == 0:
            if w.options[t, PASS, ESTIMATE] < 0:
                link(d, s, w, t, site, PASS)
        elif w.options[t, 1, ESTIMATE] == np.inf:
            return False
        else:
            link(d, s, w, t, site, 1)
    return True


@kernel
def replan_removed(d: Data, g: Goal, s: State, w: Scratch, count: int, first: int, last: int) -> None:
    """Plan the removed customers anew from period `first` up to, but not including, `last`."""
    for t in range(first, last):
        w.reserved[t] = 0.0
    for k in range(count):
        release(d, s, w, w.removed[k], first, last)
    for k in range(count):
        replan(d, g, s, w, w.removed[k], first, last)


@kernel
def _change_setup(d: Data, s: State, w: Scratch) -> None:
    """Add, drop or move one."""
    periods, products = s.setups.shape
    t, p = _below(w, periods), _below(w, products)
    other = t + (1 if uniform(w) < 0.5 else -1)
    if 0 <= other < periods and s.setups[other, p] != s.setups[t, p] and uniform(w) < 0.6:
        s.setups[other, p] = s.setups[t, p] and d.setup_cost[other, p] < np.inf
    s.setups[t, p] = not s.setups[t, p] and d.setup_cost[t, p] < np.inf


@kernel
def settle(d: Data, g: Goal, s: State, w: Scratch) -> None:
    """Recompute all that follows from a state's trips and quantities."""
    for t in range(len(w.risk)):
        for p in range(s.shipped.shape[1]):
            s.shipped[t, p] = 0.0
    for site in range(1, len(s.own_cost)):
        book(d, s, w, site, 0, len(w.risk))
    for t in range(len(w.risk)):
        for v in range(len(d.kind)):
            measure(d, s, w, t, v)
    s.total[0] = total(d, g, s, w)


@kernel
def anneal(
    d: Data,
    g: Goal,
    current: State,
    trial: State,
    best: State,
    w: Scratch,
    steps: int,
    hot: float,
    cold: float,
    anew: bool,
) -> None:
    """With `anew`, the first step plans every customer from nothing. `best` never has an overloaded vehicle."""
    periods, sites, _ = d.need.shape
    settle(d, g, current, w)
    copy_changes(current, trial, w, True)
    for step in range(steps):
        temperature, move = hot * (cold / hot) ** (step / steps), uniform(w)
        _draw_mood(d, g, trial, w, temperature)
        seed, t = 1 + _below(w, sites - 1), _below(w, periods)
        for _ in range(periods - 1):
            t = t if trial.where[t, seed] >= 0 else (t + 1) % periods
        rerouting = not anew and trial.where[t, seed] >= 0 and move > (0.1 if periods == 1 else 0.6)
        if move < 0.04 and not (anew or g.keep_setups):
            _change_setup(d, trial, w)
        if anew:
            for k in range(sites - 1):
                w.removed[k] = k + 1
            count = sites - 1
        else:
            wanted = 1 + _below(w, 16 if rerouting else MOST_REPLANNED) if move > 0.02 else 0
            count = _choose(
                d, trial, w, t, seed, wanted, rerouting or (trial.where[t, seed] >= 0 and uniform(w) < 0.5)
            )
        _sort_removed(d, trial, w, t, count)
        possible = True
        if rerouting:
            possible = _reroute(d, g, trial, w, t, count)
        else:
            # Over a long horizon, a change to all periods at once is seldom a gain in all of them.
            span = (
                periods if anew or uniform(w) < 2.5 / periods else min(periods, 2 + _below(w, LONGEST_WINDOW))
            )
            first = min(max(t - _below(w, span), 0), periods - span)
            replan_removed(d, g, trial, w, count, first, first + span)
        trial.total[0] = total(d, g, trial, w) if possible else np.inf

        if anew or trial.total[0] < current.total[0] - temperature * np.log(1 - uniform(w)):
            copy_changes(trial, current, w, False)
        else:
            copy_changes(current, trial, w, False)
            total_risk(current, w)
        if current.total[0] < best.total[0] - 1e-12 * abs(current.total[0]) and not (
            g.overload_price < np.inf and overload(d, current)
        ):
            copy_changes(current, best, w, True)
        anew = False


@kernel
def total_risk(s: State, w: Scratch) -> None:
    for t in range(len(w.risk)):
        w.risk[t] = 0.0
        for v in range(s.length.shape[1]):
            w.risk[t] += s.stats[t, v, RISK]
