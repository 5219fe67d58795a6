"""Beside plain HiGHS: every generator under every option, the largest networks, and what each short cut earns."""

import time
from dataclasses import replace
from pathlib import Path
from typing import Any
from unittest.mock import patch

import highspy
import numpy as np
import pandas as pd
from fronts import knapsack, ours
from harness import Bench, Row, summarised
from plain import plain_highs

from chainfront.flows.scenario import run_scenarios
from chainfront.methods.problem import NoPlan
from chainfront.models.sampling import draw, every, names
from chainfront.search.delivery import routing
from chainfront.search.siting import anneal, relaxation
from chainfront.search.siting import models as siting
from chainfront.solvers.backends import binary_enumeration
from chainfront.solvers.backends.first_order import Iterate
from chainfront.solvers.backends.highs_api import load_relaxation, run_lp
from chainfront.solvers.clock import Clock
from chainfront.solvers.program import Expression, Program

SEED = 11
GAP = 1e-4
SOME_OUTSIDE = {"max_outside_share": 0.2}
# A model, a size, an objective and options.
EVERY_OPTION = {
    "location": ("location", "150x25x6x2x2", "cost", SOME_OUTSIDE),
    "location, single source": ("location", "100x20x5x2x2", "cost", SOME_OUTSIDE | {"single_source": True}),
    "location, whole trips": ("location", "40x10x4x1x2", "co2", SOME_OUTSIDE | {"whole_trips": True}),
    "location, few sites": ("location", "500x45x8x1x1", "cost", {"max_warehouses": 12, "max_plants": 4}),
    "location, large, single source": ("location", "500x45x0x1x1", "cost", SOME_OUTSIDE | {"single_source": True}),
    "network": ("network", "40x60x120x3", "profit_low", {"alpha": 0.2}),
    "network, componentwise": ("network", "30x90x250x2", "profit_mid", {"arithmetic": "componentwise"}),
    "design": ("design", "60x10x4x3x3", "cost", {"discount_rate": 0.06}),
    "design, large": ("design", "300x25x6x2x3", "cost", {}),
    "design, single source": ("design", "200x20x5x2x3", "cost", {"single_source": True}),
    "planning": ("planning", "6x5x15x4x10x1", "mean", {}),
    "routing": ("routing", "7x2x2x2", "cost", {"storage_rule": "per_delivery"}),
    "routing, large": ("routing", "20x2x3x3", "cost", {}),
}  # fmt: skip


def _ours(bench: Bench, model: str, data: Path, objective: str, **settings: Any) -> Row:
    """With no `methods`. The value and the bound are as minimised."""
    case = bench.case(model, data, objectives=[objective], **settings)
    try:
        point = run_scenarios([case], None)[0].points[0]
    except (NoPlan, IndexError):
        return {"method": case.settings.methods[0], "value": None, "bound": None}
    value = case.settings.sign(objective) * point.evaluation.objectives[objective]
    bound = value - point.candidate.gap * abs(value)
    return {"method": point.method, "value": value, "bound": None if pd.isna(bound) else bound}


def _gap(found: Row) -> float | None:
    value, bound = found["value"], found["bound"]
    return None if None in (value, bound) else round(100 * (value - bound) / abs(value), 3)


def _ahead(ours: float | None, theirs: float | None, sign: int) -> float | None:
    return None if ours is None or theirs is None else round(100 * sign * (theirs - ours) / abs(theirs), 3)


@summarised(lambda rows: rows.filter(like="as_good").sum().to_dict(), listed=True)
def never_worse(bench: Bench) -> None:
    """Both may use every core. Differences within the gap count as ties."""

    def compare(model: str, size: str, objective: str, options: dict) -> Row:
        data, seconds = bench.generated(model, size, SEED), bench.seconds or 20
        found = _ours(bench, model, data, objective, options=options, time_limit=seconds)
        plain = plain_highs(bench.program(model, data, options=options), objective, seconds)
        row = {"size": size, "time_limit": seconds, "method": found["method"]}
        row |= {"gap_%": _gap(found), "HiGHS_gap_%": _gap(plain)}
        for name, key, sign in (("plan", "value", 1), ("bound", "bound", -1)):
            row[f"{name}_ahead_%"] = ahead = _ahead(found[key], plain[key], sign)
            row[f"{name}_as_good"] = plain[key] is None or (ahead is not None and ahead >= -100 * GAP)
        return row

    for name, recipe in EVERY_OPTION.items():
        bench.measure(name, compare, *recipe)


