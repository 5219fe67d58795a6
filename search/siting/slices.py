"""Fix-and-optimise: free one product, a few periods or one future, keep the sites, and solve that subproblem.

It improves the yes-or-no decisions that belong to no site's neighbourhood, such as setups and lanes in use.
"""

import numpy as np

from ...solvers.clock import Clock
from ...solvers.program import Program, Vector
from .structure import Structure
from .subproblems import Subproblems

NODES = 30
FIRST_INTEGERS, FEWEST_INTEGERS = 80, 20
MAX_DELIVERIES = 4_000


class Slices:
    """A slice grows when it is solved to the end, and shrinks when it is too hard."""

    effort = 5
    """What a step counts for under an iteration limit: about as much as reconsidering this many sites."""

    def __init__(
        self, structure: Structure, subproblems: Subproblems, prices: Vector, rng: np.random.Generator
    ) -> None:
        self._structure, self._subproblems, self._prices, self._rng = structure, subproblems, prices, rng
        self._integers = dict.fromkeys(structure.positions, float(FIRST_INTEGERS))
        self._next = {key: int(rng.integers(at.max() + 1)) for key, at in structure.positions.items()}
        self._turn, self._since_gain = 0, dict.fromkeys(structure.positions, 0.0)

    def refresh(self) -> None:
        self._since_gain = dict.fromkeys(self._since_gain, 0.0)

    @property
    def exhausted(self) -> bool:
        """Every slice has been freed since the last gain."""
        return all(share >= 1 for share in self._since_gain.values())

    def improved(self, program: Program, x: Vector, gap: float, clock: Clock) -> Vector | None:
        structure, self._turn = self._structure, self._turn + 1
        key = list(self._integers)[self._turn % len(self._integers)]
        position, count = structure.positions[key], structure.positions[key].max() + 1
        running = structure.usable(np.where(structure.is_site_column, x, program.upper))
        each = (structure.is_switch & running & (position >= 0)).sum() / count
        width = int(np.clip(self._integers[key] / max(each, 1), 1, count))
        inside = (position < 0) | ((position - self._next[key]) % count < width)
        self._next[key] += max(1, 2 * width // 3)  # slices overlap, so that goods can move across their edges

        lanes = (structure.cheapest(self._prices, running, 2) | (x > 0)) & structure.delivers & inside
        free = running & inside & ~structure.is_site_column
        free &= ~structure.delivers | ((lanes | ~structure.is_lane) & (lanes.sum() <= MAX_DELIVERIES))
        free[structure.choices] = False
        answer = self._subproblems.solved(
            program, free, x, clock, start=x, gap=gap * width / count, nodes=NODES
        )
        gained = answer.x is not None and (answer.x != x)[program.integer].any()
        self._since_gain[key] = 0 if gained else self._since_gain[key] + width / count
        self._integers[key] = max(self._integers[key] * (1.1 if answer.proved else 0.8), FEWEST_INTEGERS)
        return answer.x
