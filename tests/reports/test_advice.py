"""The sentences and the money, against arithmetic. `pages.relocation` gives the figures."""

from pathlib import Path

import openpyxl
import pytest
from pages import relocate, relocation
from support import cli, sites, solve, table, write

from chainfront.reports import money, service
from chainfront.reports.assumptions import assumptions
from chainfront.reports.narrative import advice
from chainfront.reports.scenario_tables import scenario_tables
from chainfront.reports.views import today_of, view_of
from chainfront.reports.words import percent, percents, plural
from chainfront.results.results import Results

DISCOUNTS = [1.1**-year for year in range(4)]


@pytest.fixture(scope="module")
def moved(tmp_path_factory):
    out = tmp_path_factory.mktemp("moved") / "out"
    return relocate(out=out), out


def figures(make, results):
    return make(view_of(results), results.summary["recommended"]["point"], today_of(results, "base"))


def headline(tables, today=None, model="design", **settings):
    baseline = {"baseline": str(write(today, "today"))} if today else {}
    return advice(solve(tables, model, **{"objectives": ["cost"]} | baseline | settings))[0]


def test_the_money_table_splits_one_off_from_recurring_and_ends_in_the_quoted_saving(moved):
    terminal, out = moved
    (by_period,) = figures(money.money_table, Results.read(out))
    columns, values = (
        by_period.frame.set_index("Period"),
        [net * d for net, d in zip([-70, 80, 80, 80], DISCOUNTS, strict=True)],
    )
    assert list(columns["Recurring cost today"]) == pytest.approx([160] * 4 + [640])
    assert list(columns["Recurring cost"]) == pytest.approx([80] * 4 + [320])
    assert list(columns["One-off cost"]) == pytest.approx([150, 0, 0, 0, 150])
    assert list(columns["Cumulative"][:4]) == pytest.approx([-70, 10, 90, 170])
    assert list(columns["Present value"]) == pytest.approx([*values, sum(values)])
    assert round(sum(values)) == 129
    assert (
        "it has 129 EUR (23%) less cost. Totals are for 4 years, 2027 to 2030, with money discounted at 10% a year. "
        "One-off costs of 150 EUR are paid back by the end of 2028."
    ) in " ".join(terminal.split())


def test_the_bridge_working_capital_and_service_are_set_against_today(moved):
    results = Results.read(moved[1])
    lines = figures(money.lines_table, results)[0].frame.set_index("Line")["Change"]
    years = sum(DISCOUNTS)
    assert dict(lines.drop("Total")) == pytest.approx(
        {
            "Running sites": -60 * years,
            "Opening and closing": 150,
            "Inbound freight": -20 * years,
            "Outbound freight": 0,
        }
    )
    # A unit is worth the days of a year, so the value on the way is units × days: 10 × 1 + 10 × 3, and today 20 × 3.
    capital = figures(money.working_capital, results)[0].frame
    assert list(capital.loc[0, ["On the way", "Today", "Change"]]) == pytest.approx([40, 60, -20])
    days, modes = (each.grid.rows for each in figures(service.service_tables, results))
    assert days == [
        ["Within 1 day", "0%", "50%"],
        ["Within 2 days", "0%", "50%"],
        ["Within 3 days", "100%", "100%"],
    ]
    assert modes[:2] == [["Between sites", "rail", "0%", "100%"], ["Between sites", "road", "100%", "0%"]]


def test_profit_counts_revenue_and_a_move_that_does_not_pay_says_so():
    tables = relocation()
    tables["demand"]["price"] = 20
    tables["sites"].loc[2, "opening_cost"] = "370"
    today = {"deliveries": tables["demand"].drop(columns="price").assign(origin="Old", mode="road")}
    today["transfers"] = table(
        "origin,destination,mode,period,quantity;"
        + ";".join(f"Mill,Old,road,{y},20" for y in range(2027, 2031))
    )
    today["production"] = today["transfers"][["period", "quantity"]].assign(site="Mill")
    tables["lanes"] = tables["lanes"].assign(lead_time=[0, 0, 0, 3, 3, 1, 1])
    results = solve(
        tables,
        "design",
        objectives=["profit"],
        options={"service_days": 1},
        caps={"coverage": 1},
        baseline=str(write(today, "today")),
    )
    (by_period,) = figures(money.money_table, results)
    assert list(by_period.frame.loc[0, ["Recurring profit today", "Recurring profit"]]) == pytest.approx(
        [400 - 160, 400 - 80]
    )
    # 4 × 80 of 400 come back, and the other 80 take one more year.
    assert (
        "One-off costs of 400 are not paid back within the periods planned. At the last period's saving, that takes 1 more period."
        in advice(results)
    )
    assert sum(view_of(results).lines(1)[1].values()) == pytest.approx(4 * 320 - 400)


def test_the_workbook_has_the_money_and_the_cost_to_serve_and_still_goes_back_into_evaluate(moved):
    out = moved[1]
    book = openpyxl.load_workbook(out / "plan.xlsx")
    assert [cell.value for cell in book["Money"][2]] == pytest.approx(
        ["2027", 160, 80, 80, 150, -70, -70, -70]
    )
    assert (book["Money"]["B2"].number_format, book["Money"]["H3"].number_format) == ("#,##0", "#,##0.00")
    header, *served = book["Cost to serve"].values
    assert {row[0]: row[header.index("cost")] for row in served} == pytest.approx(
        dict.fromkeys(["Waco", "Tyler"], 60 + 40 * sum(DISCOUNTS)) | {"(carried by no delivery)": 30}
    )
    checked = cli(
        "evaluate", "--model", "design", "--data", out.with_name("tables"), "--plan", out / "plan.xlsx"
    )
    assert "The plan is feasible" in checked.stdout


