"""The app as a planner meets it: its first page, long tables, an edit and a what-if, timed in headless Chromium."""

import contextlib
import functools
import re
import shutil
import signal
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import pandas as pd
from harness import Bench, Row

HEAP_MB = "Math.round(performance.memory.usedJSHeapSize / 1e6)"


def seconds(work: Callable[[], object]) -> Row:
    started = time.perf_counter()
    work()
    return {"seconds": round(time.perf_counter() - started, 2)}


@contextlib.contextmanager
def serving(bench: Bench, page: Any) -> Iterator[dict[str, Row]]:
    """Yields the times from the command until the page is shown, and until it lists the studies."""
    page.goto("about:blank")
    started = time.perf_counter()
    command = [sys.executable, "-m", "chainfront.cli", "app", bench.scratch / "work", "--no-browser"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            page.goto(re.findall(r"http://\S+", server.stdout.readline())[0])
            times = {}
            for name, text in (("first page", "chainfront"), ("ready to use", "Start a study")):
                page.get_by_text(text, exact=True).wait_for()
                times[name] = {"seconds": round(time.perf_counter() - started, 2)}
            yield times
        finally:
            server.send_signal(signal.SIGINT)


def show(page: Any, view: str, selector: str) -> None:
    page.evaluate("(view) => { location.hash = view; }", f"#/{view}")
    page.locator(selector).first.wait_for()


def long_table(bench: Bench, page: Any, rows: int) -> Row:
    rng, name = np.random.default_rng(1), f"rows-{rows}"
    page.goto(page.url.partition("#")[0])
    page.get_by_label("The new study's name").fill(name)
    page.get_by_role("button", name="Start from a template").click()
    page.get_by_text("The tables are valid.").wait_for()
    show(page, "", "text=Start a study")
    lines = {
        "date": pd.Timestamp("2025-01-01") + pd.to_timedelta(rng.integers(0, 365, rows), "D"),
        "destination": pd.Categorical.from_codes(rng.integers(0, 5000, rows), [f"C{n}" for n in range(5000)]),
        "product": rng.choice(list("ABCDEFGH"), rows),
        "quantity": rng.integers(1, 50, rows),
        "freight": rng.uniform(5, 200, rows).round(2),
    }
    pd.DataFrame(lines).to_csv(bench.scratch / f"work/data/studies/{name}/shipments.csv", index=False)
    opened = seconds(lambda: show(page, f"{name}/tables/shipments.csv", f"text={rows:,} rows"))
    page.get_by_text("Checking…").wait_for(state="detached")

    def last_page() -> None:
        page.get_by_role("button", name="Last page").click()
        page.locator(".tabulator-cell", has_text=re.compile(f"^{rows - 98}$")).wait_for()

    return opened | {"last_page_s": seconds(last_page)["seconds"], "browser_mb": page.evaluate(HEAP_MB)}


def edit(page: Any) -> Row:
    """From the Enter key until the check's result is shown, in the median of five edits."""
    show(page, "manufacturer/tables/sites.csv", "text=The tables are valid.")

    def saved_and_checked() -> None:
        with page.expect_response(re.compile("/check")):
            page.keyboard.press("Enter")
        page.get_by_text("The tables are valid.").wait_for()

    times = []
    for cost in range(5):
        page.wait_for_timeout(3000)
        page.locator(".tabulator-row").nth(3).locator("[tabulator-field=c4]").dblclick()
        page.locator(".tabulator-cell input").fill(str(1000 + cost))
        times.append(seconds(saved_and_checked)["seconds"])
    return {"seconds": float(np.median(times))}


def what_if(page: Any, study: str, sites: list[str]) -> Row:
    """From a click on a site until its cost is shown, in the median."""
    show(page, f"{study}/network", "text=Today's plan costs")
    page.get_by_text("Open sites, as a list").click()

    def answered(site: str) -> None:
        page.get_by_role("checkbox", name=site, exact=True).click()
        page.get_by_text("These are the cheapest flows").wait_for()

    times = []
    for site in sites:
        times.append(seconds(functools.partial(answered, site))["seconds"])
        page.get_by_text("So the change of sites").wait_for()
    return {"seconds": float(np.median(times))}


def app(bench: Bench) -> None:
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        flags = ["--disable-background-networking", "--enable-precise-memory-info"]
        page = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=flags).new_page()
        page.set_default_timeout(300_000)
        with serving(bench, page) as times:
            for name, row in times.items():
                bench.measure(f"a new workspace, {name}", dict, row)
        with serving(bench, page) as times:
            for name, row in times.items():
                bench.measure(f"an existing workspace, {name}", dict, row)
            bench.measure("an edit of the manufacturer, saved and checked", edit, page)
            bench.measure(
                "a what-if on the manufacturer", what_if, page, "manufacturer", ["Rome", "Paris", "Orléans"]
            )
            bench.measure(
                "a what-if on the web shop", what_if, page, "webshop", ["Los Angeles", "Dallas", "Atlanta"]
            )
            for rows in (100_000, 2_000_000):
                bench.measure(f"opening {rows:,} rows", long_table, bench, page, rows)


GROUPS = [app]
