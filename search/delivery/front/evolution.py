"""`nsga2` and `moga` for `routing`.

Unlike in the paper, the first generation is seeded with annealed plans. At intervals a few individuals also get a
local search and optimal quantities, and rejoin the population.
"""

import numpy as np

from ....methods.evolution import Evolution
from ....methods.pareto import non_dominated
from ....solvers.clock import Share, progress
from ....solvers.program import Vector
from .. import strategy
from ..engine import Engine
from ..kernels.decoder import Decoder
from ..kernels.state import State
from ..settings import EvolutionSettings
from ..solution import DeliverySolution
from ..target import COLD, WARM, target_for
from .fill import sweep_archive

GENERATIONS_BETWEEN_SEARCHES = 25
# Shares of the effort. Both are small so that evolution remains the main work, and local search recurs often.
SEEDING_SHARE, LOCAL_SEARCH_SHARE = 0.2, 0.002


def run_evolution(
    engine: Engine, algorithm: str, generations: float, settings: EvolutionSettings, stop: float
) -> None:
    """Fills the engine's archive. `stop` is the share of the time to leave unspent."""
    params, missing_arc_costs = (
        engine.params,
        engine.data.cost[~np.isfinite(engine.arrays.arc_cost) & (engine.data.cost > 0)],
    )
    decoder = Decoder(engine.data, missing_arc_costs.min(initial=np.inf))
    with engine.compiling():
        decoder.compile()

    def score(population: Vector) -> tuple[Vector, Vector]:
        decoded = [(decoder.values(state), violation) for state, violation in map(decoder.decode, population)]
        violations = [
            violation + sum(max(values[k] - cap, 0) / (abs(cap) or 1) for k, cap in params.caps.items())
            for values, violation in decoded
        ]
        return np.array([[values[name] for name in params.objectives] for values, _ in decoded]), np.array(
            violations
        )[:, None]

    def elite() -> list[tuple[State, DeliverySolution]]:
        """The population's feasible, non-dominated individuals."""
        states = [state for state, violation in map(decoder.decode, evolution.genes) if not violation]
        best = non_dominated(
            np.array([[decoder.values(state)[name] for name in params.objectives] for state in states])
        )
        return [(states[i], solution) for i in best if (solution := engine.solution_of(states[i]))]

    evolution = Evolution(
        algorithm,
        decoder.size,
        len(params.objectives),
        score,
        settings.population,
        settings.crossover,
        settings.mutation,
        params.seed,
    )
    rates = None if settings.plain else strategy.find_extremes(engine, SEEDING_SHARE)
    immigrants, generation = list(engine.archive.items), 0
    stop += Share.TRIAL * (bool(rates) and engine.is_small)  # for `sweep_archive`
    while generation == 0 or (
        generation < generations
        and not engine.clock.expired
        and (engine.has_iteration_limit or engine.effort_left > stop)
    ):
        evolution.step([decoder.encode(solution) for solution in immigrants])
        immigrants, generation = [], generation + 1
        progress.info(f"{algorithm}: generation {generation}")
        if rates and generation % GENERATIONS_BETWEEN_SEARCHES == 0:
            immigrants = _improved(engine, elite(), rates)
    engine.keep([solution for _, solution in elite()])
    if rates and engine.is_small and params.objectives[1:]:
        sweep_archive(engine)


def _improved(
    engine: Engine, elite: list[tuple[State, DeliverySolution]], rates: dict[str, float]
) -> list[DeliverySolution]:
    """Local search on a few individuals: improve one objective, with the others limited to their present values."""
    first, *others = sorted(engine.params.objectives, key=lambda name: name != "cost")

    def improve(
        individual: tuple[State, DeliverySolution], rng: np.random.Generator
    ) -> list[DeliverySolution]:
        state, solution = individual
        target = target_for(
            engine, [first], {**engine.params.caps, **{name: solution.values[name] for name in others}}, rates
        )
        return engine.with_best_quantities(
            target, engine.anneal(target.penalties, state, rng, LOCAL_SEARCH_SHARE, (WARM, COLD))
        )

    chosen = [elite[i] for i in engine.rng.permutation(len(elite))[:4]]
    found = [solution for solutions in engine.run_parallel(improve, chosen, 0) for solution in solutions]
    engine.keep([*found, *(solution for _, solution in elite)])
    return found
