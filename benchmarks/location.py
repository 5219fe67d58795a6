"""`location` and the exact methods, against published optima and fronts."""

import statistics
import time
from pathlib import Path

import linopy
import pandas as pd
from harness import Bench, Row, main

from chainfront.flows.study import run_scenarios
from chainfront.inputs.params import Origin
from chainfront.methods.standalone import solve_linopy
from chainfront.tasks.study import scenarios_of
from chainfront.tasks.validate import validate


def orlib(bench: Bench) -> None:
    """In one process, since start-up would take longer than these solves. Every plan is still verified."""

    def solve(file: str, published: float) -> Row:
        settings = {
            "model": "location",
            "data": str(bench.imported("orlib", file)),
            "objectives": ["cost"],
            "gap": 0,
        }
        started = time.perf_counter()
        (point,) = run_scenarios(validate(scenarios_of(settings, Origin(), Path())), None)[0].points
        cost, seconds = point.evaluation.objectives["cost"], round(time.perf_counter() - started, 2)
        return {
            "published": published,
            "cost": cost,
            "equal": abs(cost - published) < 0.01,
            "status": point.candidate.status,
            "seconds": seconds,
        }

    for name, row in bench.published("orlib").iterrows():
        if pd.isna(row["capacity"]):
            bench.measure(str(name), solve, row["file"], row["value"])


def uflp(bench: Bench) -> None:
    def solve(name: str) -> Row:
        results, cost = bench.run(
            "location", bench.imported("uflp", f"{name}.txt"), "options.single_source=true", "points=all"
        )
        published = bench.published("uflp").loc[name, "value"]
        return {
            "published": published,
            "points": len(results.front),
            "complete": results.summary["complete"],
            **cost,
        }

    for name in ("F52-56", "F55-56", "F55-57"):
        bench.measure(name, solve, name)


def knapsack_model(folder: Path) -> tuple[linopy.Model, dict]:
    a, b, c = (pd.read_csv(folder / f"{name}.csv", index_col=0).rename_axis(columns="item") for name in "abc")
    model = linopy.Model()
    take = model.add_variables(binary=True, coords=[a.columns], name="take")
    for row in a.index:
        model.add_constraints((take * a.loc[row]).sum() <= b.loc[row].item())
    return model, {f"profit_{row}": (take * c.loc[row]).sum() for row in c.index}


def knapsack(bench: Bench) -> None:
    def solve(name: str) -> Row:
        folder = bench.data / "knapsack" / name
        model, profits = knapsack_model(folder)
        started = time.perf_counter()
        found = solve_linopy(model, profits, maximise=profits, points="all", time_limit=3600)
        seconds = round(time.perf_counter() - started, 1)
        ours = sorted(found.front[list(profits)].round().to_numpy().tolist())
        published = sorted(pd.read_csv(folder / "pareto_sols.csv", index_col=0).to_numpy().tolist())
        return {
            "published": len(published),
            "points": len(ours),
            "same_points": ours == published,
            "seconds": seconds,
        }

    for name in ("2kp50", "3kp40"):
        bench.measure(name, solve, name)


def paper(bench: Bench) -> None:
    """A whole `chainfront run` at the paper's largest size."""

    def solve(seed: int) -> Row:
        results, cost = bench.run(
            "location", bench.generated("location", "5x6x6x7x4", seed), "options.max_outside_share=0.2"
        )
        return {"points": len(results.front), "complete": results.summary["complete"], **cost}

    for seed in range(1, 6):
        bench.measure(f"seed {seed}", solve, seed)


def startup(bench: Bench) -> None:
    def median(*arguments: object) -> Row:
        return {"seconds": statistics.median(bench.command(*arguments)["seconds"] for _ in range(5))}

    tiny = bench.generated("location", "tiny", 1)
    bench.measure("--help", median, "--help")
    bench.measure("run, tiny", median, "run", "--model", "location", "--data", tiny, "--out", "out")


if __name__ == "__main__":
    main([orlib, uflp, knapsack, paper, startup], __doc__)
