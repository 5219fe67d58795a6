"""The search for one plan: the best that can be found for one objective under caps, with a bound.

A dive on the LP relaxation gives a first plan. Large-neighbourhood search then improves it. Last, the solver gets the
program that is left after reduced-cost fixing. That raises the bound, and on most small programs ends in a proof.
"""

import itertools
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...methods.problem import NEGLIGIBLE, with_slack
from ...solvers.branch_and_bound import SearchTree
from ...solvers.clock import Clock, Share, progress
from ...solvers.parallel import parallel_map
from ...solvers.program import Program, Vector
from ...solvers.solver import Solver
from ...solvers.status import Request, Solution, Status, relative_gap
from .deliveries import Deliveries
from .incumbent import Incumbent
from .neighbourhoods import Neighbourhoods
from .recourse import best_in_each_future
from .relax_and_fix import dived_by_product
from .relaxation import FINE, ROUGH, LpRelaxation, LpSolution
from .single_sourcing import Assigner
from .slices import Slices
from .structure import Structure
from .subproblems import Subproblems

SMALL_COLUMNS, PROVABLE_COLUMNS = 1_500, 40_000
PROVABLE_WITH_ROOTS = (
    5_000  # square roots need a series of solves, each as hard as the whole of another program
)
NODES = 200
FREE_DELIVERIES = MAX_DEMANDS_AT_A_SITE = 20_000
MAX_SWITCHES_TO_BRANCH = 100
FLOW_LANES = (5, 15, 1_000)
CAP_SURCHARGES = (0, 0.03, 0.15, 1, 10)
FIRST_BRANCHES, FIRST_BRANCHES_UNDER_CAPS = 6, 4
LEAST_PATIENCE = (
    500  # a step gives up after a quarter of the iterations with no gain, but never after fewer than this
)
NEARLY_PROVED = 2  # times the gap that was asked for
WORTHWHILE_GAIN = 0.1  # of the gap, for twice as many nodes
MAX_COLUMNS_IN_TREE = 30_000_000  # over all open nodes, each of which keeps about 50 bytes for a column
FIRST_TURN_SECONDS = 3.0
TURNS = 7  # three turns that double in length then fill the time: 1 + 2 + 4


SiteAnnealer = Callable[[str, Mapping[str, float], Vector, float, np.random.Generator, Clock], Vector | None]
"""A model's own search over sites. It takes an objective, caps, a plan and a number of moves, and gives a rough plan."""


@dataclass(frozen=True, eq=False)
class SearchSetup:
    structure: Structure
    relaxed: Program
    solver: Solver
    objectives: Sequence[str]
    gap: float
    effort: float
    """How many sites to reconsider for each plan. If it is infinite, the search runs until the time limit."""
    assigner: Assigner | None
    annealer: SiteAnnealer | None
    bounds: Mapping[str, float]
    """Lower bounds that are known already, by objective. They hold under any caps that a search has."""
    stops_early: bool = False
    """The user has set neither a time nor an effort, so steps that gain little on a large program are left out."""

    @cached_property
    def deliveries(self) -> Deliveries:
        return Deliveries(self.structure)


def _at_most(seconds: float, clock: Clock) -> Clock:
    return clock.portion(seconds / (clock.soft_remaining or seconds))


