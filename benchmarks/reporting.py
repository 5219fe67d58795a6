"""Large reports: how long they take to write, to open and to answer a click, and how long a large workbook takes."""

import shutil
import time
from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pandas as pd
from harness import Bench, Row

from chainfront.reports.page import write_page
from chainfront.reports.workbook import write_workbook
from chainfront.results.results import Results

# From a click until the frame that shows its result has been drawn.
WATCH = """addEventListener("pointerdown", ({ timeStamp }) => {
  window.answered = new Promise((done) => addEventListener("pointerup", () =>
    requestAnimationFrame(() => setTimeout(() => done(performance.now() - timeStamp))), { once: true }));
}, true)"""


def seconds(work: Callable[[], object]) -> float:
    started = time.perf_counter()
    work()
    return round(time.perf_counter() - started, 2)


def on_a_map(data: pd.DataFrame) -> pd.DataFrame:
    """Generated places, stretched over the middle of Europe."""
    x, y = ((data[axis] - data[axis].min()) / np.ptp(data[axis]) for axis in "xy")
    return data[["site"]].assign(latitude=45 + 7 * y, longitude=2 + 16 * x)


def timed(bench: Bench, results: Results) -> Row:
    from playwright.sync_api import sync_playwright

    path = bench.scratch / "timed.html"
    written = seconds(lambda: write_page(results, path))
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(
            executable_path=shutil.which("chromium"), args=["--disable-background-networking"]
        )
        page = browser.new_context(offline=True, viewport={"width": 1366, "height": 768}).new_page()
        page.add_init_script(WATCH)
        page.goto(path.as_uri())
        page.wait_for_selector("#map .lane", state="attached")
        loaded = page.evaluate(
            "new Promise((done) => requestAnimationFrame(() => setTimeout(() => done(performance.now()))))"
        )
        clicks = []
        for target in [
            *(f"[data-dot='{point}']" for point in results.front["point"][:10]),
            "#map",
            "#differences",
            "#map",
        ]:
            page.click(target, force=True)
            clicks.append(page.evaluate("answered"))
    return {
        "points": len(results.front),
        "mb": round(path.stat().st_size / 1e6, 1),
        "write_s": written,
        "load_s": round(loaded / 1000, 2),
        "median_click_ms": round(np.median(clicks)),
        "slowest_click_ms": round(max(clicks)),
    }


def report(bench: Bench) -> None:
    """Times are in headless Chromium. The targets are 2 s to load and 200 ms for a click."""

    def routing() -> Row:
        data, rng = bench.generated("routing", "200x2x5x16", 1), np.random.default_rng(1)
        places = pd.read_parquet(data / "sites.parquet")[["site"]]
        on_a_map(places.assign(x=rng.random(201), y=rng.random(201))).to_csv(
            data / "coordinates.csv", index=False
        )
        return timed(
            bench, bench.run("routing", data, "methods=search", "search.iterations=1000", "points=50")[0]
        )

    def design() -> Row:
        data = bench.generated("design", "2000x6x2x1x2", 1)
        # With every site open the program is linear, so all ten plans are found soon.
        pd.read_parquet(data / "sites.parquet").assign(status="open").to_parquet(data / "sites.parquet")
        results, _ = bench.run("design", data, "methods=epsilon", "points=10")
        results.instance["coordinates"] = on_a_map(results.instance["coordinates"])
        return timed(bench, results)

    bench.measure("routing", routing)
    bench.measure("design, 2,000 customers", design)


def workbook(bench: Bench) -> None:
    """A small plan's workbook, with its deliveries replaced by many rows."""

    def written(rows: int) -> Row:
        results, _ = bench.run("design", bench.generated("design", "small", 1), "objectives=[cost]")
        rng = np.random.default_rng(1)
        many = results.plans["deliveries"].sample(rows, replace=True, random_state=rng)
        many = many.assign(
            customer=[f"C{n}" for n in rng.integers(0, 2000, rows)], quantity=rng.uniform(0, 100, rows)
        )
        results = replace(results, plans=results.plans | {"deliveries": many})
        return {"seconds": seconds(lambda: write_workbook(results, bench.scratch / "many.xlsx"))}

    bench.measure("100,000 deliveries", written, 100_000)


GROUPS = [report, workbook]