def test_the_assumptions_are_in_business_words(moved):
    said = dict(assumptions(view_of(Results.read(moved[1])), "base").rows)
    assert (
        said["Demand"]
        == "2 customers and 1 product, with a demand of 80 tonnes in all. All of it must be met."
    )
    assert said["Sites"] == (
        "1 plant, which must stay open. 2 warehouses: 1 may close and 1 may open; 40 to 100 a period to run, 120 to open and 30 to close."
    )
    assert "discounted at 10% a year" in said["Time"] and "_" not in "".join(said.values())


def test_scenarios_stand_beside_today_with_sites_by_kind_and_no_empty_objective():
    relocate("scenarios={stay: {close: [New]}, none: {close: [New, Old]}}")
    main, by_line = scenario_tables(view_of(Results.read("out")))
    rows, years = main.frame.set_index("Scenario"), sum(DISCOUNTS)
    assert list(rows) == [
        "Open plants",
        "Open warehouses",
        "Cost (EUR)",
        "Mean days to a customer",
        "Status",
        "Gap",
    ]
    for name, cost, days in (
        ("Today", 160 * years, 3),
        ("base", 150 + 80 * years, 2),
        ("stay", 160 * years, 3),
    ):
        assert list(rows.loc[name])[:4] == pytest.approx([1, 1, cost, days])
    assert main.grid.rows[-1] == ["none", "", "", "", "", "infeasible", ""]
    assert list(by_line.frame["Inbound freight"]) == pytest.approx([40 * years, 20 * years, 40 * years])
    assert [row[0] for row in openpyxl.load_workbook("out/plan.xlsx")["Scenarios"].values][1:5] == [
        "Today",
        "base",
        "stay",
        "none",
    ]
    assert "CO2" not in Path("out/report.html").read_text().split('id="overview"')[1].split("</details>")[0]


def test_the_headline_puts_the_largest_change_first():
    tables = {
        "sites": table("site,status,fixed_cost; Main,open,0; Shed,existing,500"),
        "production": table("site; Main; Shed"),
        "demand": table("customer,quantity; Big,190; Small,10"),
        "lanes": table(
            "origin,destination,mode,unit_cost; Main,Big,road,2; Main,Big,rail,1; Main,Small,road,1; Shed,Small,road,1"
        ),
    }
    today = {
        "deliveries": table("origin,customer,mode,quantity; Main,Big,road,190; Shed,Small,road,10"),
        "production": table("site,quantity; Main,190; Shed,10"),
    }
    assert headline(tables, today) == "Move 190 units from road to rail. Close Shed."


def test_the_headline_names_a_site_that_stays_but_loses_its_volume():
    tables = {
        "production": table("site,unit_cost,capacity; Dear,2,; Cheap,1,80"),
        "demand": table("customer,quantity; C,100"),
        "lanes": table("origin,destination; Dear,C; Cheap,C"),
    }
    today = {
        "deliveries": table("origin,customer,quantity; Dear,C,100"),
        "production": table("site,quantity; Dear,100"),
    }
    assert (
        headline(tables, today)
        == "Dear stays open, but loses 80% of its volume. Start to use Cheap (80 units)."
    )


def test_the_headline_names_a_change_of_size():
    tables = {
        "sites": table("site,status; A,candidate"),
        "levels": table("site,level,capacity,fixed_cost; A,small,10,1; A,large,50,9"),
        "production": table("site; A"),
        "demand": table("customer,quantity; C,5"),
    }
    today = {
        "sites": table("site,open,level; A,1,large"),
        "deliveries": table("origin,customer,quantity; A,C,5"),
        "production": table("site,quantity; A,5"),
    }
    assert headline(tables, today) == "Shrink A (small)."


def test_the_headline_leaves_out_what_was_never_a_choice():
    tables = sites((10, 10), (12, 2), (20, 0), demand=2, capacity=1)
    tables["warehouses"]["status"] = ["candidate", "candidate", "open"]
    assert headline(tables, model="location") == "Open the warehouse W0."
    only = {"production": table("site; Mill"), "demand": table("customer,quantity; C,5")}
    assert headline(only) == "Deliver 5 units from Mill."


def test_a_sole_source_is_not_the_worst_site_to_lose():
    said = relocate("examine=[stress]")
    assert "The worst site to lose, sole sources aside, is New" in said
    assert "plant, sole source" in Path("out/report.html").read_text()


def test_a_share_reads_as_percentages_and_is_priced_by_the_point():
    settings = "objectives=[cost, coverage]", "options.service_days=1", "options.discount_rate=0", "points=2"
    dearer = relocation()["sites"].replace(
        {"120": "390"}
    )  # the move now loses 420 − 4 × 80 = 100, for 50 points
    said = relocate(*settings, "prices.coverage=1000", sites=dearer)
    assert "it has 100 EUR (16%) more cost and coverage up from 0% to 50%." in said
    assert "the best plan at 10 EUR per percentage point of coverage." in said
    assert "2 EUR per percentage point of coverage gained" in said
    assert "0.5" not in said


def test_shares_and_kinds_are_worded_truly():
    assert [percent(share) for share in (0.57, 0.9996, 1)] == ["57%", "99.96%", "100%"]
    assert percents([0.571, 0.574]) == ["57.1%", "57.4%"]
    assert list(map(plural, ["port", "factory", "quay", "branch", "stores"])) == [
        "ports",
        "factories",
        "quays",
        "branches",
        "stores",
    ]
