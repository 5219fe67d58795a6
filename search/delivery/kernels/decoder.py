"""The genes of `nsga2` and `moga`, and a compiled decoder that turns any of them into a plan.

For each period, random keys sort the customers and the separators between vehicles. Further genes say
whether a customer is visited, how much of each product it gets, and which products are set up.
"""

import numpy as np

from ....solvers.program import Vector
from ..solution import Draft, state_of
from .jit import kernel
from .ruin_and_recreate import replan_removed, settle
from .state import COST, EMISSIONS, RISK, Data, Goal, State, empty_state, scratch_for
from .time_segments import late_with, time_trip
from .trips import NEW_TRIP

# A quantity gene below the first outsources part of the need. Above the second it delivers ahead.
ALL_OF_NEED, AHEAD = 0.4, 0.6


@kernel
def _vehicle_for(d: Data, s: State, load: Vector, t: int, site: int, own: int, wanted: float) -> int:
    """The first from its own on that may call there and has room; or else the first that may; or else -1."""
    fallback = -1
    for tried in range(len(d.kind)):
        v = (own + tried) % len(d.kind)
        last = s.stops[t, v, s.length[t, v] - 1] if s.length[t, v] else 0
        if not d.admits[v, site] or (d.timed and late_with(d, s, t, v, last, site, 0) > d.slack):
            continue
        if load[v] + wanted <= d.capacity[v] + d.noise:
            return v
        fallback = v if fallback < 0 else fallback
    return fallback


@kernel
def _place(
    d: Data, s: State, order: Vector, visit: Vector, share: Vector, ahead: Vector, load: Vector, t: int
) -> None:
    """Each customer's need goes on its vehicle, or on the next with room. What does not fit is bought."""
    customers, products, vehicles = visit.shape[1], share.shape[2], len(d.kind)
    own = 0
    for token in order[t]:
        if token >= customers:
            own += 1
            continue
        site, wanted, visited = token + 1, 0.0, visit[t, token] >= 0.5
        for p in range(products):
            need = max(d.need[t, site, p] - ahead[site, p], 0.0)
            ahead[site, p] = max(ahead[site, p] - d.need[t, site, p], 0.0)
            part = 1.0 if d.buy_cost[t, p] == np.inf else min(1.0, share[t, token, p] / ALL_OF_NEED) * visited
            s.sent[t, site, p], s.bought[t, site, p] = need * part, need
            wanted += need * part
        fits = 0.0
        v = (
            _vehicle_for(d, s, load, t, site, own, wanted)
            if vehicles and (visited or wanted > d.noise)
            else -1
        )
        if v >= 0:
            fits = (
                1.0
                if load[v] + wanted <= d.capacity[v] + d.noise
                else max(d.capacity[v] - load[v], 0.0) / wanted
            )
            fits = min(fits, d.drop[site] / max(wanted, d.noise))
            s.stops[t, v, s.length[t, v]], s.where[t, site] = site, v
            s.length[t, v] += 1
            load[v] += wanted * fits
            if d.timed:
                time_trip(d, s, t, v)
        for p in range(products):
            s.sent[t, site, p] *= fits
            s.bought[t, site, p] -= s.sent[t, site, p]


@kernel
def _deliver_ahead(
    d: Data, s: State, share: Vector, to_come: Vector, ahead: Vector, load: Vector, t: int
) -> None:
    """Only once every need has its place, with whatever room vehicles and stores have left."""
    for site in range(1, share.shape[1] + 1):
        v, wanted, held, dropped, room = s.where[t, site], 0.0, 0.0, 0.0, np.inf
        if v < 0:
            continue
        for later in range(t, len(share)):
            room = min(room, d.room[later, site])
        for p in range(share.shape[2]):
            wanted += (
                max(share[t, site - 1, p] - AHEAD, 0.0) / (1 - AHEAD) * (to_come[t, site, p] - ahead[site, p])
            )
            held, dropped = held + ahead[site, p], dropped + s.sent[t, site, p]
        fits = max(min(wanted, room - held, d.capacity[v] - load[v], d.drop[site] - dropped), 0.0) / max(
            wanted, d.noise
        )
        for p in range(share.shape[2]):
            extra = (
                fits
                * max(share[t, site - 1, p] - AHEAD, 0.0)
                / (1 - AHEAD)
                * (to_come[t, site, p] - ahead[site, p])
            )
            s.sent[t, site, p] += extra
            ahead[site, p] += extra
            load[v] += extra


