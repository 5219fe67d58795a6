"""The Lagrangian dual of facility location, with the demands and the capacities relaxed, by subgradient steps."""

from dataclasses import dataclass

import numpy as np

from ...solvers.clock import Clock
from ...solvers.jit import compiled
from ...solvers.program import Vector

STEPS, PATIENCE, SMALLEST_RATE = 400, 8, 0.004
LEAST_GAP = 0.003  # the target is only an estimate, and may be below the optimum


@dataclass(frozen=True, eq=False)
class FacilityLocation:
    need: Vector
    site: Vector
    price: Vector
    upper: Vector
    size: Vector
    """By lane: its demand, its site, its cost for a unit, its largest flow, and the capacity that a unit takes."""
    demand: Vector
    ceiling: Vector
    """By demand: its amount, and the price of meeting a unit in another way."""
    fixed: Vector
    capacity: Vector
    """By site. A site that has no capacity has 0 here, and so have the sizes of its lanes."""


def lagrangian_duals(
    problem: FacilityLocation, worth: Vector, target: float, clock: Clock
) -> tuple[Vector, Vector, Vector]:
    """The duals of the demands and the capacities, and how often each site was open lately. `worth` is the first guess."""
    # Single precision is quicker, and the bound is computed again from the duals.
    lanes = tuple(each.astype(np.int32) for each in (problem.need, problem.site)) + tuple(
        each.astype(np.float32) for each in (problem.price, problem.upper, problem.size)
    )
    count, limited, unit = len(worth), problem.capacity > 0, problem.size.max(initial=0) or 1
    duals = best = np.append(worth, np.zeros(len(limited)))
    amounts = np.append(problem.demand, np.where(limited, problem.capacity, 1))
    scale = np.append(np.ones(count), np.full(len(limited), unit**-2.0)) / amounts
    floor = np.append(np.full(count, -np.inf), np.zeros(len(limited)))
    ceiling = np.append(problem.ceiling, np.where(limited, np.inf, 0))
    highest, rate, stalled, direction, how_open = -np.inf, 1.0, 0, 0 * duals, np.zeros(len(limited))
    for _ in range(STEPS):
        net, slope = relaxed_plan(lanes, duals, problem.demand, problem.fixed, problem.capacity)
        value = (problem.demand * duals[:count]).sum() + np.minimum(net, 0).sum()
        stalled, how_open = 0 if value > highest else stalled + 1, 0.97 * how_open + 0.03 * (net < 0)
        if value > highest:
            best, highest = duals, value
        if stalled == PATIENCE:
            rate, stalled = rate / 2, 0
        # Averaging the directions damps the zigzag between opening a site and closing it.
        direction = 0.7 * direction + 0.3 * slope
        direction[count:] *= (duals[count:] > 0) | (direction[count:] > 0)
        length = (scale * direction * direction).sum()
        if length == 0 or rate < SMALLEST_RATE or not clock.soft_remaining:
            break
        step = 0.3 * rate * max(target - value, LEAST_GAP * abs(value)) / length
        duals = np.clip(duals + step * scale * direction, floor, ceiling)
    return best[:count], best[count:], how_open


@compiled()
def relaxed_plan(
    lanes: tuple[Vector, ...], duals: Vector, demand: Vector, fixed: Vector, capacity: Vector
) -> tuple[Vector, Vector]:
    """Each site's net cost at these duals, and by how much each demand and capacity is missed if the gainful sites open."""
    need, site, price, upper, size = lanes
    first = len(demand)
    net, used, count = fixed - duals[first:] * capacity, np.empty(len(need) + 1, np.int32), 0
    for lane in range(len(need)):
        gain = duals[need[lane]] - price[lane] - duals[first + site[lane]] * size[lane]
        used[count] = lane
        count += gain > 0
    for lane in used[:count]:
        gain = duals[need[lane]] - price[lane] - duals[first + site[lane]] * size[lane]
        net[site[lane]] -= upper[lane] * gain
    slope = np.concatenate((demand, -capacity * (net < 0)))
    for lane in used[:count]:
        if net[site[lane]] < 0:
            slope[need[lane]] -= upper[lane]
            slope[first + site[lane]] += upper[lane] * size[lane]
    return net, slope
