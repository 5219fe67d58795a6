"""`ga`: the paper's genetic algorithm, and its hybrid with a quadratic solver.

The pure form evolves production and flows. In the hybrid, evolution then picks setup patterns, and a QP gives each
its best plan. Finally, branch and bound decides the setups on which the best patterns disagree.
"""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd
from pydantic import Field

from ...inputs.tables import Instance
from ...methods.genetic import Population, crossed, next_generation
from ...methods.problem import Infeasible, MethodSettings, NoPlan
from ...models.model import Candidate, MethodResult
from ...models.planning.tables import PlanningOptions
from ...solvers.clock import Clock, Share, interrupted, progress
from ...solvers.program import Expression, Vector
from ...solvers.status import Solution, Status, relative_gap
from ..heuristic import Heuristic, Searches, SearchParams
from .decode import Decoder
from .polish import Polisher

MAX_SETUPS_FOR_PROOF = 1_000
DEFAULT_GENERATIONS = {"pure": 500, "hybrid": 40}
OPENING_GENERATIONS = 20
POLISHED_PER_GENERATION = 12
ELITE = 12
MAX_FREE_SETUPS = 14
FINISH_NODES = 100


class GaSettings(MethodSettings):
    population: int = Field(default=76, ge=4, le=10_000, description="Individuals in a generation")
    crossover: float = Field(default=0.9, ge=0, le=1, description="The chance that a child has two parents")
    mutation: float = Field(default=0.3, ge=0, le=1, description="The chance that a gene mutates")
    iterations: int | None = Field(
        default=None, ge=1, description="Generations: 40 for the hybrid and 500 for the pure form"
    )
    polish: bool = Field(
        default=True, description="`false` is the paper's pure form, with no solver but for the bound"
    )
    finish: bool = Field(
        default=True,
        description="End the hybrid with an exact solve of the setups that its best plans disagree about",
    )


@dataclass
class Run:
    params: SearchParams
    settings: GaSettings
    decoder: Decoder
    polisher: Polisher
    rng: np.random.Generator
    bound: float = -math.inf
    hit_time_limit: bool = False
    curve: list[tuple[str, float]] = field(default_factory=list)

    @property
    def proved(self) -> bool:
        return relative_gap(self.polisher.best_cost, self.bound) <= self.params.gap

    def generations(self, count: float, clock: Clock) -> Iterator[int]:
        for generation in itertools.count():
            if generation >= count or self.proved:
                return
            if clock.soft_remaining == 0:
                self.hit_time_limit = True
                return
            yield generation

    def record(self, phase: str) -> None:
        self.curve.append((phase, self.polisher.best_cost))
        progress.info(f"ga: {phase}, step {len(self.curve)}, best {self.polisher.best_cost:,.6g}")


def ga(
    instance: Instance, options: PlanningOptions, params: SearchParams, settings: GaSettings
) -> MethodResult:
    formulation, problem = params.build()
    polisher = Polisher(formulation, problem, params.objectives[0])
    run = Run(params, settings, Decoder(instance, formulation), polisher, np.random.default_rng(params.seed))
    relaxed = polisher.relaxation(params.clock.strict_portion(Share.MAIN))
    if relaxed.status is Status.INFEASIBLE:
        raise Infeasible("No plan meets the caps, even with setups allowed to be fractions.")
    run.bound, run.hit_time_limit = relaxed.bound, not relaxed.proved

    count = params.iterations(
        settings.iterations, DEFAULT_GENERATIONS["hybrid" if settings.polish else "pure"]
    )
    if settings.polish:
        _hybrid(run, relaxed, count)
    else:
        _evolve(run, count, params.clock, seeds=[])
    if (best := polisher.best) is None or best.x is None:
        raise NoPlan("ga found no plan within the caps.")

    gap = relative_gap(polisher.best_cost, run.bound)
    figures = {"bound": run.bound} if math.isfinite(run.bound) else {}
    status = "optimal" if run.proved else "feasible"
    found = replace(Candidate.of(formulation, best.x), status=status, gap=gap, figures=figures)
    curve = pd.DataFrame(run.curve, columns=["phase", "best"]).assign(step=range(1, len(run.curve) + 1))
    complete = not interrupted.is_set() and (params.spend_time or not run.hit_time_limit)
    return MethodResult(
        [found], complete, not run.hit_time_limit, tables={"convergence": curve[np.isfinite(curve["best"])]}
    )


def _values(objective: Expression, x: Vector) -> Vector:
    squares = 0 if objective.quadratic is None else x**2 @ objective.quadratic.diagonal()
    return objective.constant + x @ objective.linear + squares


