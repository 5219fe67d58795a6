"""What the search strategies share: the effort budget, annealing runs, exact quantities and the archive.

Effort is a share of the whole search: of its iterations if they are limited, and otherwise of its time. Several
annealing chains run in parallel.
"""

import contextlib
import math
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import TypeVar

import numpy as np
from numba.core import event

from ...methods.archive import Archive
from ...models.delivery.arrays import DeliveryArrays
from ...solvers.clock import Clock, progress
from ...solvers.parallel import parallel_map
from ...solvers.program import Vector
from ..heuristic import SearchParams
from .kernels import ruin_and_recreate as kernels
from .kernels.overload_penalty import OverloadPenalty
from .kernels.state import EMISSIONS, RISK, Penalties, State, copied, empty_state, kernel_data, scratch_for
from .kernels.trips import overload, plan_production
from .solution import DeliverySolution, Trip, is_feasible_trip, make_solution, trip_rates, trips_of
from .subproblems.quantities import Quantities

STEPS_PER_ITERATION = 100
CHAINS_WITH_ITERATION_LIMIT = 4
CHUNK = 250  # the most annealing steps between two looks at the clock
POOL_STOPS = 260  # the size at which a pool of trips stops growing
POOL_NODES = 60  # the node limit of the MIP over that pool

Job = TypeVar("Job")
Result = TypeVar("Result")


@dataclass(frozen=True)
class Target:
    """What one run aims for: objectives to minimise lexicographically, limits on others, and the matching penalties."""

    order: Sequence[str]
    limits: Mapping[str, float]
    penalties: Penalties


class _CompileNotice(event.Listener):
    """Tells the user that numba is compiling. numba raises this event only for a kernel that is not in its cache."""

    shown = False

    def on_start(self, event: object) -> None:
        if not _CompileNotice.shown:
            _CompileNotice.shown = True
            progress.warning(
                "compiling the route search. That takes about a minute, once for each installation."
            )

    def on_end(self, event: object) -> None:
        pass


