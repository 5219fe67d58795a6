"""The report in a real browser with the network off, and the workbook."""

import re
from pathlib import Path

import openpyxl
import pandas as pd
import pytest
from pages import lane_tips, opened, three_sites, unfold
from support import CASES, ROOT, depot, run, sites, table, write

from chainfront.reports.page import write_page
from chainfront.reports.words import rounded
from chainfront.results.results import Results

NAMES = ["<script>alert(1)</script>", "=1+1", "[bold]", "O'Hare", "تهران", "NA"]


def test_the_first_screen_advises_and_follows_clicks_the_slider_and_keys(browser):
    terminal = three_sites().stdout
    page, trouble = opened(browser)
    advice = [page.inner_text("#headline"), *re.split(r"(?<=\.)\s(?=[A-Z])", page.inner_text("#case"))]
    assert advice[0] == "Open the warehouse W1."
    assert "0.25 EUR per tonne of CO2 saved" in advice[3]  # (12 − 10) ÷ (10 − 2)
    assert "the best at 0.25 to 4 EUR per tonne" in advice[2]  # and (20 − 12) ÷ (2 − 0)
    assert "Set prices.co2" in terminal and "Set prices" not in page.inner_text("body")
    workbook = [cell.value for cell in openpyxl.load_workbook("out/plan.xlsx")["Summary"]["A"]]
    assert all(sentence in terminal and sentence in workbook for sentence in advice)
    chart, map_ = (page.locator(part).bounding_box() for part in ("#chart", "#map"))
    assert chart["x"] + chart["width"] <= map_["x"] and map_["y"] + map_["height"] <= 768

    page.click("[data-dot='3']")
    assert (page.inner_text("#headline"), page.locator("#map .label").first.text_content()) == (
        "Open the warehouse W2.",
        "W2",
    )
    page.keyboard.press("ArrowRight")
    assert page.inner_text("#eyebrow") == "Recommended: plan 2"
    for key, site in (("End", "W2"), ("Home", "W0")):
        page.locator("[type=range]").press(key)
        assert page.inner_text("#headline") == f"Open the warehouse {site}."
    for price, site in (("0.24", "W0"), ("0.26", "W1"), ("4.1", "W2")):
        page.fill(".price [type=text]", price)
        assert page.inner_text("#headline") == f"Open the warehouse {site}."
    page.click("#back")
    unfold(page, "All plans", "In detail")
    page.locator(".rest tr[data-point='1']").first.press("Enter")
    assert page.inner_text("#headline") == "Open the warehouse W0."
    assert "Cost (EUR) by part" in page.inner_text("#plan")
    assert trouble == []


def test_the_cheapest_plan_says_what_the_next_would_give():
    said = three_sites("prices.co2=0.1").stdout
    assert (
        "Plan 2 would give 8 tonnes (80%) less CO2 for 2 EUR (20%) more cost, which pays only above 0.25 EUR"
        in said
    )
    assert (
        said.index("Plan 1 is the best plan at 0.1") < said.index("Plan 2 would give") and "It is" not in said
    )
    assert "that holds at any price up to 0.25." in said


def test_goods_are_counted_in_the_users_unit():
    said = run(
        write(sites((10, 10), (20, 20), demand=3)), "units.quantity=pallets", "examine=[stress]"
    ).stdout
    assert "that would leave 3 pallets unserved" in said


def test_two_plans_are_compared_and_so_is_today(browser):
    today = write({"outbound": table("warehouse,customer,quantity; W2,C,1")}, "today")
    three_sites(f"baseline={today}", "prices.co2=1", "examine=[stress, sites]")
    page, trouble = opened(browser)
    assert page.inner_text("#headline") == "Open the warehouse W1; close the warehouse W2."
    assert "Against today, it has 8 EUR (40%) less cost and 2 tonnes more CO2." in page.inner_text("#case")
    assert "Opened: W1\nClosed: W2" in page.inner_text("#changes")
    page.select_option("#other", "1")
    assert "Open only in plan 1: W0" in page.inner_text("#changes")
    assert "+2 (20%) on plan 1" in page.inner_text("#tiles")
    assert lane_tips(page) == ["W0 to C, only in plan 1", "W1 to C, only in this plan"]
    assert "only in plan 1" in page.inner_text("#legend")
    unfold(page, "How safe")
    # Without W1 the best is W0, at 10 + 10 against 12 + 2.
    assert "W1\twarehouse\topen\t33%\t−2\t+8\t+6" in page.inner_text(".rest")
    assert len(re.findall(rb"/Type\s*/Page\b", page.pdf(format="A4"))) == 2
    assert trouble == []


