"""`search` for `location`: each point is the best siting found under a limit, with its gap to a lower bound."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from pydantic import Field

from ...inputs.tables import Instance
from ...methods.epsilon import DEFAULT_POINTS, coarse_to_fine
from ...methods.problem import MethodSettings, NoPlan, slackened
from ...models.location.formulate import formulate
from ...models.location.tables import LocationOptions
from ...models.model import Candidate, Findings
from ...solvers.clock import Clock, interrupted, progress
from ...solvers.program import Vector
from ...solvers.solver import Unsupported
from ...solvers.status import relative_gap
from ...solvers.threads import side_by_side, table_work
from ..heuristic import MOST_POINTS, Brief, Heuristic, Searches
from .anneal import Aim, Annealer, Siting, relaxed, roundings
from .bound import lower_bound
from .finish import Finisher
from .tiers import Tiers

DEFAULT_MOVES = 2000
REPEATABLE_LANES = 2
HOT, WARM, COLD = 0.05, 0.012, 0.002  # shares of a site's fixed cost
MANY_LANES, MANY_SITES = 20_000, 40
MOST_CELLS = 30_000_000


class SearchSettings(MethodSettings):
    iterations: int | None = Field(
        default=None, ge=1, description="Changes of sites tried for each point: 2,000"
    )


@dataclass(frozen=True, eq=False)
class Point:
    candidate: Candidate
    opened: list[Vector]


def too_large(instance: Instance) -> str | None:
    sites = sum((instance[role]["status"] == "candidate").sum() for role in ("plants", "warehouses"))
    lanes = len(instance["inbound"]) + len(instance["outbound"])
    return "search" if sites >= MANY_SITES and lanes > MANY_LANES and _cells(instance) <= MOST_CELLS else None


def _cells(instance: Instance) -> int:
    """The search holds every lane that could exist, however few do."""
    return len(instance["warehouses"]) * len(instance["demand"]) * len(instance["modes"])


def search(instance: Instance, options: LocationOptions, brief: Brief, settings: SearchSettings) -> Findings:
    if _cells(instance) > MOST_CELLS:
        raise Unsupported(
            f"search takes warehouses × demand rows × modes up to {MOST_CELLS:,}. Use an exact method."
        )
    job = _Job(instance, options, brief, brief.iterations(settings.iterations, DEFAULT_MOVES))
    points = (
        job.front()
        if brief.objectives[1:] and brief.points != 1
        else [job.point(brief.objectives, {}, brief.clock)]
    )
    if not (candidates := [point.candidate for point in points if point]):
        raise NoPlan("the heuristic met no feasible plan, which does not prove that there is none.")
    candidates.sort(key=lambda candidate: [candidate.claimed[name] for name in brief.objectives])
    cut_short = job.counted and brief.clock.expired
    complete = not interrupted.is_set() and (brief.spend_time or not cut_short)
    return Findings(candidates, complete, repeatable=job.counted and not cut_short)


class _Job:
    def __init__(self, instance: Instance, options: LocationOptions, brief: Brief, moves: float) -> None:
        progress.info("building the program")
        split = options.model_copy(update={"single_source": False, "whole_trips": False, "form": "linear"})
        with table_work:
            formulation = formulate(instance, split)
            self.brief, self.moves, self.tiers = brief, moves, Tiers(formulation, options)
            self.finisher = Finisher(instance, options, formulation, self.tiers, brief)
        self.counted = moves < math.inf

    def front(self) -> list[Point | None]:
        """Both ends, and then evenly spaced limits on the second objective."""
        brief, (first, second) = self.brief, self.brief.objectives
        count = MOST_POINTS if brief.points == "all" else int(brief.points or DEFAULT_POINTS)
        ends = self._in_waves([([first, second], {}), ([second, first], {})], [], count)
        if not (ends[0] and ends[1]):
            return ends
        worst, best = (end.candidate.claimed[second] for end in ends if end)
        if worst <= slackened(best):
            return ends
        limits = np.linspace(worst, best, count)[coarse_to_fine(count)]
        starts = [end.opened for end in ends if end]
        return ends + self._in_waves(
            [([first, second], {second: limit}) for limit in limits], starts, count - 2
        )

    def _in_waves(
        self, aims: list[tuple[list[str], dict]], starts: list[list[Vector]], left: int
    ) -> list[Point | None]:
        def solve(at: int) -> Point | None:
            progress.info(f"search: {left - at} points to go")
            clock = self.brief.clock.portion(1 / math.ceil((left - at // workers * workers) / workers))
            return None if clock.expired else self.point(*aims[at], clock, starts, lanes=1, number=left - at)

        workers = self.brief.workers
        return side_by_side(solve, range(len(aims)), workers)

    def point(
        self,
        order: Sequence[str],
        limits: dict,
        clock: Clock,
        starts: Sequence[list[Vector]] = (),
        lanes: int = 0,
        number: int = 0,
    ) -> Point | None:
        brief, tiers = self.brief, self.tiers
        clock = brief.clock if self.counted else clock  # so that the clock has no say until it runs out
        aim = Aim(order[0], {**brief.caps, **{k: min(v, brief.caps.get(k, v)) for k, v in limits.items()}})
        lanes = lanes or (REPEATABLE_LANES if self.counted else brief.workers)
        streams = np.random.default_rng([brief.seed, number]).spawn(lanes + 1)
        annealers = [Annealer(tiers, aim, stream) for stream in streams[:lanes]]

        relaxation = relaxed(tiers, aim, clock)
        searching = self._share(clock, 0.5 if self.finisher.needed else 0.85 if order[1:] else 0.99)
        guesses = [] if relaxation.x is None else roundings(tiers, relaxation.x)
        best, bound = None, relaxation.bound
        if bound < math.inf and (best := annealers[0].best_of([*guesses, *starts], clock)):
            best = self._annealed(annealers, best, (HOT, WARM), 0.6, self._share(searching, 0.6), bound)
            # The bound needs a good plan, and may then end the search early.
            bound = lower_bound(tiers, aim, relaxation, best.flows.value, self._share(searching, 0.6))
            best = self._annealed(annealers, best, (WARM, COLD), 0.4, searching, bound)
        if best and order[1:] and not self.finisher.needed:
            best = self._ties_broken(best, aim, order[1], streams[-1], clock)
        if not (finished := self.finisher.finished(best, relaxation.x, order, aim.limits, clock)):
            return None
        candidate, opened = finished
        gap = relative_gap(candidate.claimed[order[0]], bound)
        status = "optimal" if gap <= brief.gap and not order[1:] else "feasible"
        return Point(replace(candidate, status=status, gap=gap), opened)

    def _share(self, clock: Clock, fraction: float) -> Clock:
        return clock if self.counted else clock.portion(fraction)

    def _annealed(
        self,
        annealers: list[Annealer],
        start: Siting,
        heat: tuple[float, float],
        part: float,
        clock: Clock,
        bound: float,
    ) -> Siting:
        """Every annealer goes on from the same siting, and together they make this part of the moves."""
        moves, enough = part * self.moves / len(annealers), bound * (1 + self.brief.gap)
        found = side_by_side(
            lambda each: each.annealed(start, heat, moves, clock, enough), annealers, self.brief.workers
        )
        best = min(found, key=lambda siting: siting.flows.value)
        progress.info(
            f"search: best {best.flows.value:,.7g}, gap {relative_gap(best.flows.value, bound):.2%}"
        )
        return best

    def _ties_broken(
        self, siting: Siting, aim: Aim, objective: str, rng: np.random.Generator, clock: Clock
    ) -> Siting:
        """Where a limit binds, the next objective cannot improve for free."""
        if (siting.flows.prices or {}).get(objective, 0) > 0 or siting.flows.x is None:
            return siting
        held = Aim(objective, {**aim.limits, aim.objective: slackened(siting.flows.value)})
        annealer, before = (
            Annealer(self.tiers, held, rng),
            self.tiers.program.values(siting.flows.x)[objective],
        )
        start = annealer.best_of([siting.opened], clock)
        better = start and annealer.annealed(
            start, (COLD, COLD), min(0.1 * self.moves, 200), clock, -math.inf
        )
        return better if better and better.flows.value < before * (1 - 1e-7) else siting


SEARCHES = Searches({"search": Heuristic(search, SearchSettings, has_archive=False)}, too_large)
