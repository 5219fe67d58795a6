"""The best quantities for given trips, or the best choice among a pool of trips, as a sparse program.

On a given trip risk and emissions are linear in what each stop gets, so all three objectives are exact.
"""

from collections.abc import Mapping, Sequence

import numpy as np

from ....methods.problem import Problem
from ....models.delivery.arrays import DeliveryArrays
from ....solvers.builder import ProgramBuilder
from ....solvers.clock import Clock
from ....solvers.program import Vector
from ....solvers.solver import Solver
from ....solvers.status import Request, Solution
from ..solution import DeliverySolution, Trip, make_solution, trip_rates


class Quantities:
    def __init__(
        self, arrays: DeliveryArrays, trips: Sequence[Trip], setups: Vector | None, choose: bool = False
    ) -> None:
        """If `setups` is None the program decides them. With `choose` it also decides which of the trips to drive."""
        self.arrays, self.trips, builder = arrays, trips, ProgramBuilder()
        self._remaining_demand = arrays.net_demand[::-1].cumsum(axis=0)[::-1]
        balance = self._add_stock(builder)
        self._add_production(builder, balance, setups)
        self._add_deliveries(builder, balance, choose)
        self.solver = Solver(builder.build())

    def _add_stock(self, builder: ProgramBuilder) -> Vector:
        arrays = self.arrays
        stock = builder.add_variables(upper=np.broadcast_to(arrays.storage[:, None], arrays.demand.shape))
        used = arrays.demand - np.concatenate([arrays.initial[None], np.zeros_like(arrays.demand[1:])])
        balance = builder.add_constraints(used, used)
        builder.add_terms(balance, stock, -1)
        builder.add_terms(balance[1:], stock[:-1], 1)
        builder.add_terms(builder.add_constraints(upper=arrays.stock_limit)[..., None], stock, 1)
        builder.add_to_objective("cost", stock, arrays.holding)

        for_sale = np.isfinite(arrays.outsource_cost)[:, None, :]
        self._bought = builder.add_variables(upper=self._remaining_demand * for_sale)
        builder.add_terms(balance, self._bought, 1)
        builder.add_to_objective(
            "cost", self._bought, np.where(for_sale, arrays.outsource_cost[:, None, :], 0)
        )
        return balance

    def _add_production(self, builder: ProgramBuilder, balance: Vector, setups: Vector | None) -> None:
        arrays, possible = self.arrays, np.isfinite(self.arrays.setup_cost)
        upper = np.minimum(arrays.production_capacity[:, None], self._remaining_demand.sum(axis=1))
        self._made = builder.add_variables(upper=upper)
        self.setups = (
            builder.add_variables(upper=possible, integer=True)
            if setups is None
            else builder.add_variables(setups, setups)
        )
        builder.add_terms(balance[:, 0], self._made, 1)
        builder.add_terms(builder.add_constraints(upper=arrays.production_capacity)[:, None], self._made, 1)
        linking = builder.add_constraints(upper=np.zeros(upper.shape))
        builder.add_terms(linking, self._made, 1)
        builder.add_terms(linking, self.setups, -upper)
        builder.add_to_objective("cost", self._made, arrays.unit_cost)
        builder.add_to_objective("cost", self.setups, np.where(possible, arrays.setup_cost, 0))

    def _add_deliveries(self, builder: ProgramBuilder, balance: Vector, choose: bool) -> None:
        arrays, trips = self.arrays, self.trips
        rates = [trip_rates(arrays, trip) for trip in trips]
        empty = np.array([rate[0] for rate in rates]).reshape(-1, 3)
        exposure, load_emissions = (
            np.concatenate([np.empty(0), *(rate[k] for rate in rates)]) for k in (1, 2)
        )
        period, vehicle_type = (np.array([trip[k] for trip in trips], dtype=int) for k in (0, 1))
        trip_of = np.repeat(np.arange(len(trips)), [len(trip.stops) for trip in trips]).astype(int)
        self._stops = t, site = (
            period[trip_of],
            np.array([stop for trip in trips for stop in trip.stops], dtype=int),
        )

        wanted = self._remaining_demand[t, site] + arrays.initial[0]
        capacity = np.minimum(
            arrays.fleet["capacity"].to_numpy()[vehicle_type],
            np.bincount(trip_of, wanted.sum(axis=1), len(trips)),
        )
        upper = np.minimum.reduce(
            [
                wanted.sum(axis=1),
                capacity[trip_of],
                arrays.max_delivery[site],
                arrays.storage[site] + arrays.demand[t, site].sum(axis=1),
            ]
        )
        self._used, self._sent = (
            builder.add_variables(float(not choose), np.ones(len(trips)), choose),
            builder.add_variables(upper=np.minimum(wanted, upper[:, None])),
        )
        builder.add_terms(balance[t, site], self._sent, 1)
        builder.add_terms(balance[t, 0], self._sent, -1)
        # Linking constraints: a trip's total and each of its deliveries are zero unless it is driven.
        for rows, group, driven, limit in (
            (len(trips), trip_of, self._used, capacity),
            (len(trip_of), np.arange(len(trip_of)), self._used[trip_of], upper),
        ):
            within = builder.add_constraints(upper=np.zeros(rows))
            builder.add_terms(within[group, None], self._sent, 1)
            builder.add_terms(within, driven, -limit)
        if choose:  # at most one visit to a customer in a period, and no more trips than vehicles
            builder.add_terms(
                builder.add_constraints(upper=np.ones(arrays.demand.shape[:2]))[t, site],
                self._used[trip_of],
                1,
            )
            builder.add_terms(
                builder.add_constraints(upper=np.tile(arrays.fleet["count"], (len(arrays.periods), 1)))[
                    period, vehicle_type
                ],
                self._used,
                1,
            )

        # `worst` is at least every period's risk. It is counted in a typical risk, to scale well.
        goods_risk = exposure[:, None] * arrays.value
        unit = max(float(np.mean(empty[:, 1])) / 100, float(goods_risk.mean())) if len(trips) else 0.0
        worst, risks = builder.add_variables(), builder.add_constraints(upper=np.zeros(len(arrays.periods)))
        builder.add_terms(risks, worst, -(unit or 1))
        builder.add_terms(risks[period], self._used, empty[:, 1])
        builder.add_terms(risks[t, None], self._sent, goods_risk)
        builder.add_to_objective("risk", worst, unit or 1)
        builder.add_to_objective("cost", self._used, empty[:, 0])
        builder.add_to_objective("emissions", self._used, empty[:, 2])
        builder.add_to_objective("emissions", self._sent, load_emissions[:, None])

    def best(
        self, order: Sequence[str], limits: Mapping[str, float], clock: Clock
    ) -> DeliverySolution | None:
        """Minimise the objectives lexicographically, under the limits."""
        return self.solution(Problem(self.solver, order, gap=1e-5).in_turn(order, limits, None, clock))

    def cheapest(self, limits: Mapping[str, float], clock: Clock, nodes: int) -> Solution:
        return self.solver.solve(Request({"cost": 1}, limits, 1e-5, nodes=nodes), clock)

    def solution(self, result: Solution) -> DeliverySolution | None:
        if (x := result.x) is None:
            return None
        sent = np.zeros(self.arrays.demand.shape)
        np.add.at(sent, self._stops, x[self._sent])
        trips = [trip for trip, used in zip(self.trips, x[self._used], strict=True) if used > 0.5]
        return make_solution(self.arrays, trips, sent, x[self._bought], x[self._made])
