"""Periods, units and places as offices write them."""

import datetime
from dataclasses import replace
from pathlib import Path

import pytest
from office import IN_ORDER, NORTH, PLANNING, SITING, least, notes, over, refusal, saved, stored, workbook
from support import case, cli, scenario, table, write

from chainfront import InputError
from chainfront.tasks.candidates import candidates
from chainfront.tasks.validate import validate


@pytest.mark.parametrize(
    "periods",
    [
        ("Nov-25", "Dec-25", "Jan-26"),
        ("Dezember 2025", "Januar 2026", "Februar 2026"),
        ("déc. 2025", "janv. 2026", "févr. 2026"),
        ("2026-W52", "2026-W53", "2027-W01"),
        ("KW 51/2025", "KW 52/2025", "KW 1/2026"),
        ("2025Q4", "Q1 2026", "Q2-26"),
        ("Week 9", "Week 10", "Week 11"),
        ("P9", "P10", "P11"),
        ("Aug", "September", "Oct"),
        (202511, 202512, 202601),
        (2030, 2035, 2040),
        ("2026-01-02", "2026-01-05", "2026-01-06"),  # over a weekend
        ("2026-03-01T00:00:00+01:00", "2026-04-01T00:00:00+02:00", "2026-05-01T00:00:00+02:00"),
    ],
)
def test_periods_run_in_their_true_order(periods):
    demand = case(saved(PLANNING, demand=over(*periods)), "planning")
    assert demand.instance["demand"]["quantity"].tolist() == [4, 10, 16]
    assert not demand.notes


@pytest.mark.parametrize("periods", [("Nov", "Dec", "Jan"), ("W51", "W52", "W1"), ("Q3", "Q4", "Q1")])
def test_names_that_wrap_run_on_into_the_new_year(periods):
    cost, said = least(saved(PLANNING, demand=over(*periods)), "planning")
    assert cost == IN_ORDER
    assert "a new year is taken to begin" in said


@pytest.mark.parametrize(
    ("periods", "cause"),
    [
        ((51, 52, 1), "run from 51 to 52 and then from 1"),
        (("25/11/01", "25/12/01", "26/01/01"), "may have its year first"),
        (("Jan-30", "Jan-31", "Feb-01"), "may name a day or a year"),
        (("2025-10-31T23:00:00Z", "2025-11-30T23:00:00Z", "2025-12-31T23:00:00Z"), "another time zone"),
        (("2025-Q4", "2026-01", "2026-02"), "Use periods of one length"),
        (("2026-01", "Jan 2026", "2026-02"), "is in both row 2 and row 3"),
    ],
)
def test_periods_that_cannot_be_settled_are_refused(periods, cause):
    assert cause in refusal(saved(PLANNING, demand=over(*periods)), "planning")


def test_the_year_may_come_first():
    data = saved(PLANNING, demand=over("25/11/01", "25/12/01", "26/01/01"))
    assert least(data, "planning", read={"dates": "year_first"}) == (IN_ORDER, "")


@pytest.mark.parametrize(
    ("periods", "said"),
    [
        ((1, 2, 4), "4 follows 2"),
        (("2026-01", "2026-03", "2026-04"), "2026-03-01 follows 2026-01-01"),
        (("2025-01-11", "2025-01-12", "2026-01-01"), "if day and month were swapped"),
    ],
)
def test_gaps_are_said(periods, said):
    assert said in notes(saved(PLANNING, demand=over(*periods)), "planning")


def test_a_month_by_its_first_and_its_last_day_is_one_period():
    production = "plant,period,capacity,cost_mean;" + ";".join(f"Mill,2026-0{n}-01,10,2" for n in (1, 2, 3))
    data = saved(PLANNING, production=production, demand=over("2026-01-31", "2026-02-28", "2026-03-31"))
    assert least(data, "planning")[0] == IN_ORDER


def test_dates_that_a_spreadsheet_half_converted_are_refused():
    book = workbook(PLANNING)
    for row, period in enumerate(
        (datetime.datetime(2026, 5, 1), datetime.datetime(2026, 12, 1), "19/01/2026"), 2
    ):
        book["demand"].cell(row, 2, period)
    assert "day and month may have been swapped" in refusal(stored(book), "planning")


def lanes(cost, factor=1, distance="distance"):
    rows = (
        f"{w},{c},{price * factor:g},10"
        for w, c, price in [
            ("North", "Ash", 2),
            ("North", "Birch", 5),
            ("South", "Ash", 4),
            ("South", "Birch", 1),
        ]
    )
    return ";".join([f"warehouse,customer,{cost},{distance}", *rows])


