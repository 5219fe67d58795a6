"""What the search strategies share: efforts, annealing runs, exact quantities, and the archive."""

import contextlib
import math
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import TypeVar

import numpy as np
from numba.core import event

from ...methods.archive import Archive
from ...models.delivery.arrays import DeliveryData
from ...solvers.clock import Clock, progress
from ...solvers.parallel import parallel_map
from ...solvers.program import Vector
from ..heuristic import SearchParams
from .kernels import ruin_and_recreate as kernels
from .kernels.overload_penalty import Squeeze
from .kernels.state import EMISSIONS, RISK, Goal, State, copied, data_of, empty_state, scratch_for
from .kernels.trips import overload, supply
from .solution import Draft, Trip, drafted, drivable, trip_rates, trips_of
from .subproblems.quantities import Quantities

STEPS_PER_ITERATION = 100
REPEATABLE_LANES = 4
CHUNK = 250
POOL_STOPS = 260
POOL_NODES = 60

Job = TypeVar("Job")
Result = TypeVar("Result")


@dataclass(frozen=True)
class Target:
    """What one run aims for: the objectives to minimise in turn, limits on others, and how to anneal for that."""

    order: Sequence[str]
    limits: Mapping[str, float]
    goal: Goal


class _Announcer(event.Listener):
    """numba tells of a compilation only when its cache has no such kernel."""

    said = False

    def on_start(self, event: object) -> None:
        if not _Announcer.said:
            _Announcer.said = True
            progress.warning(
                "compiling the route search. That takes about a minute, once for each installation."
            )

    def on_end(self, event: object) -> None:
        pass


