"""`search` for the models that choose sites: a front of plans, each searched for under its own caps."""

import itertools
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...methods.epsilon import DEFAULT_POINTS, coarse_to_fine
from ...methods.pareto import non_dominated
from ...methods.problem import Infeasible, NoPlan, Problem, with_slack
from ...models.algebra import Formulation
from ...models.model import Candidate, MethodResult
from ...solvers.clock import Clock, Share, interrupted, progress
from ...solvers.parallel import pandas_lock, parallel_map
from ...solvers.program import Program, Vector
from ...solvers.status import relative_gap
from ..heuristic import MOST_POINTS, SearchParams
from .cover_cuts import with_cover_cuts
from .plan_search import PlanSearch, SearchSetup, SiteAnnealer
from .pooling_cuts import with_pooling_cuts
from .root_cuts import MAX_NON_ZEROS, with_root_cuts
from .single_sourcing import Assigner
from .structure import Structure

BATCH, ANNEALED_BATCH = 2, 5
WIDE_GAP = 0.3
LEAST_GAIN = 1e-3
NARROWEST_HOLE = 0.1  # as a share of the even spacing
Target = tuple[str, dict[str, float]]
"""The objective to minimise, and the caps on the others."""


@dataclass(frozen=True, eq=False)
class FoundPlan:
    x: Vector
    bounds: Mapping[str, float]
    """A lower bound for each objective that was minimised to get this plan."""


