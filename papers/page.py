"""Write the tables of docs/reference/papers.md: the figures in `published`, beside the studies' results."""

import functools
import json
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pandas as pd

from chainfront import InputError, Results
from chainfront.reports.words import amount

HERE = Path(__file__).parent
PAGE = HERE.parent / "docs/reference/papers.md"
BLOCK = re.compile(r"(<!-- rerun: (\w+) -->\n).*?(<!-- end -->)", re.DOTALL)
Rows = Iterator[dict[str, Any]]


def published(name: str) -> list[Any]:
    return list(pd.read_csv(HERE / "published" / f"{name}.csv").itertuples())


def results(study: str) -> Results:
    return Results.read(HERE / "data" / "results" / study)


@functools.cache
def plans(study: str) -> pd.DataFrame:
    """Each plan with its figures, what its scenario swept, and the seconds of its method and payoff table."""
    found = results(study)
    figures = found.details["figures"].pivot(index="point", columns="figure", values="value").reset_index()
    scenarios = found.run["scenarios"]
    swept = pd.DataFrame(
        [
            {"scenario": name, **{key.rpartition(".")[2]: value for key, value in own["swept"].items()}}
            for name, own in scenarios.items()
        ]
    )
    if "data" in swept:
        swept["size"] = swept["data"].str.rpartition("-")[2]
    rows = found.front.merge(figures, how="left").merge(swept)
    timed = [scenarios[name]["seconds"] for name in rows["scenario"]]
    return rows.assign(
        seconds=[
            own.get(method, 0) + own.get("payoff", 0)
            for own, method in zip(timed, rows["method"], strict=True)
        ]
    )


def joined(*values: float, digits: int = 3, between: str = "; ") -> str:
    return between.join(amount(round(float(value), 3), digits) for value in values)


def proved(rows: pd.DataFrame) -> str:
    return "yes" if len(rows) and (rows["status"] == "optimal").all() else "no"


def location_2() -> Rows:
    for paper in published("location-2-3"):
        front = plans("location-sizes").query("size == @paper.size and method == 'epsilon'")
        yield {
            "Size": paper.size,
            "Paper: cost; CO2": joined(paper.cost, paper.co2),
            "Our front: cost": joined(front["cost"].min(), front["cost"].max(), between="–"),
            "Our front: CO2": joined(front["co2"].min(), front["co2"].max(), between="–"),
            "Seconds: paper; ours": joined(paper.epsilon_seconds, front["seconds"].iloc[0], digits=2),
        }


def _goals(paper: Any, ours: Any) -> dict[str, Any]:
    return {
        "Paper: utility of cost; of CO2": joined(paper.utility_cost, paper.utility_co2),
        "Ours": joined(ours.utility_cost, ours.utility_co2),
        "Utility lost: paper; ours": joined(paper.criterion, 2 - ours.utility_cost - ours.utility_co2),
    }


def location_3() -> Rows:
    for paper in published("location-2-3"):
        (ours,) = plans("location-sizes").query("size == @paper.size and method == 'goal'").itertuples()
        yield {"Size": paper.size, **_goals(paper, ours)}


def location_4() -> Rows:
    for paper, ours in zip(published("location-4"), plans("location-ranges").itertuples(), strict=True):
        yield {
            "The paper's ranges: cost; CO2": f"{paper.cost_range}; {paper.co2_range}",
            **_goals(paper, ours),
        }


def network_3() -> Rows:
    def thousands(row: Any) -> str:
        return joined(*(round(getattr(row, f"profit_{n}") / 1000) for n in range(1, 5)))

    for paper in published("network-3"):
        own = plans("network-alpha").query("size == @paper.size and alpha == @paper.alpha")
        by_arithmetic = {row.arithmetic: thousands(row) for row in own.itertuples()}
        seconds = joined(paper.seconds, own["seconds"].mean(), digits=2)
        yield {
            "Size": paper.size,
            "alpha": f"{paper.alpha:g}",
            "Paper": thousands(paper),
            **by_arithmetic,
            "Seconds: paper; ours": seconds,
            "Proved": proved(own),
        }


def network_trend() -> Rows:
    for size, rows in (
        plans("network-alpha").query("arithmetic == 'componentwise'").groupby("size", sort=False)
    ):
        first, *_, last = (sum(row[3:7]) for row in published("network-3") if row.size == size)
        profit = rows.sort_values("alpha")["profit_mid"]
        yield {
            "Size": size,
            "Paper: rise of the mean profit from alpha 0 to 1": f"{last / first - 1:.1%}",
            "Ours": f"{profit.iloc[-1] / profit.iloc[0] - 1:.1%}",
            "Steps at which ours rises": f"{(profit.diff() > 0).sum()} of {len(profit) - 1}",
        }


def planning_tuning() -> Rows:
    tuning = HERE / "data" / "tuning"
    best, p = (
        json.loads((tuning / "tuning.json").read_text())["best"],
        pd.read_parquet(tuning / "anova.parquet")["p"][0],
    )
    yield {
        "": "Paper",
        "Population": "76",
        "Crossover": "0.9",
        "Mutation": "0.3",
        "p of the surface": "0.102",
    }
    yield {
        "": "Ours",
        **{key[3:].title(): f"{value:.3g}" for key, value in best.items()},
        "p of the surface": f"{p:.3g}",
    }


