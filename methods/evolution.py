"""NSGA-II and MOGA on pymoo, as an ask-and-tell loop over genes in [0, 1]."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from pymoo.algorithms.base.genetic import GeneticAlgorithm
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.config import Config
from pymoo.core.problem import Problem
from pymoo.core.survival import Survival
from pymoo.core.termination import NoTermination
from pymoo.operators.crossover.ux import UniformCrossover
from pymoo.operators.mutation.pm import PM
from pymoo.operators.sampling.rnd import FloatRandomSampling
from pymoo.operators.selection.tournament import TournamentSelection

from ..solvers.program import Vector
from .pareto import normalised

Config.warnings["not_compiled"] = False


class _RankAndSharing(Survival):
    """Fonseca and Fleming (1993): fitness falls with the number that dominate an individual, and is shared in its niche."""

    def _do(self, problem: Any, pop: Any, *args: Any, n_survive: int = 0, **kwargs: Any) -> Any:
        values = pop.get("F")
        beats = (values[:, None] <= values).all(axis=2) & (values[:, None] < values).any(axis=2)
        rank, scaled = beats.sum(axis=0), normalised(values)
        by_place = len(rank) - np.argsort(np.argsort(rank, kind="stable"))
        fitness = (np.bincount(rank, by_place) / np.maximum(np.bincount(rank), 1))[rank]
        nearness = np.maximum(1 - np.linalg.norm(scaled[:, None] - scaled, axis=2) * np.sqrt(len(rank)), 0)
        shared = fitness / (nearness * (rank[:, None] == rank)).sum(axis=1)
        shared *= (np.bincount(rank, fitness) / np.maximum(np.bincount(rank, shared), 1e-12))[rank]
        pop.set("fitness", shared)
        return pop[np.argsort(-shared, kind="stable")[:n_survive]]


def _fitter(pop: Any, pairs: Vector, **kwargs: Any) -> Vector:
    merit = [-1 - one.CV[0] if one.CV[0] > 0 else one.get("fitness") for one in pop]
    return np.array([[max(pair, key=lambda i: merit[i])] for pair in pairs])


class _Genes(Problem):
    def __init__(self, genes: int, objectives: int, score: Callable[[Vector], tuple[Vector, Vector]]) -> None:
        super().__init__(n_var=genes, n_obj=objectives, n_ieq_constr=1, xl=0.0, xu=1.0)
        self._score = score

    def _evaluate(self, x: Vector, out: dict, *args: Any, **kwargs: Any) -> None:
        out["F"], out["G"] = self._score(x)


class Evolution:
    def __init__(
        self,
        algorithm: str,
        genes: int,
        objectives: int,
        score: Callable[[Vector], tuple[Vector, Vector]],
        size: int,
        crossover: float,
        mutation: float,
        seed: int,
    ) -> None:
        """`score` gives each row of genes its objectives, and how far it is from feasible."""
        operators = {
            "crossover": UniformCrossover(prob=crossover),
            "mutation": PM(prob=mutation, prob_var=max(2 / genes, 0.01), eta=2),
        }
        shared: dict[str, Any] = {
            "pop_size": size,
            "sampling": FloatRandomSampling(),
            "eliminate_duplicates": False,
            **operators,
        }
        moga = {
            "selection": TournamentSelection(_fitter),
            "survival": _RankAndSharing(),
            "advance_after_initial_infill": True,
        }
        self._algorithm: Any = NSGA2(**shared) if algorithm == "nsga2" else GeneticAlgorithm(**shared, **moga)
        self._algorithm.setup(
            _Genes(genes, objectives, score), termination=NoTermination(), seed=seed, verbose=False
        )

    def step(self, immigrants: Sequence[Vector] = ()) -> None:
        """Run one generation. `immigrants` replace some of the children."""
        children = self._algorithm.ask()
        for child, genes in zip(children, immigrants, strict=False):
            child.X = genes
        self._algorithm.evaluator.eval(self._algorithm.problem, children)
        self._algorithm.tell(infills=children)

    @property
    def genes(self) -> Vector:
        return self._algorithm.pop.get("X")
