"""The report's controls agree with the page: prices, the address, the map and comparisons."""

import os
import re

import pytest
from pages import lane_tips, opened, relocate, relocation, settle, three_sites, unfold
from support import run, table, write

PRICE = ".price [type=text]"


@pytest.fixture(scope="module")
def reports(tmp_path_factory):
    """In `priced`, the plans cost 10, 12 and 20 and emit 10, 2 and 0. `moved` is `pages.relocation`."""
    folder, home = tmp_path_factory.mktemp("reports"), os.getcwd()
    os.chdir(folder)
    three_sites("prices.co2=1", "examine=[stress]")
    os.chdir(home)
    (folder / "moved").mkdir()
    relocate(out=folder / "moved" / "out")
    return {"priced": folder / "out/report.html", "moved": folder / "moved/out/report.html"}


def spot(page, *places):
    """The screen position of a place on the map, or of the middle of several."""
    box = page.locator("#map").bounding_box()
    found = [
        page.evaluate("(id) => document.getElementById('map').map.pixelOf(id)", place) for place in places
    ]
    return tuple(box[axis] + sum(each[axis] for each in found) / len(found) for axis in "xy")


def test_a_price_is_the_readers_own_and_never_praises_the_wrong_plan(browser, reports):
    page, trouble = opened(browser, reports["priced"])
    assert page.inner_text("#verdict").strip() == "At 1 EUR per tonne of CO2, plan 2 is the best found."
    page.fill(PRICE, "3,5")
    page.click("[data-dot='3']")
    assert page.input_value(PRICE) == "3,5"
    assert page.inner_text("#verdict").startswith(
        "At 3.5 EUR per tonne of CO2, plan 2 is better than plan 3."
    )
    page.click("#verdict button")
    assert page.inner_text("#eyebrow") == "Recommended: plan 2"
    for typed, read in (
        ("150,5", "150.5"),
        ("1,500", "1,500"),
        ("1.500,5", "1,500.5"),
        ("1 500", "1,500"),
        ("0,125", "0.125"),
    ):
        page.fill(PRICE, typed)
        assert page.inner_text("#verdict").startswith(f"At {read} EUR")
    for typed, problem in (
        ("-5", "cannot be negative"),
        ("1,2,3", "not a number"),
        ("<b>", "“<b>” is not"),
        ("1e999", "not a number"),
        ("", "Give a price"),
    ):
        page.fill(PRICE, typed)
        assert problem in page.inner_text("#verdict") and "best found" not in page.inner_text("#verdict")
    assert trouble == []


def test_back_reload_and_links_keep_the_controls_and_the_page_together(browser, reports):
    page, trouble = opened(browser, reports["priced"])

    def shown():
        settle(page)
        return (
            page.inner_text("#headline"),
            page.input_value(PRICE),
            page.input_value("#other"),
            page.is_checked("#differences"),
        )

    start = shown()
    page.fill(PRICE, "")
    page.locator(PRICE).press_sequentially("500")
    priced = shown()
    page.select_option("#other", "1")
    compared = shown()
    assert (start, compared) == (
        ("Open the warehouse W1.", "1", "1", False),
        ("Open the warehouse W2.", "500", "1", True),
    )
    page.reload()
    assert shown() == compared
    address = page.evaluate("location.hash")
    page.click("#back")
    assert shown() == start
    for earlier in (compared, priced, start):
        page.go_back()
        assert shown() == earlier
    for link, expected in ((address, compared), ("#plan=99&with=x&period=y&pick=z", start)):
        page, more = opened(browser, reports["priced"], address=link)
        assert (shown(), more) == (expected, [])
    assert trouble == []


def test_the_tab_key_reaches_every_control_and_gets_past_it(browser, reports):
    page, _ = opened(browser, reports["priced"])
    unfold(page, "All plans")
    page.focus("#print")
    reached = []
    for _ in range(32):
        page.keyboard.press("Tab")
        reached.append(page.evaluate("document.activeElement.closest('[id]')?.id"))
    assert {"chart", "prices", "find", "other", "map", "changes", "plans", "assumptions"} <= set(reached)


def test_the_risk_tables_name_their_plan(browser, reports):
    page, _ = opened(browser, reports["priced"], address="#plan=3")
    unfold(page, "How safe")
    said = page.inner_text("#risks")
    assert "about the recommended plan 2, and not plan 3" in said and "If plan 2 loses a site" in said


def test_a_customer_a_site_and_a_lane_show_their_flows_in_the_chosen_period(browser, reports):
    page, trouble = opened(browser, reports["moved"])
    page.mouse.click(*spot(page, "customer:Waco"))
    said = page.inner_text("#selection")
    # In 2030, a unit bears (40 + 20 + 20) ÷ 20, and in 2027 New's opening, 120 ÷ 20, as well.
    assert (
        "Waco, customer, in 2030" in said
        and "Cost to serve: 4 EUR a unit" in said
        and "Today it is served from Old." in said
    )
    assert re.search(r"Days\tFreight\nNew road\t10\t\d+\t1\t10", said)
    page.select_option("#period", "2027")
    assert "Cost to serve: 10 EUR a unit" in page.inner_text("#selection")
    page.mouse.click(*spot(page, "warehouse:New"))
    assert "It sends 20 tonnes, for 20 EUR of freight, and serves 2 customers." in page.inner_text(
        "#selection"
    )
    page.mouse.click(*spot(page, "plant:Mill", "warehouse:New"))
    assert re.search(
        r"Mill to New.*rail\t20\t\d+\t0\t20.*Not used in today's plan",
        page.inner_text("#selection"),
        re.DOTALL,
    )
    box = page.locator("#map").bounding_box()
    page.mouse.click(box["x"] + 4, box["y"] + box["height"] - 4)
    assert page.locator("#selection").count() == 0
    unfold(page, "Every customer")
    assert all(f"{name}\tNew\tOld\t10" in page.inner_text("#customers") for name in ("Waco", "Tyler"))
    assert trouble == []


