"""`search` for `bilevel`: the delivery search proposes the leader's plans, and the producer answers each exactly."""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from ...inputs.tables import Instance
from ...methods.archive import Archive
from ...methods.stackelberg import Equilibria
from ...models.bilevel.tables import BilevelOptions
from ...models.delivery.arrays import DeliveryData, delivery_data
from ...models.delivery.extract import integer_variables_of
from ...models.model import Candidate, MethodResult
from ...solvers.clock import Clock
from ...solvers.program import Vector
from ...solvers.solver import Unsupported
from ...solvers.status import Request
from ..heuristic import Heuristic, Searches, SearchParams
from .result import findings
from .settings import DEFAULT_ITERATIONS, SearchSettings, too_large

if TYPE_CHECKING:
    from .engine import Engine

AS_THE_SEARCH_CALLS_IT = {"distributor": "cost", "emissions": "emissions"}
ANSWERED_PER_RUN = 60
MOST_ARCS_TO_REFINE = 40_000


def search(
    instance: Instance, options: BilevelOptions, params: SearchParams, settings: SearchSettings
) -> MethodResult:
    from . import strategy
    from .engine import Engine
    from .subproblems.follower_response import answered

    net, prices = (
        replace(delivery_data(instance, options), next_drop=options.load == "next_drop"),
        instance["production"],
    )
    refinable = net.arc_cost.size * len(net.periods) <= MOST_ARCS_TO_REFINE
    if params.solver == "bonmin" and not refinable:
        raise Unsupported("this instance is too large for `search` to end with Bonmin. Use `solver: auto`.")
    leaders = [name for name in params.objectives if name != "producer"] or ["distributor"]
    archive = Archive[Candidate](lambda candidate: [candidate.claimed[name] for name in leaders])
    iterations = params.iterations(settings.iterations, DEFAULT_ITERATIONS)
    caps = {AS_THE_SEARCH_CALLS_IT[name]: cap for name, cap in params.caps.items() if name != "producer"}
    own = replace(params, objectives=[AS_THE_SEARCH_CALLS_IT[name] for name in leaders], caps=caps)
    whole = Engine(net, own, iterations)  # it compiles, and keeps the clock of all the runs

    def keep(candidates: list[Candidate]) -> None:
        archive.add(c for c in candidates if params.within_caps(c.claimed))

    def run(believed: DeliveryData, share: float, seed: int) -> Vector:
        """Search under a belief about the producer. Returns the share of shipments left short, by period."""
        clock = Clock.of(
            whole.clock.remaining if whole.counted else min(whole.clock.remaining, share * whole.seconds)
        )
        engine = Engine(believed, replace(own, clock=clock, seed=params.seed + seed), share * iterations)
        strategy.search(engine)
        drafts = engine.archive.best(ANSWERED_PER_RUN)
        answers = [answer for draft in drafts if (answer := answered(net, prices, draft))]
        keep([candidate for candidate, _ in answers])
        return np.mean([short for _, short in answers], axis=0) if answers else np.zeros(len(prices))

    # The leader first assumes that it gets what it orders. Where the producer then falls short, it tries
    # ordering round those periods, and ordering as one planner would, in lots that are worth a setup.
    short = run(_bought_at(net, np.zeros(len(prices))), 0.15, 0)
    dearer = np.maximum(short * prices.eval("substitute_cost - penalty").to_numpy(), 0)
    run(_bought_at(net, dearer), 0.35 if dearer.any() else 0.65, 1)
    if dearer.any():
        run(
            replace(
                net, production_capacity=np.maximum(net.production_capacity, net.demand.sum(axis=(1, 2)))
            ),
            0.3,
            2,
        )
    if archive.items and refinable and not whole.clock.expired:
        keep(_with_best_orders(whole, archive.best(3), leaders[0]))
    found = archive.best(params.most_points)
    return findings(whole, found, ask_exact_program=False)


def _bought_at(net: DeliveryData, price: Vector) -> DeliveryData:
    """The leader's own problem if the plant were a shop with these prices by period."""
    plant = np.arange(len(net.sites)) == 0
    return replace(
        net,
        unit_cost=price[:, None].copy(),
        setup_cost=np.zeros_like(net.unit_cost),
        production_capacity=np.full(len(price), np.inf),
        storage=np.where(plant, 0, net.storage),
        initial=np.where(plant[:, None], 0, net.initial),
    )


def _with_best_orders(engine: "Engine", candidates: list[Candidate], objective: str) -> list[Candidate]:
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