TONNES = "customer,Quantity (t);Ash,30;Birch,20"


@pytest.mark.parametrize(
    "changes",
    [
        {"outbound": lanes("Unit cost (EUR/kg)", 1e-3)},
        {"outbound": lanes("Unit cost [€ per 100 kg]", 0.1)},
        {
            "outbound": lanes("Unit cost (EUR/t)"),
            "warehouses": "warehouse,capacity,Fixed cost (kEUR);North,60,0.1;South,60,0.15",
        },
        {
            "demand": TONNES.replace("(t)", "(t/month)"),
            "warehouses": "warehouse,capacity (kg/year),Fixed cost (EUR/year);North,720000,1200;South,720000,1800",
        },
    ],
)
def test_units_are_converted_where_that_is_certain(changes):
    cost, said = least(saved(**{"demand": TONNES} | changes))
    assert cost == NORTH
    assert "converted from" in said


def todays(title, ash, birch):
    flows = table(f"warehouse,customer,{title};North,Ash,{ash};North,Birch,{birch}")
    return Path(write({"outbound": flows}, "today"))


def with_baseline(data, plan):
    return validate([replace(scenario(data), baseline=plan)])[0]


@pytest.mark.parametrize(
    ("data", "plan"),
    [
        ({"demand": TONNES}, ("Quantity (kg)", 30000, 20000)),
        ({"demand": TONNES}, ("quantity", 30, 20)),
        ({"demand": TONNES.replace("(t)", "(t/month)")}, ("Quantity (t/year)", 360, 240)),
        ({"outbound": lanes("Unit cost (EUR/t)")}, ("Quantity (kg)", 30000, 20000)),
    ],
)
def test_a_plan_takes_the_units_of_its_data(data, plan):
    today = with_baseline(saved(**data), todays(*plan)).baseline
    assert (today.objectives["cost"], list(today.violations)) == (pytest.approx(NORTH), [])
    scored = cli("evaluate", "--model", "location", "--data", "in", "--plan", "today")
    assert (scored.exit_code, str(NORTH) in scored.stdout) == (0, True)


def test_a_plan_in_pallets_is_refused_beside_data_in_tonnes():
    with pytest.raises(InputError, match=r"outbound\.csv.*this is in pallets, and the data is in t"):
        with_baseline(saved(demand=TONNES), todays("Quantity (pallets)", 30, 20))


def test_a_capacity_in_kg_binds_as_tonnes_and_miles_become_km():
    warehouses = "warehouse,Capacity (kg),fixed_cost;North,30000,100;South,30000,150"
    data = saved(
        demand=TONNES, warehouses=warehouses, outbound=lanes("unit_cost", distance="Distance (miles)")
    )
    assert least(data)[0] == 250 + 30 * 2 + 20 * 1
    assert case(data).instance["outbound"]["distance"].tolist() == [16.09344] * 4
    assert least(data, read={"units": "ignore"}) == (NORTH, "")


@pytest.mark.parametrize(
    ("changes", "named"),
    [
        (
            {"warehouses": "warehouse,Capacity (pallets),fixed_cost;North,60,100;South,60,150"},
            "in pallets, and in/demand.csv has t",
        ),
        (
            {"warehouses": "warehouse,capacity,fixed_cost;North,60,€100;South,60,£150"},
            "row 3, column fixed_cost: this is in £",
        ),
        (
            {
                "warehouses": "warehouse,capacity,fixed_cost (USD);North,60,100;South,60,150",
                "outbound": lanes("unit_cost (EUR)"),
            },
            "EUR",
        ),
        (
            {"outbound": lanes("unit_cost (EUR/km)")},
            "its title says EUR/km, and the column holds money per unit",
        ),
        ({"outbound": lanes("unit_cost (%)")}, "its title says %"),
    ],
)
def test_units_that_cannot_be_converted_are_refused(changes, named):
    assert named in refusal(saved(**{"demand": TONNES} | changes))


def test_units_that_agree_and_remarks_in_brackets_draw_no_warning():
    warehouses = "warehouse,Capacity (max),Fixed cost (USD);North,60,$100;South,60,$150"
    assert least(saved(demand=TONNES, warehouses=warehouses, outbound=lanes("Unit cost ($/tonne)"))) == (
        NORTH,
        "",
    )


