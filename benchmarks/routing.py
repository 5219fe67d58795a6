"""`routing`: the search against published results, and the heuristics against exact fronts."""

import json
import subprocess
from pathlib import Path

import numpy as np
import pandas as pd
from harness import Bench, Row, above, means_above, summarised

from chainfront.flows.api import solve
from chainfront.methods.indicators import hypervolume, on_common_scale
from chainfront.results.results import Results
from chainfront.solvers.parallel import cores

B3_PUBLISHED = 876_761


def _cheapest(bench: Bench, format: str, file: str, seconds: float, published: float | None = None) -> Row:
    seconds = bench.seconds or seconds
    results = solve(
        "routing", bench.imported(format, file), methods="search", objectives=["cost"], time_limit=seconds
    )
    found = results.front["cost"].item()
    against = {"published": published, "above_%": above(found, published)} if published else {}
    return {"time_limit": seconds, "cost": found, **against, "seconds": results.run["seconds"]}


def _means(rows: pd.DataFrame) -> Row:
    means = rows.filter(["cost", "published", "above_%"]).mean().round(3).add_prefix("mean_")
    return {"time_limit": rows["time_limit"].max(), **means}


def _front(results: Results) -> np.ndarray:
    return results.front[["cost", "risk"]].to_numpy()


@summarised(lambda rows: rows[["search", "nsga2"]].mean().round(4).to_dict(), listed=True)
def small_fronts(bench: Bench) -> None:
    """Hypervolume as a share of that of the exact front on a grid of 20."""

    def compare(size: str, seed: int) -> Row:
        data = bench.generated("routing", size, seed)
        exact = solve("routing", data, methods="epsilon", points=20, time_limit=240)
        row = {
            "time_limit": bench.seconds or 10,
            "exact_points": len(exact.front),
            "exact_complete": exact.summary["complete"],
            "exact_s": exact.run["seconds"],
        }
        for method in ("search", "nsga2"):
            found = solve("routing", data, methods=method, time_limit=bench.seconds or 10)
            reference, ours = on_common_scale([_front(exact), _front(found)], _front(exact))
            row[method] = round(hypervolume(ours) / hypervolume(reference), 4)
        return row

    for seed, size in enumerate(["5x3x2x2", "6x2x2x2", "7x3x1x2", "8x3x1x2"], start=1):
        bench.measure(f"{size} seed {seed}", compare, size, seed)


@summarised(_means)
def set_a(bench: Bench) -> None:
    for name, row in bench.published("prp").iterrows():
        bench.measure(str(name), _cheapest, bench, "prp", f"{name}.prp", 5, row["value"])


@summarised(_means)
def set_b1(bench: Bench) -> None:
    for n in range(1, 31):
        bench.measure(f"instance {n}", _cheapest, bench, "prp", f"B_050_instance{n}.prp", 5)


@summarised(_means)
def set_b3(bench: Bench) -> None:
    for n in range(1, 31):
        bench.measure(f"instance {n}", _cheapest, bench, "prp", f"B_200_instance{n}.prp", 12)


def _tuned_and_not(rows: pd.DataFrame) -> Row:
    tuned = rows["case"].str.fullmatch("instance [1-5]")
    return _means(rows) | {
        "first_five": rows["cost"][tuned].mean(),
        "the_rest": rows["cost"][~tuned].mean(),
        "below_published_%": round(100 * (1 - rows["cost"].mean() / B3_PUBLISHED), 2),
    }


@summarised(_tuned_and_not)
def set_b3_at_length(bench: Bench) -> None:
    for n in range(1, 31):
        bench.measure(f"instance {n}", _cheapest, bench, "prp", f"B_200_instance{n}.prp", 120)


def _beside_pyvrp(bench: Bench, format: str, names: str, rounding: str) -> None:
    def compare(file: str, published: float) -> Row:
        script, path = Path(__file__).with_name("peer_routes.py"), bench.unpacked(format) / file
        seconds = bench.seconds or 30
        command = [bench.peer, script, path, rounding, str(seconds), str(cores())]
        answer = subprocess.run(command, capture_output=True, check=True, timeout=seconds + 120)
        theirs = json.loads(answer.stdout)
        row = _cheapest(bench, format, file, 30, published)
        return row | {"PyVRP_above_%": theirs and above(theirs, published)}

    for name, row in bench.published(format).filter(like=names, axis=0).iterrows():
        bench.measure(str(name), compare, f"{name}.vrp", row["value"])


@summarised(means_above, listed=True)
def cvrp(bench: Bench) -> None:
    _beside_pyvrp(bench, "cvrp", "X-", "round")


@summarised(means_above, listed=True)
def time_windows(bench: Bench) -> None:
    _beside_pyvrp(bench, "sdvrptw", "PR", "exact")


def large_front(bench: Bench) -> None:
    """Two seeds of `search`, and `nsga2`. A front is read as straight between its points."""

    def compare() -> Row:
        data, limit = bench.generated("routing", "200x8x5x16", 11), f"time_limit={bench.seconds or 120}"
        runs = [
            bench.run("routing", data, f"methods={method}", f"seed={seed}", limit)
            for method, seed in (("search", 1), ("search", 2), ("nsga2", 1))
        ]
        fronts = [front[front[:, 1].argsort()] for front in (_front(results) for results, _ in runs)]
        ours = fronts[:2]
        risks = np.concatenate([front[:, 1] for front in ours])
        costs = np.array([np.interp(risks, front[:, 1], front[:, 0]) for front in ours])
        apart = 100 * (costs.max(axis=0) / costs.min(axis=0) - 1)
        *volumes, nsga2_volume = (round(hypervolume(front), 4) for front in on_common_scale(fronts))
        return {
            "points": [len(front) for front in ours],
            "seeds_apart_%,_most_and_mean": [round(apart.max(), 2), round(apart.mean(), 2)],
            "widest_hole_%": [round(-100 * np.diff(f[:, 0]).min() / np.ptp(f[:, 0]), 1) for f in ours],
            "hypervolumes": volumes,
            "that_of_nsga2": nsga2_volume,
            **runs[0][1],
        }

    bench.measure("200x8x5x16", compare)


def deadlines(bench: Bench) -> None:
    """Seconds of solving under `time_limit: 5`, on 50 customers."""

    def timed(*settings: str) -> Row:
        results, _ = bench.run("routing", bench.generated("routing", "medium", 1), "time_limit=5", *settings)
        stages = results.run["scenarios"]["base"]["seconds"]
        return {
            "points": len(results.front),
            "solving_s": round(sum(stages.values()) - stages["verify"] - stages.get("build", 0), 1),
        }

    for method in ("epsilon", "goal", "search", "nsga2", "moga"):
        bench.measure(method, timed, f"methods={method}")
    bench.measure("lexicographic, Bonmin", timed, "methods=lexicographic", "solver=bonmin")


GROUPS = [set_a, cvrp, time_windows, small_fronts, large_front, deadlines, set_b1, set_b3, set_b3_at_length]
