"""One point: the best plan that can be found for one objective under limits, and a bound.

The relaxation gives a first plan. Regions of sites are then freed and solved, a few at a time. Last, the solver gets
all that the reduced costs leave open, which raises the bound and on most small programs ends in a proof.
"""

import itertools
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...methods.problem import NEGLIGIBLE, slackened
from ...solvers.clock import Clock, progress
from ...solvers.parallel import parallel_map
from ...solvers.program import Program, Vector
from ...solvers.solver import Solver
from ...solvers.status import Request, Solution, Status, relative_gap
from .incumbent import Best
from .neighbourhoods import Regions
from .relaxation import FINE, ROUGH, Relaxation, Relaxed
from .single_sourcing import Assigner
from .site_tree import SiteTree
from .structure import Layout
from .subproblems import Parts

SMALL_COLUMNS, PROVABLE_COLUMNS = 1_500, 40_000
NODES = 200
FLOW_LANES = (5, 15, 1_000)
LIMIT_SURCHARGES = (0, 0.03, 0.15, 1, 10)
REPEATABLE_BRANCHES = 6
FIRST_TURN_SECONDS = 3.0


Sitings = Callable[[str, Mapping[str, float], Vector, float, np.random.Generator, Clock], Vector | None]
"""A model's own way to other switches: from an objective, limits, a plan and a number of moves, to a rough plan."""


@dataclass(frozen=True, eq=False)
class Job:
    layout: Layout
    relaxed: Program
    solver: Solver
    objectives: Sequence[str]
    gap: float
    effort: float
    """The sites to reconsider for each point. If infinite, the clock decides."""
    assigner: Assigner | None
    sitings: Sitings | None


def _at_most(seconds: float, clock: Clock) -> Clock:
    return clock.portion(seconds / (clock.soft_remaining or seconds))


