"""The tables of docs/reference/papers.md. Each function gives the rows of the block of its name."""

import json
from collections.abc import Iterator
from typing import Any

import pandas as pd
from stored import HERE, plans, published, results

from chainfront.inputs.params import Origin
from chainfront.reports.words import amount
from chainfront.results.score import score
from chainfront.studies.study import scenarios_of
from chainfront.tasks.validate import validate

Rows = Iterator[dict[str, Any]]
PARTIES = ["distributor", "emissions", "producer"]
ROUNDING = (
    0.005  # the bilevel paper prints its distances rounded, which moves its figures by up to this share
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
        "Paper: Z": joined(paper.criterion),
        "Paper: utility of cost; of CO2": joined(paper.utility_cost, paper.utility_co2),
        "Ours": joined(ours.utility_cost, ours.utility_co2),
        "Utility lost: paper; ours": joined(
            *(2 - each.utility_cost - each.utility_co2 for each in (paper, ours))
        ),
    }


def location_3() -> Rows:
    for paper in published("location-2-3"):
        (ours,) = plans("location-sizes").query("size == @paper.size and method == 'goal'").itertuples()
        yield {"Size": paper.size, **_goals(paper, ours)}


def location_4() -> Rows:
    for paper, ours in zip(published("location-4"), plans("location-ranges").itertuples(), strict=True):
        ranges = f"{paper.cost_low:,}–{paper.cost_high:,}; {paper.co2_low:,}–{paper.co2_high:,}"
        yield {"The paper's ranges: cost; CO2": ranges, **_goals(paper, ours)}


def location_bilinear() -> Rows:
    for size, rows in plans("location-bilinear").groupby("size", sort=False):
        forms = {f"{row.form.title()} form": _outcome(row, "co2") for row in rows.itertuples()}
        yield {"Size": size, **forms}


def _outcome(row: Any, objective: str) -> str:
    return f"{getattr(row, objective):,.0f} in {row.seconds:.2g} s" + ", proved" * (row.status == "optimal")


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


def planning_5() -> Rows:
    paper, ours = (
        pd.read_csv(HERE / "published/planning-5-7/production.csv"),
        results("planning-exact").plan(1),
    )
    both = paper.merge(
        ours["production"], how="left", on=["plant", "product", "period"], suffixes=("", "_ours")
    )
    for (plant, product), rows in both.fillna(0).groupby(["plant", "product"]):
        yield {
            "Plant; product": f"{plant}; {product}",
            "Paper: made in periods 1; 2; 3": joined(*rows["quantity"].round(1)),
            "Ours": joined(*rows["quantity_ours"].round(1)),
        }


def planning_6_7() -> Rows:
    ours = results("planning-exact").plan(1)
    for name, verb in (("inbound", "receives"), ("outbound", "sends")):
        flows = pd.read_csv(HERE / f"published/planning-5-7/{name}.csv"), ours[name]
        paper, own = (
            rows.pivot_table("quantity", "warehouse", "period", "sum")
            .reindex(columns=[1, 2, 3])
            .fillna(0)
            .round(1)
            for rows in flows
        )
        for warehouse in paper.index:
            yield {
                "Warehouse": f"{warehouse} {verb}",
                "Paper: in periods 1; 2; 3": joined(*paper.loc[warehouse]),
                "Ours": joined(*own.loc[warehouse]),
            }