class Decoder:
    def __init__(self, data: Data, missing_arc_cost: float) -> None:
        self.data, self._missing_arc_cost = (
            data,
            min(missing_arc_cost * data.factor.min(initial=1), data.late_cost),
        )
        periods, sites, products = data.need.shape
        customers, separators = sites - 1, max(len(data.kind) - 1, 0)
        self._shapes = (
            (periods, customers + separators),
            (periods, customers),
            (periods, customers, products),
            (periods, products),
        )
        self._ends = np.cumsum([np.prod(shape) for shape in self._shapes])
        self.size = int(self._ends[-1])
        self._to_come = data.need.sum(axis=0) - data.need.cumsum(axis=0)
        self._not_for_sale = np.isinf(data.buy_cost)[:, None, :]
        self._scratch = scratch_for(data, np.random.default_rng(0))
        self._scratch.mood[NEW_TRIP] = 1

    def compile(self) -> None:
        replan_removed(self.data, Goal(), empty_state(self.data), self._scratch, 0, 0, 0)
        self.decode(np.zeros(self.size))

    def decode(self, genes: Vector) -> tuple[State, float]:
        """The plan, repaired where need be, and how far it still is from feasible."""
        data, state, scratch = self.data, empty_state(self.data), self._scratch
        keys, visit, share, setups = (
            part.reshape(shape)
            for part, shape in zip(np.split(genes.copy(), self._ends[:-1]), self._shapes, strict=True)
        )
        order, ahead = keys.argsort(axis=1), np.zeros(data.need.shape[1:])
        for t in range(len(keys)):
            load = np.zeros(len(data.kind))
            _place(data, state, order, visit, share, ahead, load, t)
            _deliver_ahead(data, state, share, self._to_come, ahead, load, t)
        state.setups[:] &= setups >= 0.5
        settle(data, Goal(), state, scratch)
        if self._unmade(state) > data.noise:
            state.setups[:] = np.isfinite(data.setup_cost)
            settle(data, Goal(), state, scratch)
        # Repair plans anew those who went without, and then, if that was not enough, everyone.
        for everyone in (False, True):
            if self._violation(state):
                stranded = np.flatnonzero(
                    (state.bought * self._not_for_sale > data.noise).any(axis=(0, 2)) | everyone
                )
                stranded = stranded[stranded > 0]
                scratch.removed[: len(stranded)] = stranded[
                    np.argsort(-data.need[:, stranded].sum(axis=(0, 2)), kind="stable")
                ]
                replan_removed(data, Goal(), state, scratch, len(stranded), 0, len(keys))
                settle(data, Goal(), state, scratch)
        state.setups[:] = scratch.made > 0
        settle(data, Goal(), state, scratch)
        return state, self._violation(state)

    def _unmade(self, state: State) -> float:
        return float(
            np.maximum(
                state.shipped.sum(axis=0) - self.data.plant_initial - self._scratch.made.sum(axis=0), 0
            ).sum()
        )

    def _violation(self, state: State) -> float:
        units = (state.bought * self._not_for_sale).sum() + self._unmade(state)
        return float(
            units * (units > 10 * self.data.noise) + (state.stats[..., COST] >= self._missing_arc_cost).sum()
        )

    @staticmethod
    def values(state: State) -> dict[str, float]:
        """Cost leaves out the holding of customers' initial stock, which no plan changes."""
        by_period = state.stats.sum(axis=1)
        return {
            "cost": state.total[0],
            "risk": by_period[:, RISK].max(),
            "emissions": by_period[:, EMISSIONS].sum(),
        }

    def encode(self, draft: Draft) -> Vector:
        """Genes that decode to about this plan."""
        data, state = self.data, state_of(self.data, draft)
        keys, customers = np.ones(self._shapes[0]), self._shapes[1][1]
        for t, row in enumerate(keys):
            trips = (
                [*state.stops[t, v, :length] - 1, customers + v] for v, length in enumerate(state.length[t])
            )
            tokens = [token for trip in trips for token in trip][:-1]
            row[tokens] = np.arange(len(tokens)) / len(row)
        ahead = np.maximum((draft.sent + draft.bought - data.need).cumsum(axis=0), 0)
        before = np.concatenate([np.zeros_like(ahead[:1]), ahead[:-1]])
        need, left = np.maximum(data.need - before, 0), np.maximum(before - data.need, 0)
        early = AHEAD + (1 - AHEAD) * (draft.sent - need) / np.maximum(self._to_come - left, data.noise)
        share = np.where(draft.sent >= need, early, ALL_OF_NEED * draft.sent / np.maximum(need, data.noise))
        parts = (
            keys,
            np.where(state.where[:, 1:] >= 0, 0.75, 0.25),
            share[:, 1:],
            np.where(state.setups, 0.75, 0.25),
        )
        return np.clip(np.concatenate([part.ravel() for part in parts]), 0, 1)