def _evolve(run: Run, count: float, clock: Clock, seeds: list[Vector]) -> Vector:
    """The paper's algorithm. Returns the last generation's plans, best first."""
    polisher, settings, program = run.polisher, run.settings, run.polisher.program

    def cost_of(genes: Vector) -> Vector:
        x = run.decoder.decode(genes)
        costs, violation = _values(program.objectives[polisher.objective], x), np.zeros(len(x))
        for name, cap in polisher.problem.caps.items():
            violation += np.maximum(_values(program.objectives[name], x) - cap, 0) / (abs(cap) or 1)
        feasible_costs = np.where(violation > 0, np.inf, costs)
        if feasible_costs.min() < polisher.best_cost:
            best = x[feasible_costs.argmin()].copy()
            polisher.best = Solution(Status.FEASIBLE, best, program.values(best))
        return costs + violation * 100 * (np.abs(costs) + 1)

    genes = run.rng.random((settings.population, run.decoder.gene_count))
    for row, seed in zip(genes, seeds, strict=False):
        row[:] = run.decoder.encode(seed)
    population = Population(genes, cost_of(genes))
    for _ in run.generations(count, clock):
        population = next_generation(population, cost_of, settings.crossover, settings.mutation, run.rng)
        run.record("evolution")
    return run.decoder.decode(population.best(ELITE).genes)


def _hybrid(run: Run, relaxed: Solution, count: float) -> None:
    polisher, clock = run.polisher, run.params.clock
    if relaxed.found and polisher.setups.rows.empty:
        # With no setups the relaxation is the problem itself, so its solution is optimal.
        polisher.best = relaxed
        run.record("polishing")
        return
    seeds = [] if relaxed.x is None else [relaxed.x]
    for x in seeds:
        polisher.polish([polisher.pattern_of(x)], clock)
        polisher.polish(polisher.slope_scaling_patterns(x, clock.strict_portion(Share.SUPPORT)), clock)
    evolved = _evolve(run, min(count, OPENING_GENERATIONS), clock.portion(Share.TRIAL), seeds)
    polisher.polish([polisher.pattern_of(x) for x in evolved[:4]], clock)
    run.record("polishing")

    # With few setups, branch and bound can prove optimality. Evolution then only has to give it a good incumbent.
    few = run.settings.finish and len(polisher.setups.rows) <= MAX_FREE_SETUPS
    finishing = run.settings.finish and polisher.best is not None
    for _ in run.generations(min(count, 3) if few else count, clock.portion(Share.MAIN if finishing else 1)):
        if not (children := _new_patterns(run)):
            break
        polisher.polish(children, clock)
        run.record("polishing")
    # Under a time limit this repeats, and each round frees other setups.
    for _ in run.generations((math.inf if count == math.inf else 1) if finishing else 0, clock):
        free = _setups_to_free(run)
        answer = polisher.branch(free, clock, None if few else FINISH_NODES)
        run.bound = max(run.bound, answer.bound) if free.all() else run.bound
        run.record("branching")
        if free.all() and answer.proved:
            break
    run.hit_time_limit |= clock.expired


def _new_patterns(run: Run) -> list[Vector]:
    """Children of the best patterns that were not tried before."""
    elite, children = run.polisher.ranked(ELITE), {}
    rows = run.polisher.setups.rows
    product, period = (pd.factorize(rows[key], sort=True)[0] for key in ("product", "period"))
    for child in crossed(elite, 20 * POLISHED_PER_GENERATION, run.settings.crossover, run.rng):
        # Mutation adds or drops a setup. More often it moves one to another plant or a neighbouring period.
        while run.rng.random() < run.settings.mutation or not run.polisher.is_new(child):
            first = run.rng.integers(len(child))
            near = np.flatnonzero(
                (product == product[first]) & (abs(period - period[first]) <= 1) & (child != child[first])
            )
            child[[first, *(run.rng.choice(near, 1) if len(near) and run.rng.random() < 0.6 else [])]] ^= True
            if run.rng.random() < 0.2:
                break
        if run.polisher.is_new(child):
            children[child.tobytes()] = child
        if len(children) == POLISHED_PER_GENERATION:
            break
    return list(children.values())


def _setups_to_free(run: Run) -> Vector:
    """The setups on which the best patterns disagree most, topped up at random where they are few."""
    share = run.polisher.ranked(ELITE).genes.mean(axis=0)
    disagreement = np.minimum(share, 1 - share) + 0.1 * run.rng.random(len(share))
    return np.isin(np.arange(len(share)), np.argsort(-disagreement)[:MAX_FREE_SETUPS])


def too_large(instance: Instance, options: object) -> str | None:
    setups = len(instance["production"].query("setup_cost > 0 or min_lot > 0"))
    return "ga" if setups > MAX_SETUPS_FOR_PROOF else None


FACTORS = {"population": (50, 100), "crossover": (0.6, 0.9), "mutation": (0.1, 0.3)}
SEARCHES = Searches({"ga": Heuristic(ga, GaSettings, "mean_variance", FACTORS)}, too_large)
