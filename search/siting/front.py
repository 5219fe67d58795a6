"""`search` for the models that choose sites. Each plan of the front is searched for under its own caps, and has its own bound."""

import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from ...methods.epsilon import DEFAULT_POINTS, coarse_to_fine
from ...methods.problem import Infeasible, NoPlan, Problem, with_slack
from ...models.algebra import Formulation
from ...models.model import Candidate, MethodResult
from ...solvers.clock import Clock, Share, interrupted, progress
from ...solvers.numerics.magnitudes import magnitudes_of
from ...solvers.parallel import pandas_lock, parallel_map
from ...solvers.program import Vector
from ...solvers.status import relative_gap
from ..heuristic import MOST_POINTS, SearchParams
from .cover_cuts import with_cover_cuts
from .plan_search import PlanSearch, SearchSetup, SiteAnnealer
from .single_sourcing import Assigner
from .structure import Structure

WAVE = 2


def plans(
    blocks: Mapping[str, str],
    formulation: Formulation,
    problem: Problem,
    params: SearchParams,
    effort: float,
    annealer: SiteAnnealer | None = None,
) -> list[tuple[PlanSearch, Vector | None]]:
    structure = Structure(formulation, blocks)
    assigner = Assigner(structure) if len(structure.choices) else None
    setup = SearchSetup(
        structure,
        with_cover_cuts(structure),
        problem.solver,
        params.objectives,
        params.gap,
        effort,
        assigner,
        annealer,
    )
    return _Front(
        setup, params, {k: structure.program.sign(k) * cap for k, cap in params.caps.items()}
    ).searches()


def findings(
    searches: Sequence[tuple[PlanSearch, Vector | None]],
    formulation: Formulation,
    params: SearchParams,
    effort: float,
) -> MethodResult:
    if not (found := [(search, x) for search, x in searches if x is not None]):
        if any(search.bound == math.inf for search, _ in searches):
            raise Infeasible
        raise NoPlan("the heuristic met no feasible plan, which does not prove that there is none.")

    program, candidates = formulation.program, []
    for search, x in sorted(found, key=lambda each: [program.values(each[1])[k] for k in params.objectives]):
        with pandas_lock:
            candidate = Candidate.of(formulation, x)
        gap = relative_gap(program.sign(search.objective) * candidate.claimed[search.objective], search.bound)
        # With more objectives, how ties were broken is not proved.
        status = "optimal" if gap <= params.gap and not params.objectives[1:] else "feasible"
        candidates.append(replace(candidate, status=status, gap=gap))
    cut_short = effort < math.inf and params.clock.expired
    complete = not interrupted.is_set() and (params.spend_time or not cut_short)
    return MethodResult(candidates, complete, repeatable=effort < math.inf and not cut_short)


class _Front:
    """Every search gets a first plan before any is improved, so that a front that is cut short is still evenly spread."""

    def __init__(self, setup: SearchSetup, params: SearchParams, caps: Mapping[str, float]) -> None:
        self._setup, self._brief, self._caps, self._searches = setup, params, caps, list[PlanSearch]()
        self._by_iterations, self._streams = setup.effort < math.inf, np.random.default_rng(params.seed)

    def searches(self) -> list[tuple[PlanSearch, Vector | None]]:
        params, names = self._brief, self._brief.objectives
        count = MOST_POINTS if params.points == "all" else int(params.points or DEFAULT_POINTS)
        alone = count == 1 or not names[1:]
        clock = (
            params.clock if self._by_iterations or not names[1:] else params.clock.portion(Share.NEARLY_ALL)
        )
        ends = self._start(
            [(name, {}) for name in names[: 1 if alone else None]], 1 if alone else count, clock
        )
        # This is cached. Computing it later, when the plans are read out, would overrun the clock.
        magnitudes_of(self._setup.structure.program)
        if not alone:
            self._improve(ends, self._share(clock, Share.HALF * len(ends) / count))
            self._start(self._grid(ends, count), count - len(ends), clock)
        self._improve(
            self._searches[len(ends) :] if self._by_iterations and not alone else self._searches, clock
        )
        while (
            not self._by_iterations and clock.soft_remaining > 1 and any(p.improvable for p in self._searches)
        ):
            self._improve(self._searches, clock)
        for search in self._searches:
            search.catch_up(self._searches, params.clock)
        return list(
            zip(self._searches, parallel_map(self._tie_broken, self._searches, params.workers), strict=True)
        )

    def _share(self, clock: Clock, fraction: float) -> Clock:
        return clock if self._by_iterations else clock.portion(fraction)

    def _grid(self, ends: Sequence[PlanSearch], count: int) -> list[tuple[str, dict[str, float]]]:
        """Evenly spaced caps on all objectives but the first, for about `count` plans in all."""
        (first, *capped), program = self._brief.objectives, self._setup.structure.program
        plans = [x for x in parallel_map(self._tie_broken, ends, self._brief.workers) if x is not None]
        if len(plans) < 2:
            return []
        axes, levels = [], count if len(capped) == 1 else max(3, math.ceil(count ** (1 / len(capped))))
        for name in capped:
            values = [program.objectives[name].value(x) for x in plans]
            inner = np.linspace(max(values), min(values), levels)[coarse_to_fine(levels)]
            axes.append(
                [*inner[: levels * (max(values) > with_slack(min(values)))], *[math.inf] * bool(capped[1:])]
            )
        subproblems = (
            {k: v for k, v in zip(capped, cell, strict=True) if v < math.inf}
            for cell in itertools.product(*axes)
        )
        return [(first, caps) for caps in subproblems if caps][: max(count - len(ends), 0)]

    def _start(
        self, targets: list[tuple[str, dict[str, float]]], left: int, clock: Clock
    ) -> list[PlanSearch]:
        """Start the searches in batches, each from what earlier batches found, so that any number of workers gives one result."""
        before, wave = len(self._searches), WAVE if self._by_iterations else self._brief.workers
        for at in range(0, len(targets), wave):
            if self._searches and not clock.soft_remaining:
                break
            progress.info(f"search: {left - at} to go")
            searches = [
                PlanSearch(self._setup, name, {**self._caps, **caps}, self._streams.spawn(1)[0])
                for name, caps in targets[at : at + wave]
            ]
            share = clock if self._by_iterations else clock.turn(math.ceil((left - at) / wave))
            parallel_map(
                lambda search, share=share: search.begin(self._near(search), share),
                searches,
                self._brief.workers,
            )
            self._searches += searches
        return self._searches[before:]

    def _near(self, search: PlanSearch) -> list[PlanSearch]:
        def distance(other: PlanSearch) -> float:
            return sum(abs(other.caps.get(name, 1e300) - cap) for name, cap in search.caps.items())

        return sorted(self._searches, key=distance)

    def _improve(self, searches: Sequence[PlanSearch], clock: Clock) -> None:
        for search in searches:
            search.adopt(self._searches)
        searches, workers = (
            sorted((p for p in searches if p.improvable), key=lambda p: -p.gap),
            self._brief.workers,
        )

        def improve(at: int) -> None:
            share = self._share(clock, 1 / math.ceil((len(searches) - at // workers * workers) / workers))
            searches[at].improve(max(1, workers // len(searches)), share)

        parallel_map(improve, range(len(searches)), workers)

    def _tie_broken(self, search: PlanSearch) -> Vector | None:
        others = [name for name in self._brief.objectives if name != search.objective]
        return search.tie_broken(others, self._brief.clock)