def test_the_map_zooms_pans_and_searches_by_mouse_and_keyboard(browser, reports):
    page, trouble = opened(browser, reports["moved"])

    def where():
        settle(page)
        return spot(page, "warehouse:New")

    x, y = where()
    assert page.locator("#map .provinces").count() == 1  # all is in Texas
    page.mouse.move(x, y)
    page.mouse.wheel(0, -125)
    page.wait_for_function("document.getElementById('map').map.view.zoom > 1")
    assert where() == pytest.approx((x, y), abs=1)
    page.mouse.down()
    page.mouse.move(x - 30, y + 20, steps=3)
    page.mouse.up()
    assert where() == pytest.approx((x - 30, y + 20), abs=1)
    assert page.locator("#selection").count() == 0
    page.press("#map .surface", "0")
    page.press("#map .surface", "ArrowRight")
    assert where() == pytest.approx((x - 60, y), abs=1)
    page.locator("#find").press_sequentially("tyl\n")
    settle(page)
    box = page.locator("#map").bounding_box()
    assert spot(page, "customer:Tyler") == pytest.approx(
        (box["x"] + box["width"] / 2, box["y"] + box["height"] / 2), abs=1
    )
    assert page.inner_text("#selection").startswith("Tyler, customer")
    page.locator("#find").press_sequentially("zz\n")
    assert page.inner_text("#not-found") == "No place has that name."
    assert trouble == []


def test_a_network_across_countries_has_no_provinces_and_a_click_has_coordinates(browser, reports):
    page, _ = opened(browser, reports["priced"])
    assert page.locator("#map .provinces").count() == 0
    found = page.evaluate(
        """() => {
          const { map } = document.getElementById("map"), box = document.body.appendChild(document.createElement("div"));
          box.style = "position: fixed; inset: 0 auto auto 0; width: 400px; height: 400px; z-index: 1";
          const own = new map.constructor(box, { onEmpty: (spot) => (window.spot = spot) });
          own.setBackground(JSON.parse(document.getElementById("data").text).map);
          own.show({ places: [[2, 48], [8, 50]].map((at, id) => ({ id, name: "", ...own.position(...at) })), flows: [] });
          return [0, 1].map((id) => own.pixelOf(id));
        }"""
    )
    page.mouse.click(*((found[0][axis] + found[1][axis]) / 2 for axis in "xy"))
    assert page.evaluate("[spot.longitude, spot.latitude]") == pytest.approx([5, 49], abs=0.05)


def test_a_comparison_shows_and_lists_changes_of_mode_volume_and_size(browser):
    tables = {
        "sites": table("site,status; A,candidate; B,open"),
        "levels": table("site,level,capacity,fixed_cost; A,small,250,1; A,large,500,90"),
        "production": table("site; A; B"),
        "demand": table("customer,quantity; Far,190; Near,100; Same,5"),
        "lanes": table(
            "origin,destination,mode,unit_cost; A,Far,road,2; A,Far,rail,1; A,Near,road,1; B,Near,road,1.1; B,Same,road,1"
        ),
    }
    today = {
        "sites": table("site,open,level; A,1,large"),
        "deliveries": table(
            "origin,customer,mode,quantity; A,Far,road,190; A,Near,road,90; B,Near,road,10; B,Same,road,5"
        ),
        "production": table("site,quantity; A,280; B,15"),
    }
    run(write(tables), "objectives=[cost]", f"baseline={write(today, 'today')}", model="design")
    page, trouble = opened(browser)
    page.check("#differences")
    assert set(lane_tips(page)) == {
        "A to Far, change of mode",
        "A to Near, less volume",
        "B to Near, more volume",
        "B to Same, much the same",
    }
    said = page.inner_text("#changes")
    assert (
        "Size: A from large to small" in said
        and "rail from 0 to 190 units" in said
        and "B +30 (200%)" in said
    )
    assert "another size" in page.inner_text("#legend")
    unfold(page, "Every lane that differs")
    assert "A\tFar\tmode\troad\trail\t190\t190" in page.inner_text("#changed")
    assert trouble == []


def test_the_names_of_measures_modes_kinds_and_scenarios_stay_text(browser):
    name = "<img src=x onerror=alert(1)></script>"
    tables = {
        key: rows.replace({"rail": name, "New": name, "warehouse": f"{name} kind"})
        for key, rows in relocation().items()
    }
    tables["measures"] = table("measure,of,site,value; x,open,Old,-1").assign(measure=name)
    asked = (
        f"objectives=[cost, '{name}']",
        f"scenarios={{'{name}': {{seed: 1}}}}",
        "points=2",
        "baseline=existing",
    )
    assert run(write(tables), *asked, model="design").exit_code == 0
    page, trouble = opened(browser, address="#plan=1")
    page.locator("#find").press_sequentially("<img\n")
    unfold(page, "Service", "In detail", "Every customer", "Every lane", "All plans", "assumptions")
    page.pdf()
    for part in (
        "headline",
        "tiles",
        "legend",
        "selection",
        "prices",
        "overview",
        "service",
        "customers",
        "assumptions",
    ):
        assert name in page.inner_text(f"#{part}")
    assert (page.locator("img").count(), trouble) == (0, [])
