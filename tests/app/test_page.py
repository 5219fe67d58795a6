"""The app in a real browser, against the real server."""

import re
from pathlib import Path

import openpyxl
import pandas as pd
import pytest
from pages import relocation
from playwright.sync_api import expect
from support import eventually, table

expect.set_options(timeout=240_000)
ORDERS = Path(__file__).parents[2] / "data/examples/webshop/orders.csv"


@pytest.fixture(autouse=True)
def closing_pages(browser):
    yield
    for context in browser.contexts:
        context.close()


def press(page, text):
    page.get_by_role("button", name=text, exact=True).first.click()


def answer(page, agree, **fields):
    dialog = page.get_by_role("dialog")
    for label, value in fields.items():
        field = dialog.get_by_label(label, exact=True)
        field.select_option(value) if field.evaluate("(f) => f.tagName") == "SELECT" else field.fill(value)
    press(dialog, agree)


def cell(page, row, column):
    return page.locator(".tabulator-row").nth(row).locator(f"[tabulator-field=c{column}]")


def type_in(page, row, column, text):
    cell(page, row, column).dblclick()
    page.locator(".tabulator-cell input").fill(text)
    page.keyboard.press("Enter")


def click_site(page, site):
    box = page.locator(".map")
    box.click(position=box.evaluate("(box, id) => box.map.pixelOf(id)", f"site {site}"))


def becomes(path, text):
    eventually(lambda: path.read_text("utf-8-sig").splitlines() == text.split("; "), 60)


def test_a_grid_is_edited_pasted_into_filtered_and_undone(app, browser, name):
    file = (
        app.study(name, relocation() | {"demand": table("customer,quantity; Waco,10; Tyler,5")})
        / "demand.csv"
    )
    page, trouble = app.page(browser, f"{name}/tables/demand.csv")
    expect(page.locator(".tabulator-col").last).to_contain_text("in units")
    type_in(page, 1, 1, "7")
    becomes(file, "customer,quantity; Waco,10; Tyler,7")

    cell(page, 1, 0).click()
    page.context.grant_permissions(["clipboard-read", "clipboard-write"])
    page.evaluate("navigator.clipboard.writeText('Tyler\\t8\\r\\nAustin\\t3\\r\\n')")
    page.keyboard.press("Control+V")
    becomes(file, "customer,quantity; Waco,10; Tyler,8; Austin,3")
    expect(page.get_by_text("3 rows")).to_be_visible()

    page.get_by_label("Filter quantity").press_sequentially(">5")
    expect(page.get_by_text("2 rows pass the filters")).to_be_visible()
    press(page, "Change all shown rows")
    answer(page, "Change", Column="quantity", Change="Multiply by", Value="1,5")
    becomes(file, "customer,quantity; Waco,15; Tyler,12; Austin,3")
    expect(cell(page, 1, 1)).to_have_text("12")
    page.locator(".tabulator-col", has_text="quantity").locator(".tabulator-col-sorter").click()
    expect(cell(page, 0, 0)).to_have_text("Tyler")

    cell(page, 0, 0).click()
    press(page, "Delete the chosen rows")
    becomes(file, "customer,quantity; Waco,15; Austin,3")
    press(page, "Add a column")
    answer(page, "Add", Column="price")
    expect(page.locator(".tabulator-col").last).to_contain_text("price")
    press(page, "Add a row")
    answer(page, "Add", customer="Tyler", quantity="1", price="9")
    becomes(file, "customer,quantity,price; Waco,15,; Austin,3,; Tyler,1,9")
    for _ in range(4):
        press(page, "Undo")
    becomes(file, "customer,quantity; Waco,10; Tyler,8; Austin,3")
    assert trouble == []


def test_a_blank_line_above_the_header_does_not_send_a_later_edit_to_another_row(app, browser, name):
    file = app.study(name, {}) / "demand.csv"
    file.write_text("Demand of 2027\n\ncustomer,quantity\nA,1\nB,2\nC,3\nD,4\nE,5\n")
    page, _ = app.page(browser, f"{name}/tables/demand.csv")
    type_in(page, 0, 1, "10")
    expect(page.locator(".tabulator-row [tabulator-field=number]").first).to_have_text("3")
    type_in(page, 2, 1, "30")
    becomes(file, "Demand of 2027; customer,quantity; A,10; B,2; C,30; D,4; E,5")


