"""The best quantities for given trips, or the best choice among a pool of trips, as a sparse program.

On a given trip risk and emissions are linear in what each stop gets, so all three objectives are exact.
"""

from collections.abc import Mapping, Sequence

import numpy as np

from ....methods.problem import Problem
from ....models.delivery.arrays import DeliveryData
from ....solvers.build import Vector
from ....solvers.builder import ProgramBuilder
from ....solvers.clock import Clock
from ....solvers.solver import Solver
from ....solvers.status import Request, Solution
from ..solution import Draft, Trip, drafted, trip_rates


class Quantities:
    def __init__(
        self, net: DeliveryData, trips: Sequence[Trip], setups: Vector | None, choose: bool = False
    ) -> None:
        """With no `setups` the program picks them, and with `choose` it picks among the trips."""
        self.net, self.trips, builder = net, trips, ProgramBuilder()
        self._to_come = net.net_demand[::-1].cumsum(axis=0)[::-1]
        balance = self._stock(builder)
        self._production(builder, balance, setups)
        self._deliveries(builder, balance, choose)
        self.solver = Solver(builder.build())

    def _stock(self, builder: ProgramBuilder) -> Vector:
        net = self.net
        stock = builder.add_variables(upper=np.broadcast_to(net.storage[:, None], net.demand.shape))
        used = net.demand - np.concatenate([net.initial[None], np.zeros_like(net.demand[1:])])
        balance = builder.add_constraints(used, used)
        builder.add_terms(balance, stock, -1)
        builder.add_terms(balance[1:], stock[:-1], 1)
        builder.add_terms(builder.add_constraints(upper=net.stock_limit)[..., None], stock, 1)
        builder.add_to_objective("cost", stock, net.holding)

        for_sale = np.isfinite(net.outsource_cost)[:, None, :]
        self._bought = builder.add_variables(upper=self._to_come * for_sale)
        builder.add_terms(balance, self._bought, 1)
        builder.add_to_objective("cost", self._bought, np.where(for_sale, net.outsource_cost[:, None, :], 0))
        return balance

    def _production(self, builder: ProgramBuilder, balance: Vector, setups: Vector | None) -> None:
        net, possible = self.net, np.isfinite(self.net.setup_cost)
        most = np.minimum(net.production_capacity[:, None], self._to_come.sum(axis=1))
        self._made = builder.add_variables(upper=most)
        self.setups = (
            builder.add_variables(upper=possible, integer=True)
            if setups is None
            else builder.add_variables(setups, setups)
        )
        builder.add_terms(balance[:, 0], self._made, 1)
        builder.add_terms(builder.add_constraints(upper=net.production_capacity)[:, None], self._made, 1)
        linked = builder.add_constraints(upper=np.zeros(most.shape))
        builder.add_terms(linked, self._made, 1)
        builder.add_terms(linked, self.setups, -most)
        builder.add_to_objective("cost", self._made, net.unit_cost)
        builder.add_to_objective("cost", self.setups, np.where(possible, net.setup_cost, 0))

    def _deliveries(self, builder: ProgramBuilder, balance: Vector, choose: bool) -> None:
        net, trips = self.net, self.trips
        rates = [trip_rates(net, trip) for trip in trips]
        empty = np.array([rate[0] for rate in rates]).reshape(-1, 3)
        exposure, hauled = (np.concatenate([np.empty(0), *(rate[k] for rate in rates)]) for k in (1, 2))
        period, kind = (np.array([trip[k] for trip in trips], dtype=int) for k in (0, 1))
        on = np.repeat(np.arange(len(trips)), [len(trip.stops) for trip in trips]).astype(int)
        self._stops = t, site = (
            period[on],
            np.array([stop for trip in trips for stop in trip.stops], dtype=int),
        )

        wanted = self._to_come[t, site] + net.initial[0]
        capacity = np.minimum(
            net.fleet["capacity"].to_numpy()[kind], np.bincount(on, wanted.sum(axis=1), len(trips))
        )
        most = np.minimum.reduce(
            [
                wanted.sum(axis=1),
                capacity[on],
                net.max_delivery[site],
                net.storage[site] + net.demand[t, site].sum(axis=1),
            ]
        )
        self._used, self._sent = (
            builder.add_variables(float(not choose), np.ones(len(trips)), choose),
            builder.add_variables(upper=np.minimum(wanted, most[:, None])),
        )
        builder.add_terms(balance[t, site], self._sent, 1)
        builder.add_terms(balance[t, 0], self._sent, -1)
        for rows, group, users, limit in (
            (len(trips), on, self._used, capacity),
            (len(on), np.arange(len(on)), self._used[on], most),
        ):
            within = builder.add_constraints(upper=np.zeros(rows))
            builder.add_terms(within[group, None], self._sent, 1)
            builder.add_terms(within, users, -limit)
        if choose:
            builder.add_terms(
                builder.add_constraints(upper=np.ones(net.demand.shape[:2]))[t, site], self._used[on], 1
            )
            builder.add_terms(
                builder.add_constraints(upper=np.tile(net.fleet["count"], (len(net.periods), 1)))[
                    period, kind
                ],
                self._used,
                1,
            )

        of_goods = exposure[:, None] * net.value
        unit = max(float(np.mean(empty[:, 1])) / 100, float(of_goods.mean())) if len(trips) else 0.0
        worst, risks = builder.add_variables(), builder.add_constraints(upper=np.zeros(len(net.periods)))
        builder.add_terms(risks, worst, -(unit or 1))
        builder.add_terms(risks[period], self._used, empty[:, 1])
        builder.add_terms(risks[t, None], self._sent, of_goods)
        builder.add_to_objective("risk", worst, unit or 1)
        builder.add_to_objective("cost", self._used, empty[:, 0])
        builder.add_to_objective("emissions", self._used, empty[:, 2])
        builder.add_to_objective("emissions", self._sent, hauled[:, None])

    def best(self, order: Sequence[str], limits: Mapping[str, float], clock: Clock) -> Draft | None:
        """Minimise the objectives in turn, under the limits."""
        return self.draft(Problem(self.solver, order, gap=1e-5).in_turn(order, limits, None, clock))

    def cheapest(self, limits: Mapping[str, float], clock: Clock, nodes: int) -> Solution:
        return self.solver.solve(Request({"cost": 1}, limits, 1e-5, nodes=nodes), clock)

    def draft(self, solution: Solution) -> Draft | None:
        if (x := solution.x) is None:
            return None
        sent = np.zeros(self.net.demand.shape)
        np.add.at(sent, self._stops, x[self._sent])
        trips = [trip for trip, used in zip(self.trips, x[self._used], strict=True) if used > 0.5]
        return drafted(self.net, trips, sent, x[self._bought], x[self._made])
