"""The report in a real browser with the network off, and the workbook."""

from pathlib import Path

import openpyxl
import pandas as pd
from support import CASES, ROOT, depot, run, sites, table, write

NAMES = ["<script>alert(1)</script>", "=1+1", "[bold]", "O'Hare", "تهران", "NA"]


def opened(browser, path="out/report.html", width=1200):
    """The page, and a list that collects its errors, dialogs and attempts to reach the network."""
    page, trouble = browser.new_context(offline=True, viewport={"width": width, "height": 900}).new_page(), []
    page.on("console", lambda message: message.type == "error" and trouble.append(message.text))
    page.on("pageerror", trouble.append)
    page.on("dialog", lambda dialog: (trouble.append(dialog.message), dialog.dismiss()))
    page.on("request", lambda request: request.url.startswith("http") and trouble.append(request.url))
    page.goto(Path(path).resolve().as_uri())
    return page, trouble


def test_the_report_recommends_prices_each_step_and_follows_a_click(browser):
    run(write(sites((10, 10), (12, 2), (20, 0))), "units={cost: EUR, co2: tonnes}")
    page, trouble = opened(browser)
    text = page.inner_text(".recommendation")
    assert "Open the warehouse W1." in text
    assert "0.25 EUR per tonne of CO2 saved" in text  # (12 − 10) ÷ (10 − 2)
    assert "would cost 4 EUR per tonne" in text  # (20 − 12) ÷ (2 − 0)
    assert "Cost (EUR) by part" in page.inner_text("#plan")
    dot = page.locator(".scatterlayer .trace").last.locator("path.point").last
    dot.scroll_into_view_if_needed()
    dot.hover(force=True)
    page.wait_for_selector(".hovertext")
    dot.click(force=True)
    page.wait_for_selector("#plan >> text=Open the warehouse W2.")
    page.click("tr[data-point='1']")
    assert "Open the warehouse W0." in page.inner_text("#plan")
    assert trouble == []


def test_the_report_fits_a_phone_and_prints_its_charts(browser):
    run(write(sites((10, 10), (12, 2), (20, 0))))
    page, _ = opened(browser, width=380)
    page.wait_for_selector("img.printed", state="attached")
    assert page.evaluate("document.documentElement.scrollWidth") <= 380
    page.emulate_media(media="print")
    assert page.locator("img.printed").first.is_visible()


def test_users_text_stays_text(browser):
    tables = sites(*[(1, 1)] * 6, demand=6, capacity=1)
    tables["warehouses"]["warehouse"] = tables["outbound"]["warehouse"] = NAMES
    tables["coordinates"] = pd.DataFrame(
        {"site": [*NAMES, "C"], "latitude": range(40, 47), "longitude": range(7)}
    )
    terminal = run(write(tables)).stdout
    page, trouble = opened(browser)
    cells = {
        cell.value: cell.data_type for cell in openpyxl.load_workbook("out/plan.xlsx")["warehouses"]["A"]
    }
    for name in NAMES:
        assert name in terminal
        assert name in page.inner_text(".recommendation")
        assert name in page.locator(".map text").all_text_contents()
        assert cells[name] == "s"
    assert trouble == []


def test_the_network_report_shows_the_band_the_risk_and_the_sites_for_each_alpha(browser):
    run(
        CASES / "network-small" / "tables",
        "methods=global_criterion",
        "sweep.options.alpha=[0, 1]",
        model="network",
    )
    page, trouble = opened(browser)
    for title in ("Profit against alpha", "The risk that buys it", "Which sites open at each alpha"):
        assert page.get_by_role("heading", name=title).is_visible()
    page.locator("tr[data-point='2']").first.click()
    assert page.inner_text("#plan h2").startswith("Plan 2")
    assert page.get_by_role("heading", name="Scenario alpha=1").is_visible()
    assert trouble == []


def test_the_planning_report_shows_the_frontier_and_the_periods(browser):
    run(
        CASES / "planning-shortage" / "tables",
        "methods=[epsilon, ga]",
        "points=3",
        "ga={polish: false, iterations: 5}",
        model="planning",
    )
    page, trouble = opened(browser)
    for title in ("The mean-risk frontier", "Production", "Deliveries and shortage", "Convergence"):
        assert page.locator(f"figure:has(h3:text-is('{title}')) .main-svg").first.is_visible()
    assert "95th percentile" in page.inner_text("table >> nth=0")
    assert trouble == []


def test_the_routing_report_maps_each_period(browser):
    run(ROOT / "data" / "examples" / "po-valley", "search.iterations=60", "points=4", model="routing")
    page, trouble = opened(browser)
    page.click("tr[data-point='1']")
    assert page.get_by_role("heading", name="Routes in period 2027-03-01").is_visible()
    assert "on board" in page.locator(".map polyline title").first.text_content()
    assert page.get_by_role("heading", name="Production and deliveries").is_visible()
    assert trouble == []


def test_the_bilevel_report_sets_the_parties_against_the_penalty(browser):
    tables = depot({"A": [2, 2]}) | {
        "production": table("unit_cost,setup_cost,penalty,substitute_cost; 1,10,3,9")
    }
    run(write(tables), "methods=[stackelberg, joint]", "sweep.options.penalty=[1, 3]", model="bilevel")
    page, trouble = opened(browser)
    for title in (
        "The producer's cost against the penalty",
        "Shortfall against the penalty",
        "The price of deciding apart",
    ):
        assert page.get_by_role("heading", name=title).is_visible()
    assert trouble == []
