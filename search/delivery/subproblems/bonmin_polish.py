"""The last step of a search under `solver: bonmin` or `form: bilinear`: large-neighbourhood search with Bonmin."""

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
    positions = (
        np.unique(np.linspace(0, len(candidates) - 1, PLANS).round().astype(int)) if candidates else []
    )
    for turn, candidate in enumerate(candidates[i] for i in positions):
        x = integer_variables_of(decisions, candidate.plan, program.size)
        # The neighbourhood frees all setups and, in one period, the arcs among a few customers and their neighbours.
        period = engine.arrays.periods[engine.rng.integers(len(engine.arrays.periods))]
        chosen = engine.arrays.sites[
            1 + engine.rng.permutation(len(engine.arrays.sites) - 1)[:FREE_CUSTOMERS]
        ]
        ends, in_period = drive.rows[["origin", "destination"]], (drive.rows["period"] == period).to_numpy()
        touching = in_period & ends.isin(list(chosen)).any(axis=1).to_numpy()
        around = [
            *chosen,
            *ends[touching & (drive.values(x) > 0.5)].to_numpy().ravel(),
            engine.arrays.sites[0],
        ]
        fixed = program.integer.copy()
        fixed[drive.labels[in_period & ends.isin(around).all(axis=1).to_numpy()]] = False
        fixed[visit.labels[(visit.rows["period"] == period) & visit.rows["customer"].isin(chosen)]] = False
        fixed[decisions["setup"].labels] = False

        limits = {**problem.caps, **{name: candidate.claimed[name] * (1 + 1e-7) for name in others}}
        bonmin = Solver(program.fixing(fixed, x), "bonmin", problem.solver.used)
        answer = bonmin.solve(
            Request({first: 1}, limits, nodes=NODES), engine.clock.turn(len(positions) - turn)
        )
        if answer.x is not None and answer.values[first] < candidate.claimed[first] * (1 - 1e-6):
            improved.append(Candidate.of(formulation, answer.x))
    return improved
