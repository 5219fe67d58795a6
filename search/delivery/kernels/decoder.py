"""The genes of `nsga2` and `moga`, and a compiled decoder that turns any of them into a plan.

For each period, random keys sort the customers and the separators between vehicles. Further genes say
whether a customer is visited, how much of each product it gets, and which products are set up.
"""

import numpy as np

from ....solvers.program import Vector
from ..solution import DeliverySolution, state_of
from .jit import kernel
from .ruin_and_recreate import recompute, replan_removed
from .state import COST, EMISSIONS, RISK, KernelData, Penalties, State, empty_state, scratch_for
from .time_segments import lateness_with, update_segments
from .trips import NEW_TRIP_FACTOR

# A quantity gene below ALL_OF_NEED outsources part of the demand. One above AHEAD also delivers later demand.
ALL_OF_NEED, AHEAD = 0.4, 0.6


@kernel
def _vehicle_for(
    data: KernelData, state: State, load: Vector, t: int, site: int, preferred: int, wanted: float
) -> int:
    """The first vehicle, from the preferred one on, that may call at the site and has room.

    If none has room, the first that may call. If none may, -1.
    """
    fallback = -1
    for tried in range(len(data.vehicle_type)):
        v = (preferred + tried) % len(data.vehicle_type)
        last = state.stops[t, v, state.length[t, v] - 1] if state.length[t, v] else 0
        if not data.admits[v, site] or (
            data.has_deadlines and lateness_with(data, state, t, v, last, site, 0) > data.time_tolerance
        ):
            continue
        if load[v] + wanted <= data.capacity[v] + data.noise:
            return v
        fallback = v if fallback < 0 else fallback
    return fallback


@kernel
def _assign_to_vehicles(
    data: KernelData,
    state: State,
    order: Vector,
    visit: Vector,
    share: Vector,
    stock: Vector,
    load: Vector,
    t: int,
) -> None:
    """Put each customer's demand on its vehicle, or on the next with room. What does not fit is outsourced."""
    customers, products, vehicles = visit.shape[1], share.shape[2], len(data.vehicle_type)
    preferred = 0
    for item in order[t]:
        if item >= customers:
            preferred += 1
            continue
        site, wanted, visited = item + 1, 0.0, visit[t, item] >= 0.5
        for p in range(products):
            need = max(data.need[t, site, p] - stock[site, p], 0.0)
            stock[site, p] = max(stock[site, p] - data.need[t, site, p], 0.0)
            part = (
                1.0
                if data.outsource_cost[t, p] == np.inf
                else min(1.0, share[t, item, p] / ALL_OF_NEED) * visited
            )
            state.sent[t, site, p], state.bought[t, site, p] = need * part, need
            wanted += need * part
        fraction = 0.0
        v = (
            _vehicle_for(data, state, load, t, site, preferred, wanted)
            if vehicles and (visited or wanted > data.noise)
            else -1
        )
        if v >= 0:
            fraction = (
                1.0
                if load[v] + wanted <= data.capacity[v] + data.noise
                else max(data.capacity[v] - load[v], 0.0) / wanted
            )
            fraction = min(fraction, data.max_delivery[site] / max(wanted, data.noise))
            state.stops[t, v, state.length[t, v]], state.vehicle_of[t, site] = site, v
            state.length[t, v] += 1
            load[v] += wanted * fraction
            if data.has_deadlines:
                update_segments(data, state, t, v)
        for p in range(products):
            state.sent[t, site, p] *= fraction
            state.bought[t, site, p] -= state.sent[t, site, p]


@kernel
def _deliver_ahead(
    data: KernelData, state: State, share: Vector, future_demand: Vector, stock: Vector, load: Vector, t: int
) -> None:
    """Once the period's demand is placed, use the room left in vehicles and stores for later demand."""
    for site in range(1, share.shape[1] + 1):
        v, wanted, held, dropped, room = state.vehicle_of[t, site], 0.0, 0.0, 0.0, np.inf
        if v < 0:
            continue
        for later in range(t, len(share)):
            room = min(room, data.room[later, site])
        for p in range(share.shape[2]):
            wanted += (
                max(share[t, site - 1, p] - AHEAD, 0.0)
                / (1 - AHEAD)
                * (future_demand[t, site, p] - stock[site, p])
            )
            held, dropped = held + stock[site, p], dropped + state.sent[t, site, p]
        fraction = max(
            min(wanted, room - held, data.capacity[v] - load[v], data.max_delivery[site] - dropped), 0.0
        ) / max(wanted, data.noise)
        for p in range(share.shape[2]):
            extra = (
                fraction
                * max(share[t, site - 1, p] - AHEAD, 0.0)
                / (1 - AHEAD)
                * (future_demand[t, site, p] - stock[site, p])
            )
            state.sent[t, site, p] += extra
            stock[site, p] += extra
            load[v] += extra


