"""The arrays on which the compiled kernels work. The kernels allocate nothing, so every array is made here.

In the kernels, `t` is a period, `v` a vehicle, `p` a product and `k` a position in a trip. Site 0 is the plant.
Arrays are indexed in that order: period, then vehicle or site, then product.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy.sparse.csgraph import shortest_path

from ....models.delivery.arrays import DeliveryArrays
from ....solvers.program import Vector

# The last axis of `State.stats`.
LOAD, COST, RISK, EMISSIONS, LATE = range(5)
# The third axis of `State.segments`: the part of the trip up to a stop, and the part from it on.
UP_TO, FROM = range(2)
# The second axis of `Scratch.insertions`. The best place for a visit is kept for each of four amounts to deliver.
INSERTION_KINDS = 4
ANY_AMOUNT, USUAL_AMOUNT, MAX_AMOUNT, NO_DELIVERY = range(INSERTION_KINDS)
# Its last axis. A visit costs FIXED + PER_UNIT × amount + PER_VALUE × value, which is ESTIMATE for the usual amount.
# ROOM is the most that it may deliver, and FREE_ROOM the most that does not overload the vehicle.
FIXED, PER_UNIT, PER_VALUE, ROOM, VEHICLE, POSITION, ESTIMATE, FREE_ROOM = range(8)


class KernelData(NamedTuple):
    """An instance. Infeasibility has a large penalty cost, so that the search can pass through it.

    Fields with no description are as in `DeliveryArrays` or `Timing`, with each vehicle listed on its own.
    """

    cost: Vector
    """By arc. A missing arc has a penalty cost."""
    hazard: Vector
    emission_rate: Vector
    neighbours: Vector
    """For each site, the customers from nearest to farthest."""
    vehicle_type: Vector
    capacity: Vector
    fixed_cost: Vector
    vehicle_value: Vector
    empty_weight: Vector
    need: Vector
    """Demand, net of initial stock."""
    room: Vector
    max_delivery: Vector
    holding: Vector
    value: Vector
    unit_cost: Vector
    setup_cost: Vector
    outsource_cost: Vector
    plant_capacity: Vector
    plant_initial: Vector
    travel: Vector
    stop_segments: Vector
    """For each site, the time segment of a stop there. See `time_segments.py`."""
    admits: Vector
    shift: Vector
    cost_factor: Vector
    plant_storage: float
    shortage_penalty: float
    """The cost of each unit of demand that is not met."""
    noise: float
    next_drop: bool
    has_deadlines: bool
    time_tolerance: float
    late_penalty: float
    """The cost of a trip that is late."""


class Penalties(NamedTuple):
    """What annealing adds to cost: weights on the other objectives, and penalties for exceeding soft caps on them."""

    risk_weight: float = 0.0
    emission_weight: float = 0.0
    risk_cap: float = np.inf
    emission_cap: float = np.inf
    risk_price: float = 0.0
    emission_price: float = 0.0
    """The two prices estimate the cost of saving a unit. They scale the caps' penalties, and guide insertions."""
    keep_setups: bool = False
    """If true, no move changes the setups."""
    overload_price: float = np.inf
    """The penalty for each unit beyond a vehicle's capacity."""
    cap_exponent: float = 0.0
    """If above 0, the caps' penalties are smooth: a further unit costs its price × (amount / cap) to this power."""


class State(NamedTuple):
    """A solution as the kernels edit it."""

    stops: Vector
    """By period and vehicle, the customers in driving order. Only the first `length` entries count."""
    length: Vector
    stats: Vector
    """By period and vehicle, the trip's load, cost, risk, emissions and lateness."""
    vehicle_of: Vector
    """By period and site, the vehicle that calls there, or -1."""
    sent: Vector
    bought: Vector
    """What is delivered by vehicle, and what is outsourced. Unmet demand is `bought` at the shortage penalty."""
    amount: Vector
    value: Vector
    """By period and site, the total of `sent` and its value."""
    customer_cost: Vector
    """For each customer, the cost of its outsourcing and of holding what it gets early."""
    shipped: Vector
    """By period and product, what leaves the plant."""
    setups: Vector
    total: Vector
    """One number: the cost with all penalties, which annealing minimises."""
    segments: Vector
    """For each stop, the time segments of its trip up to it and from it on. Empty if there are no deadlines."""


class Scratch(NamedTuple):
    """The working memory of one annealing run."""

    random: Vector
    """The state of its random number generator."""
    trip_changed: Vector
    site_changed: Vector
    """What the present move has changed, so that only that is copied when the move is accepted or undone."""
    removed: Vector
    sort_keys: Vector
    """The customers that the ruin step removed, and the keys that put them in order for reinsertion."""
    price: Vector
    made: Vector
    stock: Vector
    spare_capacity: Vector
    """These four are the results of `plan_production`. The last column of `stock` is the total over products."""
    need: Vector
    room: Vector
    """For each removed customer, its demand and free storage within the window of periods that is replanned."""
    reserved: Vector
    """By period, the demand of the removed customers that are not yet replanned."""
    risk: Vector
    risk_price: Vector
    """By period, the present risk, and the price that insertions put on more of it."""
    recreate_params: Vector
    """The randomised parameters of the present recreate step. `trips.py` names its entries."""
    insertions: Vector
    """By period, the best places for a visit to the customer in hand."""
    outsourced: Vector
    curve: Vector
    labels: Vector
    max_supplied: Vector
    """These four belong to the dynamic program in `visit_schedule.py`."""