def test_thousands_beside_no_unit_are_said():
    assert "names no unit" in notes(
        saved(warehouses="warehouse,capacity,Fixed cost (kEUR);North,60,1;South,60,2")
    )
    assert "the title says" in notes(saved(warehouses="All costs in thousands;" + SITING["warehouses"]))


def test_a_percent_title_divides_bare_numbers_only():
    tables = {
        "production": "site;P",
        "demand": "customer,quantity;C,1",
        "lanes": "origin,destination,distance;P,C,1",
        "futures": "future,Probability (%);low,25;high,75%",
    }
    assert sorted(case(saved(tables), "design").instance["futures"]["probability"]) == [0.25, 0.75]


@pytest.mark.parametrize("method", ["lexicographic", "search"])
def test_accounting_zeros_and_rebates(method):
    outbound = SITING["outbound"].replace("South,Birch,1", "South,Birch,(3)")
    data = saved(warehouses="warehouse,capacity,fixed_cost;North,60,$100;South,60, $-  ", outbound=outbound)
    cost, said = least(data, methods=[method], time_limit=10)
    assert cost == 30 * 4 - 20 * 3
    assert "-3 is below 0, and is used as a rebate" in said


def positions(text):
    return case(saved(coordinates=text)).instance["coordinates"].set_index("site")[["latitude", "longitude"]]


def test_degrees_and_minutes():
    found = positions("site,latitude,longitude;Ash,45°30'36″N,9°15′W;Birch,S 12 45.0,E 3.5")
    assert found.to_numpy().ravel().tolist() == pytest.approx([45.51, -9.25, -12.75, 3.5])
    assert "is not a number" in refusal(saved(coordinates="site,latitude,longitude;Ash,9°15'E,45°30'N"))


def test_doubtful_positions_are_said():
    assert "'Ash' is at 0, 0" in notes(saved(coordinates="site,latitude,longitude;Ash,0,0;Birch,45,9"))
    assert "look like degrees" in notes(
        saved(coordinates="site,x,y;Ash,9.19,45.46;Birch,4.83,45.76;North,2.35,48.86")
    )
    assert notes(saved(coordinates="site,x,y;Ash,0,0;Birch,40.5,20;North,12,48.5")) == ""


def test_towns_give_coordinates():
    found = positions(
        "site,place,country;Ash,Wien,Austria;Birch,Portland,US-ME;North,milano,IT;South,SAO PAULO,"
    )
    # From an atlas, to a fifth of a degree.
    assert found.to_numpy().ravel().tolist() == pytest.approx(
        [48.2, 16.4, 43.7, -70.3, 45.5, 9.2, -23.5, -46.6], abs=0.2
    )


def test_a_doubtful_town_is_refused_with_the_choices():
    said = refusal(saved(coordinates="site,place,country;Ash,Portland,US;Birch,Hamburk,DE;North,Lyon,Narnia"))
    assert "row 2, column place: 'Portland' could be Portland (US-OR)" in said
    assert "Portland (US-ME)" in said
    assert "Sandusky" not in said
    assert "'Narnia' is not a country" in said


def test_candidates_name_the_nearest_town():
    data = saved(coordinates="site,place,country;Ash,Graz,AT;Birch,Brno,CZ")
    assert candidates(data, 2).sites["nearest_town"].tolist() == ["Graz, AT", "Brno, CZ"]


@pytest.mark.parametrize(
    ("place", "country", "position"),
    [
        ("Matamoros", "MX-TAM", [25.9, -97.5]),
        ("Bruges", "Belgique", [51.2, 3.2]),
        ("Atlanta", "Georgia", [33.7, -84.4]),
        ("Tbilisi", "Georgia", [41.7, 44.8]),
        ("Atlanta, Georgia", "", [33.7, -84.4]),
        ("Portland, Maine", "USA", [43.7, -70.3]),
        ("Abidjan", "Côte d'Ivoire", [5.3, -4.0]),
        ("London", "CA-ON", [43.0, -81.2]),
        ("Lyon", "FR-ARA", [45.8, 4.8]),
    ],
)
def test_towns_by_their_usual_names_and_iso_codes(place, country, position):
    found = positions(f'site,place,country;Ash,"{place}",{country}')
    assert found.loc["Ash"].tolist() == pytest.approx(position, abs=0.2)


def test_a_smaller_namesake_is_not_taken_unsaid():
    said = refusal(saved(coordinates="site,place,country;Ash,Matamoros,MX;Birch,Bruges,"))
    assert "could be Heroica Matamoros (MX-TAM)" in said
    assert "could be Brugge" in said