class Decoder:
    def __init__(self, data: KernelData, missing_arc_cost: float) -> None:
        self.data, self._missing_arc_cost = (
            data,
            min(missing_arc_cost * data.cost_factor.min(initial=1), data.late_penalty),
        )
        periods, sites, products = data.need.shape
        customers, separators = sites - 1, max(len(data.vehicle_type) - 1, 0)
        self._shapes = (
            (periods, customers + separators),
            (periods, customers),
            (periods, customers, products),
            (periods, products),
        )
        self._ends = np.cumsum([np.prod(shape) for shape in self._shapes])
        self.size = int(self._ends[-1])
        self._future_demand = data.need.sum(axis=0) - data.need.cumsum(axis=0)
        self._not_for_sale = np.isinf(data.outsource_cost)[:, None, :]
        self._scratch = scratch_for(data, np.random.default_rng(0))
        self._scratch.recreate_params[NEW_TRIP_FACTOR] = 1

    def compile(self) -> None:
        replan_removed(self.data, Penalties(), empty_state(self.data), self._scratch, 0, 0, 0)
        self.decode(np.zeros(self.size))

    def decode(self, genes: Vector) -> tuple[State, float]:
        """The plan for these genes, repaired if necessary, and the violation that remains."""
        data, state, scratch = self.data, empty_state(self.data), self._scratch
        keys, visit, share, setups = (
            part.reshape(shape)
            for part, shape in zip(np.split(genes.copy(), self._ends[:-1]), self._shapes, strict=True)
        )
        order, stock = keys.argsort(axis=1), np.zeros(data.need.shape[1:])
        for t in range(len(keys)):
            load = np.zeros(len(data.vehicle_type))
            _assign_to_vehicles(data, state, order, visit, share, stock, load, t)
            _deliver_ahead(data, state, share, self._future_demand, stock, load, t)
        state.setups[:] &= setups >= 0.5
        recompute(data, Penalties(), state, scratch)
        if self._production_shortage(state) > data.noise:
            state.setups[:] = np.isfinite(data.setup_cost)
            recompute(data, Penalties(), state, scratch)
        # To repair, replan the customers with unmet demand. If that is not enough, replan all customers.
        for everyone in (False, True):
            if self._violation(state):
                unserved = np.flatnonzero(
                    (state.bought * self._not_for_sale > data.noise).any(axis=(0, 2)) | everyone
                )
                unserved = unserved[unserved > 0]
                scratch.removed[: len(unserved)] = unserved[
                    np.argsort(-data.need[:, unserved].sum(axis=(0, 2)), kind="stable")
                ]
                replan_removed(data, Penalties(), state, scratch, len(unserved), 0, len(keys))
                recompute(data, Penalties(), state, scratch)
        state.setups[:] = scratch.made > 0
        recompute(data, Penalties(), state, scratch)
        return state, self._violation(state)

    def _production_shortage(self, state: State) -> float:
        return float(
            np.maximum(
                state.shipped.sum(axis=0) - self.data.plant_initial - self._scratch.made.sum(axis=0), 0
            ).sum()
        )

    def _violation(self, state: State) -> float:
        units = (state.bought * self._not_for_sale).sum() + self._production_shortage(state)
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

    def encode(self, solution: DeliverySolution) -> Vector:
        """Genes that decode to approximately this solution."""
        data, state = self.data, state_of(self.data, solution)
        keys, customers = np.ones(self._shapes[0]), self._shapes[1][1]
        for t, row in enumerate(keys):
            trips = (
                [*state.stops[t, v, :length] - 1, customers + v] for v, length in enumerate(state.length[t])
            )
            items = [item for trip in trips for item in trip][:-1]
            row[items] = np.arange(len(items)) / len(row)
        stock = np.maximum((solution.sent + solution.bought - data.need).cumsum(axis=0), 0)
        before = np.concatenate([np.zeros_like(stock[:1]), stock[:-1]])
        need, left = np.maximum(data.need - before, 0), np.maximum(before - data.need, 0)
        early = AHEAD + (1 - AHEAD) * (solution.sent - need) / np.maximum(
            self._future_demand - left, data.noise
        )
        share = np.where(
            solution.sent >= need, early, ALL_OF_NEED * solution.sent / np.maximum(need, data.noise)
        )
        parts = (
            keys,
            np.where(state.vehicle_of[:, 1:] >= 0, 0.75, 0.25),
            share[:, 1:],
            np.where(state.setups, 0.75, 0.25),
        )
        return np.clip(np.concatenate([part.ravel() for part in parts]), 0, 1)