@pytest.mark.slow
def test_warnings_changes_and_what_was_read_show_and_all_fits_a_phone(browser):
    three_sites("methods=search")
    results = Results.read("out")
    read = {
        "table": "demand",
        "source": "erp.csv",
        "rows": 1,
        "units": {"quantity": "t"},
        "totals": {"quantity": 1200},
    }
    results.run.update(
        notes=["odd <b>row</b>"],
        changes=["Demand rose by 5%."],
        understood=[read | {"periods": [], "notes": []}],
    )
    write_page(results, Path("out/report.html"))
    page, trouble = opened(browser, width=380)
    page.click(".flags summary")
    for words in ("Not proved best", "odd <b>row</b>", "Demand rose by 5%."):
        assert words in page.inner_text("#first")
    unfold(page, "What was read", "All plans")
    assert "erp.csv\tquantity 1,200 t" in page.inner_text(".rest")
    assert page.evaluate("document.documentElement.scrollWidth") <= 380
    assert trouble == []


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
        assert name in page.locator("#map text").all_text_contents()
        assert cells[name] == "s"
    assert trouble == []


@pytest.mark.slow
def test_the_design_report_shows_each_period_and_each_future(browser):
    tables = {
        "production": table("site; Old; New"),
        "sites": table("site,status,capacity,fixed_cost; Old,existing,10,1; New,candidate,40,5"),
        "futures": table("future,probability; low,0.5; high,0.5"),
        "demand": table("customer,period,future,quantity; C,2027,,5; C,2028,low,4; C,2028,high,14"),
    }
    run(write(tables), "objectives=[cost]", model="design")
    page, trouble = opened(browser)
    assert page.inner_text("#headline") == "In 2028, open New; close Old."
    assert lane_tips(page) == ["New to C, 9 units"]
    page.select_option("#period", "2027")
    assert lane_tips(page) == ["Old to C, 5 units"]
    unfold(page, "in detail", "How safe")
    assert "Old\tsite\topen\t50% full\tclosed" in page.inner_text("#plan")
    assert "high\t50%\t6\t0\t2\t4" in page.inner_text(".rest")  # Old alone is cheaper, and 4 short
    assert trouble == []


def test_the_network_report_opens_on_the_sweep_and_shows_the_band_and_the_risk(browser):
    run(
        CASES / "network-small" / "tables",
        "methods=global_criterion",
        "sweep.options.alpha=[0, 1]",
        model="network",
    )
    page, trouble = opened(browser)
    assert "As alpha goes from 0 to 1" in page.inner_text("#case")
    for title in ("Profit against alpha", "The risk that buys it", "Which sites open at each alpha"):
        assert page.get_by_role("heading", name=title).is_visible()
    page.click("[data-dot='2']")
    assert page.inner_text("#eyebrow") == "Recommended: plan 2, for alpha=1"
    assert trouble == []


@pytest.mark.slow
def test_the_planning_report_shows_the_frontier_and_the_periods(browser):
    run(
        CASES / "planning-shortage" / "tables",
        "methods=[epsilon, ga]",
        "points=3",
        "ga={polish: false, iterations: 5}",
        model="planning",
    )
    page, trouble = opened(browser)
    unfold(page, "in detail", "All plans", "How it was solved")
    for title in ("The mean-risk frontier", "Production", "Deliveries and shortage", "Convergence"):
        page.locator(f"figure:has(h3:text-is('{title}')) .main-svg").first.wait_for()
    assert "95th percentile" in page.inner_text(".rest")
    assert trouble == []


@pytest.mark.slow
def test_the_routing_report_maps_each_period(browser):
    run(
        ROOT / "data" / "examples" / "po-valley",
        "search.iterations=60",
        "points=4",
        "prices.risk=4",
        model="routing",
    )
    page, trouble = opened(browser)
    assert "best plan found at 4 per unit of risk" in page.inner_text("#case")
    page.select_option("#period", "2027-03-01")
    assert any(tip.startswith("Mantua to") for tip in lane_tips(page))
    unfold(page, "in detail")
    assert page.get_by_role("heading", name="Production and deliveries").is_visible()
    assert trouble == []


def test_the_bilevel_report_opens_on_what_the_penalty_does(browser):
    tables = depot({"A": [2, 2]}) | {
        "production": table("unit_cost,setup_cost,penalty,substitute_cost; 1,10,3,9")
    }
    run(write(tables), "methods=[stackelberg, joint]", "sweep.options.penalty=[1, 30]", model="bilevel")
    page, trouble = opened(browser)
    assert page.inner_text("#headline").startswith(
        "A penalty of 30 is the least tried at which the producer supplies"
    )
    for title in (
        "The producer's cost against the penalty",
        "Shortfall against the penalty",
        "The price of deciding apart",
    ):
        assert page.get_by_role("heading", name=title).is_visible()
    assert trouble == []


def test_figures_are_rounded_as_a_person_would():
    figures = [167.3, 12_345, 999_600, 4_567_000, 0.012345, -2.5e9, 0]
    assert list(map(rounded, figures)) == [
        "167",
        "12,300",
        "1 million",
        "4.57 million",
        "0.0123",
        "-2.5 billion",
        "0",
    ]
