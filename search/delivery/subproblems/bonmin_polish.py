"""The end of a search under `solver: bonmin` or `form: bilinear`: Bonmin on its best plans, with a few decisions left free."""

import numpy as np

from ....models.delivery.extract import integer_variables_of
from ....models.model import Candidate
from ....solvers.solver import Solver
from ....solvers.status import Request
from ..engine import Engine

PLANS = 3
FREE_CUSTOMERS = 2
NODES = 25


def refined_by_bonmin(engine: Engine, candidates: list[Candidate]) -> list[Candidate]:
    """Plans that improve on some candidates in the first objective, and are no worse in the others."""
    formulation, problem = engine.params.build()
    program, decisions, (first, *others) = problem.program, formulation.decisions, engine.params.objectives
    drive, visit, improved = decisions["drive"], decisions["visit"], []
    places = np.unique(np.linspace(0, len(candidates) - 1, PLANS).round().astype(int)) if candidates else []
    for turn, candidate in enumerate(candidates[i] for i in places):
        x = integer_variables_of(decisions, candidate.plan, program.size)
        # Free are all setups and, in one period, the arcs among a few customers and their present neighbours.
        period = engine.net.periods[engine.rng.integers(len(engine.net.periods))]
        chosen = engine.net.sites[1 + engine.rng.permutation(len(engine.net.sites) - 1)[:FREE_CUSTOMERS]]
        ends, now = drive.rows[["origin", "destination"]], (drive.rows["period"] == period).to_numpy()
        touching = now & ends.isin(list(chosen)).any(axis=1).to_numpy()
        around = [*chosen, *ends[touching & (drive.values(x) > 0.5)].to_numpy().ravel(), engine.net.sites[0]]
        held = program.integer.copy()
        held[drive.labels[now & ends.isin(around).all(axis=1).to_numpy()]] = False
        held[visit.labels[(visit.rows["period"] == period) & visit.rows["customer"].isin(chosen)]] = False
        held[decisions["setup"].labels] = False

        limits = {**problem.caps, **{name: candidate.claimed[name] * (1 + 1e-7) for name in others}}
        bonmin = Solver(program.fixing(held, x), "bonmin", problem.solver.used)
        answer = bonmin.solve(Request({first: 1}, limits, nodes=NODES), engine.clock.turn(len(places) - turn))
        if answer.x is not None and answer.values[first] < candidate.claimed[first] * (1 - 1e-6):
            improved.append(Candidate.of(formulation, answer.x))
    return improved
