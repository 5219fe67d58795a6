"""The last step of a search under `solver: bonmin` or `form: bilinear`: large-neighbourhood search with Bonmin."""

import math
from functools import partial

import numpy as np

from ....models.algebra import Formulation
from ....models.delivery.extract import integer_variables_of
from ....models.model import Candidate
from ....solvers.program import Vector
from ....solvers.solver import Solver
from ....solvers.status import Request
from ...bonmin_lns import improved_by_bonmin
from ..engine import Engine

PLANS = 3
ROUNDS_WITH_ITERATION_LIMIT = 2


def refined_by_bonmin(engine: Engine, candidates: list[Candidate]) -> list[Candidate]:
    """Plans that improve on some candidates in the first objective, and are no worse in the others."""
    formulation, problem = engine.params.build()
    program, (first, *others), improved = problem.program, engine.params.objectives, []
    rounds = ROUNDS_WITH_ITERATION_LIMIT if engine.has_iteration_limit else math.inf
    positions = (
        np.unique(np.linspace(0, len(candidates) - 1, PLANS).round().astype(int)) if candidates else []
    )
    for turn, candidate in enumerate(candidates[i] for i in positions):
        clock = engine.clock.turn(len(positions) - turn)
        limits = {**problem.caps, **{name: candidate.claimed[name] * (1 + 1e-7) for name in others}}
        routes = integer_variables_of(formulation.decisions, candidate.plan, program.size)
        with_routes = Solver(program.fixing(program.integer, routes), "bonmin", problem.solver.used)
        if (x := with_routes.solve(Request({first: 1}, limits), clock).x) is None:
            continue
        neighbourhood = partial(_around_customers, engine, formulation)
        x = improved_by_bonmin(problem.solver, x, first, limits, neighbourhood, rounds, clock)
        if program.objectives[first].value(x) < candidate.claimed[first] * (1 - 1e-6):
            improved.append(Candidate.of(formulation, x))
    return improved


def _around_customers(
    engine: Engine, formulation: Formulation, x: Vector, size: int
) -> tuple[Vector, Vector]:
    """Free all setups and, in one period, the arcs among `size` customers and their neighbours on the route."""
    drive, visit, sites = formulation.decisions["drive"], formulation.decisions["visit"], engine.arrays.sites
    period = engine.arrays.periods[engine.rng.integers(len(engine.arrays.periods))]
    chosen = sites[1 + engine.rng.permutation(len(sites) - 1)[:size]]
    ends, in_period = drive.rows[["origin", "destination"]], (drive.rows["period"] == period).to_numpy()
    touching = in_period & ends.isin(list(chosen)).any(axis=1).to_numpy()
    around = [*chosen, *ends[touching & (drive.values(x) > 0.5)].to_numpy().ravel(), sites[0]]
    free = np.zeros(len(x), dtype=bool)
    free[drive.labels[in_period & ends.isin(around).all(axis=1).to_numpy()]] = True
    free[visit.labels[(visit.rows["period"] == period) & visit.rows["customer"].isin(chosen)]] = True
    free[formulation.decisions["setup"].labels] = True
    return free, x
