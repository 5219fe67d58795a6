"""Beside plain HiGHS: every generator under every option, the largest networks, and what each short cut earns."""

from dataclasses import replace
from pathlib import Path
from typing import Any
from unittest.mock import patch

import pandas as pd
from fronts import knapsack, ours
from harness import Bench, Row, summarised
from plain import plain_highs

from chainfront.flows.scenario import run_scenarios
from chainfront.methods.problem import NoPlan
from chainfront.search.siting import models as siting
from chainfront.solvers.backends import binary_enumeration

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

    def flipping() -> Row:
        def seconds() -> float:
            return ours(knapsack(bench.data / "knapsack" / "2kp50"), "all")[0]

        return {"measure": "seconds"} | both(
            seconds, patch.object(binary_enumeration, "suits", lambda _: False)(seconds)
        )

    def sifting(name: str) -> Row:
        data, known = bench.imported("tscflp", f"{name}.txt"), bench.published("tscflp")["value"][name]

        def above() -> float:
            found = _ours(bench, "location", data, "cost", methods="search", time_limit=bench.seconds or 20)
            return 100 * (found["value"] / known - 1)

        return {"measure": "% above the best known"} | both(
            above, patch.object(siting, "MAX_ANNEALING_LANES", 0)(above)
        )

    bench.measure("branching: a front of location medium", branching)
    bench.measure("flips: the front of 2kp50", flipping)
    for name in ("PSC1-C3-50", "PSC1-C4-50"):
        bench.measure(f"annealing: {name}", sifting, name)


GROUPS = [never_worse, largest, short_cuts]
