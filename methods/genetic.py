"""A real-coded genetic algorithm: roulette selection, uniform crossover, per-gene mutation and elitism.

Genes lie in [0, 1], a population is one array with a row for each individual, and cost is minimised.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..solvers.program import Vector

MUTATION_STEPS = (0.3, 0.003)  # each child draws its step between these, so some explore and some refine


@dataclass
class Population:
    genes: Vector
    costs: Vector

    def best(self, count: int) -> "Population":
        order = np.argsort(self.costs, kind="stable")[:count]
        return Population(self.genes[order], self.costs[order])

    def joined(self, other: "Population") -> "Population":
        return Population(np.vstack([self.genes, other.genes]), np.concatenate([self.costs, other.costs]))


def roulette(costs: Vector, count: int, rng: np.random.Generator) -> Vector:
    """Chances fall exponentially with cost, on the scale of the better half's spread."""
    excess = np.nan_to_num(costs - costs.min(), nan=0, posinf=1e300)
    chances = np.exp(-np.minimum(2 * excess / (np.median(excess[excess < 1e300]) or 1), 700))
    return rng.choice(len(costs), count, p=chances / chances.sum())


def crossed(population: Population, count: int, crossover: float, rng: np.random.Generator) -> Vector:
    first, second = (population.genes[roulette(population.costs, count, rng)] for _ in range(2))
    swapped = (rng.random(first.shape, dtype=np.float32) < 0.5) & (rng.random((count, 1)) < crossover)
    return np.where(swapped, second, first)


def next_generation(
    population: Population,
    cost_of: Callable[[Vector], Vector],
    crossover: float,
    mutation: float,
    rng: np.random.Generator,
) -> Population:
    size = len(population.costs)
    children = crossed(population, size, crossover, rng)
    step = np.exp(rng.uniform(np.log(min(MUTATION_STEPS)), np.log(max(MUTATION_STEPS)), (size, 1)))
    mutated = rng.random(children.shape, dtype=np.float32) < mutation
    children = np.clip(
        children + mutated * step * rng.standard_normal(children.shape, dtype=np.float32), 0, 1
    )
    return population.best(max(1, size // 5)).joined(Population(children, cost_of(children))).best(size)
