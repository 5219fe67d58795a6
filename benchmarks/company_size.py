"""`design` at a company's size, with no setting but the time limit, and with plain HiGHS beside it."""

import itertools
import json
import time
from pathlib import Path

import company_networks as networks
import pandas as pd
from harness import Bench, Row, above
from plain import plain_highs

from chainfront.solvers.backends.highs_api import load
from chainfront.solvers.clock import Clock
from chainfront.studies.questions import best_flows

SEED = 21  # the search was tuned on seeds below 10
FIRST_PLAN_SEEDS = range(31, 36)  # the first plan for `weekly_lots` was tuned on seeds up to 21
COMPANIES = (
    "many_products",
    "weekly_lots",
    "service_front",
    "single_source_futures",
    "lane_minimums",
    "real_costs",
)
HOLDING_COSTS = (1, 50, 500)
RETAIL = {
    "time_limit": 30,
    "objectives": ["cost", "coverage"],
    "points": 6,
    "options": {"service_distance": 1600},
}


def _written(bench: Bench, tables: dict[str, pd.DataFrame] | Path) -> Path:
    if isinstance(tables, Path):
        return tables
    folder = bench.scratch / f"tables-{time.monotonic_ns()}"
    folder.mkdir()
    for name, rows in tables.items():
        rows.to_parquet(folder / f"{name}.parquet", index=False)
    return folder


def _timed(bench: Bench, settings: dict) -> dict:
    return settings | {"time_limit": bench.seconds or settings["time_limit"]}


def _front(bench: Bench, tables: dict[str, pd.DataFrame] | Path, settings: dict) -> tuple[pd.DataFrame, Row]:
    changes = [f"{name}={json.dumps(value)}" for name, value in settings.items()]
    results, cost = bench.run("design", _written(bench, tables), *changes)
    return results.front, cost


def _by_default(bench: Bench, tables: dict[str, pd.DataFrame] | Path, settings: dict) -> Row:
    settings = _timed(bench, settings)
    try:
        front, cost = _front(bench, tables, settings)
    except RuntimeError as error:
        if "no plan" not in str(error).lower():
            raise
        return {"time_limit": settings["time_limit"], "plans": 0}
    return {
        "time_limit": settings["time_limit"],
        "plans": len(front),
        "least_cost": front["cost"].min(),
        "largest_gap_%": round(100 * front["gap"].max(skipna=False), 2),
        **cost,
    }


def _by_highs(bench: Bench, tables: dict[str, pd.DataFrame] | Path, settings: dict) -> Row:
    """The least cost alone, also where the study is a front."""
    settings = _timed(bench, settings)
    found = plain_highs(
        bench.program("design", _written(bench, tables), **settings), "cost", settings["time_limit"]
    )
    value, bound = found["value"], found["bound"]
    gap = None if value is None or bound is None else round(100 * (value - bound) / value, 2)
    return {
        "time_limit": settings["time_limit"],
        "plans": int(value is not None),
        "least_cost": value,
        "largest_gap_%": gap,
    }


def _both(bench: Bench, name: str, make: object, *arguments: object) -> None:
    """HiGHS has a case of its own, so that `--only` can leave it out."""
    for solver, work in (("chainfront", _by_default), ("HiGHS", _by_highs)):
        bench.measure(f"{name}, {solver}", lambda work=work: work(bench, *make(*arguments)))


def company_size(bench: Bench) -> None:
    for name in COMPANIES:
        _both(bench, name, getattr(networks, name), SEED)
    _both(bench, "retail", lambda: (bench.data / "retail" / "tables", RETAIL))
    for seconds, seed in itertools.product((10, 20), FIRST_PLAN_SEEDS):
        tables, _ = networks.weekly_lots(seed)
        case = f"weekly_lots in {seconds} s, seed {seed}, chainfront"
        bench.measure(case, _by_default, bench, tables, {"time_limit": seconds})


def retail_front(bench: Bench) -> None:
    """How far the plans of two runs are above the best that a search of its own finds for each plan's coverage."""

    def measure() -> Row:
        tables = bench.data / "retail" / "tables"
        fronts = [_front(bench, tables, RETAIL | {"seed": seed})[0] for seed in (1, 2)]
        alone = RETAIL | {"objectives": ["cost"], "time_limit": 20, "points": 1}
        caps = fronts[0]["coverage"] - 1e-9
        known = pd.concat(
            [*fronts, *(_front(bench, tables, alone | {"caps": {"coverage": cap}})[0] for cap in caps)]
        )

        def excess(plan: pd.Series) -> float:
            return above(plan["cost"], known.loc[known["coverage"] >= plan["coverage"] - 1e-8, "cost"].min())

        excesses = [front.apply(excess, axis=1) for front in fronts]
        return {
            "plans": [len(front) for front in fronts],
            "within_0.1%": [int((each <= 0.1).sum()) for each in excesses],
            "worst_above_%": [each.max() for each in excesses],
        }

    bench.measure("two seeds, 30 s each", measure)


def pooled_stock(bench: Bench) -> None:
    def by_bonmin(tables: dict[str, pd.DataFrame], settings: dict) -> Row:
        return _by_default(bench, tables, settings | {"solver": "bonmin", "methods": ["lexicographic"]})

    for holding_cost in HOLDING_COSTS:
        network = networks.daskin(bench.data / "daskin" / "nodes-88.csv", holding_cost)
        bench.measure(f"holding cost {holding_cost}, chainfront", _by_default, bench, *network)
        bench.measure(f"holding cost {holding_cost}, HiGHS", _by_highs, bench, *network)
        bench.measure(f"holding cost {holding_cost}, Bonmin alone", by_bonmin, *network)


def what_if(bench: Bench) -> None:
    def measure() -> Row:
        data = bench.generated("design", "1000x30x5x2x1", SEED)
        results, _ = bench.run("design", data, "objectives=[cost]", "gap=0.01")
        case, seconds = bench.case("design", data, objectives=["cost"]), []
        for _ in range(2):  # the first also loads the libraries
            started = time.perf_counter()
            answer = best_flows(case.settings, case.instance, results.plan(), "cost", Clock.of(60))
            seconds.append(time.perf_counter() - started)
        assert case.settings.model.siting and case.settings.model.siting.held
        held = case.settings.model.siting.held(case.instance, case.settings.options, results.plan()).program
        highs, started = load(held, held.objectives["cost"]), time.perf_counter()
        highs.run()
        alone = time.perf_counter() - started
        return {
            "status": answer.status,
            "seconds": round(seconds[-1], 2),
            "HiGHS_solve_seconds": round(alone, 2),
        }

    bench.measure("1,000 customers, sites fixed", measure)


GROUPS = [company_size, retail_front, pooled_stock, what_if]