def largest(bench: Bench) -> None:
    """Each is asked for 1%. HiGHS has a case of its own, so that `--only` can leave it out."""

    def tables(model: str, size: str) -> Path:
        data = bench.generated(model, size, SEED)
        if model == "design":
            rules = pd.read_parquet(data / "lane_rules.parquet")
            rules.loc[rules["destination_kind"] == "customer", "nearest"] = 12
            rules.to_parquet(data / "lane_rules.parquet")
        return data

    def by_default(model: str, size: str, seconds: float, options: dict) -> Row:
        settings = "objectives=[cost]", "gap=0.01", f"time_limit={seconds}", f"options={options}"
        results, cost = bench.run(model, tables(model, size), *settings)
        point = results.summary["recommended"]
        return {"time_limit": seconds, "cost": point["cost"], "gap_%": round(100 * point["gap"], 2), **cost}

    def by_highs(model: str, size: str, seconds: float, options: dict) -> Row:
        found = plain_highs(bench.program(model, tables(model, size), options=options), "cost", seconds, 0.01)
        return {"time_limit": seconds, "cost": found["value"], "gap_%": _gap(found)}

    for model, size, seconds, options in (
        ("design", "2000x60x8x2x3", 120, {}),
        ("location", "10000x200x10x1x1", 300, SOME_OUTSIDE),
    ):
        for name, work in (("chainfront", by_default), ("HiGHS", by_highs)):
            bench.measure(f"{model} {size}, {name}", work, model, size, bench.seconds or seconds, options)


def short_cuts(bench: Bench) -> None:
    def both(measure: Any, without: Any) -> Row:
        return {"with": round(measure(), 3), "without": round(without(), 3)}

    def branching() -> Row:
        program = bench.program("location", bench.generated("location", "medium", SEED), options=SOME_OUTSIDE)
        plain = replace(program, tight_relaxation=False)
        return {"measure": "seconds"} | both(lambda: ours(program, 10)[0], lambda: ours(plain, 10)[0])

    def enumeration() -> Row:
        def seconds() -> float:
            return ours(knapsack(bench.data / "knapsack" / "2kp50"), "all")[0]

        return {"measure": "seconds"} | both(
            seconds, patch.object(binary_enumeration, "suits", lambda _: False)(seconds)
        )

    def annealing(seed: int) -> Row:
        data = _two_tiers(bench, seed)

        def cost() -> float:
            return _ours(bench, "location", data, "cost", methods="search", time_limit=bench.seconds or 10)[
                "value"
            ]

        return {"measure": "cost"} | both(cost, patch.object(siting, "MAX_ANNEALING_LANES", 0)(cost))

    def sifting(customers: int) -> Row:
        data = _two_tiers(bench, SEED, customers)

        def seconds() -> float:
            started = time.perf_counter()
            _ours(bench, "location", data, "cost", methods="search", search={"iterations": 600})
            return time.perf_counter() - started

        def every_column(tiers: Any, sifter: Any, *_: Any) -> None:
            sifter.include(np.arange(tiers.program.size))

        without = patch.object(anneal.Sifter, "_drop_idle_columns", lambda *_: None)(seconds)
        return {"measure": "seconds"} | both(seconds, patch.object(anneal, "_seed", every_column)(without))

    def first_order() -> Row:
        data = bench.generated("location", "2000x80x10x1x1", SEED)

        def seconds() -> float:
            started = time.perf_counter()
            _ours(
                bench,
                "location",
                data,
                "cost",
                methods="search",
                gap=0.01,
                time_limit=25,
                options=SOME_OUTSIDE,
            )
            return time.perf_counter() - started

        return {"measure": "seconds to 1%"} | both(
            seconds, patch.object(relaxation, "solve_pdhg", _highs_pdlp)(seconds)
        )

    def concurrent_solve() -> Row:
        data = bench.generated("routing", "12x2x2x2", SEED)

        def gap() -> float | None:
            return _gap(
                _ours(bench, "routing", data, "cost", methods="search", time_limit=bench.seconds or 10)
            )

        return {"measure": "gap %"} | both(gap, patch.object(routing, "MAX_ARCS_FOR_CONCURRENT_MIP", 0)(gap))

    bench.measure("branching on the LP: a front of location medium", branching)
    bench.measure("enumerating binaries: the front of 2kp50", enumeration)
    for seed in (SEED, SEED + 1):
        bench.measure(f"annealing: two tiers, seed {seed}", annealing, seed)
    for customers in (200, 1000):
        bench.measure(f"sifting: two tiers, {customers:,} customers", sifting, customers)
    bench.measure("our first-order method, or HiGHS's pdlp: 2,000 customers", first_order)
    bench.measure("HiGHS beside the route search: 12 customers", concurrent_solve)