class PlanSearch:
    def __init__(
        self,
        setup: SearchSetup,
        objective: str,
        caps: Mapping[str, float],
        rng: np.random.Generator,
        ends: Sequence["PlanSearch"] = (),
    ) -> None:
        self.setup, self.objective, self.caps, self.rng = setup, objective, caps, rng
        self._structure = structure = setup.structure
        self._by_iterations, self.bound = setup.effort < math.inf, setup.bounds.get(objective, -math.inf)
        self._subproblems = Subproblems(structure, setup.solver, Request({objective: 1}, caps, setup.gap))
        self.best = Incumbent(structure.program, objective, self._subproblems.fits)
        self._split = (
            Incumbent(structure.split, objective, self._subproblems.fits) if setup.assigner else self.best
        )
        self._relaxation = LpRelaxation(
            structure,
            setup.relaxed,
            structure.program.objectives[objective],
            {name: math.inf for name in setup.objectives if name != objective} | dict(caps),
            by_highs=setup.solver.choice != "bonmin",
            ends={end.objective: end.root for end in ends if end.root},
        )
        self._tolerance = min(max(FINE, setup.gap / 10), ROUGH / 2)
        self.root: LpSolution | None = None
        self._unfinished_dive: LpSolution | None = None
        self._tree: SearchTree[LpSolution] | None = None
        self._tie_broken: tuple[Vector | None, Vector | None] = None, None
        self._sites_can_move = True
        """False if each site serves so many demands that no subproblem with a site free could be solved."""
        self._assigned: dict[bytes, Vector] = {}
        self._by_sites: dict[bytes, Vector | None] = {}
        self._neighbourhoods: dict[int, list[tuple[Incumbent, Neighbourhoods | Slices]]] = {}

    @property
    def gap(self) -> float:
        return relative_gap(self.best.value, self.bound) if self.best.x is not None else math.inf

    @property
    def done(self) -> bool:
        return self.gap <= self.setup.gap or self.bound == math.inf

    @property
    def improvable(self) -> bool:
        has_means = self._sites_can_move or bool(self._structure.positions)
        return not self.done and self.root is not None and self.best.x is not None and has_means

    @property
    def is_large(self) -> bool:
        return self._relaxation.is_slow

    @property
    def annealing_is_enough(self) -> bool:
        """On a large program whose only integers are sites, a short annealing gains nearly all that the other steps would."""
        if not (self.setup.stops_early and self.setup.annealer and self.is_large):
            return False
        return not (self._structure.program.integer & ~self._structure.is_site_column).any()

    def proving_bound(self) -> float:
        """The lower bound that would prove the best plan optimal, within the gap."""
        return self.best.value - 0.999 * self.setup.gap * abs(self.best.value)

    def share(self, clock: Clock, fraction: float) -> Clock:
        """With an iteration limit, the time limit is not divided."""
        return clock if self._by_iterations else clock.portion(fraction)

    def begin(self, others: Sequence["PlanSearch"], clock: Clock) -> None:
        """Find a first plan and a bound. `others` are searches under other caps, nearest first."""
        program = self._structure.program
        self.adopt(others)
        if program.size <= SMALL_COLUMNS or not self._structure.is_lane.any():
            self._solve_whole_program(self.share(clock, Share.HALF), nodes=NODES)
        if self.done:
            return
        if self._structure.has_many_demands and not self.caps and self._construct(clock):
            return
        near = next((o.root for o in others if o.root and o.objective == self.objective), None)
        first = self.share(clock, Share.HALF)
        if self.is_large and self.best.x is None:  # get a rough plan early, in case time runs out
            self.root = near = self._relaxation.root(near, ROUGH, first)
            self.bound, self._prices = max(self.bound, near.bound), self._relaxation.prices(near.at.duals)
            if near.bound <= self._relaxation.ceiling:
                self.try_sites(near.x > 0.05, first, near.x)
            self._report()
        # Where the other plans are far from their bounds, so will this one be, and a precise bound would be wasted.
        usual_gap = next((o.gap for o in others if o.objective == self.objective), 0)
        tolerance = max(self._tolerance, min(usual_gap / 15, ROUGH / 4))
        self.root = root = self._relaxation.root(near, tolerance, first)
        self.bound, self._prices = max(self.bound, root.bound), self._relaxation.prices(root.at.duals)
        if root.bound > self._relaxation.ceiling:
            self._solve_whole_program(
                clock, gap=0.05
            )  # the proof that there is no plan is left to the solver
        elif not self.done:
            for other in others[:2]:  # a neighbour's sites often serve, with other flows
                if other.best.x is not None and not self.done and not self.setup.assigner:
                    self.try_sites(other.best.x > 0.5, clock, other.best.x + root.x, quickly=True)
            anneals_next = bool(others) and self.best.x is not None and self.annealing_is_enough
            if not self.done and not anneals_next:
                self._first_plan(root, clock)
        self._report()

    def _construct(self, clock: Clock) -> bool:
        """A first plan and a bound with no LP over the deliveries, for a program with very many. False if there is no plan."""
        structure, deliveries, program = self._structure, self.setup.deliveries, self._structure.split
        cost = program.objectives[self.objective].linear
        if (duals := deliveries.upstream_duals(cost, clock)) is None:
            return False
        self._prices = cost - duals @ program.matrix
        sites = deliveries.chosen_sites(self._prices, cost, self.share(clock, Share.SUPPORT))
        plan = self._flows(
            self._split.program, structure.is_site_column * sites, 0 * cost, clock, quickly=True
        )
        # The plan comes first, as the bound can do with whatever time is left.
        share = Share.SUPPORT if plan is None else Share.HALF
        duals, how_open = deliveries.completed_duals(duals, cost, sites, self.share(clock, share))
        self.root = self._relaxation.from_duals(0 * cost, duals)
        self.bound = max(self.bound, self.root.bound)
        self._offer_split(plan, clock)
        self._report()
        if plan is None or structure.has_few_switches:  # otherwise each try is a long dive
            self._try_most_open(how_open, clock)
        if self.best.x is None:
            self.try_sites(program.upper > 0, clock, 0 * cost)
        if self.best.x is None:
            return False
        self.root = replace(self.root, at=replace(self.root.at, x=self.best.x), lanes=self.best.x > 0)
        serving = np.unique(structure.site[structure.delivers & (self.best.x > 0)])
        self._sites_can_move = len(program.rows["demand"]) <= MAX_DEMANDS_AT_A_SITE * len(serving)
        self._report()
        return True

    def _try_most_open(self, how_open: Vector, clock: Clock) -> None:
        """Open the sites that are most nearly open in the relaxation, which knows the capacities. Vary their number."""
        structure, program = self._structure, self._structure.split
        columns = structure.site_columns
        share = structure.by_site(how_open[columns]) / structure.by_site(np.ones(len(columns)))
        share[structure.is_upstream | (structure.by_site(program.lower[columns]) > 0)] = 2
        rank, first = np.argsort(np.argsort(-share, kind="stable")), int((share >= 0.5).sum())
        least = math.inf
        for counts in (range(first, structure.sites + 1), range(first - 1, int((share == 2).sum()) - 1, -1)):
            for count in counts:
                if self.done or not clock.time_left(has_plan=self.best.x is not None):
                    return
                is_on = np.bincount(columns, rank[structure.site_of] < count, program.size)
                plan = self._flows(self._split.program, is_on, 0 * is_on, clock, quickly=True)
                if (value := math.inf if plan is None else self._value(plan)) < least:
                    least = value
                    self._offer_split(plan, clock)
                elif least < math.inf or count < first:
                    break

    def adopt(self, others: Sequence["PlanSearch"]) -> None:
        for other in others:
            for x in (other.best.x, other._tie_broken[1]):
                if x is not None and self._subproblems.fits(self._structure.program, x):
                    self.best.offer(x)

    def catch_up(self, others: Sequence["PlanSearch"], clock: Clock) -> None:
        """Take over a better plan from another search. Its flows are solved again for our caps, or it would be a duplicate."""
        self.adopt(others)
        shared = sum(other.best.x is self.best.x for other in others) > 1
        if shared and (x := self.best.x) is not None and self.root and not self.setup.assigner:
            self.try_sites(x > 0.5, clock, x + self.root.x)

    def _dive(self, node: LpSolution, clock: Clock) -> None:
        diving = self.share(clock, Share.HALF)
        dived = self._relaxation.dived(node, diving)
        self._unfinished_dive = None if diving.soft_remaining else dived
        for least in (0.5, 0.02):
            if self.try_sites(dived.x > least, clock, dived.x):
                break

    def _first_plan(self, root: LpSolution, clock: Clock) -> None:
        structure = self._structure
        if self.best.x is None and not self._by_iterations:  # in case the time runs out on the way
            self.try_sites(root.x > 0.02, clock, root.x)
        self._dive(root, clock)
        if self.best.x is not None:
            return
        for count in FLOW_LANES[:2]:
            lanes = structure.cheapest(self._prices, structure.is_lane, count) | (root.x > 0)
            free = self._subproblems.freed(structure.program, root.lower, structure.is_site_column, lanes)
            self.best.offer(self._subproblems.solved(structure.program, free, root.lower, clock, gap=0.05).x)
            if self.best.x is not None:
                return
        self._solve_whole_program(clock, gap=0.05)

    def try_sites(self, is_on: Vector, clock: Clock, hint: Vector, quickly: bool = False) -> bool:
        """Find the best flows for these open sites, and return whether there are any. Lanes that `hint` uses are included."""
        plan = self._flows(
            self._split.program, self._structure.is_site_column * is_on * 1.0, hint, clock, quickly
        )
        self._offer_split(plan, clock)
        return plan is not None and self.best.x is not None

    def _offer_split(self, plan: Vector | None, clock: Clock) -> None:
        self._split.offer(plan)
        if plan is not None:
            self._assign(plan, clock)

    def _flows(
        self, program: Program, fixed: Vector, hint: Vector, clock: Clock, quickly: bool
    ) -> Vector | None:
        """Try ever larger subproblems until one has a plan. In the first, only the doubtful deliveries are free.

        With `quickly`, it gives up after the first.
        """
        structure = self._structure
        x = structure.at_one_level(np.clip(fixed, program.lower, program.upper))
        usable = structure.usable(np.where(structure.is_site_column, x, program.upper))
        for count in (
            FLOW_LANES
            if (usable & structure.delivers).sum() <= FREE_DELIVERIES
            or self.caps
            or "demand" not in program.rows
            else (0, *FLOW_LANES)
        ):
            lanes = structure.cheapest(self._prices, usable, count or 2) | (hint > 0) | ~structure.delivers
            free = self._subproblems.freed(program, x, np.zeros_like(usable), lanes)
            free &= structure.is_site_column | (x == program.lower)
            held = x
            if not count:
                sites = np.where(structure.is_site_column, x, program.upper)
                # Each step of a dive is a solve, so it gets fewer deliveries to move.
                doubtful = FREE_DELIVERIES // (4 if structure.has_few_switches else 40)
                held, settled = self.setup.deliveries.settled(self._prices, sites, doubtful)
                held, free = x + held, free & ~settled
            plan = self._with_switches(program, free, held, self.share(clock, Share.SUPPORT))
            all_lanes = count and (lanes | ~usable | ~structure.is_lane).all()
            if plan is not None or clock.expired or quickly or all_lanes:
                return plan
        return None

    def _with_switches(self, program: Program, free: Vector, x: Vector, clock: Clock) -> Vector | None:
        """Solve a subproblem in which the sites are fixed. If it has many integers, a dive gives the plan."""
        gap = max(self.setup.gap / 3, 1e-3)
        dives = (free & program.integer & self._structure.is_switch).sum() > MAX_SWITCHES_TO_BRANCH
        if dives and not self.caps and not program.stages:
            found = dived_by_product(self._structure, self._subproblems, program, free, x, clock)
            if found is not None:
                return found
        solved = self._subproblems.solved_by_future
        plan = solved(program, free, x, clock, gap=gap, nodes=NODES, dive=dives)
        if dives and plan.x is None and not plan.proved:
            plan = solved(program, free, x, clock, gap=gap, nodes=NODES)
        return plan.x

    def _assign(self, split: Vector, clock: Clock, effort: float = 1) -> None:
        """Turns a plan with split deliveries into one with single sources."""
        structure, assigner, value = self._structure, self.setup.assigner, self._value(split)
        if assigner is None or self.root is None or value >= self.best.value or clock.expired:
            return
        sites = np.where(structure.is_site_column, split, structure.program.lower)
        lower, upper = (
            np.where(structure.is_site_column, split, end) for end in (self.root.lower, self.root.upper)
        )
        duals = self._relaxation.solved(replace(self.root, lower=lower, upper=upper), ROUGH, clock).at.duals
        prices = self._relaxation.prices(duals)
        for surcharge in CAP_SURCHARGES:
            if clock.expired:
                break
            surcharged = prices + surcharge * self._relaxation.charge_for_caps(split)
            chosen = assigner.assigned(
                split, surcharged, self._relaxation.barred, effort, int(self.rng.integers(2**31))
            )
            if chosen is None:
                break
            sites[structure.choices] = chosen
            lower, upper = structure.program.lower.copy(), structure.program.upper.copy()
            lower[structure.choices] = upper[structure.choices] = chosen
            free = (
                structure.usable(np.where(structure.is_site_column, split, upper)) & ~structure.is_site_column
            )
            plan = self._with_switches(
                replace(structure.program, lower=lower, upper=upper), free, sites, clock
            )
            self.best.offer(plan)
            if plan is not None or not self.caps:
                break
        self._assigned[split[structure.site_columns].tobytes()] = split

    def _value(self, x: Vector) -> float:
        return self._structure.program.objectives[self.objective].value(x)

    def improve(self, workers: int, clock: Clock, prove: bool = True) -> None:
        """With an iteration limit it uses one thread, so that the result is repeatable, and always tries for a proof."""
        if self.improvable:
            self._try_quick_finishes(clock)
        if not self.improvable:
            return
        if self._by_iterations:
            effort = self.setup.effort
            patience = min(effort, max(effort / 4, LEAST_PATIENCE))
            self._search_neighbourhoods(self.rng, effort / 4, clock, patience / 4)
            before = self.best.value
            self._anneal_sites(self.rng, patience, clock)
            if self._has_gained(before) and effort > patience:
                self._anneal_sites(self.rng, effort - patience, clock)
            return self._prove(clock)
        if not prove:
            parallel_map(lambda rng: self._improve_plan(rng, clock), self.rng.spawn(workers), workers)
            return
        streams, early = self.rng.spawn(workers), clock.portion(Share.HALF / min(workers, 2))

        def work(at: int) -> None:
            if at == 0:
                self._improve_while_it_gains(streams[at], early)
                self._prove(clock)
            turn = max(clock.soft_remaining / TURNS, FIRST_TURN_SECONDS)
            while clock.soft_remaining and not self.done:
                before = self.best.value
                self._improve_plan(streams[at], _at_most(turn, clock))
                if at == 0 or self.best.value > before - 0.1 * self.setup.gap * abs(before):
                    self._branch(math.inf, _at_most(2 * turn, clock))
                    turn *= 2  # slower cooling may get further

        parallel_map(work, range(workers), workers)

    def anneal(self, clock: Clock) -> None:
        self._anneal_sites(self.rng, LEAST_PATIENCE, clock)

    def _try_quick_finishes(self, clock: Clock) -> None:
        """A dive that ran out of time goes on. Then a plan that is nearly proved gets a few branches, which often prove it."""
        if self._unfinished_dive is not None:
            self._dive(self._unfinished_dive, clock)
            self._report()
        nearly_proved = not self.done and self.gap <= NEARLY_PROVED * self.setup.gap
        if nearly_proved and self.root is not None and self._tree is None and self._sites_can_move:
            self._tree = SearchTree(self.root)
            self._branch(FIRST_BRANCHES_UNDER_CAPS, self.share(clock, Share.HALF))

    def _has_gained(self, before: float) -> bool:
        return self.best.value <= before - self.setup.gap * abs(before) and self.best.value < before

    def _improve_while_it_gains(self, rng: np.random.Generator, clock: Clock) -> None:
        """Improve the plan in turns that double in length. After a turn with no gain, stop if HiGHS can take the rest."""
        seconds = FIRST_TURN_SECONDS
        while clock.soft_remaining and not self.done:
            before = self.best.value
            self._improve_plan(rng, _at_most(seconds, clock))
            assert self.best.x is not None
            lower, upper = self._fixed_by_reduced_costs(self.best.x)
            if not self._has_gained(before) and (lower < upper).sum() <= PROVABLE_COLUMNS:
                return
            seconds *= 2

    def _improve_plan(self, rng: np.random.Generator, clock: Clock) -> None:
        self._search_neighbourhoods(
            rng, math.inf, clock.portion(Share.HALF) if self.setup.annealer else clock
        )
        self._anneal_sites(rng, math.inf, clock)

    def _anneal_sites(self, rng: np.random.Generator, moves: float, clock: Clock) -> None:
        x = self.best.x if self._split.x is None else self._split.x
        if self.setup.annealer and x is not None and not self.done and clock.soft_remaining:
            found = self.setup.annealer(self.objective, self.caps, x, moves, rng, clock)
            if found is not None and (np.abs(found - x)[self._structure.site_columns] > 0.5).any():
                self.try_sites(found > 0.5, clock, found)
                self._report()

    def _search_neighbourhoods(
        self, rng: np.random.Generator, effort: float, clock: Clock, patience: float = math.inf
    ) -> None:
        """Under single sourcing, the plan with split deliveries is improved too, because its neighbourhoods are far easier."""
        assert self.root is not None
        if (stages := self._neighbourhoods.get(id(rng))) is None:
            structure, stages = self._structure, self._neighbourhoods.setdefault(id(rng), [])
            if structure.positions:
                stages.append((self.best, Slices(structure, self._subproblems, self._prices, rng)))
            whole = not structure.positions or structure.has_few_switches
            plans = [self._split] * (self._split is not self.best) + [self.best] * whole
            for best in plans * self._sites_can_move:
                stages.append(
                    (best, Neighbourhoods(structure, self._subproblems, self.root, self._prices, rng))
                )
        for _, each in stages:
            each.refresh()
        left, value = patience, self.best.value
        for best, neighbourhood in itertools.cycle(stages):
            if self._has_gained(value):
                left, value = patience, self.best.value
            exhausted = all(each.exhausted for own, each in stages if own is self.best)
            if min(effort, left) <= 0 or not clock.soft_remaining or self.done or exhausted:
                return
            if (before := best.x) is None:
                continue
            if (
                isinstance(neighbourhood, Neighbourhoods) or len(stages) == 1
            ):  # slices take none from the sites
                effort, left = effort - neighbourhood.effort, left - neighbourhood.effort
            if best.offer(neighbourhood.improved(best.program, before, self.setup.gap, clock), before):
                if best is not self.best and best.x is not None:
                    self._assign(best.x, clock)
                self._report()
            elif best is not self.best:
                hopeful = [x for x in list(self._assigned.values()) if self._value(x) < self.proving_bound()]
                if hopeful:
                    self._assign(hopeful[rng.integers(len(hopeful))], clock, 2)

    def _fixed_by_reduced_costs(self, x: Vector) -> tuple[Vector, Vector]:
        """Bounds for any better plan: integers whose reduced cost exceeds the gap are fixed, and so are the lanes they close."""
        assert self.root is not None
        structure, (lower, upper) = (
            self._structure,
            self._relaxation.fixed_by_reduced_costs(self.root, self._value(x), x),
        )
        upper = upper * structure.usable(upper)
        upper[structure.choices] *= (
            structure.companions[structure.choices] @ (upper > 0) + x[structure.choices] > 0
        )
        return lower, upper

    def _prove(self, clock: Clock) -> None:
        program, root, x = self._structure.program, self.root, self.best.x
        if self.done or root is None or x is None or not clock.soft_remaining or not self._sites_can_move:
            return
        lower, upper = self._fixed_by_reduced_costs(x)
        if (lower < upper).sum() > (PROVABLE_WITH_ROOTS if program.square_roots else PROVABLE_COLUMNS):
            self._tree = SearchTree(root) if self._tree is None else self._tree
            nodes = FIRST_BRANCHES_UNDER_CAPS if self.caps else FIRST_BRANCHES
            self._branch(nodes if self._by_iterations else math.inf, clock)
        else:
            self._branch_while_it_gains(self.share(clock, Share.MAIN))
            if self.done or (x := self.best.x) is None:
                return
            lower, upper = self._fixed_by_reduced_costs(x)
            cutoff, narrow = self._value(x), replace(program, lower=lower, upper=upper)
            nodes = NODES if self._by_iterations else None
            answer = self._subproblems.solved(narrow, lower < upper, x, clock, start=x, nodes=nodes)
            self.best.offer(answer.x)
            self.bound = max(self.bound, min(answer.bound, cutoff))
        self._report()

    def _branch_while_it_gains(self, clock: Clock) -> None:
        """A few branches on levels or switches often gain more than HiGHS does in the long time that it takes for its cuts."""
        structure, nodes = self._structure, FIRST_BRANCHES
        if self.root is None or not (
            "one_level" in structure.program.rows
            or (structure.has_few_switches and structure.is_switch.any())
        ):
            return
        self._tree = SearchTree(self.root) if self._tree is None else self._tree
        while not self.done and clock.soft_remaining:
            before = self.gap
            self._branch(nodes, clock)
            if self._by_iterations or self.gap > (1 - WORTHWHILE_GAIN) * before:
                return
            nodes *= 2

    def _branch(self, max_nodes: float, clock: Clock) -> None:
        """Raise the bound by branching on sites, levels and switches."""
        if (tree := self._tree) is None:
            return

        def update_bound() -> None:
            self.bound = max(self.bound, min(tree.bound, self.best.value))

        def expand(node: LpSolution) -> list[LpSolution] | None:
            update_bound()
            self._report()
            if self.done or not clock.soft_remaining or len(tree) * len(node.x) > MAX_COLUMNS_IN_TREE:
                return None
            # While the gap is wide, many roughly solved nodes gain more than a few exact ones.
            tolerance, cutoff = min(max(3 * FINE, self.gap / 7), 0.9 * ROUGH), self.proving_bound()
            children = self._relaxation.children(node, tolerance, clock, cutoff)
            children = [replace(child, bound=max(node.bound, child.bound)) for child in children]
            if not children and not node.at.error and node.bound < cutoff:
                self.try_sites(node.x > 0.5, clock, node.x)
            for leaf in [child for child in children if child.bound >= cutoff] if children else [node]:
                tree.close(leaf.bound)
            return [child for child in children if child.bound < cutoff]

        tree.search(expand, lambda bound: bound >= min(self.proving_bound(), tree.leaf_bound), max_nodes)
        update_bound()

    def plan_with_sites(self, x: Vector, clock: Clock) -> Vector | None:
        """A good plan for this search that has the sites of `x`."""
        sites = self._structure.site_columns
        if self.best.x is not None and (np.abs(self.best.x - x)[sites] < 0.5).all():
            return self.best.x
        if self.root is None:
            return None
        if (key := (x[sites] > 0.5).tobytes()) not in self._by_sites:
            trial = PlanSearch(self.setup, self.objective, self.caps, np.random.default_rng(0))
            trial.root, trial._prices = self.root, self._prices
            trial.try_sites(x > 0.5, clock, x + self.root.x)
            self._by_sites[key] = trial.best.x
        return self._by_sites[key]

    def _with_best_futures(self, x: Vector, main: "PlanSearch", clock: Clock) -> Vector:
        """`x`, with the flows that `main` would choose in each future where they are better, unless an objective suffers."""
        structure, program = self._structure, self._structure.program
        if main is self or not program.stages or program.stages.summed not in self.setup.objectives:
            return x
        if (other := main.plan_with_sites(x, clock)) is None:
            return x
        both = best_in_each_future(structure, self._subproblems, main.objective, [x, other], clock)
        if both is None or not self._subproblems.fits(program, both):
            return x
        before, after = program.values(x), program.values(both)
        return both if all(after[name] <= with_slack(before[name]) for name in self.setup.objectives) else x

    def tie_broken(self, others: Sequence[str], main: "PlanSearch", clock: Clock) -> Vector | None:
        """The best plan, with each other objective in turn made as good as that allows.

        `main` is the search that minimises the main objective with no caps but the user's.
        """
        structure, program, x = self._structure, self._structure.program, self.best.x
        if x is None or self._tie_broken[0] is x:
            return None if x is None else self._tie_broken[1]
        caps, x = dict(self.caps), self._with_best_futures(x, main, clock)
        for held, name in itertools.pairwise([self.objective, *others]):
            caps[held] = min(caps.get(held, math.inf), with_slack(program.objectives[held].value(x)))
            subproblems = Subproblems(
                structure, self.setup.solver, Request({name: 1}, dict(caps), self.setup.gap)
            )
            free = np.ones(len(x), dtype=bool)
            if self.root is not None and program.size > SMALL_COLUMNS:
                usable = structure.usable(np.where(structure.is_site_column, x, program.upper))
                lanes = structure.cheapest(self._prices, usable, FLOW_LANES[0]) | (x > 0) | ~structure.is_lane
                free = usable & lanes & ~program.integer
            found = subproblems.solved(program, free, x, clock, start=x, nodes=NODES).x
            before = program.objectives[name].value(x)
            # A gain this small comes only from the slack in the cap.
            if found is not None and program.objectives[name].value(found) < before - NEGLIGIBLE * abs(
                before
            ):
                x = found
        self._tie_broken = self.best.x, x
        return x

    def _solve_whole_program(self, clock: Clock, gap: float = 0.0, nodes: int | None = None) -> Solution:
        request = Request({self.objective: 1}, self.caps, max(gap, self.setup.gap), self.best.x, nodes)
        answer = self.setup.solver.for_program(self._structure.program).solve(request, clock)
        self.best.offer(answer.x)
        self.bound = math.inf if answer.status is Status.INFEASIBLE else max(self.bound, answer.bound)
        if answer.status is Status.OPTIMAL and not gap:
            self.bound = max(self.bound, self.proving_bound())
        return answer

    def _report(self) -> None:
        if self.best.x is not None:
            value = self._structure.program.sign(self.objective) * self.best.value
            progress.info(f"search: {self.objective} {value:,.7g}, gap {self.gap:.2%}")
