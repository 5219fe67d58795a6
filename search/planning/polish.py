"""The exact half of the hybrid genetic algorithm: the best plan for each pattern of setups."""

import math
from dataclasses import replace

import numpy as np

from ...methods.genetic import Population
from ...methods.problem import Problem
from ...models.algebra import Formulation
from ...solvers.clock import Clock
from ...solvers.parallel import parallel_map
from ...solvers.program import Expression, Program, Vector
from ...solvers.status import Request, Solution

SLOPE_ROUNDS = 6


class Polisher:
    """Solves the QP for fixed setup patterns. It caches every pattern's cost, and keeps the incumbent in `best`."""

    def __init__(self, formulation: Formulation, problem: Problem, objective: str) -> None:
        self.problem, self.objective, self.program = problem, objective, problem.program
        self.setups, production = formulation.decisions["setups"], formulation.decisions["production"]
        self.lots = production.where(production.rows.eval("setup_cost > 0 or min_lot > 0"))
        self.costs: dict[bytes, float] = {}
        self.best: Solution | None = None

    @property
    def best_cost(self) -> float:
        return self.best.values[self.objective] if self.best else math.inf

    def ranked(self, count: int) -> Population:
        patterns = np.array([np.frombuffer(key, dtype=bool) for key in self.costs])
        return Population(patterns, np.array(list(self.costs.values()))).best(count)

    def is_new(self, pattern: Vector) -> bool:
        return pattern.tobytes() not in self.costs

    def pattern_of(self, x: Vector) -> Vector:
        """Round a relaxed solution to a setup pattern. A lot below half of its minimum size gets no setup."""
        rows = self.lots.rows
        return self.lots.values(x) > np.maximum(0.5 * rows["min_lot"], 1e-6 * rows["upper"]).to_numpy()

    def _solve(
        self, program: Program, clock: Clock, start: Vector | None = None, nodes: int | None = None
    ) -> Solution:
        request = Request({self.objective: 1}, self.problem.caps, self.problem.gap, start, nodes)
        return self.problem.solver.for_program(program).solve(request, clock)

    def _with_setups(self, pattern: Vector, free: Vector | bool = False) -> Program:
        fixed, x = np.zeros(self.program.size, dtype=bool), np.zeros(self.program.size)
        fixed[self.setups.labels], x[self.setups.labels] = ~np.asarray(free), pattern
        return self.program.fixing(fixed, x)

    def keep(self, pattern: Vector, solution: Solution) -> None:
        self.costs[pattern.tobytes()] = cost = solution.values[self.objective] if solution.found else math.inf
        if cost < self.best_cost:
            self.best = solution

    def polish(self, patterns: list[Vector], clock: Clock) -> None:
        new = list({pattern.tobytes(): pattern for pattern in patterns if self.is_new(pattern)}.values())
        solved = parallel_map(
            lambda pattern: self._solve(self._with_setups(pattern), clock), new, self.problem.workers
        )
        for pattern, solution in zip(new, solved, strict=True):
            self.keep(pattern, solution)

    def relaxation(self, clock: Clock, lot_sizes: Vector | None = None) -> Solution:
        """Solve the continuous relaxation, which gives a lower bound.

        With `lot_sizes`, each setup cost is spread over a lot of that size instead. The result is then no bound.
        """
        program = replace(self.program, integer=np.zeros(self.program.size, dtype=bool))
        if lot_sizes is not None:
            cost = program.objectives[self.objective]
            linear = cost.linear.copy()
            linear[self.setups.labels] *= self.lots.rows["upper"].to_numpy() / lot_sizes
            program = program.with_objective(
                self.objective, Expression(linear, cost.constant, cost.quadratic)
            )
        return self._solve(program, clock)

    def slope_scaling_patterns(self, x: Vector, clock: Clock) -> list[Vector]:
        """Slope scaling (Kim and Pardalos, 1999): each round spreads the setup costs over the last round's lot sizes."""
        upper, patterns = self.lots.rows["upper"].to_numpy(), [self.pattern_of(x)]
        sizes = upper
        for _ in range(SLOPE_ROUNDS):
            made = self.lots.values(x)
            sizes = np.where(made > 1e-6 * upper, np.maximum(made, 0.05 * upper), sizes)
            if (x := self.relaxation(clock, sizes).x) is None:  # pyright: ignore[reportAssignmentType]
                break
            patterns.append(self.pattern_of(x))
        return patterns

    def branch(self, free: Vector, clock: Clock, nodes: int | None) -> Solution:
        """Branch and bound on the `free` setups, with the others fixed as in the incumbent."""
        assert self.best is not None and self.best.x is not None
        solution = self._solve(
            self._with_setups(self.setups.values(self.best.x), free), clock, self.best.x, nodes
        )
        assert solution.x is not None
        self.keep(self.setups.values(solution.x) > 0.5, solution)
        return solution
