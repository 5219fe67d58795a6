"""`location` against published optima, and at sizes where HiGHS alone stalls."""

import statistics
import time
from pathlib import Path

import pandas as pd
from harness import Bench, Row, above, means_above, summarised
from plain import plain_highs

from chainfront.flows.scenario import run_scenarios


@summarised(lambda rows: {"published_optima_met": rows["equal"].sum(), "slowest_s": rows["seconds"].max()})
def orlib(bench: Bench) -> None:
    """In one process, since start-up would take longer than these solves. Every plan is still verified."""

    def solve(file: str, published: float) -> Row:
        data, started = bench.imported("orlib", file), time.perf_counter()
        (point,) = run_scenarios([bench.case("location", data, objectives=["cost"], gap=0)], None)[0].points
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


def _beside_highs(
    bench: Bench, data: Path, known: float, seconds: float, with_highs: bool, single_source: bool = False
) -> Row:
    seconds, options = bench.seconds or seconds, {"single_source": single_source}
    results, cost = bench.run(
        "location", data, "objectives=[cost]", "methods=search", f"time_limit={seconds}", f"options={options}"
    )
    point = results.summary["recommended"]
    row = {"time_limit": seconds, "known": known, "above_%": above(point["cost"], known)}
    row |= {"proved_gap_%": round(100 * point["gap"], 2), **cost}
    if with_highs:
        value = plain_highs(bench.program("location", data, options=options), "cost", seconds)["value"]
        row["HiGHS_above_%"] = None if value is None else above(value, known)
    return row


def _cflp(bench: Bench, single_source: bool) -> None:
    def solve(name: str, known: float) -> Row:
        return _beside_highs(bench, bench.imported("cflp", f"{name}.txt"), known, 60, True, single_source)

    for name, row in bench.published("cflp").iterrows():
        if (row["single_source"] == "yes") == single_source:
            bench.measure(str(name), solve, name, row["value"])


@summarised(means_above, listed=True)
def cflp_single(bench: Bench) -> None:
    _cflp(bench, single_source=True)


@summarised(means_above, listed=True)
def cflp_split(bench: Bench) -> None:
    _cflp(bench, single_source=False)


@summarised(means_above, listed=True)
def tscflp(bench: Bench) -> None:
    for name, known in bench.published("tscflp")["value"].items():
        bench.measure(
            name,
            lambda name=name, known=known: _beside_highs(
                bench, bench.imported("tscflp", f"{name}.txt"), known, 15, True
            ),
        )


def capa(bench: Bench) -> None:
    def solve(row: pd.Series) -> Row:
        return _beside_highs(
            bench, bench.imported("orlib", row["file"], capacity=row["capacity"]), row["value"], 20, False
        )

    for name, row in bench.published("orlib").dropna().iterrows():
        bench.measure(str(name), solve, row)


def thousand_customers(bench: Bench) -> None:
    """With the default method and effort. The second case may not buy its way round the sites."""

    def solve(*settings: str) -> Row:
        results, cost = bench.run("location", bench.generated("location", "1000x50x10x3x2", 1), *settings)
        return {
            "points": len(results.front),
            "largest_gap_%": round(100 * results.front["gap"].max(), 3),
            **cost,
        }

    bench.measure("as generated", solve)
    bench.measure("max_outside_share 0.2", solve, "options.max_outside_share=0.2")


@summarised(
    lambda rows: {
        "fastest_s": rows["seconds"].min(),
        "slowest_s": rows["seconds"].max(),
        "peak_mb": rows["peak_mb"].max(),
    }
)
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


GROUPS = [orlib, cflp_single, cflp_split, tscflp, capa, thousand_customers, paper, startup]
