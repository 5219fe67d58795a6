"""The figures of docs/reference/papers.md. Each function gives the picture of the block of its name."""

import numpy as np
from stored import plans, published, results

from chainfront.reports.plot import series_svg


def location_fronts() -> str:
    fronts = plans("location-sizes").query("method == 'epsilon'").groupby("size", sort=False)
    return series_svg({size: (rows["co2"], rows["cost"]) for size, rows in fronts}, "CO2", "Cost")


def network_profit() -> str:
    ours = plans("network-figure")
    paper = [row for row in published("network-3") if row.size == "40x60x120x3"]
    series = {
        "Paper": ([row.alpha for row in paper], [np.mean(row[3:7]) / 1e6 for row in paper]),
        "Ours": (ours["alpha"], ours["profit_mid"] / 1e6),
    }
    return series_svg(series, "alpha", "Mean profit, in millions, each on its own instance")


def planning_convergence() -> str:
    exact, series = plans("planning-exact")["mean_variance"][0], {}
    for title, study in (("The paper's settings", "planning-ga"), ("As tuned", "planning-tuned")):
        steps = results(study).details["convergence"].query("scenario == 'risk_weight=0.005'")[::10]
        series[title] = steps["step"], steps["best"]
    return series_svg(series | {"Exact": ([1, 500], [exact, exact])}, "Generation", "Best mean_variance")


def routing_fronts() -> str:
    exact, evolved = (plans(study).query("size == '7x3x2x2'") for study in ("routing-exact", "routing-small"))
    fronts = {"Epsilon": exact} | {f"NSGA-II, seed {seed}": rows for seed, rows in evolved.groupby("seed")}
    return series_svg({name: (rows["risk"], rows["cost"]) for name, rows in fronts.items()}, "Risk", "Cost")


def bilevel_penalty() -> str:
    paper = [
        row for row in published("bilevel-5") if row.quantity_tolerance == 100 and row.route_tolerance == 1
    ]
    series = {"Paper": (np.log10([row.penalty for row in paper]), [row.distributor for row in paper])}
    for method, rows in plans("bilevel-single").query("method != 'epsilon'").groupby("method"):
        series[f"Our {method}"] = np.log10(rows["penalty"]), rows["distributor"]
    return series_svg(series, "log10 of the penalty", "Distributor's cost")