def test_an_error_marks_its_cell_and_the_list_leads_there(app, browser, name):
    demand = pd.DataFrame({"customer": [f"C{n}" for n in range(250)], "period": 2027, "quantity": "1"})
    demand.loc[229, "quantity"] = "lots"
    lanes = pd.DataFrame({"origin": "Mill", "destination": demand["customer"]})
    app.study(name, {"demand": demand, "production": table("site; Mill"), "lanes": lanes})
    page, trouble = app.page(browser, f"{name}/tables/lanes.csv")
    page.get_by_role("button", name="row 231").click()
    marked = page.locator(".has-error[tabulator-field=c2]")
    expect(marked).to_have_text("lots")
    expect(marked).to_be_in_viewport()
    marked.dblclick()
    page.locator(".tabulator-cell input").fill("2")
    page.keyboard.press("Enter")
    expect(page.get_by_text("The tables are valid.")).to_be_visible()
    expect(marked).to_have_count(0)
    assert trouble == []


def test_an_edit_by_another_program_is_noticed(app, browser, name):
    file = app.study(name, relocation()) / "production.csv"
    page, _ = app.page(browser, f"{name}/tables/production.csv")
    expect(cell(page, 0, 0)).to_have_text("Mill")
    file.write_text("site\nOld\n")
    expect(page.get_by_role("alert")).to_contain_text("changed in another tab or program")
    expect(cell(page, 0, 0)).to_have_text("Old")


def test_users_text_stays_text(app, browser, name):
    markup = "<img src=x onerror=alert(1)>"
    tables = {key: frame.replace("Old", markup) for key, frame in relocation().items()}
    app.study(name, tables | {"sites": tables["sites"].assign(**{markup: markup})}, baseline="existing")
    page, trouble = app.page(browser)
    for view in ("tables/sites.csv", "files", "network", "settings"):
        page.goto(f"{app.origin}/#/{name}/{view}")
        expect(page.locator("main")).to_contain_text(markup)
        expect(page.locator(".waiting")).to_have_count(0)
        assert page.locator("img").count() == 0
    assert trouble == []


def test_an_unknown_place_is_mended_by_choosing_a_town_or_a_spot(app, browser, name):
    places = table(
        "site,place,country; Mill,Amarillo,US; Old,Houstn,US; New,Nowhere Depot,US; Waco,Waco,US; Tyler,Tyler,US-TX"
    )
    file = app.study(name, relocation() | {"coordinates": places}) / "coordinates.csv"
    page, trouble = app.page(browser, f"{name}/files")
    page.get_by_role("button", name="Houston (US-TX)").click()
    expect(page.get_by_role("heading", name="Places that were not found: 1")).to_be_visible()
    expect(page.get_by_text("No town has such a name")).to_be_visible()
    page.locator(".map").click()
    answer(page, "Put it there")
    expect(page.get_by_text("The tables are valid.")).to_be_visible()
    placed = pd.read_csv(file).set_index("site")[["latitude", "longitude"]]
    assert placed.loc["Old"].tolist() == pytest.approx([29.76, -95.36], abs=0.05)
    assert placed.loc["New"].notna().all()
    assert trouble == []


def test_a_file_that_cannot_be_read_is_removed_and_ambiguous_dates_are_settled_in_a_form(app, browser, name):
    demand = table("customer,period,quantity; Waco,01/02/2027,1; Tyler,01/03/2027,1")
    app.study(name, relocation() | {"demand": demand})
    app.upload(name, "modes.csv", b"")
    page, trouble = app.page(browser, f"{name}/files")
    press(page.locator("section", has=page.get_by_role("heading", name="modes.csv")), "Remove the file")
    answer(page, "Remove")
    expect(page.get_by_text("modes.csv")).to_have_count(0)
    expect(page.get_by_text("is ambiguous").first).to_be_visible()
    page.get_by_role("link", name="Settings").click()
    page.get_by_label("dates", exact=True).select_option("day_first")
    press(page, "Save the settings")
    expect(page.get_by_text("The tables are valid.")).to_be_visible()
    assert trouble == []


def test_clicks_on_the_map_ask_what_if_and_a_new_candidate_gets_lanes(app, browser, name):
    rules = table(
        "origin_kind,destination_kind,mode,unit_cost; plant,warehouse,van,0.25; warehouse,customer,van,9"
    )
    app.study(name, relocation() | {"lane_rules": rules}, objectives=["cost"], baseline="existing")
    page, trouble = app.page(browser, f"{name}/network")
    cost = page.get_by_role("row", name=re.compile("^Cost")).locator("td")
    # Each of four years has 100 of rent, and 20 units at 0.25 in and 1 out.
    expect(page.get_by_text("Today's plan costs 500 over 4 periods")).to_be_visible()
    click_site(page, "Old")
    expect(page.get_by_text("No plan with these sites meets all the rules.")).to_be_visible()
    click_site(page, "New")
    expect(cost).to_have_text(["Cost", "500", str(4 * (40 + 25) + 120 + 30), "\N{MINUS SIGN}90"])
    expect(page.get_by_text("Today's sites cost 500 with their cheapest flows.")).to_contain_text("saves 90.")
    press(page, "Keep as a scenario")
    answer(page, "Keep", **{"The scenario's name": "move"})
    expect(page.get_by_text("move is kept.")).to_be_visible()
    scenario = app.get(f"/studies/{name}")["settings"]["scenarios"]["move"]
    assert scenario == {"open": ["New"], "close": ["Old"], "one_off_costs": True}

    press(page, "Place a new candidate")
    page.locator(".map").click(position={"x": 200, "y": 400})
    answer(page, "Add", **{"The new site's name": "West", "Like": "New"})
    expect(cost.nth(2)).to_have_text(str(410 + 4 * 40 + 120))
    click_site(page, "New")
    expect(cost.nth(2)).to_have_text(f"{4 * (40 + 5 + 180) + 120 + 30:,}")
    assert trouble == []