def planning_8() -> Rows:
    studies = {
        "Exact": "planning-exact",
        "GA, the paper's settings": "planning-ga",
        "GA, as tuned": "planning-tuned",
    }
    ours = {title: plans(study).set_index("risk_weight")["mean_variance"] for title, study in studies.items()}
    for paper in published("planning-8"):
        values = {title: f"{values[paper.risk_weight]:,.2f}" for title, values in ours.items()}
        yield {
            "risk_weight": f"{paper.risk_weight:g}",
            "Paper: exact and GA": f"{paper.value:,.2f}",
            **values,
        }


def routing_4() -> Rows:
    exact, evolved = plans("routing-exact"), plans("routing-small")
    for paper in published("routing-4"):
        front, runs = (rows[rows["size"] == f"{paper.customers}x3x2x2"] for rows in (exact, evolved))
        best = runs.groupby("seed")[["cost", "risk", "seconds"]].min()
        errors = (100 * (best["cost"] / front["cost"].min() - 1)).round(1)
        yield {
            "Customers": paper.customers,
            "Paper: error in cost; risk (%)": joined(paper.cost_error, paper.risk_error),
            "Ours: in cost (%), over the seeds": joined(errors.min(), errors.max(), between=" to "),
            "Our least risk: exact; NSGA-II": joined(front["risk"].min(), best["risk"].mean()),
            "Exact seconds: paper; ours": joined(paper.epsilon_seconds, front["seconds"].max(), digits=2),
            "Proved": proved(front),
            "NSGA-II seconds: paper; ours": joined(paper.nsga2_seconds, best["seconds"].mean(), digits=2),
        }


def routing_5() -> Rows:
    runs = plans("routing-large").drop_duplicates(["scenario", "method"])[
        ["scenario", "method", "size", "seconds"]
    ]
    ours = runs.merge(results("routing-large").details["indicators"])
    paper = pd.DataFrame(published("routing-5"))
    for size, problems in zip(ours["size"].unique(), ((1, 2, 3), (16, 17, 18), (28, 29, 30)), strict=True):
        for method in ("nsga2", "moga"):
            theirs = paper[paper["problem"].isin(problems) & (paper["method"] == method)]
            own = ours[(ours["size"] == size) & (ours["method"] == method)]
            pairs = {
                f"{name.title()}: paper; ours": joined(theirs[name].mean(), own[name].mean(), digits=2)
                for name in ("points", "spacing", "seconds")
            }
            volume = joined(own["hypervolume"].min(), own["hypervolume"].max(), digits=2, between=" to ")
            yield {
                "Its problems": f"{problems[0]}–{problems[-1]}",
                "Our size": size,
                "Method": method,
                **pairs,
                "Our hypervolume": volume,
            }


def bilevel_5() -> Rows:
    ours, stock = plans("bilevel-example"), results("bilevel-example").details["stock"]
    for paper in published("bilevel-5"):
        keys = ("penalty", "quantity_tolerance", "route_tolerance")
        (own,) = ours.query(" and ".join(f"{key} == @paper.{key}" for key in keys)).itertuples()
        yield {
            "Penalty": f"{paper.penalty:g}",
            "Tolerances: quantity; route": joined(paper.quantity_tolerance, paper.route_tolerance),
            "Paper: distributor; emissions; producer": joined(
                paper.distributor, paper.emissions, paper.producer
            ),
            "Ours": joined(own.distributor, own.emissions, own.producer),
            "Our stock held": joined(stock.loc[stock["point"] == own.point, "quantity"].sum()),
        }


def bilevel_7() -> Rows:
    ours, names = plans("bilevel-sizes"), ("distributor", "emissions", "producer")
    for paper in published("bilevel-7"):
        own = ours[ours["size"] == paper.size]
        yield {
            "Size": paper.size,
            "Paper: closeness to each goal": joined(*(getattr(paper, name) for name in names)),
            "Ours": joined(*(own[f"membership_{name}"].item() for name in names))
            if len(own)
            else "no plan in time",
            "Seconds: paper; ours": joined(paper.seconds, *own["seconds"], digits=2),
            "Proved": proved(own),
        }


def filled(block: re.Match) -> str:
    try:
        rows = list(globals()[block[2]]())
    except (InputError, FileNotFoundError):
        return f"{block[1]}Not run yet.\n{block[3]}"
    lines = [
        list(rows[0]),
        ["---"] * len(rows[0]),
        *([str(row.get(key, "")) for key in rows[0]] for row in rows),
    ]
    return block[1] + "".join(f"| {' | '.join(line)} |\n" for line in lines) + block[3]


if __name__ == "__main__":
    PAGE.write_text(BLOCK.sub(filled, PAGE.read_text(encoding="utf-8")), encoding="utf-8")
    print(f"Tables: {PAGE}")
