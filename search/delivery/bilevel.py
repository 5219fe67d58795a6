"""`search` for `bilevel`: the delivery search proposes the leader's plans, and each gets the producer's best response."""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from ...inputs.tables import Instance
from ...methods.archive import Archive
from ...methods.stackelberg import Equilibria
from ...models.bilevel.tables import BilevelOptions
from ...models.delivery.arrays import DeliveryArrays, delivery_arrays
from ...models.delivery.extract import integer_variables_of
from ...models.model import Candidate, MethodResult
from ...solvers.clock import Clock
from ...solvers.program import Vector
from ...solvers.solver import Unsupported
from ...solvers.status import Request
from ..heuristic import Heuristic, Searches, SearchParams
from .result import method_result
from .settings import DEFAULT_ITERATIONS, SearchSettings, too_large

if TYPE_CHECKING:
    from .engine import Engine

SEARCH_OBJECTIVE = {"distributor": "cost", "emissions": "emissions"}
RESPONSES_PER_RUN = 60
MAX_ARCS_TO_REFINE = 40_000
# Shares of the effort for the three runs. The first only probes the producer, so is short. What the three
# leave is for the producer's responses and for the exact solves on fixed routes.
PROBE_SHARE, PRICED_SHARE, CENTRAL_SHARE = 0.15, 0.35, 0.3


def search(
    instance: Instance, options: BilevelOptions, params: SearchParams, settings: SearchSettings
) -> MethodResult:
    from . import strategy
    from .engine import Engine
    from .subproblems.follower_response import with_follower_response

    arrays, prices = (
        replace(delivery_arrays(instance, options), next_drop=options.load == "next_drop"),
        instance["production"],
    )
    refinable = arrays.arc_cost.size * len(arrays.periods) <= MAX_ARCS_TO_REFINE
    if params.solver == "bonmin" and not refinable:
        raise Unsupported("this instance is too large for `search` to end with Bonmin. Use `solver: auto`.")
    leader_objectives = [name for name in params.objectives if name != "producer"] or ["distributor"]
    archive = Archive[Candidate](lambda candidate: [candidate.claimed[name] for name in leader_objectives])
    iterations = params.iterations(settings.iterations, DEFAULT_ITERATIONS)
    caps = {SEARCH_OBJECTIVE[name]: cap for name, cap in params.caps.items() if name != "producer"}
    search_params = replace(
        params, objectives=[SEARCH_OBJECTIVE[name] for name in leader_objectives], caps=caps
    )
    overall = Engine(
        arrays, search_params, iterations
    )  # compiles the kernels, and holds the clock of all runs

    def keep(candidates: list[Candidate]) -> None:
        archive.add(c for c in candidates if params.within_caps(c.claimed))

    def run(assumed: DeliveryArrays, share: float, seed: int) -> Vector:
        """Search under an assumption about the producer. Returns the share of shipments not supplied, by period."""
        clock = Clock.of(
            overall.clock.remaining
            if overall.has_iteration_limit
            else min(overall.clock.remaining, share * overall.seconds)
        )
        engine = Engine(
            assumed, replace(search_params, clock=clock, seed=params.seed + seed), share * iterations
        )
        strategy.search(engine)
        solutions = engine.archive.best(RESPONSES_PER_RUN)
        responses = [
            answer for solution in solutions if (answer := with_follower_response(arrays, prices, solution))
        ]
        keep([candidate for candidate, _ in responses])
        return np.mean([short for _, short in responses], axis=0) if responses else np.zeros(len(prices))

    # The first run assumes that the producer supplies every order. The second puts a price on the periods in which
    # it did not. If there are any, a third plans centrally, so that orders come in lots that are worth a setup.
    short = run(_with_purchase_prices(arrays, np.zeros(len(prices))), PROBE_SHARE, 0)
    shortfall_price = np.maximum(short * prices.eval("substitute_cost - penalty").to_numpy(), 0)
    run(
        _with_purchase_prices(arrays, shortfall_price),
        PRICED_SHARE + (0 if shortfall_price.any() else CENTRAL_SHARE),
        1,
    )
    if shortfall_price.any():
        run(
            replace(
                arrays,
                production_capacity=np.maximum(arrays.production_capacity, arrays.demand.sum(axis=(1, 2))),
            ),
            CENTRAL_SHARE,
            2,
        )
    if archive.items and refinable and not overall.clock.expired:
        keep(_exact_on_fixed_routes(overall, archive.best(3), leader_objectives[0]))
    found = archive.best(params.most_points)
    return method_result(overall, found, ask_exact_program=False)


def _with_purchase_prices(arrays: DeliveryArrays, price: Vector) -> DeliveryArrays:
    """The leader's problem if it could buy any amount at these prices by period, with no setups or plant stock."""
    plant = np.arange(len(arrays.sites)) == 0
    return replace(
        arrays,
        unit_cost=price[:, None].copy(),
        setup_cost=np.zeros_like(arrays.unit_cost),
        production_capacity=np.full(len(price), np.inf),
        storage=np.where(plant, 0, arrays.storage),
        initial=np.where(plant[:, None], 0, arrays.initial),
    )


def _exact_on_fixed_routes(engine: "Engine", candidates: list[Candidate], objective: str) -> list[Candidate]:
    """The exact equilibrium on each candidate's routes."""
    formulation, problem = engine.params.build()
    assert problem.hierarchy is not None
    routes, refined = problem.program.integer & ~problem.hierarchy.follower, []
    for candidate in candidates:
        fixed = problem.program.fixing(
            routes, integer_variables_of(formulation.decisions, candidate.plan, problem.program.size)
        )
        answer = Equilibria(problem.solver.for_program(fixed), problem.hierarchy).solve(
            Request({objective: 1}, problem.caps), engine.clock
        )
        if answer.x is not None:
            refined.append(Candidate.of(formulation, answer.x))
    return refined


SEARCHES = Searches(
    {"search": Heuristic(search, SearchSettings, equilibrium=True)}, too_large, integer_variables_of
)