def test_objectives_prices_caps_and_sweeps_are_forms(app, browser, name):
    app.study(name, relocation())
    page, trouble = app.page(browser, f"{name}/settings")
    page.get_by_label("Priority of co2").select_option("Not optimised")
    page.get_by_label("Priority of delivery_days").select_option("Second")
    page.get_by_label("prices of delivery_days").fill("many")
    press(page, "Save the settings")
    expect(page.get_by_role("alert")).to_contain_text("'many' is not a number")
    page.get_by_label("prices of delivery_days").fill("150,5")
    page.get_by_label("caps of cost").fill("1 000")
    page.get_by_label("Sweep's name").fill("growth")
    page.get_by_label("Values of the sweep").fill("10; -20")
    press(page, "Add the sweep")
    expect(page.get_by_role("listitem").filter(has_text="growth")).to_contain_text("+10%, -20%")
    settings = app.get(f"/studies/{name}")["settings"]
    assert {key: settings[key] for key in ("objectives", "prices", "caps", "sweep")} == {
        "objectives": ["cost", "delivery_days"],
        "prices": {"delivery_days": 150.5},
        "caps": {"cost": 1000},
        "sweep": {"growth": {"table": "demand", "column": "quantity", "scale": ["+10%", "-20%"]}},
    }
    assert trouble == []


def test_a_share_is_capped_in_per_cent_and_priced_by_the_percentage_point(app, browser, name):
    app.study(
        name,
        relocation(),
        objectives=["cost", "coverage"],
        options={"service_days": 1},
        caps={"coverage": 0.07},
    )
    page, trouble = app.page(browser, f"{name}/settings")
    expect(page.get_by_label("caps of coverage")).to_have_value("7")
    page.get_by_label("prices of coverage").fill("10")
    page.get_by_label("What the sweep varies").select_option(label="Set the cap on coverage (in %) to")
    page.get_by_label("Values of the sweep").fill("20; 50")
    press(page, "Add the sweep")
    expect(page.get_by_role("listitem").filter(has_text="caps.coverage")).to_be_visible()
    expect(page.get_by_label("prices of coverage")).to_have_value("10")
    settings = app.get(f"/studies/{name}")["settings"]
    assert [settings[key] for key in ("caps", "prices", "sweep")] == [
        {"coverage": 0.07},
        {"coverage": 1000},
        {"caps": {"coverage": [0.2, 0.5]}},
    ]
    press(page, "Remove")
    eventually(lambda: "sweep" not in app.get(f"/studies/{name}")["settings"], 60)
    assert trouble == []


def test_settings_that_are_not_saved_are_not_lost_unasked(app, browser, name):
    app.study(name, relocation())
    page, trouble = app.page(browser, f"{name}/settings")
    page.get_by_label("time_limit").fill("7")
    expect(page.get_by_text("Your changes are not saved yet.")).to_be_in_viewport()
    page.get_by_role("link", name="Versions").click()
    answer(page, "Cancel")
    expect(page.get_by_label("time_limit")).to_have_value("7")
    expect(page).to_have_url(re.compile("/settings$"))
    page.get_by_role("link", name="Versions").click()
    answer(page, "Leave")
    expect(page.get_by_role("heading", name="Versions")).to_be_visible()
    expect(page).to_have_url(re.compile("/versions$"))
    assert trouble == []


def test_a_new_study_is_told_its_next_step_and_not_of_missing_tables(app, browser, name):
    app.study(name, {})
    page, trouble = app.page(browser, f"{name}/network")
    expect(page.get_by_text("Next, drop your files")).to_be_visible()
    page.get_by_role("main").get_by_role("link", name="Files").click()
    page.get_by_label("Choose files").set_input_files(ORDERS)
    expect(page.get_by_text("Next, check which column is which")).to_be_visible()
    expect(page.locator(".error")).to_have_count(0)
    press(page, "Save the mapping")
    expect(page.get_by_text('Next, answer "Make a first network"')).to_be_visible()
    expect(page.locator(".error")).to_have_count(0)
    expect(page.get_by_label("Minimum charge")).to_be_hidden()
    page.get_by_label("Fit the rates").uncheck()
    expect(page.get_by_label("Minimum charge")).to_be_visible()
    assert trouble == []


