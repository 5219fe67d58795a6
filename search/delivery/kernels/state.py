"""The arrays that the compiled kernels work on. They allocate nothing, so all is laid out here."""

from typing import Any, NamedTuple

import numpy as np
from scipy.sparse.csgraph import shortest_path

from ....models.delivery.arrays import DeliveryData
from ....solvers.program import Vector

LOAD, COST, RISK, EMISSIONS, LATE = range(5)
UP_TO, FROM = range(2)
FIXED, PER_UNIT, PER_VALUE, ROOM, VEHICLE, POSITION, ESTIMATE, FREE_ROOM = range(8)
OPTIONS = 4
PASS = 3  # the option of calling with no delivery


class Data(NamedTuple):
    """An instance. What is impossible has a price, so that the search can pass through it."""

    cost: Vector
    hazard: Vector
    emission_rate: Vector
    near: Vector
    kind: Vector
    capacity: Vector
    fixed_cost: Vector
    worth: Vector
    weight: Vector
    need: Vector
    room: Vector
    drop: Vector
    holding: Vector
    value: Vector
    unit_cost: Vector
    setup_cost: Vector
    buy_cost: Vector
    plant_capacity: Vector
    plant_initial: Vector
    travel: Vector
    hours: Vector
    """Each site as a segment of a trip."""
    admits: Vector
    shift: Vector
    factor: Vector
    plant_room: float
    penalty: float
    """The price of a unit that does not arrive."""
    noise: float
    next_drop: bool
    timed: bool
    slack: float
    late_cost: float
    """The price of a trip that is late."""


class Goal(NamedTuple):
    """Minimise cost plus the weighted others, under soft caps. Prices steer insertions towards the caps."""

    risk_weight: float = 0.0
    emission_weight: float = 0.0
    risk_cap: float = np.inf
    emission_cap: float = np.inf
    risk_price: float = 0.0
    emission_price: float = 0.0
    keep_setups: bool = False
    overload_price: float = np.inf
    """For each unit beyond a vehicle's capacity."""
    bend: float = 0.0
    """If set, caps are no walls: a unit costs its price at the cap, times (amount / cap) to this power."""


class State(NamedTuple):
    stops: Vector
    length: Vector
    stats: Vector
    where: Vector
    sent: Vector
    bought: Vector
    amount: Vector
    value: Vector
    own_cost: Vector
    """For each customer, its outsourcing, and the holding of what it gets early."""
    shipped: Vector
    setups: Vector
    total: Vector
    segments: Vector
    """For each stop, its trip up to it and from it on, where there are hours to keep."""


class Scratch(NamedTuple):
    random: Vector
    trip_changed: Vector
    site_changed: Vector
    removed: Vector
    order: Vector
    price: Vector
    made: Vector
    stock: Vector
    spare: Vector
    need: Vector
    room: Vector
    reserved: Vector
    risk: Vector
    risk_price: Vector
    mood: Vector
    options: Vector
    outsourced: Vector
    curve: Vector
    labels: Vector
    ceiling: Vector


