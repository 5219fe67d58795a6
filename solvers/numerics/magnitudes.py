"""Estimates of how large each variable gets, which scaling and the tolerances rely on.

Bounds are a poor guide, because a capacity may be any large number that stands for "no limit". So the estimates start
from the rows that need something, such as demands, and pass those needs on from row to row.
"""

from dataclasses import dataclass
from weakref import WeakKeyDictionary

import numpy as np

from ..program import Program, Vector
from .bound_propagation import LOOSE, Inequalities, implied_bounds

MAX_ROUNDS = 30
MAX_CHANGES = 3  # around a cycle of rows with a gain, a need would grow for ever


@dataclass(frozen=True, eq=False)
class Magnitudes:
    lower: Vector
    upper: Vector
    """The bounds that the rows imply."""
    small: Vector
    large: Vector
    """The least amount that matters for each variable, and about the most that it will be."""
    room: Vector | float = np.inf
    """For a variable that no need reaches, the smallest upper bound that a row gives it."""

    @property
    def noise(self) -> Vector:
        """A value up to this is numerical noise."""
        return np.minimum(1e-7 * self.small + 1e-14 * self.large, 1e-7 * self.room)

    def without_noise(self, x: Vector) -> Vector:
        return np.where((np.abs(x) <= self.noise) & (self.lower <= 0) & (self.upper >= 0), 0.0, x)


_known = WeakKeyDictionary[Program, Magnitudes]()


def magnitudes_of(program: Program, near: Vector | None = None) -> Magnitudes:
    """`near` is a known solution. Without it, a variable that improves an objective is assumed to go to its bound."""
    if near is not None:
        return _measured(program, near)
    if (sizes := _known.get(program)) is None:
        sizes = _known[program] = _measured(program, None)
    return sizes


def _measured(program: Program, near: Vector | None) -> Magnitudes:
    sides = Inequalities.of(program)
    lower, upper = implied_bounds(program, sides)
    if (lower > upper).any():
        lower, upper = program.lower, program.upper
    reach, rest = np.maximum(np.abs(lower), np.abs(upper)), np.clip(0, program.lower, program.upper)
    continuous = ~program.integer & (program.lower < program.upper)
    if not continuous.any():
        return Magnitudes(lower, upper, *[np.where(program.integer, 1, reach)] * 2)

    # An inequality needs something if it is violated with all variables at 0, or once one integer variable is 1.
    terms = sides.coefficient * rest[sides.column]
    broken, noise = (
        sides.total(terms) - sides.limit,
        1e-9 * (sides.total(np.abs(terms)) + np.abs(sides.limit)),
    )
    steps = (program.integer & (lower < upper))[sides.column] & (sides.coefficient > 0)
    side = np.concatenate([np.arange(len(broken)), sides.side[steps]])
    need = broken[side] + np.concatenate([np.zeros(len(broken)), sides.coefficient[steps]])
    side, need = side[need > noise[side]], need[need > noise[side]]

    own = np.abs(rest) * continuous
    driven = np.maximum(own, _unconstrained_optimum(program, lower, upper) if near is None else np.abs(near))
    small, large = (
        _propagate_needs(program, sides, continuous, reach, side, need, start * continuous, pick)
        for start, pick in ((own, np.fmin), (driven, np.fmax))
    )
    large = np.where(
        reach <= LOOSE * np.fmax(large, 10 * np.isnan(large)), reach, np.nan_to_num(large, nan=1)
    )
    large = np.where(program.integer, 1, large)
    room, allows = np.full(program.size, np.inf), (sides.limit[sides.side] > 0) & (sides.coefficient > 0)
    np.minimum.at(room, sides.column[allows], sides.limit[sides.side[allows]] / sides.coefficient[allows])
    return Magnitudes(lower, upper, np.fmin(small, large), large, np.where(np.isnan(small), room, np.inf))


def _unconstrained_optimum(program: Program, lower: Vector, upper: Vector) -> Vector:
    """How far an objective alone would push each variable: to a bound, or to the minimum of its square."""
    pull = np.zeros(program.size)
    for objective in program.objectives.values():
        slope = objective.linear
        far = np.abs(np.where(slope < 0, upper, np.minimum(lower, 0))) * np.where(slope == 0, np.nan, 1)
        if objective.quadratic is not None:
            square = objective.quadratic.diagonal()
            far = np.minimum(
                far, np.abs(slope) / np.where(square > 0, 2 * square, np.nan), where=square > 0, out=far
            )
        pull = np.maximum(pull, np.where(np.isfinite(far), far, 0))
    return pull


def _propagate_needs(
    program: Program,
    sides: Inequalities,
    continuous: Vector,
    reach: Vector,
    side: Vector,
    need: Vector,
    start: Vector,
    pick: np.ufunc,
) -> Vector:
    """The least or the greatest need that reaches each variable, and NaN where none does."""
    can_fall = (program.lower < 0)[sides.column]
    demanding, supplying = (
        np.flatnonzero(continuous[sides.column] & (can_fall | sign))
        for sign in (sides.coefficient > 0, sides.coefficient < 0)
    )
    weight, by_side = np.abs(sides.coefficient), np.full(len(sides.limit), np.nan)
    pick.at(by_side, side, need)
    sizes, changes = np.where(start > 0, start, np.nan), np.zeros(program.size)
    for _ in range(MAX_ROUNDS):
        pick.at(by_side, sides.side[demanding], weight[demanding] * sizes[sides.column[demanding]])
        new = sizes.copy()
        pick.at(new, sides.column[supplying], by_side[sides.side[supplying]] / weight[supplying])
        if pick is np.fmax:
            new = np.minimum(new, reach)
        changed = (new > 0) & ~((new < 4 * sizes) & (sizes < 4 * new)) & (changes < MAX_CHANGES)
        if not changed.any():
            break
        sizes, changes = np.where(changed, new, sizes), changes + changed
    return sizes