def test_a_study_with_errors_lists_them_and_is_not_run(app, browser, name):
    app.study(name, relocation() | {"demand": table("customer,quantity; Waco,lots; Tyler,1")})
    page, trouble = app.page(browser, f"{name}/run")
    expect(page.get_by_text("Mend 1 error before a run.")).to_be_visible()
    press(page, "Run the study")
    expect(page.get_by_role("alert")).to_contain_text("Mend those first")
    assert app.get(f"/studies/{name}/state")["run"] == {"state": "never"}
    page.get_by_role("button", name="demand.csv, row 2").click()
    expect(page.locator(".has-error[tabulator-field=c1]")).to_have_text("lots")
    assert trouble == []


def test_versions_leave_out_the_changes_to_other_studies(app, browser, name):
    app.study(name, {"production": table("site; Mill")})
    app.study(f"{name}2", {}, seed=2)
    app.set(name, (["seed"], 3))
    page, trouble = app.page(browser, f"{name}/versions")
    expect(page.locator("tbody td:nth-child(2)")).to_have_text(
        ["Set", "Add production.csv", f"Start the study {name}"]
    )
    assert trouble == []


def test_only_the_questions_that_a_model_can_answer_are_offered(app, browser, name):
    app.post("/studies", name=name, model="routing", start="template")
    page, trouble = app.page(browser, f"{name}/settings")
    expect(page.get_by_label("Priority of risk")).to_be_visible()
    expect(page.get_by_label("What if a site is lost")).to_have_count(0)
    assert trouble == []


@pytest.mark.slow
def test_from_an_export_of_orders_to_a_report(app, browser):
    original = ORDERS.read_bytes()
    page, trouble = app.page(browser)
    page.get_by_label("Choose files").set_input_files(ORDERS)
    expect(page.get_by_label("orders.csv: quantity")).to_have_value("Qty")
    press(page, "Save the mapping")
    expect(page.get_by_text("The history has 6,000 lines")).to_be_visible()
    answers = {
        "Town of Columbus": "Columbus, Ohio",
        "Town of Dallas": "Dallas, Texas",
        "A warehouse's cost a year": "20,000",
        "New sites to consider": "3",
    }
    for label, text in answers.items():
        page.get_by_label(label).fill(text)
    press(page, "Make the network")
    paid = pd.read_csv(ORDERS).query("Qty > 0")["Freight (USD)"].sum()
    expect(page.get_by_text(f"{round(paid, -2):,.0f} was paid")).to_be_visible()

    page.get_by_role("link", name="Run and report").click()
    press(page, "Run the study")
    expect(page.get_by_text("Running:")).to_be_visible()
    expect(page.get_by_text("It has run for")).to_be_visible()
    page.reload()
    expect(page.get_by_text("The run has ended.")).to_be_visible()
    # Many of the generated orders go to the west coast, where there is no warehouse.
    westmost = (
        pd.read_csv(app.root / "data/studies/my-study/coordinates.csv")
        .nsmallest(1, "longitude")["site"]
        .item()
    )
    expect(page.frame_locator("iframe").locator("h1")).to_contain_text(re.compile(f"^Open [^.]*{westmost}"))
    with page.expect_download() as report:
        page.get_by_role("link", name="Download the report").click()
    assert report.value.path().read_bytes() == (app.root / "data/results/my-study/report.html").read_bytes()
    with page.expect_download() as book:
        page.get_by_role("link", name="Download the workbook").click()
    book.value.save_as("plan.xlsx")
    assert "deliveries" in openpyxl.load_workbook("plan.xlsx").sheetnames

    app.edit("my-study", "sites.csv", all_shown={"view": {}, "column": 3, "scale": 100})
    expect(page.get_by_text("These results are out of date: sites.csv changed")).to_be_visible()
    press(page, "Run the study")
    expect(page.get_by_text("out of date")).to_have_count(0)
    expect(page.get_by_text("The run has ended.")).to_be_visible()
    page.get_by_role("link", name="Versions").click()
    expect(page.get_by_role("checkbox")).to_have_count(2)
    for box in page.get_by_role("checkbox").all():
        box.check()
    press(page, "Compare the ticked versions")
    expect(page.get_by_text("differs from the first")).to_be_visible()
    expect(page.get_by_role("cell", name=re.compile(f"^Open [^.]*{westmost}")).first).to_be_visible()
    page.get_by_role("row", name="Add a first network").get_by_role("button").click()
    answer(page, "Restore")
    expect(page.get_by_text("The results are out of date")).to_be_visible()
    assert set(pd.read_csv(app.root / "data/studies/my-study/sites.csv")["fixed_cost"]) == {20_000}
    assert (ORDERS.read_bytes(), trouble) == (original, [])
