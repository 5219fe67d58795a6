"""Reading a million lanes, refusing what is past a limit, and the size of a large report."""

import time
import zipfile

import numpy as np
import pandas as pd
from harness import Bench, Row, main

from chainfront.models.sampling import every, names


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


def report(bench: Bench) -> None:
    """200 customers on a map, 5 periods and up to 50 points. Times are in headless Chromium."""

    def measure() -> Row:
        import shutil

        from playwright.sync_api import sync_playwright

        data, rng = bench.generated("routing", "200x2x5x16", 1), np.random.default_rng(1)
        places = pd.read_parquet(data / "sites.parquet")[["site"]]
        places.assign(latitude=rng.uniform(45, 52, 201), longitude=rng.uniform(2, 18, 201)).to_csv(
            data / "coordinates.csv", index=False
        )
        results, _ = bench.run("routing", data, "methods=search", "search.iterations=1000", "points=50")
        page_file = bench.scratch / "out" / "report.html"
        with sync_playwright() as playwright:
            page = playwright.chromium.launch(
                executable_path=shutil.which("chromium"), args=["--disable-background-networking"]
            ).new_page()
            started = time.perf_counter()
            page.goto(page_file.as_uri())
            loaded = time.perf_counter()
            page.click("tr[data-point='2']")
            page.wait_for_selector("#plan h2:has-text('Plan 2')")
            times = {"load_s": round(loaded - started, 2), "click_s": round(time.perf_counter() - loaded, 2)}
        return {"points": len(results.front), "mb": round(page_file.stat().st_size / 1e6, 1), **times}

    bench.measure("routing", measure)


if __name__ == "__main__":
    main([reading, report], __doc__)