def _two_tiers(bench: Bench, seed: int, customers: int = 200) -> Path:
    """Tight capacities in both tiers, by the recipe for class 4 of Fernandes and others (2014)."""
    rng, folder = np.random.default_rng(seed), bench.scratch / f"two-tiers-{seed}-{customers}"
    plant, warehouse, customer = names("P", 50), names("W", 100), names("C", customers)
    demand = draw(rng, every(customer=customer), quantity=(10, 20))
    total = int(demand["quantity"].sum())
    tables = {
        "demand": demand,
        "plants": draw(
            rng, every(plant=plant), capacity=(total // 10, total // 5), fixed_cost=(20_000, 30_000)
        ),
        "warehouses": draw(
            rng, every(warehouse=warehouse), capacity=(total // 20, total // 10), fixed_cost=(8_000, 12_000)
        ),
        "inbound": draw(rng, every(plant=plant, warehouse=warehouse), unit_cost=(50, 100)).assign(distance=0),
        "outbound": draw(rng, every(warehouse=warehouse, customer=customer), unit_cost=(50, 100)).assign(
            distance=0
        ),
        "modes": pd.DataFrame({"vehicle_capacity": [1], "co2_per_km": [0]}),
    }
    folder.mkdir(exist_ok=True)
    for name, rows in tables.items():
        rows.to_csv(folder / f"{name}.csv", index=False)
    return folder


def _highs_pdlp(
    program: Program, cost: Any, start: Iterate, tolerance: float, steps: int, clock: Clock
) -> Iterate:
    """HiGHS's own first-order method in the place of ours, warm-started alike and with ten times the steps."""
    highs, guess = load_relaxation(program, Expression(cost)), highspy.HighsSolution()
    options = {
        "solver": "pdlp",
        "presolve": "off",
        "pdlp_optimality_tolerance": tolerance,
        "pdlp_iteration_limit": 10 * steps,
    }
    for name, value in options.items():
        highs.setOptionValue(name, value)
    guess.col_value, guess.row_value = start.x, program.matrix @ start.x
    guess.row_dual, guess.col_dual = start.duals, cost - start.duals @ program.matrix
    guess.value_valid = guess.dual_valid = True
    highs.setSolution(guess)
    converged, found = run_lp(highs, clock) == highspy.HighsModelStatus.kOptimal, highs.getSolution()
    duals = np.array(found.row_dual)
    duals *= np.isfinite(np.where(duals > 0, program.row_lower, program.row_upper))
    return Iterate(
        np.clip(found.col_value, program.lower, program.upper), duals, tolerance * (0.5 if converged else 3)
    )


GROUPS = [never_worse, largest, short_cuts]
