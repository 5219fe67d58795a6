"""`design`: published optima, the flagship's front, and how building grows with size."""

import json
import sys
import time
from pathlib import Path

from harness import Bench, Row, summarised

import chainfront
from chainfront.inputs.params import Origin
from chainfront.studies.build import build
from chainfront.studies.study import scenarios_of
from chainfront.tasks.validate import validate

FLAGSHIP = Path(__file__).resolve().parent.parent / "data" / "examples" / "manufacturer"
DISCOUNTED = "options={discount_rate: 0.06, carrying_rate: 0.1}"


@summarised(lambda rows: {"met": bool(rows["met"].all())}, listed=True)
def published_designs(bench: Bench) -> None:
    def measure(folder: Path) -> Row:
        (check,) = json.loads((folder / "expected.json").read_text())["checks"]
        name, started = check["order"][0], time.perf_counter()
        results = chainfront.solve(
            "design", folder / "tables", objectives=check["order"], options=check["options"], gap=1e-7
        )
        ours, published = results.front[name][0], check["values"][name]
        return {
            "objective": name,
            "published": f"{published:,.8g}",
            "found": f"{ours:,.8g}",
            "met": bool(
                abs(ours - published) <= 1e-5 * abs(published) and results.front["status"][0] == "optimal"
            ),
            "seconds": round(time.perf_counter() - started, 2),
        }

    for folder in sorted(filter(Path.is_dir, (bench.data / "design").iterdir())):
        bench.measure(folder.name, measure, folder)


def flagship(bench: Bench) -> None:
    def measure(*settings: str) -> Row:
        results, cost = bench.run("design", FLAGSHIP, DISCOUNTED, "gap=0.01", *settings)
        worst = round(100 * results.front["gap"].max(skipna=False), 2)
        return {
            "points": len(results.front),
            "worst_gap_%": worst,
            "complete": results.summary["complete"],
            **cost,
        }

    bench.measure("a front of 10 plans", measure, "points=10", "time_limit=120")
    # Demand that a future cannot meet is lost, at a price. Without one, the largest draw would size the network.
    lost = "scenarios.base.changes=[{table: demand, column: shortage_cost, set: 900}]"
    futures = "draw={futures: 50, spread: 0.2}", "objectives=[cost]", "time_limit=120", "examine=[]"
    bench.measure("50 futures, all demand met", measure, *futures)
    bench.measure("50 futures, with lost sales", measure, *futures, lost)


def design_building(bench: Bench) -> None:
    """Reading, checking and building, in a process of their own. Each size has ten times the last's customers."""

    def measure(size: str) -> Row:
        cost = bench.command(bench.generated("design", size, 1), bench.scratch / "built", program=[__file__])
        return json.loads((bench.scratch / "built").read_text()) | {
            "whole_command_s": cost.pop("seconds"),
            **cost,
        }

    for size in ("1670x40x6x3x4", "16700x40x6x3x4"):
        bench.measure(size, measure, size)


def _build(data: str, record: str) -> None:
    started = time.perf_counter()
    (case,) = validate(scenarios_of({"model": "design", "data": data}, Origin(), Path()))
    flows = len(build(case, 1, set())[0].program.columns["sent"])
    Path(record).write_text(
        json.dumps({"flow_variables": flows, "seconds": round(time.perf_counter() - started, 2)})
    )


GROUPS = [published_designs, flagship, design_building]

if __name__ == "__main__":
    _build(*sys.argv[1:])