class Point:
    def __init__(
        self, job: Job, objective: str, limits: Mapping[str, float], rng: np.random.Generator
    ) -> None:
        self.job, self.objective, self.limits, self.rng = job, objective, limits, rng
        self._layout = layout = job.layout
        self._counted, self.bound = job.effort < math.inf, -math.inf
        self._parts = Parts(layout, job.solver, Request({objective: 1}, limits, job.gap))
        self.best = Best(layout.program, objective, self._parts.fits)
        self._split = Best(layout.split, objective, self._parts.fits) if job.assigner else self.best
        self._relaxation = Relaxation(
            layout,
            job.relaxed,
            layout.program.objectives[objective],
            {name: math.inf for name in job.objectives if name != objective} | dict(limits),
            by_highs=job.solver.choice != "bonmin",
        )
        self._tolerance = min(max(FINE, job.gap / 10), ROUGH / 2)
        self.root: Relaxed | None = None
        self._tree: SiteTree | None = None
        self._untied: tuple[Vector | None, Vector | None] = None, None
        self._assigned: dict[bytes, Vector] = {}
        self._regions: dict[int, list[Regions]] = {}

    @property
    def gap(self) -> float:
        return relative_gap(self.best.value, self.bound) if self.best.x is not None else math.inf

    @property
    def done(self) -> bool:
        return self.gap <= self.job.gap or self.bound == math.inf

    @property
    def improvable(self) -> bool:
        return not self.done and self.root is not None and self.best.x is not None

    def enough(self) -> float:
        """A bound that would prove the best plan."""
        return self.best.value - 0.999 * self.job.gap * abs(self.best.value)

    def share(self, clock: Clock, fraction: float) -> Clock:
        """Where work is counted, the clock has no say until it runs out."""
        return clock if self._counted else clock.portion(fraction)

    def begin(self, others: Sequence["Point"], clock: Clock) -> None:
        """A first plan and bound. `others` are points with other limits, nearest first."""
        program = self._layout.program
        self.adopt(others)
        if program.size <= SMALL_COLUMNS or not self._layout.is_lane.any():
            self._whole(self.share(clock, 0.5), nodes=NODES)
        if self.done:
            return
        near = next((o.root for o in others if o.root and o.objective == self.objective), None)
        first = self.share(clock, 0.4)
        if self._relaxation.is_slow and self.best.x is None:  # something to show meanwhile
            self.root = near = self._relaxation.root(near, ROUGH, first)
            self.bound, self._prices = max(self.bound, near.bound), self._relaxation.prices(near.at.duals)
            if near.bound <= self._relaxation.ceiling:
                self.try_sites(near.x > 0.05, first, near.x)
            self._report()
        self.root = root = self._relaxation.root(near, self._tolerance, first)
        self.bound, self._prices = max(self.bound, root.bound), self._relaxation.prices(root.at.duals)
        if root.bound > self._relaxation.ceiling:
            self._whole(clock, gap=0.05)  # the proof that there is no plan is left to the solver
        elif not self.done:
            for other in others[:2]:  # a neighbour's sites often serve, with other flows
                if other.best.x is not None and not self.done and not self.job.assigner:
                    self.try_sites(other.best.x > 0.5, clock, other.best.x + root.x)
            if not self.done:
                self._first_plan(root, clock)
        self._report()

    def adopt(self, others: Sequence["Point"]) -> None:
        for other in others:
            if other.best.x is not None and self._parts.fits(self._layout.program, other.best.x):
                self.best.offer(other.best.x)

    def catch_up(self, others: Sequence["Point"], clock: Clock) -> None:
        """A plan from a tighter limit would only repeat that point. Its sites get flows for this limit."""
        self.adopt(others)
        shared = sum(other.best.x is self.best.x for other in others) > 1
        if shared and (x := self.best.x) is not None and self.root and not self.job.assigner:
            self.try_sites(x > 0.5, clock, x + self.root.x)

    def _first_plan(self, root: Relaxed, clock: Clock) -> None:
        layout = self._layout
        if self.best.x is None and not self._counted:  # in case the time runs out on the way
            self.try_sites(root.x > 0.02, clock, root.x)
        dived = self._relaxation.dived(root, self.share(clock, 0.5))
        for least in (0.5, 0.02):
            if self.try_sites(dived.x > least, clock, dived.x):
                break
        if self.best.x is not None:
            return
        for count in FLOW_LANES[:2]:
            lanes = layout.cheapest(self._prices, layout.is_lane, count) | (root.x > 0)
            free = self._parts.freed(layout.program, root.lower, layout.is_switch, lanes)
            self.best.offer(self._parts.solved(layout.program, free, root.lower, clock, gap=0.05).x)
            if self.best.x is not None:
                return
        self._whole(clock, gap=0.05)

    def try_sites(self, is_on: Vector, clock: Clock, hint: Vector) -> bool:
        """The best flows for these switches, if they have any. `hint` has flows on lanes that are worth having."""
        plan = self._flows(self._split.program, self._layout.is_switch * is_on * 1.0, hint, clock)
        self._split.offer(plan)
        if plan is not None:
            self._assign(plan, clock)
        return plan is not None and self.best.x is not None

    def _flows(self, program: Program, fixed: Vector, hint: Vector, clock: Clock) -> Vector | None:
        layout, x = self._layout, np.clip(fixed, program.lower, program.upper)
        alive = layout.alive(np.where(layout.is_switch, x, program.upper))
        for count in FLOW_LANES:
            lanes = layout.cheapest(self._prices, alive, count) | (hint > 0) | ~layout.delivers
            free = self._parts.freed(program, x, np.zeros_like(alive), lanes)
            free &= layout.is_switch | (x == program.lower)
            gap = max(self.job.gap / 3, 1e-3)
            plan = self._parts.solved(program, free, x, self.share(clock, 0.3), gap=gap, nodes=NODES).x
            if plan is not None or (lanes | ~alive | ~layout.is_lane).all():
                return plan
        return None

    def _assign(self, split: Vector, clock: Clock, effort: float = 1) -> None:
        """Turns a plan with split deliveries into one with single sources."""
        layout, assigner, value = self._layout, self.job.assigner, self._value(split)
        if assigner is None or self.root is None or value >= self.best.value:
            return
        sites = np.where(layout.is_switch, split, 0)
        lower, upper = (np.where(layout.is_switch, split, end) for end in (self.root.lower, self.root.upper))
        duals = self._relaxation.solved(replace(self.root, lower=lower, upper=upper), ROUGH, clock).at.duals
        prices = self._relaxation.prices(duals)
        for surcharge in LIMIT_SURCHARGES:
            dearer = prices + surcharge * self._relaxation.charge_for_limits(split)
            chosen = assigner.assigned(split, dearer, effort, int(self.rng.integers(2**31)))
            if chosen is None:
                break
            sites[layout.choices] = chosen
            lower, upper = layout.program.lower.copy(), layout.program.upper.copy()
            lower[layout.choices] = upper[layout.choices] = chosen
            free = layout.alive(np.where(layout.is_switch, split, upper)) & ~layout.is_switch
            plan = self._parts.solved(replace(layout.program, lower=lower, upper=upper), free, sites, clock).x
            self.best.offer(plan)
            if plan is not None or not self.limits:
                break
        self._assigned[split[layout.switches].tobytes()] = split

    def _value(self, x: Vector) -> float:
        return self._layout.program.objectives[self.objective].value(x)

    def improve(self, workers: int, clock: Clock) -> None:
        """Counted work takes one thread, so that it repeats."""
        if not self.improvable:
            return
        if self._counted:
            self._by_regions(self.rng, self.job.effort / 4, clock)
            self._by_own_way(self.rng, self.job.effort, clock)
            return self._prove(clock)
        streams, early = self.rng.spawn(workers), clock.portion(0.4 / min(workers, 2))

        def work(at: int) -> None:
            if at == 0:
                self._while_it_pays(streams[at], early)
                self._prove(clock)
            turn = max(0.15 * clock.soft_remaining, FIRST_TURN_SECONDS)
            while clock.soft_remaining and not self.done:
                before = self.best.value
                self._by_both(streams[at], _at_most(turn, clock))
                if at == 0 or self.best.value > before - 0.1 * self.job.gap * abs(before):
                    self._branch(math.inf, _at_most(2 * turn, clock))
                    turn *= 2  # slower cooling may get further

        parallel_map(work, range(workers), workers)

    def _while_it_pays(self, rng: np.random.Generator, clock: Clock) -> None:
        """In turns that double. One with no gain hands over to HiGHS, if what is left is small enough for it."""
        seconds = FIRST_TURN_SECONDS
        while clock.soft_remaining and not self.done:
            before = self.best.value
            self._by_both(rng, _at_most(seconds, clock))
            assert self.best.x is not None
            lower, upper = self._narrowed(self.best.x)
            if (
                self.best.value > before - self.job.gap * abs(before)
                and (lower < upper).sum() <= PROVABLE_COLUMNS
            ):
                return
            seconds *= 2

    def _by_both(self, rng: np.random.Generator, clock: Clock) -> None:
        self._by_regions(rng, math.inf, clock.portion(0.4) if self.job.sitings else clock)
        self._by_own_way(rng, math.inf, clock)

    def _by_own_way(self, rng: np.random.Generator, moves: float, clock: Clock) -> None:
        x = self.best.x if self._split.x is None else self._split.x
        if self.job.sitings and x is not None and not self.done and clock.soft_remaining:
            found = self.job.sitings(self.objective, self.limits, x, moves, rng, clock)
            if found is not None and (np.abs(found - x)[self._layout.switches] > 0.5).any():
                self.try_sites(found > 0.5, clock, found)
                self._report()

    def _by_regions(self, rng: np.random.Generator, effort: float, clock: Clock) -> None:
        """Under single sourcing, turns go to the split plan too, whose regions are far easier."""
        assert self.root is not None
        stages = [self._split, self.best] if self._split is not self.best else [self.best]
        if (regions := self._regions.get(id(rng))) is None:
            regions = [Regions(self._layout, self._parts, self.root, self._prices, rng) for _ in stages]
            self._regions[id(rng)] = regions
        for each in regions:
            each.refresh()
        for best, region in itertools.cycle(zip(stages, regions, strict=True)):
            if effort <= 0 or not clock.soft_remaining or self.done or regions[-1].exhausted:
                return
            if (before := best.x) is None:
                continue
            effort -= region.sites
            if best.offer(region.improved(best.program, before, self.job.gap, clock), before):
                if best is not self.best and best.x is not None:
                    self._assign(best.x, clock)
                self._report()
            elif best is not self.best:
                hopeful = [x for x in list(self._assigned.values()) if self._value(x) < self.enough()]
                if hopeful:
                    self._assign(hopeful[rng.integers(len(hopeful))], clock, 2)

    def _narrowed(self, x: Vector) -> tuple[Vector, Vector]:
        """No better plan moves a whole number whose reduced cost exceeds the gap, or uses a lane that that shuts."""
        assert self.root is not None
        layout, (lower, upper) = self._layout, self._relaxation.narrowed(self.root, self._value(x), x)
        upper = upper * layout.alive(upper)
        upper[layout.choices] *= layout.details[layout.choices] @ (upper > 0) + x[layout.choices] > 0
        return lower, upper

    def _prove(self, clock: Clock) -> None:
        program, root, x = self._layout.program, self.root, self.best.x
        if self.done or root is None or x is None or not clock.soft_remaining:
            return
        lower, upper = self._narrowed(x)
        if (lower < upper).sum() > PROVABLE_COLUMNS:
            self._tree = self._tree or SiteTree(self._relaxation, root)
            self._branch(REPEATABLE_BRANCHES if self._counted else math.inf, clock)
        else:
            cutoff, narrow = self._value(x), replace(program, lower=lower, upper=upper)
            nodes = NODES if self._counted else None
            answer = self._parts.solved(narrow, lower < upper, x, clock, start=x, nodes=nodes)
            self.best.offer(answer.x)
            self.bound = max(self.bound, min(answer.bound, cutoff))
        self._report()

    def _branch(self, times: float, clock: Clock) -> None:
        while (tree := self._tree) and times > 0 and clock.soft_remaining and not self.done:
            tolerance = min(
                max(3 * FINE, self.gap / 7), 0.9 * ROUGH
            )  # a wide gap wants many nodes, not exact ones
            if not tree.grown(self.enough(), tolerance, clock):
                return
            self.bound, times = max(self.bound, min(tree.bound, self.best.value)), times - 1
            self._report()

    def untied(self, others: Sequence[str], clock: Clock) -> Vector | None:
        """The best plan, with each other objective in turn made as good as that allows."""
        layout, program, x = self._layout, self._layout.program, self.best.x
        if x is None or self._untied[0] is x:
            return None if x is None else self._untied[1]
        limits = dict(self.limits)
        for held, name in itertools.pairwise([self.objective, *others]):
            limits[held] = min(limits.get(held, math.inf), slackened(program.objectives[held].value(x)))
            parts = Parts(layout, self.job.solver, Request({name: 1}, dict(limits), self.job.gap))
            free = np.ones(len(x), dtype=bool)
            if self.root is not None and program.size > SMALL_COLUMNS:
                alive = layout.alive(np.where(layout.is_switch, x, program.upper))
                lanes = layout.cheapest(self._prices, alive, FLOW_LANES[0]) | (x > 0) | ~layout.is_lane
                free = alive & lanes & ~program.integer
            found = parts.solved(program, free, x, clock, start=x, nodes=NODES).x
            before = program.objectives[name].value(x)
            # A gain this small was bought with the slack alone.
            if found is not None and program.objectives[name].value(found) < before - NEGLIGIBLE * abs(
                before
            ):
                x = found
        self._untied = self.best.x, x
        return x

    def _whole(self, clock: Clock, gap: float = 0.0, nodes: int | None = None) -> Solution:
        request = Request({self.objective: 1}, self.limits, max(gap, self.job.gap), self.best.x, nodes)
        answer = self.job.solver.for_program(self._layout.program).solve(request, clock)
        self.best.offer(answer.x)
        self.bound = math.inf if answer.status is Status.INFEASIBLE else answer.bound
        if answer.status is Status.OPTIMAL and not gap:
            self.bound = max(self.bound, self.enough())
        return answer

    def _report(self) -> None:
        if self.best.x is not None:
            value = self._layout.program.sign(self.objective) * self.best.value
            progress.info(f"search: {self.objective} {value:,.7g}, gap {self.gap:.2%}")
