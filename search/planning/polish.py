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
    """Solves patterns, and remembers them all."""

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
        """Lots that are too small for their minimum count as not made."""
        rows = self.lots.rows
        return self.lots.values(x) > np.maximum(0.5 * rows["min_lot"], 1e-6 * rows["upper"]).to_numpy()

    def _solve(
        self, program: Program, clock: Clock, start: Vector | None = None, nodes: int | None = None
    ) -> Solution:
        request = Request({self.objective: 1}, self.problem.caps, self.problem.gap, start, nodes)
        return self.problem.solver.for_program(program).solve(request, clock)

    def _with_setups(self, pattern: Vector, free: Vector | bool = False) -> Program:
        held, x = np.zeros(self.program.size, dtype=bool), np.zeros(self.program.size)
        held[self.setups.labels], x[self.setups.labels] = ~np.asarray(free), pattern
        return self.program.fixing(held, x)

    def keep(self, pattern: Vector, solution: Solution) -> None:
        self.costs[pattern.tobytes()] = cost = solution.values[self.objective] if solution.found else math.inf
        if cost < self.best_cost:
            self.best = solution

    def polish(self, patterns: list[Vector], clock: Clock) -> None:
        fresh = list({pattern.tobytes(): pattern for pattern in patterns if self.is_new(pattern)}.values())
        solved = parallel_map(
            lambda pattern: self._solve(self._with_setups(pattern), clock), fresh, self.problem.workers
        )
        for pattern, solution in zip(fresh, solved, strict=True):
            self.keep(pattern, solution)

    def relaxation(self, clock: Clock, lot_sizes: Vector | None = None) -> Solution:
        """Setups may be fractions, which bounds the optimum. With `lot_sizes` it is an estimate instead:
        each unit bears its setup's cost as if the lot had that size."""
        program = replace(self.program, integer=np.zeros(self.program.size, dtype=bool))
        if lot_sizes is not None:
            cost = program.objectives[self.objective]
            linear = cost.linear.copy()
            linear[self.setups.labels] *= self.lots.rows["upper"].to_numpy() / lot_sizes
            program = program.with_objective(
                self.objective, Expression(linear, cost.constant, cost.quadratic)
            )
        return self._solve(program, clock)

    def sloped_patterns(self, x: Vector, clock: Clock) -> list[Vector]:
        """Slope scaling (Kim and Pardalos, 1999): small lots look dearer each round, until they vanish."""
        most, patterns = self.lots.rows["upper"].to_numpy(), [self.pattern_of(x)]
        sizes = most
        for _ in range(SLOPE_ROUNDS):
            made = self.lots.values(x)
            sizes = np.where(made > 1e-6 * most, np.maximum(made, 0.05 * most), sizes)
            if (x := self.relaxation(clock, sizes).x) is None:  # pyright: ignore[reportAssignmentType]
                break
            patterns.append(self.pattern_of(x))
        return patterns

    def branch(self, free: Vector, clock: Clock, nodes: int | None) -> Solution:
        """An exact solve of the `free` setups, with the others as in the best plan."""
        assert self.best is not None and self.best.x is not None
        solution = self._solve(
            self._with_setups(self.setups.values(self.best.x), free), clock, self.best.x, nodes
        )
        assert solution.x is not None
        self.keep(self.setups.values(solution.x) > 0.5, solution)
        return solution
