"""Reading a million lanes, refusing what is past a limit, and how overheads grow with size."""

import sys
import time
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
from harness import Bench, Row

from chainfront.inputs.params import Origin
from chainfront.models.sampling import every, names
from chainfront.results.results import Results
from chainfront.studies.build import build
from chainfront.studies.study import scenarios_of
from chainfront.tasks.report import publish
from chainfront.tasks.validate import validate


def _instance(bench: Bench, warehouses: int, customers: int, products: int = 1) -> dict[str, pd.DataFrame]:
    rng, warehouse, customer = np.random.default_rng(1), names("W", warehouses), names("C", customers)
    lanes = every(warehouse=warehouse, customer=customer)
    tables = {
        "warehouses": every(warehouse=warehouse).assign(capacity=None, fixed_cost=100),
        "demand": every(customer=customer, product=names("G", products)).assign(quantity=5),
        "modes": pd.DataFrame({"vehicle_capacity": [20], "co2_per_km": 1}),
        "outbound": lanes.assign(
            unit_cost=rng.uniform(1, 99, len(lanes)).round(2), distance=rng.integers(1, 999, len(lanes))
        ),
    }
    (bench.scratch / "large").mkdir(exist_ok=True)
    for name, table in tables.items():
        table.to_csv(bench.scratch / "large" / f"{name}.csv", index=False)
    return tables


def reading(bench: Bench) -> None:
    def check(data: str, *settings: str, code: int = 2) -> Row:
        return bench.command("check", "--model", "location", "--data", data, *settings, expect=code)

    _instance(bench, 200, 5000)
    bench.measure("a million lanes in CSV", lambda: check("large", code=0))
    _instance(bench, 100, 100, products=1000)
    bench.measure("10 million rows once expanded", check, "large")
    with (
        zipfile.ZipFile(bench.scratch / "large.xlsx", "w", zipfile.ZIP_DEFLATED) as book,
        book.open("sheet.xml", "w") as sheet,
    ):
        for _ in range(600):
            sheet.write(bytes(1_000_000))
    bench.measure("a workbook of 600 MB unpacked", check, "large.xlsx")
    bench.measure(
        "a million scenarios",
        check,
        "large",
        "--set",
        f"sweep={{seed: {list(range(1000))}, workers: {list(range(1, 1001))}}}",
    )


# Each model at a usual size, and with ten times its lanes or arcs; and settings that give some plan soon.
TENFOLD = {
    "design": ("100x10x4x3x2", "1000x10x4x3x2", "methods=lexicographic", "objectives=[cost]", "gap=0.5"),
    "location": (
        "100x20x5x3x2",
        "1045x20x5x3x2",
        "methods=search",
        "search.iterations=1",
        "objectives=[cost]",
    ),
    "network": ("10x15x30x2", "10x15x390x2", "methods=lexicographic", "gap=0.5"),
    "planning": ("5x10x40x3x6x0", "5x10x445x3x6x0", "methods=lexicographic", "objectives=[mean]"),
    "routing": ("50x2x3x4", "159x2x3x12", "methods=search", "search.iterations=10", "objectives=[cost]"),
    "bilevel": ("21x2x7", "66x2x22", "methods=search", "search.iterations=10", "points=1"),
}


def growth(bench: Bench) -> None:
    """Reading, validating, building the program, checking one plan and reporting it, in a process of their own."""

    def overhead(model: str, size: str, settings: list[str]) -> Row:
        data = bench.generated(model, size, 1)
        bench.run(model, data, *settings)
        memory = bench.command(model, data, bench.scratch, program=[__file__])["peak_mb"]
        return {"seconds": float((bench.scratch / "seconds").read_text()), "peak_mb": memory}

    def compare(model: str, usual: str, tenfold: str, *settings: str) -> Row:
        small, large = (overhead(model, size, list(settings)) for size in (usual, tenfold))
        both = {key: [small[key], large[key]] for key in small}
        return {
            "sizes": [usual, tenfold],
            **both,
            "time_ratio": round(large["seconds"] / small["seconds"], 1),
            "memory_ratio": round(large["peak_mb"] / small["peak_mb"], 1),
        }

    for model, recipe in TENFOLD.items():
        bench.measure(model, compare, model, *recipe)


def _all_but_solving(model: str, data: str, scratch: str) -> None:
    import pandera.pandas  # noqa: F401

    results, started = Results.read(Path(scratch, "out")), time.perf_counter()
    (case,) = validate(scenarios_of({"model": model, "data": data}, Origin(), Path()))
    build(case, 1, set())
    assert not case.settings.model.evaluate(case.instance, case.settings.options, results.plan(1)).violations
    publish(results, Path(scratch, "again"))
    Path(scratch, "seconds").write_text(f"{time.perf_counter() - started:.2f}")


GROUPS = [reading, growth]

if __name__ == "__main__":
    _all_but_solving(*sys.argv[1:])
