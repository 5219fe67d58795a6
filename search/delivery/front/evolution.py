"""`nsga2` and `moga` for `routing`.

Beyond the paper, the first generation is seeded with annealed plans, and now and then a few individuals get
a local search and exact quantities, and go back into the population.
"""

import numpy as np

from ....methods.evolution import Evolution
from ....methods.pareto import non_dominated
from ....solvers.clock import progress
from ....solvers.program import Vector
from .. import strategy
from ..engine import Engine
from ..kernels.decoder import Decoder
from ..kernels.state import State
from ..settings import EvolutionSettings
from ..solution import Draft
from ..target import COLD, WARM, aimed
from .fill import sweep_archive

GENERATIONS_BETWEEN_SEARCHES = 25
SEEDING, LOCAL_SEARCH = 0.2, 0.002  # shares of the whole effort


def run_evolution(
    engine: Engine, algorithm: str, generations: float, settings: EvolutionSettings, stop: float
) -> None:
    """Fills the engine's archive. `stop` is the share of the time to leave unspent."""
    params, missing = (
        engine.params,
        engine.data.cost[~np.isfinite(engine.net.arc_cost) & (engine.data.cost > 0)],
    )
    decoder = Decoder(engine.data, missing.min(initial=np.inf))
    with engine.off_the_clock():
        decoder.compile()

    def score(population: Vector) -> tuple[Vector, Vector]:
        decoded = [(decoder.values(state), violation) for state, violation in map(decoder.decode, population)]
        over = [
            violation + sum(max(values[k] - cap, 0) / (abs(cap) or 1) for k, cap in params.caps.items())
            for values, violation in decoded
        ]
        return np.array([[values[name] for name in params.objectives] for values, _ in decoded]), np.array(
            over
        )[:, None]

    def leaders() -> list[tuple[State, Draft]]:
        states = [state for state, violation in map(decoder.decode, evolution.genes) if not violation]
        best = non_dominated(
            np.array([[decoder.values(state)[name] for name in params.objectives] for state in states])
        )
        return [(states[i], draft) for i in best if (draft := engine.as_drafted(states[i]))]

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
    rates = None if settings.plain else strategy.find_ends(engine, SEEDING)
    guests, generation = list(engine.archive.items), 0
    stop += 0.08 * (bool(rates) and engine.small)
    while generation == 0 or (
        generation < generations and not engine.clock.expired and (engine.counted or engine.left > stop)
    ):
        evolution.step([decoder.encode(draft) for draft in guests])
        guests, generation = [], generation + 1
        progress.info(f"{algorithm}: generation {generation}")
        if rates and generation % GENERATIONS_BETWEEN_SEARCHES == 0:
            guests = _improved(engine, leaders(), rates)
    engine.keep([draft for _, draft in leaders()])
    if rates and engine.small and params.objectives[1:]:
        sweep_archive(engine)


def _improved(engine: Engine, leaders: list[tuple[State, Draft]], rates: dict[str, float]) -> list[Draft]:
    """Each chosen individual gets better in the first objective, and no worse in the others."""
    first, *others = sorted(engine.params.objectives, key=lambda name: name != "cost")

    def improve(leader: tuple[State, Draft], rng: np.random.Generator) -> list[Draft]:
        state, draft = leader
        target = aimed(
            engine, [first], {**engine.params.caps, **{name: draft.values[name] for name in others}}, rates
        )
        return engine.polished(target, engine.annealed(target.goal, state, rng, LOCAL_SEARCH, (WARM, COLD)))

    chosen = [leaders[i] for i in engine.rng.permutation(len(leaders))[:4]]
    found = [draft for drafts in engine.each(improve, chosen, 0) for draft in drafts]
    engine.keep([*found, *(draft for _, draft in leaders)])
    return found