def planning_check() -> Rows:
    given = {"model": "planning", "data": "data/examples/vanaei"}
    (case,) = validate(scenarios_of(given, Origin(), HERE.parent))
    for name, plan in (("Paper", "published/planning-5-7"), ("Ours", "data/results/planning-exact")):
        scored, _ = score(case.settings, case.instance, HERE / plan)
        yield {
            "Plan": name,
            "Mean; variance": joined(scored.objectives["mean"], scored.objectives["variance"]),
            "mean_variance": f"{scored.objectives['mean_variance']:,.2f}",
            "Broken constraints": len(scored.violations),
            "The first": next(iter(scored.violations), ""),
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


def routing_1() -> Rows:
    for row in plans("routing-example").itertuples():
        trips = results("routing-example").plan(row.point)["stops"].groupby(["period", "trip"])["site"]
        routes = [(period, "-".join(site[1:] for site in sites)) for (period, _), sites in trips]
        yield {
            "Cost; risk": joined(row.cost, row.risk),
            **{
                f"Trips in period {t}": ", ".join(stops for at, stops in routes if at == t) or "none"
                for t in (1, 2)
            },
            "Proved": "yes" if row.status == "optimal" else "no",
        }


def routing_4() -> Rows:
    exact, evolved = plans("routing-exact"), plans("routing-small")

    def errors(ours: pd.Series, reference: float) -> str:
        percent = (100 * (ours / reference - 1)).round(1)
        return joined(percent.min(), percent.max(), between=" to ")

    for paper in published("routing-4"):
        front, runs = (rows[rows["size"] == f"{paper.customers}x3x2x2"] for rows in (exact, evolved))
        seeds = runs.groupby("seed")
        means = (errors(seeds[name].mean(), front[name].mean()) for name in ("cost", "risk"))
        yield {
            "Customers": paper.customers,
            "Paper: error in cost; risk (%)": joined(paper.cost_error, paper.risk_error),
            "Ours, of the means": "; ".join(means),
            "Ours, of the cheapest plan": errors(seeds["cost"].min(), front["cost"].min()),
            "Proved": proved(front),
            "Paper's seconds: epsilon; NSGA-II": joined(paper.epsilon_seconds, paper.nsga2_seconds, digits=2),
            "Ours": joined(front["seconds"].max(), seeds["seconds"].max().mean(), digits=2),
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
            "Our shortfall; stock": joined(
                own.shortfall, stock.loc[stock["point"] == own.point, "quantity"].sum()
            ),
        }


def _dominated(front: pd.DataFrame, plan: Any) -> bool:
    """Whether a plan of the front is no worse in any objective and better in one."""
    ratios = front[PARTIES] / [getattr(plan, name) for name in PARTIES]
    return bool(((ratios <= 1 + 1e-6).all(axis=1) & (ratios < 1 - 1e-6).any(axis=1)).any())


def bilevel_single() -> Rows:
    theirs, answers = pd.DataFrame(published("bilevel-5-single")), pd.DataFrame(published("bilevel-5"))
    for penalty, rows in plans("bilevel-single").groupby("penalty"):
        front, own = rows.query("method == 'epsilon'"), theirs[theirs["penalty"] == penalty]
        beaten = [_dominated(own, plan) for plan in answers[answers["penalty"] == penalty].itertuples()]
        equal = [
            ((front[PARTIES] / plan[PARTIES] - 1).abs() <= ROUNDING).all(axis=1).any()
            for _, plan in own.iterrows()
        ]
        two_level = {
            f"Our `{plan.method}`": joined(*(getattr(plan, name) for name in PARTIES))
            + (", dominated" if _dominated(front, plan) else "")
            for plan in rows.query("method != 'epsilon'").itertuples()
        }
        yield {
            "Penalty": f"{penalty:g}",
            "Its single-level plans that are among ours": f"{sum(equal)} of {len(equal)}",
            "Its bilevel answers that its single-level ones dominate": f"{sum(beaten)} of {len(beaten)}",
            **two_level,
            "Shortfall under `stackelberg`": joined(
                rows.query("method == 'stackelberg'")["shortfall"].item()
            ),
        }


def bilevel_6() -> Rows:
    loosest = plans("bilevel-example").query("quantity_tolerance == 100 and route_tolerance == 1")
    sent = results("bilevel-example").plans["deliveries"].merge(loosest[["point", "penalty"]])
    for customer, rows in sent.groupby("customer"):
        by_penalty = rows.pivot_table("quantity", "penalty", "period", "sum", fill_value=0)
        yield {"Customer": customer, **{f"Penalty {at:g}": joined(*row) for at, row in by_penalty.iterrows()}}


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


def bonmin() -> Rows:
    for study, method, objective in (
        ("location", "search", "cost"),
        ("location-large", "search", "cost"),
        ("planning", "ga", "mean_variance"),
        ("routing", "search", "cost"),
    ):
        found, records = plans(f"bonmin-{study}"), results(f"bonmin-{study}").run["scenarios"]
        model = study.partition("-")[0]
        for size, rows in found.groupby("size", sort=False):
            best = {row.variant: row for row in rows.sort_values(objective, ascending=False).itertuples()}
            cells = {
                title: _outcome(best[variant], objective) if variant in best else "no plan"
                for variant, title in (
                    ("base", "With Bonmin"),
                    ("alone", "Bonmin alone"),
                    ("default", "Our default"),
                )
            }
            solves = records[best["base"].scenario]["solves"] if "base" in best else {}
            yield {
                "Model, method and objective": f"`{model}`, `{method}`, `{objective}`",
                "Size": size,
                **cells,
                "Solves of the first": ", ".join(f"{name} {count}" for name, count in solves.items()),
            }
