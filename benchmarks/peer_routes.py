"""PyVRP on a VRPLIB file, a seed on each core, of which the best counts. It runs in the peers' own environment."""

import json
import sys
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import pyvrp
from pyvrp.stop import MaxRuntime

SCALES = {"round": 1, "exact": 1000}
# PyVRP bars a site by arcs of length 2⁴⁴, with which its first local search never ends on PR04. This is far past any shift.
FORBIDDEN = 10**9


def cost(file: str, rounding: str, seconds: float, seed: int) -> float | None:
    data = pyvrp.read(file, rounding)
    data = data.replace(
        distance_matrices=[matrix.clip(max=FORBIDDEN) for matrix in data.distance_matrices()],
        duration_matrices=[matrix.clip(max=FORBIDDEN) for matrix in data.duration_matrices()],
    )
    result = pyvrp.solve(data, stop=MaxRuntime(seconds), seed=seed, display=False)
    return result.cost() / SCALES[rounding] if result.is_feasible() else None


if __name__ == "__main__":
    file, rounding, seconds, cores = sys.argv[1:]
    with ProcessPoolExecutor(int(cores)) as pool:
        costs = pool.map(partial(cost, file, rounding, float(seconds)), range(int(cores)))
        print(json.dumps(min((found for found in costs if found is not None), default=None)))
