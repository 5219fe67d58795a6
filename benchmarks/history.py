"""Order histories: speed and memory, what merging customers loses, how well tariffs are fitted, and two studies."""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd
from harness import Bench, Row, above
from orders import EXAMPLE, generated_orders

import chainfront
from chainfront.inputs.params import Origin, merged, read_yaml
from chainfront.studies.settings import parse_settings
from chainfront.tasks.calibrate import calibrate

STUDIES = Path(__file__).resolve().with_name("studies")
FITTED_UNTIL = "2012-12-31"
HALVES = 20
COLUMNS = {
    "shipment": "Order No",
    "date": "Ship Date",
    "origin": "Ship From",
    "postcode": "ZIP",
    "product": "Category",
}
COLUMNS |= {"quantity": "Qty", "size": "Weight (kg)", "freight": "Freight (USD)"}
READ = {"tables": {"shipments": "orders"}, "columns": {"shipments": COLUMNS}}
UP_TO_THE_BASELINE = """
import sys
from pathlib import Path
from chainfront.studies.study import load_study
from chainfront.studies.workspace import Workspace
from chainfront.tasks.baseline import with_baselines
from chainfront.tasks.validate import validate

(case,) = with_baselines(validate(load_study(Workspace(Path()), None, sys.argv[1:]).scenarios))
if case.baseline.violations or case.calibration["modelled"].isna().any():
    sys.exit("the baseline is not whole")
"""


def webshop_with(bench: Bench, lines: int, destinations: int) -> Path:
    folder = bench.scratch / "webshop"
    shutil.copytree(EXAMPLE.parent, folder, dirs_exist_ok=True)
    generated_orders(lines, destinations).to_csv(folder / EXAMPLE.name, index=False)
    return folder


def history_lines(bench: Bench) -> None:
    """From a CSV file to demand, today's plan and the calibration, in a new process."""

    def measure(lines: int) -> Row:
        folder = webshop_with(bench, lines, 5000)
        cost = bench.command(
            "model=design", f"data={folder}", f"read={READ}", program=("-c", UP_TO_THE_BASELINE)
        )
        return {"file_mb": round((folder / EXAMPLE.name).stat().st_size / 1e6), **cost}

    for lines in (200_000, 2_000_000, 20_000_000):
        bench.measure(f"{lines:,} lines", measure, lines)


def history_places(bench: Bench) -> None:
    def measure() -> Row:
        folder = webshop_with(bench, 100_000, 20_000)
        settings = ("--set", f"read={READ}", "--set", "shipments.clusters=300")
        return bench.command("check", "--model", "design", "--data", folder, *settings)

    bench.measure("20,000 ZIP codes into 300 clusters", measure)


def study_at(bench: Bench, name: str) -> dict:
    """Put a study's assumptions and its history in the scratch folder, and return its settings."""
    shutil.copytree(STUDIES, bench.scratch, dirs_exist_ok=True)
    shutil.copy(bench.data / "history" / f"{name}.csv.gz", bench.scratch / name)
    return read_yaml(STUDIES / "params.yaml")[0]["studies"][name] | {"data": str(bench.scratch / name)}


def open_sites(results: chainfront.Results, point: int | None = None) -> list[str]:
    sites = results.plan(point)["sites"]
    return sorted(set(sites.loc[sites["open"] > 0, "site"]) - {"Suppliers"})


def history_clusters(bench: Bench) -> None:
    def measure(clusters: int) -> Row:
        settings = study_at(bench, "superstore") | {
            "scenarios": {},
            "gap": 0.001,
            "time_limit": bench.seconds or 120,
        }
        # All four years, so that every customer of the file counts.
        apart, together = (
            chainfront.solve(
                **merged(settings, {"shipments": {"start": None, "end": None, "clusters": count}})
            )
            for count in (None, clusters)
        )
        rescored = together.details["unmerged"].set_index("objective").loc["cost", "unmerged"]
        return {
            "customers": apart.run["scenarios"]["base"]["history"]["customers"],
            "cost_without_clusters": apart.front["cost"][0],
            "its gap %": round(100 * apart.front["gap"][0], 3),
            "cost_of_the_clusters'_sites": rescored,
            "above %": above(rescored, apart.front["cost"][0]),
            "same_sites": open_sites(apart) == open_sites(together),
        }

    bench.measure("200 clusters", measure, 200)


def history_calibrate(bench: Bench) -> None:
    def errors(**changes: object) -> list[pd.Series]:
        given = merged(study_at(bench, "scms"), {"shipments.start": None, **changes})
        del given["scenarios"]
        found = calibrate(Path(given["data"]), parse_settings(given, Origin()))
        return [table.iloc[-1] for table in found.errors.values()]

    def as_row(rows: list[pd.Series]) -> Row:
        shares = 100 * pd.DataFrame(rows).filter(like="error").astype(float)
        shares = shares.abs() if len(rows) > 1 else shares
        names = ["total %", "by lane %", "flat rate total %", "flat rate by lane %"]
        within = int(np.sum(shares["total_error"].abs() <= 5))
        return dict(zip(names, shares.mean().round(1), strict=True)) | {
            "worst total %": round(shares["total_error"].abs().max(), 1),
            "totals within 5%": f"{within} of {len(rows)}",
        }

    bench.measure("a random half", lambda: as_row(errors()[:1]))
    bench.measure(
        f"{HALVES} random halves, mean size", lambda: as_row([errors(seed=seed)[0] for seed in range(HALVES)])
    )
    bench.measure(
        "2013 to 2015, fitted until 2012", lambda: as_row(errors(**{"shipments.end": FITTED_UNTIL})[1:])
    )


def run_study(bench: Bench, name: str) -> chainfront.Results:
    bench.command("run", name)
    return chainfront.Results.read(bench.scratch / "data" / "results" / name)


def superstore(bench: Bench) -> None:
    if bench.has("base"):
        return
    study_at(bench, "superstore")
    results = run_study(bench, "superstore")
    for scenario, headlines in results.scenarios.items():
        plan = headlines["recommended"]
        row = {
            "today": headlines["baseline"]["cost"],
            "cost": plan["cost"],
            "gap %": round(100 * plan["gap"], 2),
        }
        bench.measure(scenario, dict, row | {"warehouses": ", ".join(open_sites(results, plan["point"]))})


def scms(bench: Bench) -> None:
    if bench.has("today"):
        return
    read = study_at(bench, "scms")["read"]
    bench.command(
        "calibrate",
        "--data",
        "scms",
        "--out",
        "scms/tariffs.csv",
        "--set",
        f"read={read}",
        "--set",
        f"shipments.end={FITTED_UNTIL}",
    )
    results = run_study(bench, "scms")

    def row(values: dict, deliveries: pd.DataFrame) -> Row:
        shares = 100 * deliveries.groupby("mode")["quantity"].sum() / deliveries["quantity"].sum()
        by_mode = {"air %": shares.filter(like="Air").sum(), "sea %": shares.get("Ocean", 0.0)}
        return {name: values[name] for name in ("cost", "co2", "delivery_days")} | {
            k: round(v, 1) for k, v in by_mode.items()
        }

    bench.measure("today", row, results.summary["baseline"], results.baseline("base").plan(0)["deliveries"])
    for plan in results.front.to_dict("records"):
        bench.measure(
            plan["scenario"].replace("base", "the cheapest"),
            row,
            plan,
            results.plan(plan["point"])["deliveries"],
        )


GROUPS = [history_lines, history_places, history_clusters, history_calibrate, superstore, scms]
