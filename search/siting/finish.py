"""From a siting to a plan. The search splits deliveries and vehicles freely, so where an option forbids that,
a mixed-integer program over the lanes that look useful has the last word."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from ...inputs.tables import Instance
from ...methods.problem import Infeasible, Problem
from ...models.algebra import Formulation
from ...models.location.formulate import formulate
from ...models.location.tables import LocationOptions
from ...models.model import Candidate
from ...solvers.clock import Clock
from ...solvers.program import Vector
from ...solvers.solver import Solver
from ...solvers.status import Request, Solution, Status
from ..heuristic import Brief
from .anneal import Siting
from .tiers import Tiers

WAREHOUSES_PER_CUSTOMER = 5
NODES = 200


class Finisher:
    def __init__(
        self, instance: Instance, options: LocationOptions, split: Formulation, tiers: Tiers, brief: Brief
    ) -> None:
        self.needed = options.single_source or options.whole_trips
        # Both formulations begin with the same columns: the flows and the sites.
        self._true = (
            formulate(instance, options.model_copy(update={"form": "linear"})) if self.needed else split
        )
        self._tiers, self._gap, self._caps, self._solver = (
            tiers,
            brief.gap,
            brief.caps,
            Solver(self._true.program),
        )

    def finished(
        self,
        siting: Siting | None,
        relaxation: Vector | None,
        order: Sequence[str],
        limits: Mapping[str, float],
        clock: Clock,
    ) -> tuple[Candidate, list[Vector]] | None:
        """The plan, and its open sites."""
        x = siting.flows.x if siting else None
        if siting and self.needed:
            x = self._solved(self._near(siting, relaxation), order, limits, clock).x
        if x is None:  # the whole program then has to find a plan, or prove that there is none
            answer = self._solved(self._solver, order, limits, clock, to_the_end=True)
            if answer.status is Status.INFEASIBLE and limits == self._caps:
                raise Infeasible
            x = answer.x
        if x is None:
            return None
        opened = [x[tier.switches] > 0.5 for tier in self._tiers.each]
        return Candidate.of(self._true, x), opened

    def _solved(
        self,
        solver: Solver,
        order: Sequence[str],
        limits: Mapping[str, float],
        clock: Clock,
        to_the_end: bool = False,
    ) -> Solution:
        answer = solver.solve(Request({order[0]: 1}, limits, self._gap, nodes=NODES), clock)
        if not answer.found and not answer.proved and to_the_end:
            answer = solver.solve(Request({order[0]: 1}, limits, 0.05), clock)
        if not answer.found or not order[1:]:
            return answer
        return Problem(solver, order, loose_ties=True).improve(answer, order[1:], order[:1], limits, clock)

    def _near(self, siting: Siting, relaxation: Vector | None) -> Solver:
        """The true program on the sites that were open, or partly so, and each customer's best few of them."""
        program, outbound = self._true.program, self._true.decisions["outbound"]
        upper, flows = program.upper.copy(), siting.flows
        assert flows.x is not None and flows.reduced_costs is not None
        relaxation = flows.x if relaxation is None else relaxation
        for tier, is_open in zip(self._tiers.each, siting.opened, strict=True):
            unused = ~is_open & (relaxation[tier.switches] < 0.1)
            lanes = tier.lanes[:, unused]
            upper[tier.switches[unused]] = upper[lanes[lanes >= 0]] = 0
        used = np.maximum(flows.x, relaxation)[outbound.labels] > 0
        in_siting = outbound.rows["warehouse"].isin(
            self._true.decisions["open_warehouse"].rows["warehouse"][siting.opened[0]]
        )
        regret = np.where(used, -np.inf, np.where(in_siting, flows.reduced_costs[outbound.labels], np.inf))
        pairs = (
            outbound.rows.assign(regret=regret)
            .groupby(["customer", "warehouse"], as_index=False)["regret"]
            .min()
        )
        pairs["rank"] = pairs.groupby("customer")["regret"].rank(method="min")
        upper[outbound.labels[outbound.rows.merge(pairs, how="left")["rank"] > WAREHOUSES_PER_CUSTOMER]] = 0
        return Solver(replace(program, upper=upper))
