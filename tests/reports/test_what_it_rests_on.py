"""A report says what was given and what was chosen, and what its figures rest on."""

from pages import opened, relocate, relocation, settle, unfold
from playwright.sync_api import expect
from support import run, table, write

expect.set_options(timeout=240_000)


def test_the_sites_that_a_scenario_fixes_are_not_passed_off_as_advice(browser):
    growth = "{table: demand, column: quantity, scale: 1.1}"
    relocate(f"scenarios={{stay: {{close: [New], changes: [{growth}]}}}}")
    page, trouble = opened(browser)
    expect(page.locator("#given")).to_be_hidden()
    page.get_by_role("link", name="The 2 scenarios give 2 different plans.").click()
    expect(page.locator("#case")).to_contain_text(
        "In stay, sites are fixed by the scenario, and are not advice."
    )
    expect(page.locator("#to-overview")).to_be_hidden()
    page.select_option("#scenario", label="stay")
    given = "Given by this scenario, and not chosen. Kept closed: New. In demand, quantity is 10% higher."
    expect(page.locator("#given")).to_have_text(given)
    page.evaluate("dispatchEvent(new Event('beforeprint'))")
    assert given in page.text_content("#brief")
    assert trouble == []


def test_rates_that_no_bill_has_checked_are_flagged_and_stated(browser):
    tables = {
        "shipments": table("origin,destination,quantity; Old,Waco,10; Old,Tyler,10"),
        "sites": table("site,status,fixed_cost; Old,existing,100; New,candidate,40"),
        "production": table("site; Old; New"),
        "lane_rules": table("origin_kind,destination_kind,tariff; warehouse,customer,van"),
        "tariffs": table("tariff,start,unit_cost,cost_per_km,minimum,per; van,0,1,0.004,8,shipment"),
        "coordinates": relocation()["coordinates"][1:],
    }
    tables["sites"]["kind"] = "warehouse"
    said = run(write(tables), "objectives=[cost]", model="design").stdout
    assert said.count("Against today") == 1
    page, trouble = opened(browser)
    expect(page.locator("#trust")).to_contain_text("the rates are not checked against a bill")
    unfold(page, "The assumptions")
    expect(page.locator("#assumptions")).to_contain_text(
        "The rate card “van” charges 1 a unit, 0.004 a unit and km and at least 8 a shipment. "
        "No lane leads to a site, so no inbound freight is counted."
    )
    assert "Present value" not in page.inner_text("#money")
    assert trouble == []


def test_without_a_baseline_the_money_still_has_its_lines(browser):
    run(write(relocation()), "objectives=[cost]", model="design")
    page, trouble = opened(browser)
    # Four years of 40 in rent, 20 by rail and 20 to the customers, and 150 for the move.
    lines = page.locator("#money figure", has_text="Cost by line")
    expect(lines.get_by_role("row", name="Running sites").get_by_role("cell")).to_have_text(
        ["Running sites", "160", "34%"]
    )
    assert trouble == []


def test_a_bridge_tells_its_totals_apart_and_a_lesser_source_counts_as_a_change(browser):
    tables = {
        "production": table("site,unit_cost; Near,10000; Far,10001"),
        "demand": table("customer,quantity; C,10"),
        "lanes": table("origin,destination; Near,C; Far,C"),
    }
    today = {
        "deliveries": table("origin,customer,quantity; Near,C,7; Far,C,3"),
        "production": table("site,quantity; Near,7; Far,3"),
    }
    run(write(tables), "objectives=[cost]", "gap=0", f"baseline={write(today, 'today')}", model="design")
    page, trouble = opened(browser)
    settle(page)
    expect(page.locator("#changes .total .value")).to_have_text(["100,003", "100,000"])
    expect(page.locator("#changes")).to_contain_text("Customers: 1 of 1 gain or lose a lesser source")
    assert trouble == []