def kernel_data(arrays: DeliveryArrays) -> KernelData:
    sites, exists = len(arrays.sites), np.isfinite(arrays.arc_cost)
    typical = float(arrays.demand[arrays.demand > 0].mean()) if arrays.demand.any() else 1.0

    def largest(values: Vector) -> float:
        return float(values[np.isfinite(values)].max(initial=0))

    per_unit = (
        largest(arrays.unit_cost)
        + largest(arrays.outsource_cost)
        + largest(arrays.holding) * len(arrays.periods)
    )
    # The cost factor is kept above zero, so that even a vehicle with no driving cost pays for a missing arc.
    timing, factor = arrays.timing, np.maximum(arrays.fleet["cost_factor"].to_numpy(dtype=float), 1e-3)
    big_cost = 1e5 * (
        2 * largest(arrays.arc_cost) * factor.max(initial=1)
        + largest(arrays.fleet["fixed_cost"].to_numpy())
        + largest(arrays.setup_cost)
        + per_unit * typical
        or 1
    )
    # A missing arc's penalty grows with the stops needed to bypass it, so that adding any one of them is a gain.
    hops = (
        np.ones_like(arrays.arc_cost)
        if exists.sum() == sites * (sites - 1)
        else shortest_path(exists, unweighted=True)
    )
    cost = np.where(exists, arrays.arc_cost, big_cost / factor.min(initial=1) * np.clip(hops - 1, 1, sites))
    np.fill_diagonal(cost, 0)
    round_trip = (cost + cost.T)[:, 1:] - np.eye(sites)[:, 1:]
    vehicles = arrays.fleet.loc[
        arrays.fleet.index.repeat(np.minimum(arrays.fleet["count"], sites - 1).astype(int))
    ]
    fields = (
        *(
            cost,
            arrays.hazard,
            arrays.emission_rate,
            np.argsort(round_trip, axis=1, kind="stable") + 1,
            vehicles.index.to_numpy(dtype=np.int64),
        ),
        *(
            vehicles[column].to_numpy(dtype=float)
            for column in ("capacity", "fixed_cost", "value", "empty_weight")
        ),
        *(
            arrays.net_demand,
            np.maximum(arrays.room, 0),
            arrays.max_delivery,
            arrays.holding,
            arrays.value,
            arrays.unit_cost,
            arrays.setup_cost,
        ),
        *(arrays.outsource_cost, arrays.production_capacity, arrays.initial[0]),
        np.where(exists, timing.travel, 0),
        np.column_stack([timing.service, np.zeros(sites), timing.opens, np.minimum(timing.closes, 1e300)]),
        *(by_type[vehicles.index] for by_type in (timing.admits, timing.shift, factor)),
    )
    # numba compiles again for each memory layout, so every array is copied into C order.
    copies: Any = (np.array(array, order="C") for array in fields)
    scalars = float(arrays.storage[0]), 100.0 * big_cost / typical, arrays.noise, arrays.next_drop
    return KernelData._make(
        [*copies, *scalars, timing.has_deadlines, timing.tolerance / 2, 1000.0 * big_cost]
    )


def empty_state(data: KernelData) -> State:
    (periods, sites, products), vehicles = data.need.shape, len(data.vehicle_type)
    return State(
        stops=np.zeros((periods, vehicles, sites), np.int32),
        length=np.zeros((periods, vehicles), np.int64),
        stats=np.zeros((periods, vehicles, 5)),
        vehicle_of=np.full((periods, sites), -1, np.int64),
        sent=np.zeros(data.need.shape),
        bought=np.zeros(data.need.shape),
        amount=np.zeros((periods, sites)),
        value=np.zeros((periods, sites)),
        customer_cost=np.zeros(sites),
        shipped=np.zeros((periods, products)),
        setups=np.isfinite(data.setup_cost),
        total=np.full(1, np.inf),
        segments=np.zeros((periods, sites * data.has_deadlines, 2, 4)),
    )


def copied(state: State) -> State:
    return State._make(array.copy() for array in state)


def scratch_for(data: KernelData, rng: np.random.Generator) -> Scratch:
    periods, sites, products = data.need.shape
    return Scratch(
        random=rng.integers(1, 2**63, 1, dtype=np.uint64),
        trip_changed=np.zeros((periods, len(data.vehicle_type)), bool),
        site_changed=np.zeros(sites, bool),
        removed=np.zeros(sites, np.int64),
        sort_keys=np.zeros(sites),
        price=np.zeros((periods, products)),
        made=np.zeros((periods, products)),
        stock=np.zeros((periods, products + 1)),
        spare_capacity=np.zeros(periods),
        need=np.zeros(data.need.shape),
        room=np.zeros((periods, sites)),
        reserved=np.zeros(periods),
        risk=np.zeros(periods),
        risk_price=np.zeros(periods),
        recreate_params=np.array([0, 0, 0, 0, 0, np.inf]),
        insertions=np.zeros((periods, INSERTION_KINDS, 8)),
        outsourced=np.zeros((periods, products), bool),
        curve=np.zeros((4, periods + 2)),
        labels=np.zeros((periods + 1, 2 * periods + 2, 6)),
        max_supplied=np.zeros(periods),
    )
