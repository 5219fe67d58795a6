"""PyVRP on a VRPLIB file, a seed on each core, of which the best counts. It runs in the peers' own environment."""

import json
import sys
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import pyvrp
from pyvrp.stop import MaxRuntime

SCALES = {"round": 1, "exact": 1000}


def cost(file: str, rounding: str, seconds: float, seed: int) -> float | None:
    result = pyvrp.solve(pyvrp.read(file, rounding), stop=MaxRuntime(seconds), seed=seed, display=False)
    return result.cost() / SCALES[rounding] if result.is_feasible() else None


if __name__ == "__main__":
    file, rounding, seconds, cores = sys.argv[1:]
    with ProcessPoolExecutor(int(cores)) as pool:
        costs = pool.map(partial(cost, file, rounding, float(seconds)), range(int(cores)))
        print(json.dumps(min((found for found in costs if found is not None), default=None)))