class Engine:
    def __init__(self, arrays: DeliveryArrays, params: SearchParams, iterations: float) -> None:
        self.arrays, self.params, self.data = arrays, params, kernel_data(arrays)
        self.rng = np.random.default_rng(params.seed)
        self.archive = Archive[DeliverySolution](
            lambda solution: [solution.values[name] for name in params.objectives]
        )
        self.steps = iterations * STEPS_PER_ITERATION
        # With an iteration limit the result must be repeatable, so the chains do not depend on the number of cores.
        self.chains = CHAINS_WITH_ITERATION_LIMIT if self.has_iteration_limit else params.workers
        self.used = 0.0
        """The share of the whole effort that has been handed out."""
        self.seconds, self.clock = params.clock.remaining, params.clock
        with self.compiling():
            state = empty_state(self.data)
            self._anneal(Penalties(), state, np.random.default_rng(0), 0)
            overload(self.data, state)
            self.recomputed(Penalties(), state, np.random.default_rng(0))

    @contextlib.contextmanager
    def compiling(self) -> Iterator[None]:
        """Stop the clock during a kernel's first call, which may have to compile it."""
        remaining = self.clock.remaining
        with event.install_listener("numba:compile", _CompileNotice()):
            yield
        self.clock = Clock.of(remaining)

    @property
    def has_iteration_limit(self) -> bool:
        return self.steps < math.inf

    @property
    def effort_left(self) -> float:
        """The share of the whole effort that is left."""
        if self.clock.expired:
            return 0.0
        return 1 - self.used if self.has_iteration_limit else self.clock.remaining / self.seconds

    def effort_per_run(self, runs: int) -> float:
        """The effort for each of a chain's `runs` along a front. A small iteration limit is split into fewer runs."""
        return 1 / (min(25, self.steps / 2000 + 1) if self.has_iteration_limit else runs)

    def run_parallel(
        self, work: Callable[[Job, np.random.Generator], Result], jobs: Sequence[Job], share: float
    ) -> list[Result]:
        """Run the jobs in parallel, each with its own random stream. `share` is the effort that each job spends."""
        self.used += share * math.ceil(len(jobs) / self.chains)
        return parallel_map(
            lambda pair: work(*pair),
            list(zip(jobs, self.rng.spawn(len(jobs)), strict=True)),
            self.params.workers,
        )

    def _anneal(self, penalties: Penalties, state: State, rng: np.random.Generator, steps: int) -> None:
        kernels.anneal(
            self.data,
            penalties,
            state,
            copied(state),
            copied(state),
            scratch_for(self.data, rng),
            steps,
            1.0,
            1.0,
            steps > 0,
        )

    def construct(self, penalties: Penalties, setups: Vector, rng: np.random.Generator) -> State:
        """A first state with these setups, built by greedy insertion."""
        state = empty_state(self.data)
        state.setups[:] = setups
        self._anneal(penalties, state, rng, 1)
        return state

    def recomputed(self, penalties: Penalties, state: State, rng: np.random.Generator) -> State:
        """A copy of the state, with its costs recomputed from its trips and quantities."""
        state = copied(state)
        kernels.recompute(self.data, penalties, state, scratch_for(self.data, rng))
        return state

    def temperature(self, penalties: Penalties, state: State) -> float:
        """The unit of temperature: what a typical short arc costs, with these penalties."""
        data = self.data
        origins, near = np.arange(len(data.cost))[:, None], data.neighbours[:, 1:6]
        lengths = data.cost[origins, near][np.isfinite(self.arrays.arc_cost[origins, near])]
        lengths = lengths if lengths.any() else self.arrays.arc_cost[np.isfinite(self.arrays.arc_cost)]
        arcs, stats = (
            max(1, state.length.sum() + np.count_nonzero(state.length)),
            state.stats.sum(axis=(0, 1)),
        )
        loaded = (penalties.risk_price + penalties.risk_weight) * stats[RISK] + (
            penalties.emission_price + penalties.emission_weight
        ) * stats[EMISSIONS]
        return float((lengths.mean() if lengths.any() else 1) + 0.5 * loaded / arcs)

    def anneal(
        self,
        penalties: Penalties,
        state: State,
        rng: np.random.Generator,
        share: float,
        cooling: tuple[float, float],
        overload_share: float = 0.0,
        max_steps: float = math.inf,
        second_half_only: bool = False,
    ) -> State:
        """Anneal for a share of the effort, and return the best state. `cooling` is the first and last temperature.

        `overload_share` lets vehicles be overloaded along the way, as `OverloadPenalty` describes.

        With `second_half_only`, only states from the second half of the run can be the best. A start whose
        quantities are optimal would otherwise beat better routes whose quantities are not yet.
        """
        data, scratch, current = self.data, scratch_for(self.data, rng), copied(state)
        kernels.recompute(data, penalties, current, scratch)
        trial, best, unit = copied(current), copied(current), self.temperature(penalties, current)
        steps, seconds = min(share * self.steps / self.chains, max_steps), share * self.seconds
        overload_penalty = OverloadPenalty(data, current, overload_share, unit) if overload_share else None
        min_chunks = 100 if overload_penalty else 10
        started, done, fraction_done = time.monotonic(), 0, 0.0
        while fraction_done < 1 and not self.clock.expired:
            expected = steps if self.has_iteration_limit else done / fraction_done if fraction_done else 0
            chunk = int(
                np.clip(expected / min_chunks + 1, 1 if self.has_iteration_limit else CHUNK // 10, CHUNK)
            )
            temperature = unit * cooling[0] * (cooling[1] / cooling[0]) ** fraction_done
            priced = (
                penalties._replace(overload_price=overload_penalty.price) if overload_penalty else penalties
            )
            kernels.anneal(
                data, priced, current, trial, best, scratch, chunk, temperature, temperature, False
            )
            done, before = done + chunk, fraction_done
            fraction_done = max(
                done / steps, 0 if self.has_iteration_limit else (time.monotonic() - started) / seconds
            )
            if second_half_only and before < 0.5 <= fraction_done:
                best = copied(current)
            if overload_penalty:
                overload_penalty.update(current, fraction_done, fraction_done - before)
        return best

    def solution_of(self, state: State) -> DeliverySolution | None:
        scratch = scratch_for(self.data, np.random.default_rng(0))
        plan_production(self.data, state, scratch)
        return make_solution(self.arrays, trips_of(self.data, state), state.sent, state.bought, scratch.made)

    def with_best_quantities(self, target: Target, state: State) -> list[DeliverySolution]:
        """The state as a solution, and a second solution with its trips and the optimal quantities."""
        trips = [trip for trip in trips_of(self.data, state) if self.is_feasible_trip(trip)]
        best = (
            None
            if self.clock.expired
            else Quantities(self.arrays, trips, state.setups).best(target.order, target.limits, self.clock)
        )
        own = self.solution_of(state)
        if best is None and own is None and not self.clock.expired:
            # The trips may be feasible with other setups.
            lots = Quantities(self.arrays, trips, None)
            best = lots.solution(lots.cheapest(target.limits, self.clock, POOL_NODES))
        return [solution for solution in (own, best) if solution]

    def is_feasible_trip(self, trip: Trip) -> bool:
        return is_feasible_trip(self.arrays, trip)

    def recombine(
        self, target: Target, solutions: Sequence[DeliverySolution], rng: np.random.Generator
    ) -> list[DeliverySolution]:
        """Solve a MIP that picks trips from a pool, with free setups and quantities.

        The pool holds the solutions' trips, and variants of the first solution's.
        """
        pool = dict.fromkeys(trip for solution in solutions for trip in solution.trips)
        variants = [
            variant for trip in solutions[0].trips for variant in self._variants(trip, target.penalties)
        ]
        size = sum(len(trip.stops) for trip in pool)
        for variant in (variants[i] for i in rng.permutation(len(variants))):
            if size < POOL_STOPS and variant not in pool:
                pool[variant], size = None, size + len(variant.stops)
        choice = Quantities(self.arrays, list(pool), None, choose=True)
        found = choice.solution(choice.cheapest(target.limits, self.clock, POOL_NODES))
        return [found] if found else []

    def _variants(self, trip: Trip, penalties: Penalties) -> list[Trip]:
        """The trip with one stop dropped, with one added at its best position, or moved to a neighbouring period."""
        stops, weights = (
            trip.stops,
            np.array(
                [
                    1,
                    penalties.risk_price + penalties.risk_weight,
                    penalties.emission_price + penalties.emission_weight,
                ]
            ),
        )
        variants = [
            trip._replace(stops=stops[:k] + stops[k + 1 :]) for k in range(len(stops) * (len(stops) > 1))
        ]
        for site in set(range(1, len(self.arrays.sites))) - set(stops):
            longer = (trip._replace(stops=(*stops[:k], site, *stops[k:])) for k in range(len(stops) + 1))
            variants.append(min(longer, key=lambda other: trip_rates(self.arrays, other)[0] @ weights))
        variants += [
            trip._replace(period=t) for t in range(len(self.arrays.periods)) if abs(t - trip.period) == 1
        ]
        return list(filter(self.is_feasible_trip, variants))

    @property
    def is_small(self) -> bool:
        """True if the instance's LPs take milliseconds, and a MIP over a pool of trips a second or two."""
        return self.arrays.demand[:, 1:].size <= 150 and len(self.arrays.sites) <= 21

    @property
    def is_tiny(self) -> bool:
        """True if the MIP over a pool of trips is worth its time even under a limit on risk."""
        return self.arrays.demand[:, 1:].size <= 60 and not self.params.rough

    def keep(self, solutions: Sequence[DeliverySolution]) -> None:
        self.archive.add(solution for solution in solutions if self.params.within_caps(solution.values))