def data_of(net: DeliveryData) -> Data:
    sites, exists = len(net.sites), np.isfinite(net.arc_cost)
    typical = float(net.demand[net.demand > 0].mean()) if net.demand.any() else 1.0

    def largest(values: Vector) -> float:
        return float(values[np.isfinite(values)].max(initial=0))

    per_unit = largest(net.unit_cost) + largest(net.outsource_cost) + largest(net.holding) * len(net.periods)
    # A vehicle that drives free must still shun a missing arc.
    timing, factor = net.timing, np.maximum(net.fleet["cost_factor"].to_numpy(dtype=float), 1e-3)
    huge = 1e5 * (
        2 * largest(net.arc_cost) * factor.max(initial=1)
        + largest(net.fleet["fixed_cost"].to_numpy())
        + largest(net.setup_cost)
        + per_unit * typical
        or 1
    )
    # A missing arc costs more the more stops it takes to get round it, so each such stop is a gain.
    hops = (
        np.ones_like(net.arc_cost)
        if exists.sum() == sites * (sites - 1)
        else shortest_path(exists, unweighted=True)
    )
    cost = np.where(exists, net.arc_cost, huge / factor.min(initial=1) * np.clip(hops - 1, 1, sites))
    np.fill_diagonal(cost, 0)
    apart = (cost + cost.T)[:, 1:] - np.eye(sites)[:, 1:]
    slots = net.fleet.loc[net.fleet.index.repeat(np.minimum(net.fleet["count"], sites - 1).astype(int))]
    arrays = (
        *(
            cost,
            net.hazard,
            net.emission_rate,
            np.argsort(apart, axis=1, kind="stable") + 1,
            slots.index.to_numpy(dtype=np.int64),
        ),
        *(
            slots[column].to_numpy(dtype=float)
            for column in ("capacity", "fixed_cost", "value", "empty_weight")
        ),
        *(
            net.net_demand,
            np.maximum(net.room, 0),
            net.max_delivery,
            net.holding,
            net.value,
            net.unit_cost,
            net.setup_cost,
        ),
        *(net.outsource_cost, net.production_capacity, net.initial[0]),
        np.where(exists, timing.travel, 0),
        np.column_stack([timing.service, np.zeros(sites), timing.opens, np.minimum(timing.closes, 1e300)]),
        *(by_kind[slots.index] for by_kind in (timing.admits, timing.shift, factor)),
    )
    # Fresh copies all have one memory layout, so the kernels are compiled just once.
    copies: Any = (np.array(array, order="C") for array in arrays)
    figures = float(net.storage[0]), 100.0 * huge / typical, net.noise, net.next_drop
    return Data._make([*copies, *figures, timing.has_deadlines, timing.tolerance / 2, 1000.0 * huge])


def empty_state(data: Data) -> State:
    (periods, sites, products), vehicles = data.need.shape, len(data.kind)
    return State(
        stops=np.zeros((periods, vehicles, sites), np.int32),
        length=np.zeros((periods, vehicles), np.int64),
        stats=np.zeros((periods, vehicles, 5)),
        where=np.full((periods, sites), -1, np.int64),
        sent=np.zeros(data.need.shape),
        bought=np.zeros(data.need.shape),
        amount=np.zeros((periods, sites)),
        value=np.zeros((periods, sites)),
        own_cost=np.zeros(sites),
        shipped=np.zeros((periods, products)),
        setups=np.isfinite(data.setup_cost),
        total=np.full(1, np.inf),
        segments=np.zeros((periods, sites * data.timed, 2, 4)),
    )


def copied(state: State) -> State:
    return State._make(array.copy() for array in state)


def scratch_for(data: Data, rng: np.random.Generator) -> Scratch:
    periods, sites, products = data.need.shape
    return Scratch(
        random=rng.integers(1, 2**63, 1, dtype=np.uint64),
        trip_changed=np.zeros((periods, len(data.kind)), bool),
        site_changed=np.zeros(sites, bool),
        removed=np.zeros(sites, np.int64),
        order=np.zeros(sites),
        price=np.zeros((periods, products)),
        made=np.zeros((periods, products)),
        stock=np.zeros((periods, products + 1)),
        spare=np.zeros(periods),
        need=np.zeros(data.need.shape),
        room=np.zeros((periods, sites)),
        reserved=np.zeros(periods),
        risk=np.zeros(periods),
        risk_price=np.zeros(periods),
        mood=np.array([0, 0, 0, 0, 0, np.inf]),
        options=np.zeros((periods, OPTIONS, 8)),
        outsourced=np.zeros((periods, products), bool),
        curve=np.zeros((4, periods + 2)),
        labels=np.zeros((periods + 1, 2 * periods + 2, 6)),
        ceiling=np.zeros(periods),
    )
