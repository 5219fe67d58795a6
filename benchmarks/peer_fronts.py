"""pyaugmecon on a program that fronts.py saved. It runs in the peers' own environment, without chainfront."""

import json
import multiprocessing
import sys
import time

import numpy as np
import pyomo.environ as pyo
from pyaugmecon import PyAugmecon


def model_of(path: str) -> pyo.ConcreteModel:
    saved = dict(np.load(path))
    model = pyo.ConcreteModel()

    def finite(name: str, at: int) -> float | None:
        return float(saved[name][at]) if np.isfinite(saved[name][at]) else None

    def total(columns: np.ndarray, weights: np.ndarray) -> object:
        return pyo.quicksum(
            float(weight) * model.x[int(j)] for j, weight in zip(columns, weights, strict=True)
        )

    model.x = pyo.Var(
        range(len(saved["lower"])),
        within=lambda _, j: pyo.Integers if saved["integer"][j] else pyo.Reals,
        bounds=lambda _, j: (finite("lower", j), finite("upper", j)),
    )
    model.rows, model.obj_list = pyo.ConstraintList(), pyo.ObjectiveList()
    for row, (start, end) in enumerate(zip(saved["indptr"], saved["indptr"][1:], strict=False)):
        terms = total(saved["indices"][start:end], saved["data"][start:end])
        model.rows.add((finite("row_lower", row), terms, finite("row_upper", row)))
    for costs in saved["objectives"]:
        model.obj_list.add(expr=total(np.flatnonzero(costs), costs[costs != 0]), sense=pyo.minimize)
    return model


if __name__ == "__main__":
    multiprocessing.set_start_method("spawn", force=True)
    problem, quiet = (
        model_of(sys.argv[1]),
        {"write_csv": False, "progress_bar": False, "log_to_console": False},
    )
    started = time.perf_counter()
    result = PyAugmecon(problem, json.loads(sys.argv[2]) | quiet).solve()
    print(json.dumps({"seconds": time.perf_counter() - started, "points": result.points}))
