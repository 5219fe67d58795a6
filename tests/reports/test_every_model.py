"""What must hold of every report: true labels, marks that can be clicked, a phone's width, and a brief of two pages."""

import os
import re
import shutil
import subprocess
import tarfile
from dataclasses import replace

import pytest
from pages import opened, relocate, settle, unfold
from support import ROOT, solve

from chainfront.models.registry import MODELS
from chainfront.reports.page import write_page
from chainfront.reports.workbook import write_workbook
from chainfront.results.results import Results

CASES = ["sweep", "design", "design of 0.3.0", "location", "network", "planning", "routing", "bilevel"]
NEW_DETAILS = ("cost_by_period", "lanes", "working_capital")
# The labels that stand alone, though another mark is nearer than their own. A customer on a site's own spot does not count.
MISPLACED = """() => [...document.querySelectorAll("#chart, #map")].flatMap((box) => {
  const marks = box.map ? box.map.content.places.map(({ id }) => box.map.pixelOf(id)).filter(Boolean)
    : [...box.querySelectorAll(".dot")].map((dot) => ({ x: dot.transform.baseVal[0].matrix.e, y: dot.transform.baseVal[0].matrix.f }));
  return [...box.querySelectorAll(".label:not(:has(.leader))")].filter((label) => {
    const [x, y] = label.dataset.at.split(",").map(Number), text = label.querySelector("text").getBBox();
    const gap = (mark) => Math.hypot(mark.x - text.x - text.width / 2, mark.y - text.y - text.height / 2);
    return marks.some((mark) => Math.hypot(mark.x - x, mark.y - y) >= 3 && gap(mark) < gap({ x, y }) - 1);
  }).map((label) => label.textContent);
})"""


@pytest.fixture(scope="module")
def report_of(tmp_path_factory):
    """Each case's report. All but those of `design` are made from the results that 0.2.0 stored."""
    folder = tmp_path_factory.mktemp("reports")
    with tarfile.open(ROOT / "tests/package/released/0.2.0/workspace.tar.xz") as archive:
        archive.extractall(folder, **({"filter": "data"} if hasattr(tarfile, "data_filter") else {}))

    def results_of(case):
        if case == "sweep":
            relocate("sweep.options.discount_rate=[0, 0.1, 3]", out=folder / "out")
            return Results.read(folder / "out")
        if case == "design":
            return solve(MODELS["design"].generate((60, 5, 2, 1, 2), 1), "design", points=3, gap=0.05)
        if case == "design of 0.3.0":
            relocate(out=folder / "out")
            results = Results.read(folder / "out")
            return replace(
                results, details={k: v for k, v in results.details.items() if not k.endswith(NEW_DETAILS)}
            )
        return Results.read(folder / "workspace/data/results" / case)

    def made(case):
        if not (path := folder / f"{case}.html").exists():
            write_page(results := results_of(case), path)
            write_workbook(results, path.with_suffix(".xlsx"))
        return path

    return made


def printed(page, paper="A4"):
    """The text of each page."""
    if not shutil.which("pdftotext"):
        (pytest.fail if os.environ.get("CI") else pytest.skip)("pdftotext is not installed")
    text = subprocess.run(
        ["pdftotext", "-", "-"], input=page.pdf(format=paper), capture_output=True, check=True
    ).stdout
    return [" ".join(each.split()) for each in text.decode().split("\f")[:-1]]


@pytest.mark.sampled
@pytest.mark.parametrize("case", CASES)
def test_a_report_is_true_and_usable_on_a_desk_a_phone_and_paper(browser, report_of, case):
    page, trouble = opened(browser, report_of(case))
    for paper in ("A4", "Letter"):
        first, second = printed(page, paper)
        assert page.inner_text("#headline")[:30] in first and "Made by chainfront" in second
    assert page.evaluate(
        "[...document.querySelectorAll('.sheet')].every((s) => s.firstChild.getBoundingClientRect().height <= s.clientHeight + 1)"
    )
    for width in (1366, 390):
        page.set_viewport_size({"width": width, "height": 768})
        settle(page)
        assert page.locator("#map .label").count() and page.evaluate(MISPLACED) == []
    for point in page.eval_on_selector_all("[data-dot]", "(dots) => dots.map((dot) => dot.dataset.dot)"):
        page.evaluate("location.hash = ''")  # in a sweep, choosing a plan changes the chart
        settle(page)
        for _ in range(3):  # plans on one spot take turns
            page.click(f"[data-dot='{point}']", force=True)
            if chosen := re.match(rf"(Recommended: p|P)lan {point}\b", page.inner_text("#eyebrow")):
                break
        assert chosen and page.evaluate(MISPLACED) == []
    page.evaluate(
        "document.querySelectorAll('.rest > details:not(:has(.plot), #plan)').forEach((part) => (part.open = true))"
    )
    settle(page)
    assert page.evaluate("document.documentElement.scrollWidth") <= 390
    assert not re.search(r"\b(NaN|nan|undefined|null|false)\b|Set \w+[.:]", page.inner_text("main"))
    assert trouble == []


def test_a_printed_sweep_is_about_one_thing_on_both_pages(browser, report_of):
    page, _ = opened(browser, report_of("sweep"))
    first, second = printed(page)
    assert "The scenarios side by side" in first and "The scenarios side by side" in second
    assert all(f"discount_rate={rate}" in second for rate in (0, 0.1, 3)) and "Today" in second
    page.select_option("#scenario", label="discount_rate=3")
    first, second = printed(page)
    assert "plan 3, for discount_rate=3" in first and "Plan 3, for discount_rate=3" in second
    assert "discount_rate=0" not in first + second and "Plan 1" not in second


def test_a_printed_list_says_how_much_was_cut_and_the_assumptions_print_alone(browser, report_of, tmp_path):
    results = Results.read(report_of("location").parent / "workspace/data/results/location")
    results.run["notes"] = [f"In the recommended plan, trouble {n} arises." for n in range(90)]
    write_page(results, tmp_path / "long.html")
    page, _ = opened(browser, tmp_path / "long.html")
    first, _ = printed(page, "Letter")
    assert first.count("trouble") + int(re.search(r"And (\d+) more, in the full report", first)[1]) == 90
    unfold(page, "The assumptions")
    page.evaluate("() => { window.print = () => {}; }")
    page.click("#print-assumptions")
    (only,) = printed(page)
    assert "What the plans take as given" in only


def test_a_route_shows_its_direction_and_the_order_of_its_stops(browser, report_of):
    page, _ = opened(browser, report_of("routing"))
    stops = Results.read(report_of("routing").parent / "workspace/data/results/routing").plan()["stops"]
    stops = stops[stops["period"] == stops["period"].min()].sort_values(["trip", "position"])
    badges = page.evaluate(
        "document.getElementById('map').map.content.places.filter((p) => p.badge).map((p) => [p.name, +p.badge])"
    )
    assert dict(badges) == dict(zip(stops["site"], stops.groupby("trip").cumcount() + 1, strict=True))
    assert page.locator("#map .badge").count() == len(stops) and page.locator("#map .arrows").count()
