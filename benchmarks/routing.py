"""`routing`: the search against published results, and the heuristics against exact fronts."""

import numpy as np
import pandas as pd
from harness import Bench, Row, summarised

from chainfront.flows.api import solve
from chainfront.methods.indicators import hypervolume, on_common_scale
from chainfront.results.results import Results


def _cheapest(bench: Bench, format: str, file: str, seconds: float, published: float | None = None) -> Row:
    seconds = bench.seconds or seconds
    results = solve(
        "routing", bench.imported(format, file), methods="search", objectives=["cost"], time_limit=seconds
    )
    found = results.front["cost"].item()
    against = (
        {"published": published, "above_%": round(100 * (found / published - 1), 3)} if published else {}
    )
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
            "time_limit": bench.seconds or 20,
            "exact_points": len(exact.front),
            "exact_complete": exact.summary["complete"],
            "exact_s": exact.run["seconds"],
        }
        for method in ("search", "nsga2"):
            found = solve("routing", data, methods=method, time_limit=bench.seconds or 20)
            reference, ours = on_common_scale([_front(exact), _front(found)], _front(exact))
            row[method] = round(hypervolume(ours) / hypervolume(reference), 4)
        return row

    sizes = ["5x3x2x2"] * 3 + ["6x2x2x2"] * 3 + ["7x3x1x2"] * 2 + ["8x3x1x2"] * 2
    for seed, size in enumerate(sizes, start=1):
        bench.measure(f"{size} seed {seed}", compare, size, seed)


@summarised(_means)
def set_a(bench: Bench) -> None:
    for name, row in bench.published("prp").iterrows():
        bench.measure(str(name), _cheapest, bench, "prp", f"{name}.prp", 10, row["value"])


@summarised(_means)
def set_b1(bench: Bench) -> None:
    for n in range(1, 31):
        bench.measure(f"instance {n}", _cheapest, bench, "prp", f"B_050_instance{n}.prp", 60)


@summarised(_means)
def set_b3(bench: Bench) -> None:
    for n in range(1, 31):
        bench.measure(f"instance {n}", _cheapest, bench, "prp", f"B_200_instance{n}.prp", 180)


def cvrp(bench: Bench) -> None:
    for name, row in bench.published("cvrp").filter(like="X-", axis=0).iterrows():
        bench.measure(str(name), _cheapest, bench, "cvrp", f"{name}.vrp", 30, row["value"])


@summarised(_means, listed=True)
def time_windows(bench: Bench) -> None:
    for name, row in bench.published("sdvrptw").iterrows():
        bench.measure(str(name), _cheapest, bench, "sdvrptw", f"{name}.vrp", 30, row["value"])


def large_front(bench: Bench) -> None:
    def compare() -> Row:
        data = bench.generated("routing", "200x8x5x16", 2)
        (search, cost), (nsga2, _) = (
            bench.run("routing", data, f"methods={m}", f"time_limit={bench.seconds or 120}")
            for m in ("search", "nsga2")
        )
        ours, theirs = _front(search)[:, None], _front(nsga2)
        beaten = ((theirs <= ours * (1 + 1e-9)).all(axis=2) & (theirs < ours * (1 - 1e-9)).any(axis=2)).any(
            axis=1
        )
        volumes = [round(hypervolume(front), 4) for front in on_common_scale([_front(search), theirs])]
        return {
            "points": len(ours),
            "nsga2_points": len(theirs),
            "dominated": beaten.sum(),
            "hypervolumes": volumes,
            **cost,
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


GROUPS = [set_a, cvrp, time_windows, small_fronts, large_front, deadlines, set_b1, set_b3]