class FrontSearch:
    """Every search gets a first plan before any is improved, so that a front that is cut short is still evenly spread."""

    def __init__(
        self,
        blocks: Mapping[str, str],
        formulation: Formulation,
        problem: Problem,
        params: SearchParams,
        effort: float,
        annealer: SiteAnnealer | None = None,
        stops_early: bool = False,
    ) -> None:
        """With `stops_early`, a large front's plans are not improved further once that has stopped gaining."""
        self._main = _main_objective(formulation.program, params.objectives)
        self._caps = {name: formulation.program.sign(name) * cap for name, cap in params.caps.items()}
        bounds: dict[str, float] = {}
        if problem.solver.choice != "bonmin":
            main_first = [self._main, *(name for name in params.objectives if name != self._main)]
            clock = params.clock.strict_portion(
                Share.HALF if formulation.program.square_roots else Share.SUPPORT
            )
            tight = formulation.program
            if tight.square_roots and tight.matrix.nnz <= MAX_NON_ZEROS:
                tight = with_pooling_cuts(
                    Structure(formulation, blocks), self._main, clock.portion(Share.SUPPORT)
                )
            tight, bounds[self._main] = with_root_cuts(tight, main_first, self._caps, params.gap, clock)
            formulation = replace(formulation, program=tight)
        structure, program = Structure(formulation, blocks), formulation.program
        assigner = Assigner(structure) if len(structure.choices) else None
        self._setup = SearchSetup(
            structure,
            structure.split if structure.has_many_demands else with_cover_cuts(structure),
            problem.solver,
            params.objectives,
            params.gap,
            effort,
            assigner,
            annealer,
            bounds,
            stops_early and effort < math.inf,
        )
        self._formulation, self._program, self._params = formulation, program, params
        self._by_iterations, self._streams = effort < math.inf, np.random.default_rng(params.seed)
        count = MOST_POINTS if params.points == "all" else int(params.points or DEFAULT_POINTS)
        self._count = count if params.objectives[1:] else 1
        self._searches: list[PlanSearch] = []
        self._tie_breaks: dict[PlanSearch, PlanSearch] = {}
        """For an end of the front, the search that minimises the main objective without worsening that end."""
        self._fillers: list[PlanSearch] = []
        self._all_started = True
        self._fruitless_gap = 0.0
        """The widest gap from which a search was improved at length, and gained next to nothing."""

    def plans(self, break_ties: bool = True) -> list[FoundPlan]:
        params, names = self._params, self._params.objectives
        clock = self._share(params.clock, Share.NEARLY_ALL if names[1:] else 1)
        ends = self._start(
            [(name, {}) for name in names[: 1 if self._count == 1 else None]], self._count, clock
        )
        tied = [end for end in ends if end.objective != self._main and break_ties]
        if self._count > 1 or tied:
            self._improve(ends, self._share(clock, Share.HALF * len(ends) / self._count), prove=False)
            self._start_between(ends, tied, clock)
            self._improve(self._searches[len(ends) :], self._share(clock, Share.HALF), prove=False)
            self._fill_holes(self._share(clock, Share.HALF))
            if not self._by_iterations:
                self._improve(self._least_certain(), clock.portion(Share.MAIN))
                self._fill_holes(clock)  # one of the better plans may have beaten another
        else:
            self._improve(ends, clock)
        while (
            not self._by_iterations and clock.soft_remaining > 1 and any(s.improvable for s in self._searches)
        ):
            self._improve(self._searches, clock)
        for search in self._searches:
            search.catch_up(self._searches, params.clock)
        return [FoundPlan(x, self._bounds(search, x)) for search, x in self._front()]

    def _front(self) -> list[tuple[PlanSearch, Vector]]:
        """The searches that count, each with its plan. One that filled a hole is left out if the hole has closed again."""
        kept = [s for s in self._searches if s.best.x is not None and not self._is_replaced(s)]
        plans = parallel_map(self._tie_broken, kept, self._params.workers)
        found = [(search, x) for search, x in zip(kept, plans, strict=True) if x is not None]
        while found and found[-1][0] in self._fillers and len(self._distinct(found)) > self._count:
            found.pop()
        return found

    def _distinct(self, found: Sequence[tuple[PlanSearch, Vector]]) -> Vector:
        """The objectives' values for the plans that no other beats."""
        objectives = [self._program.objectives[name] for name in self._params.objectives]
        values = np.array([[objective.value(x) for objective in objectives] for _, x in found])
        return values[non_dominated(values)]

    def _least_certain(self) -> list[PlanSearch]:
        """The searches whose gaps are of the order of the widest. Time gains most there."""
        widest = max((search.gap for search in self._searches if search.improvable), default=0)
        return [search for search in self._searches if search.gap >= WIDE_GAP * widest]

    def _fill_holes(self, clock: Clock) -> None:
        """Where several caps gave one plan, try further caps in the widest stretches that no search has covered."""
        names = self._params.objectives
        while len(names) == 2 and len(self._fillers) < self._count and clock.soft_remaining:
            capped = 1 - names.index(self._main)
            if len(values := self._distinct(self._front())) < 2:
                return
            reached = np.sort(values[:, capped])
            caps = np.array([s.caps.get(names[capped], math.inf) for s in self._searches])
            covered = np.array(
                [caps[caps < end].max(initial=start) for start, end in itertools.pairwise(reached)]
            )
            widths = reached[1:] - covered
            widest = np.argsort(-widths, kind="stable")[: max(self._count - len(values), 0)]
            if not len(widest := widest[widths[widest] > NARROWEST_HOLE * np.ptp(reached) / self._count]):
                return
            targets = [(self._main, {names[capped]: float(covered[at] + widths[at] / 2)}) for at in widest]
            started = self._start(targets, len(targets), self._share(clock, Share.HALF))
            self._fillers += started
            self._improve(started, self._share(clock, Share.HALF), prove=False)

    def result(self, polish: Callable[[list[Vector]], list[Vector]] | None = None) -> MethodResult:
        """`polish` may improve the plans, unless they are all proved."""
        params, program = self._params, self._program
        if not (found := self.plans()):
            if any(search.bound == math.inf for search in self._searches):
                raise Infeasible
            raise NoPlan("the heuristic met no feasible plan, which does not prove that there is none.")
        if polish and not all(search.done for search in self._searches):
            better = polish([plan.x for plan in found])
            found = [FoundPlan(x, plan.bounds) for x, plan in zip(better, found, strict=True)]
        values = np.array(
            [[program.objectives[name].value(plan.x) for name in params.objectives] for plan in found]
        )
        candidates = [self._candidate(found[at]) for at in np.lexsort(values.T[::-1])]

        # Under a time limit the search runs until the end on purpose. It was cut short if it also lacks some plans.
        proved = self._all_started and all(search.done for search in self._searches)
        planned = len(self._searches) - len(self._tie_breaks) - len(self._fillers)
        lacks_plans = not self._all_started or len(non_dominated(values)) < planned
        out_of_time = params.clock.expired if self._by_iterations else not proved
        cut_short = out_of_time and (lacks_plans or not params.spend_time)
        return MethodResult(
            candidates, not interrupted.is_set() and not cut_short, self._by_iterations and not out_of_time
        )

    def _candidate(self, plan: FoundPlan) -> Candidate:
        with pandas_lock:
            candidate = Candidate.of(self._formulation, plan.x)
        sign = self._program.sign
        gap = float(
            np.max([relative_gap(sign(k) * candidate.claimed[k], bound) for k, bound in plan.bounds.items()])
        )
        # With several objectives, ties are broken only among nearby plans, so that step is not proved.
        proved = gap <= self._params.gap and not self._params.objectives[1:]
        return replace(candidate, status="optimal" if proved else "feasible", gap=gap)

    def _bounds(self, search: PlanSearch, x: Vector) -> dict[str, float]:
        """The search's own bound, that of the end whose ties it breaks, and always one on the main objective."""
        values = self._program.values(x)
        valid = [
            other.bound
            for other in self._searches
            if other.objective == self._main
            and (other is search or all(values[name] <= cap for name, cap in other.caps.items()))
        ]
        ends = [end for end, tie_break in self._tie_breaks.items() if tie_break is search]
        return {each.objective: each.bound for each in (search, *ends)} | {
            self._main: max(valid, default=-math.inf)
        }

    def _is_replaced(self, end: PlanSearch) -> bool:
        """Whether an end's tie-break has a plan that is as good in the end's objective."""
        if (tie_break := self._tie_breaks.get(end)) is None or tie_break.best.x is None:
            return False
        reached = self._program.objectives[end.objective].value(tie_break.best.x)
        return reached <= end.best.value + max(self._params.gap, 1e-7) * abs(end.best.value)

    def _share(self, clock: Clock, share: float) -> Clock:
        return clock if self._by_iterations else clock.portion(share)

    def _start_between(self, ends: Sequence[PlanSearch], tied: Sequence[PlanSearch], clock: Clock) -> None:
        """Start the tie-breaks of the ends, and then the searches between the ends."""
        tied = [end for end in tied if end.best.x is not None]
        held = [(self._main, {end.objective: with_slack(end.best.value)}) for end in tied]
        grid = self._grid(ends)
        self._tie_breaks = dict(zip(tied, self._start(held + grid, len(held + grid), clock), strict=False))

    def _grid(self, ends: Sequence[PlanSearch]) -> list[Target]:
        """Evenly spaced caps on all objectives but the main one, for about as many plans as were asked for."""
        capped, count = [name for name in self._params.objectives if name != self._main], self._count
        plans = [x for x in parallel_map(self._tie_broken, ends, self._params.workers) if x is not None]
        if len(plans) < 2:
            return []
        axes, levels = [], count if len(capped) == 1 else max(3, math.ceil(count ** (1 / len(capped))))
        for name in capped:
            values = [self._program.objectives[name].value(x) for x in plans]
            inner = np.linspace(max(values), min(values), levels)[coarse_to_fine(levels)]
            axes.append(
                [*inner[: levels * (max(values) > with_slack(min(values)))], *[math.inf] * bool(capped[1:])]
            )
        grid = (
            {k: v for k, v in zip(capped, caps, strict=True) if v < math.inf}
            for caps in itertools.product(*axes)
        )
        return [(self._main, caps) for caps in grid if caps][: max(count - len(ends), 0)]

    def _start(self, targets: Sequence[Target], left: int, clock: Clock) -> list[PlanSearch]:
        """Start searches in batches, each from what earlier batches found, so that any number of workers gives one result."""
        before, size = len(self._searches), BATCH if self._by_iterations else self._params.workers
        if any(search.annealing_is_enough for search in self._searches):
            size = ANNEALED_BATCH  # these gain little from their neighbours, and larger batches keep the workers busy
        ends = [search for search in self._searches if search.objective != self._main]
        for at in range(0, len(targets), size):
            if self._searches and not clock.soft_remaining:
                self._all_started = False
                break
            progress.info(f"search: {left - at} to go")
            batch = [
                PlanSearch(self._setup, name, self._with_own_caps(caps), self._streams.spawn(1)[0], ends)
                for name, caps in targets[at : at + size]
            ]
            turn = clock if self._by_iterations else clock.turn(math.ceil((left - at) / size))
            parallel_map(
                lambda search, turn=turn: search.begin(self._nearest(search), turn),
                batch,
                self._params.workers,
            )
            self._searches += batch
        return self._searches[before:]

    def _with_own_caps(self, caps: Mapping[str, float]) -> dict[str, float]:
        return self._caps | {name: min(cap, self._caps.get(name, math.inf)) for name, cap in caps.items()}

    def _nearest(self, search: PlanSearch) -> list[PlanSearch]:
        def distance(other: PlanSearch) -> float:
            return sum(abs(other.caps.get(name, 1e300) - cap) for name, cap in search.caps.items())

        return sorted(self._searches, key=distance)

    def _improve(self, searches: Sequence[PlanSearch], clock: Clock, prove: bool = True) -> None:
        for search in searches:
            search.adopt(self._searches)
        searches = sorted(
            (search for search in searches if search.improvable), key=lambda search: -search.gap
        )
        workers = self._params.workers
        if not prove and all(search.annealing_is_enough for search in searches):
            parallel_map(lambda search: search.anneal(clock), searches, workers)
            return
        if self._setup.stops_early and any(search.is_large for search in searches):
            return self._improve_while_it_pays(searches, clock)

        def improve(at: int) -> None:
            rounds_left = math.ceil((len(searches) - at // workers * workers) / workers)
            searches[at].improve(max(1, workers // len(searches)), self._share(clock, 1 / rounds_left), prove)

        parallel_map(improve, range(len(searches)), workers)

    def _improve_while_it_pays(self, searches: Sequence[PlanSearch], clock: Clock) -> None:
        """Take the searches in batches, and skip those that are about as near to their bounds as one that did not gain."""
        for at in range(0, len(searches), BATCH):
            batch = [each for each in searches[at : at + BATCH] if each.gap > 1.5 * self._fruitless_gap]
            before = [(search.best.value, search.gap) for search in batch]
            parallel_map(lambda search: search.improve(1, clock), batch, self._params.workers)
            for search, (value, gap) in zip(batch, before, strict=True):
                if value - search.best.value < LEAST_GAIN * abs(value):
                    self._fruitless_gap = max(self._fruitless_gap, gap)

    def _tie_broken(self, search: PlanSearch) -> Vector | None:
        others = [name for name in self._params.objectives if name != search.objective]
        main = next((each for each in self._searches if each.objective == self._main), search)
        return search.tie_broken(others, main, self._params.clock)


def _main_objective(program: Program, objectives: Sequence[str]) -> str:
    """The objective to minimise while the others are capped. It is the first, unless that has far more ties than another.

    Coverage, for example, counts every near delivery alike, so plans of very different cost tie in it.
    """
    variety = {name: len(np.unique(program.objectives[name].linear)) for name in objectives}
    return next(name for name in objectives if 10 * variety[name] >= max(variety.values()))