class Engine:
    def __init__(self, net: DeliveryData, params: SearchParams, iterations: float) -> None:
        self.net, self.params, self.data = net, params, data_of(net)
        self.rng = np.random.default_rng(params.seed)
        self.archive = Archive[Draft](lambda draft: [draft.values[name] for name in params.objectives])
        self.steps = iterations * STEPS_PER_ITERATION
        # Counted in steps, the work must not depend on the number of cores.
        self.lanes = REPEATABLE_LANES if self.counted else params.workers
        self.used = 0.0
        """The share of the whole effort that has been handed out."""
        self.seconds, self.clock = params.clock.remaining, params.clock
        with self.off_the_clock():
            state = empty_state(self.data)
            self._anneal(Goal(), state, np.random.default_rng(0), 0)
            overload(self.data, state)
            self.settled(Goal(), state, np.random.default_rng(0))

    @contextlib.contextmanager
    def off_the_clock(self) -> Iterator[None]:
        """For a kernel's first call, which compiles it, once for each installation."""
        remaining = self.clock.remaining
        with event.install_listener("numba:compile", _Announcer()):
            yield
        self.clock = Clock.of(remaining)

    @property
    def counted(self) -> bool:
        return self.steps < math.inf

    @property
    def left(self) -> float:
        """The share of the whole effort that is left."""
        if self.clock.expired:
            return 0.0
        return 1 - self.used if self.counted else self.clock.remaining / self.seconds

    def share_of_one(self, runs: int) -> float:
        """The effort for each of a lane's runs along a front. Counted steps are few, and make fewer runs."""
        return 1 / (min(25, self.steps / 2000 + 1) if self.counted else runs)

    def each(
        self, work: Callable[[Job, np.random.Generator], Result], jobs: Sequence[Job], share: float
    ) -> list[Result]:
        """Side by side, each job with a random stream of its own. `share` is the effort that each lane spends."""
        self.used += share * math.ceil(len(jobs) / self.lanes)
        return parallel_map(
            lambda pair: work(*pair),
            list(zip(jobs, self.rng.spawn(len(jobs)), strict=True)),
            self.params.workers,
        )

    def _anneal(self, goal: Goal, state: State, rng: np.random.Generator, steps: int) -> None:
        kernels.anneal(
            self.data,
            goal,
            state,
            copied(state),
            copied(state),
            scratch_for(self.data, rng),
            steps,
            1.0,
            1.0,
            steps > 0,
        )

    def built(self, goal: Goal, setups: Vector, rng: np.random.Generator) -> State:
        state = empty_state(self.data)
        state.setups[:] = setups
        self._anneal(goal, state, rng, 1)
        return state

    def settled(self, goal: Goal, state: State, rng: np.random.Generator) -> State:
        """A copy, with all that follows from its trips and quantities."""
        state = copied(state)
        kernels.settle(self.data, goal, state, scratch_for(self.data, rng))
        return state

    def temperature(self, goal: Goal, state: State) -> float:
        """What a typical short arc costs under the goal."""
        data = self.data
        origins, near = np.arange(len(data.cost))[:, None], data.near[:, 1:6]
        lengths = data.cost[origins, near][np.isfinite(self.net.arc_cost[origins, near])]
        lengths = lengths if lengths.any() else self.net.arc_cost[np.isfinite(self.net.arc_cost)]
        arcs, stats = (
            max(1, state.length.sum() + np.count_nonzero(state.length)),
            state.stats.sum(axis=(0, 1)),
        )
        loaded = (goal.risk_price + goal.risk_weight) * stats[RISK] + (
            goal.emission_price + goal.emission_weight
        ) * stats[EMISSIONS]
        return float((lengths.mean() if lengths.any() else 1) + 0.5 * loaded / arcs)

    def annealed(
        self,
        goal: Goal,
        state: State,
        rng: np.random.Generator,
        share: float,
        heat: tuple[float, float],
        leeway: float = 0.0,
        enough_steps: float = math.inf,
        afresh: bool = False,
    ) -> State:
        """The best state met in a share of the whole effort, cooling between two multiples of `temperature`.

        With `leeway`, vehicles may be overloaded on the way: see `Squeeze`. With `afresh` only the second half
        counts, as a start with exact quantities would beat better routes that do not have them yet.
        """
        data, scratch, current = self.data, scratch_for(self.data, rng), copied(state)
        kernels.settle(data, goal, current, scratch)
        trial, best, unit = copied(current), copied(current), self.temperature(goal, current)
        steps, seconds = min(share * self.steps / self.lanes, enough_steps), share * self.seconds
        squeeze = Squeeze(data, current, leeway, unit) if leeway else None
        fewest_chunks = 100 if squeeze else 10
        started, done, part = time.monotonic(), 0, 0.0
        while part < 1 and not self.clock.expired:
            expected = steps if self.counted else done / part if part else 0
            chunk = int(np.clip(expected / fewest_chunks + 1, 1 if self.counted else CHUNK // 10, CHUNK))
            now = unit * heat[0] * (heat[1] / heat[0]) ** part
            priced = goal._replace(overload_price=squeeze.price) if squeeze else goal
            kernels.anneal(data, priced, current, trial, best, scratch, chunk, now, now, False)
            done, before = done + chunk, part
            part = max(done / steps, 0 if self.counted else (time.monotonic() - started) / seconds)
            if afresh and before < 0.5 <= part:
                best = copied(current)
            if squeeze:
                squeeze.steer(current, part, part - before)
        return best

    def as_drafted(self, state: State) -> Draft | None:
        scratch = scratch_for(self.data, np.random.default_rng(0))
        supply(self.data, state, scratch)
        return drafted(self.net, trips_of(self.data, state), state.sent, state.bought, scratch.made)

    def polished(self, target: Target, state: State) -> list[Draft]:
        """The state's own plan, and its trips with the best quantities."""
        trips = [trip for trip in trips_of(self.data, state) if self.drivable(trip)]
        best = (
            None
            if self.clock.expired
            else Quantities(self.net, trips, state.setups).best(target.order, target.limits, self.clock)
        )
        own = self.as_drafted(state)
        if best is None and own is None and not self.clock.expired:  # other setups may make these trips do
            lots = Quantities(self.net, trips, None)
            best = lots.draft(lots.cheapest(target.limits, self.clock, POOL_NODES))
        return [draft for draft in (own, best) if draft]

    def drivable(self, trip: Trip) -> bool:
        return drivable(self.net, trip)

    def recombined(self, target: Target, drafts: Sequence[Draft], rng: np.random.Generator) -> list[Draft]:
        """A MIP over the drafts' trips and some with a visit added or dropped. It also resets setups and quantities."""
        pool = dict.fromkeys(trip for draft in drafts for trip in draft.trips)
        variants = [variant for trip in drafts[0].trips for variant in self._variants(trip, target.goal)]
        size = sum(len(trip.stops) for trip in pool)
        for variant in (variants[i] for i in rng.permutation(len(variants))):
            if size < POOL_STOPS and variant not in pool:
                pool[variant], size = None, size + len(variant.stops)
        choice = Quantities(self.net, list(pool), None, choose=True)
        found = choice.draft(choice.cheapest(target.limits, self.clock, POOL_NODES))
        return [found] if found else []

    def _variants(self, trip: Trip, goal: Goal) -> list[Trip]:
        stops, weights = (
            trip.stops,
            np.array([1, goal.risk_price + goal.risk_weight, goal.emission_price + goal.emission_weight]),
        )
        variants = [
            trip._replace(stops=stops[:k] + stops[k + 1 :]) for k in range(len(stops) * (len(stops) > 1))
        ]
        for site in set(range(1, len(self.net.sites))) - set(stops):
            longer = (trip._replace(stops=(*stops[:k], site, *stops[k:])) for k in range(len(stops) + 1))
            variants.append(min(longer, key=lambda other: trip_rates(self.net, other)[0] @ weights))
        variants += [
            trip._replace(period=t) for t in range(len(self.net.periods)) if abs(t - trip.period) == 1
        ]
        return list(filter(self.drivable, variants))

    @property
    def small(self) -> bool:
        """Whether its linear programs take milliseconds, and a MIP over a pool of trips a second or two."""
        return self.net.demand[:, 1:].size <= 150 and len(self.net.sites) <= 21

    @property
    def tiny(self) -> bool:
        """Whether such a MIP is worth its time even under a limit on risk."""
        return self.net.demand[:, 1:].size <= 60 and not self.params.rough

    def keep(self, drafts: Sequence[Draft]) -> None:
        self.archive.add(draft for draft in drafts if self.params.within_caps(draft.values))
