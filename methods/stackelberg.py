"""`stackelberg`: the leader's best plan among those in which the follower's part is its own optimum.

This is column-and-constraint generation. The master is solved for the leader, and the follower responds. If the
follower can do better than the master assumed, the master must from then on give it at least what that pattern of
integers would. Ties go to the leader. It returns one plan, or with `points` the leader's front.
"""

import math
from dataclasses import replace

import numpy as np

from ..solvers.clock import Clock, Share, progress
from ..solvers.program import Program, Vector
from ..solvers.solver import Solver
from ..solvers.status import Request, Solution, Status, relative_gap
from .epsilon import EpsilonSettings, epsilon
from .hierarchy import Hierarchy
from .kkt import with_follower_bound
from .payoff import payoff_table
from .problem import Front, Infeasible, MethodSettings, NoPlan, Payoff, Problem, with_slack

REGRET = 1e-7
RESPONSE_SECONDS = 5
STUCK = "the follower's response could not be told from the leader's guess within the tolerances"


class Equilibria(Solver):
    """A solver whose plans all contain the follower's true response. Any method run on it optimises for the leader."""

    def __init__(self, solver: Solver, hierarchy: Hierarchy) -> None:
        super().__init__(solver.program, solver.choice, solver.used)
        self.hierarchy, self._master, self._patterns = (
            hierarchy,
            super().for_program(solver.program),
            set[bytes](),
        )

    def respond(self, x: Vector, request: Request) -> Solution:
        """The follower's optimum, and among equal ones the leader's favourite."""
        own, clock = self.hierarchy.follower_objective, Clock.of(RESPONSE_SECONDS)
        follower = self.for_program(self.program.fixing(~self.hierarchy.follower, x))
        best = follower.solve(Request({own: 1}, gap=0, start=x), clock)
        optimistic = follower.solve(
            Request(request.weights, {own: with_slack(best.values[own])}, 0, best.x), clock
        )
        assert optimistic.x is not None and best.x is not None
        cost = self.program.weighted(request.weights)
        gains = cost.value(optimistic.x) < cost.value(best.x) - 1e-6 * abs(cost.value(best.x))
        return replace(best, x=optimistic.x, values=optimistic.values) if gains else best

    def solve(self, request: Request, clock: Clock) -> Solution:
        cost, own, size = (
            self.program.weighted(request.weights),
            self.hierarchy.follower_objective,
            self.program.size,
        )
        best, bound = request.start, -math.inf
        while True:
            share = clock.portion(Share.MAIN)
            master = self._master.solve(replace(request, start=self._extended(best, request)), share)
            if master.status is Status.UNBOUNDED or (master.status is Status.INFEASIBLE and best is None):
                return master
            bound, fresh = max(bound, master.bound), False
            if master.x is not None:
                plan, response = master.x[:size], self.respond(master.x[:size], request)
                assert response.x is not None
                regret = master.values[own] - response.values[own] > REGRET * abs(response.values[own])
                fits = all(response.values[name] <= cap for name, cap in request.caps.items())
                answer = (
                    response.x
                    if fits and response.proved
                    else None
                    if regret or not response.proved
                    else plan
                )
                if answer is not None and (best is None or cost.value(answer) < cost.value(best)):
                    best = answer
                fresh = regret and self._add_pattern(response.x)
            gap = math.nan if best is None else relative_gap(cost.value(best), bound)
            proved = gap <= request.gap + 1e-7
            out_of_time = clock.expired or (best is not None and clock.soft_remaining == 0)
            # With no new pattern, another round helps only if the clock stopped the master.
            stuck = not fresh and (master.finished or share.soft_remaining > 0 or clock.soft_remaining < 1)
            if proved or out_of_time or stuck:
                break
            progress.info(f"stackelberg: {len(self._patterns)} of the follower's patterns so far")
        raw_status = STUCK if master.proved and stuck and not proved else master.raw_status
        if best is None:
            return Solution(Status.UNKNOWN, bound=bound, raw_status=raw_status)
        # A plan at which the follower is exactly indifferent can meet the caps only within the solver's tolerances.
        follower_indifferent = master.status is Status.INFEASIBLE
        status = Status.OPTIMAL if proved else Status.FEASIBLE
        return Solution(
            status, best, self.program.values(best), bound, gap, raw_status, local=follower_indifferent
        )

    def _add_pattern(self, response: Vector) -> bool:
        pattern = response[self.hierarchy.follower & self.program.integer].round().astype(int).tobytes()
        if new := pattern not in self._patterns:
            self._patterns.add(pattern)
            self._master = self.for_program(
                with_follower_bound(self._master.program, self.program, self.hierarchy, response)
            )
        return new

    def _extended(self, x: Vector | None, request: Request) -> Vector | None:
        """A plan with values for the master's added variables too."""
        master = self._master.program
        if x is None or master.size == len(x):
            return x
        known = np.arange(master.size) < len(x)
        fixed = self.for_program(master.fixing(known, np.pad(x, (0, master.size - len(x)))))
        return fixed.solve(Request(request.weights), Clock.of(RESPONSE_SECONDS)).x


def stackelberg(problem: Problem, settings: MethodSettings) -> Front:
    hierarchy = problem.hierarchy
    assert hierarchy is not None
    leaders = [name for name in problem.objectives if name != hierarchy.follower_objective] or [
        hierarchy.leader_cost
    ]
    solver = Equilibria(problem.solver, hierarchy)
    responses = [solver.respond(x, Request({leaders[0]: 1})) for x in problem.starts]
    starts = [
        r.x
        for r in responses
        if r.x is not None and r.proved and all(r.values[k] <= cap for k, cap in problem.caps.items())
    ]
    # All solves add to the same master, so they must run one at a time.
    problem = replace(
        problem,
        solver=solver,
        objectives=leaders,
        workers=1,
        guided_ties=False,  # they need a smaller gap than an equilibrium can be proved to
        starts=starts,
        payoff=Payoff({}, complete=False),
    )
    if problem.points not in (None, 1) and leaders[1:]:
        payoff = payoff_table(replace(problem, clock=problem.clock.portion(Share.HALF)))
        return epsilon(replace(problem, payoff=payoff), EpsilonSettings())
    order = [*leaders, *[hierarchy.follower_objective] * (len(leaders) > 1)]
    return _one(problem.in_turn(order, {}, problem.best_start({leaders[0]: 1}), problem.clock))


def joint(problem: Problem, settings: MethodSettings) -> Front:
    """`joint`: one planner minimises both parties' cost. Compared with `stackelberg`, it shows the cost of deciding apart."""
    assert problem.hierarchy is not None
    both = {problem.hierarchy.leader_cost: 1.0, problem.hierarchy.follower_objective: 1.0}
    program: Program = problem.program.with_objective("(both)", problem.program.weighted(both))
    together = replace(problem, solver=problem.solver.for_program(program))
    rest = [name for name in problem.objectives if name not in both]
    plan = together.in_turn(["(both)", *rest], {}, problem.best_start(both), problem.clock)
    return _one(replace(plan, values={k: v for k, v in plan.values.items() if k != "(both)"}))


def _one(plan: Solution) -> Front:
    if plan.status is Status.INFEASIBLE:
        raise Infeasible("No plan meets the caps once the follower responds.")
    if not plan.found:
        raise NoPlan(f"the solver stopped before it had a plan ({plan.raw_status}).")
    return Front([plan], plan.finished)
