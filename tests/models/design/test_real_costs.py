"""Real costs, by-products and groups on networks small enough to work out by hand."""

import re

import pytest
from office import least, notes, refusal, saved
from support import CASES, ROOT, case, cli, solve, table, write

from chainfront import Infeasible, InputError, Results

MILL = {"production": "site,unit_cost; Mill,1", "demand": "customer,quantity; Shop,10"}
LANE = MILL | {"lanes": "origin,destination; Mill,Shop"}
WEEKS = "customer,period,quantity; Shop,1,10; Shop,2,10"
TWO = "future,probability; calm,0.5; storm,0.5"
ZONES = {
    "production": "site; Mill",
    "demand": "customer,quantity; Lyon,1; Nice,1; Bonn,1",
    "groups": "group,member; south,Lyon; south,Nice",
}


def frames(texts):
    return {name: table(text) for name, text in texts.items()}


def run(texts, objectives=("cost",), **settings):
    return solve(frames(texts), "design", objectives=list(objectives), workers=1, **settings)


def cost(texts, **options):
    return run(texts, options=options).front["cost"][0]


def test_the_narrowest_rule_prices_a_lane():
    rules = "origin_kind,destination_kind,unit_cost; site,customer,100; site,south,10; Mill,Nice,1"
    assert cost(ZONES | {"lane_rules": rules}) == 100 + 10 + 1


def test_a_country_is_a_group_and_the_narrowest_duty_applies():
    places = "site,place,country; Mill,Metz,France; Lyon,Lyon,FR; Nice,Nice,; Bonn,Bonn,Germany"
    duties = "origin,destination,rate; ,,0.5; FR,FR,0; any,Nice,0.1"
    tables = ZONES | {"coordinates": places, "duties": duties, "products": "value; 100"}
    assert cost(tables) == pytest.approx(50 + 0 + 10)


def test_a_scenario_takes_a_group():
    double = {"table": "demand", "column": "quantity", "scale": 2, "where": {"customer": "south"}}
    tables = ZONES | {
        "production": "site,unit_cost; Mill,1; Old,0.5; Older,0.25",
        "groups": ZONES["groups"] + "; worn,Old; worn,Older",
    }
    front = run(tables, scenarios={"more": {"changes": [double], "close": ["worn"]}}).front
    assert front.set_index("scenario")["cost"]["more"] == 2 + 2 + 1


def test_a_sea_lane_goes_round_the_land():
    tables = MILL | {
        "lanes": "origin,destination,mode; Mill,Shop,ship",
        "modes": "mode,route,cost_per_km; ship,sea,1",
        "coordinates": "site,latitude,longitude; Mill,31.23,121.47; Shop,51.92,4.48",
    }
    # Published port tables give about 10,500 nautical miles from Shanghai to Rotterdam, by Suez.
    assert case(frames(tables), "design").instance["all_lanes"]["distance"][0] == pytest.approx(
        10_500 * 1.852, rel=0.03
    )


def test_periods_that_are_dates_give_their_length_and_a_plan_says_when_goods_arrive():
    tables = MILL | {
        "demand": "customer,period,quantity; Shop,2027-01-01,0; Shop,2027-02-01,0; Shop,2027-03-01,10",
        "lanes": "origin,destination,lead_time (weeks); Mill,Shop,9",
    }
    (row,) = run(tables).plan()["deliveries"].itertuples()
    assert (row.period.month, row.arrives.month) == (1, 3)  # 63 days are two whole months of 30.44


def test_units_in_the_titles_of_a_tariff_are_converted():
    tables = {
        "production": "site; Mill",
        "demand": "customer,quantity (t); Shop,3",
        "lanes": "origin,destination,tariff; Mill,Shop,card",
        "tariffs": "tariff,start (kg),unit_cost (EUR/kg); card,0,0.1; card,2000,0.05",
    }
    assert cost(tables) == pytest.approx(2000 * 0.1 + 1000 * 0.05)


def test_goods_in_transit_earn_their_price_and_are_outside_single_source():
    tables = {
        "production": "site,unit_cost; Mill,1",
        "demand": "customer,quantity,price; Shop,10,5",
        "in_transit": "destination,quantity; Shop,4",
    }
    results = run(tables, ["profit"], options={"single_source": True})
    assert results.front["profit"][0] == 10 * 5 - 6
    assert results.details["cost_to_serve"]["quantity"].sum() == 10


def test_trips_and_how_full_they_are():
    trips = solve(CASES / "real-costs/whole-trips/tables", "design").details["trips"]
    assert trips[["load", "trips"]].to_numpy().tolist() == [[2.5, 3]]
    assert trips["fill"][0] == pytest.approx(2.5 / 3)


def test_the_cost_to_serve_has_each_line_and_sums_to_the_parts():
    options = {"period_days": 7, "carrying_rate": 0.25, "cyclic": True}
    results = solve(
        CASES / "real-costs/random-all/tables", "design", objectives=["cost"], options=options, gap=0.01
    )
    served, parts = results.details["cost_to_serve"], results.details["parts"].query("objective == 'cost'")
    parts = parts.set_index("part")["value"]
    for column, part in (
        ("duty", "duty"),
        ("stock_in_transit", "stock in transit"),
        ("safety_stock", "safety stock"),
        ("outbound_freight", "deliveries"),
    ):
        assert served[column].sum() == pytest.approx(parts[part])
    assert parts["safety stock"] > 0 and served["cost"].sum() == pytest.approx(results.front["cost"][0])


JOBS = {
    "production": "site,unit_cost; Home,3; Away,1",
    "demand": "customer,quantity; Shop,10",
    "measures": "measure,of,site,value; jobs,production,Home,0.5; jobs,production,Home,0.5",
}


@pytest.mark.parametrize("method", ["epsilon", "search"])
def test_a_measure_has_a_front_and_its_results_open_again(method):
    run(JOBS, ["cost", "jobs"], options={"maximise": "jobs"}, points=3, methods=method).write("out")
    results = Results.read("out")
    assert results.model.objectives["jobs"].maximised
    assert results.front[["cost", "jobs"]].round(3).to_numpy().tolist() == [[10, 0], [20, 5], [30, 10]]


def test_a_measure_can_be_priced_and_capped():
    assert run(JOBS, options={"maximise": "jobs"}, caps={"jobs": 4}).front["cost"][0] == pytest.approx(18)
    results = run(JOBS, options={"maximise": "jobs"}, prices={"jobs": 2.5})
    assert results.row(results.summary["recommended"]["point"])["jobs"] == 10


def test_an_objective_that_no_table_defines_is_named():
    with pytest.raises(InputError, match=r"unknown objective 'job'. Did you mean 'jobs'"):
        run(JOBS, ["cost", "job"])


@pytest.mark.parametrize(
    ("tables", "expected"),
    [
        # 10 oil takes 20 seed, and yields the 10 meal.
        (
            {
                "production": "site,product,unit_cost; Mill,seed,1; Mill,oil,1; Mill,meal,5",
                "recipes": "product,input,quantity; oil,seed,2; oil,meal,-1.5",
                "demand": "customer,product,quantity; Shop,oil,10; Farm,meal,10",
            },
            20 + 10,
        ),
        # Only the meal is wanted, so the oil goes into stock.
        (
            {
                "production": "site,product,unit_cost; Mill,oil,1",
                "recipes": "product,input,quantity; oil,meal,-2",
                "demand": "customer,product,quantity; Farm,meal,10",
                "stock": "site,product,holding_cost; Mill,oil,0.5",
            },
            5 + 2.5,
        ),
        (
            {
                "production": "site,product,process,unit_cost; Mill,bulk,buy,1; Mill,bag,pack,1; Mill,bulk,unpack,1",
                "recipes": "product,process,input,quantity; bag,pack,bulk,1; bulk,unpack,bag,1",
                "demand": "customer,product,quantity; Shop,bag,10",
            },
            10 + 10,
        ),
        # Half of the mill is lost in a storm.
        (
            {
                "production": "site,capacity,unit_cost; Mill,10,1; Backup,,5",
                "demand": MILL["demand"],
                "futures": TWO,
                "outages": "future,site,available; storm,Mill,0.5",
            },
            (10 + 5 + 5 * 5) / 2,
        ),
        (
            {
                "production": "site,unit_cost; Mill,1; Backup,5",
                "demand": MILL["demand"],
                "resources": "site,resource,capacity; Mill,hours,10",
                "usage": "site,resource,per_unit; Mill,hours,1",
                "outages": "site,available; Mill,0.2",
            },
            2 + 8 * 5,
        ),
        # A closed site is not the nearest, and has no minimum of its own to meet.
        (
            {
                "production": "site,unit_cost; Near,1; Far,2",
                "sites": "site,status; Near,closed; Far,open",
                "demand": MILL["demand"],
                "coordinates": "site,x,y; Near,1,0; Far,3,0; Shop,0,0",
                "lane_rules": "origin_kind,destination_kind,nearest; site,customer,1",
                "limits": "limit,of,each,min; busy,flow,true,5",
            },
            20,
        ),
    ],
)
def test_by_products_cycles_outages_and_closed_sites(tables, expected):
    assert cost(tables) == pytest.approx(expected)


def test_negative_emissions_fill_the_room_that_there_is():
    tables = MILL | {
        "production": "site,capacity,co2_per_unit; Mill,25,-2",
        "stock": "site,holding_cost; Mill,1",
    }
    assert run(tables, ["co2"]).front["co2"][0] == -50


def test_losing_a_site_loses_its_stock():
    tables = {
        "production": "site,unit_cost; Mill,1",
        "sites": "site,status,fixed_cost; Mill,open,0; Depot,existing,1000",
        "demand": WEEKS,
        "lanes": "origin,destination,unit_cost; Mill,Shop,1; Mill,Depot,1; Depot,Shop,1",
        "stock": "site,holding_cost,initial; Depot,0,5",
    }
    assert run(tables, examine=["stress"]).details["stress"].set_index("site")["unserved"]["Depot"] == 0


def test_a_resource_of_one_future_gives_hedging_no_false_value():
    tables = {
        "production": "site,unit_cost; A,1; B,50",
        "demand": MILL["demand"],
        "sites": "site,status,fixed_cost; A,candidate,20; B,open,0",
        "futures": "future,probability; calm,0.99; strike,0.01",
        "resources": "site,resource,future,capacity; A,hours,strike,9",
        "usage": "resource,per_unit; hours,1",
    }
    expected = (
        run(tables)
        .details["hedging"]
        .eval("expected = cost * probability")
        .groupby("network")["expected"]
        .sum()
    )
    assert expected.max() == pytest.approx(expected.min())


CARD = "tariff,start,unit_cost; card,0,2"
POOL = "site,holding_cost,service_level,replenishment_days; Mill,1,{},7"
REFUSED = {
    "production.csv, row 2, column tariff: the tariff 'crad' has no rows.*Did you mean 'card'": {
        "production": "site,tariff; Mill,crad",
        "tariffs": CARD,
    },
    "tariffs.csv, row 2, column start: the first band of 'card' starts at 5": {
        "tariffs": "tariff,start; card,5"
    },
    "row 3, column start: the first band of 'Card' starts at 5.*same tariff as 'card', spell them alike": {
        "tariffs": "tariff,start; card,0; Card,5"
    },
    "tariffs.csv, row 3, column applies: this differs": {
        "tariffs": "tariff,start,applies; card,0,all; card,5,band"
    },
    "row 2, column tariff: 'card' is a tariff per shipment": {
        "production": "site,tariff; Mill,card",
        "tariffs": "tariff,start,per; card,0,shipment",
    },
    "lanes.csv, row 2, column tariff: .* has no shipment_size": {
        "lanes": "origin,destination,tariff; Mill,Shop,card",
        "tariffs": "tariff,start,per; card,0,shipment",
    },
    "groups.csv, row 2, column member: 'Shpo' is not a site.*Did you mean 'Shop'": {
        "groups": "group,member; all shops,Shpo"
    },
    "groups.csv, row 2, column group: 'Mill' is already a name": {"groups": "group,member; Mill,Shop"},
    "lanes.csv, row 2, column lead_time: .*options.period_days": {
        "demand": WEEKS,
        "lanes": "origin,destination,lead_time; Mill,Shop,3",
    },
    "duties.csv, row 2, column rate: a duty is a share of the value": {"duties": "rate; 0.1"},
    "duties.csv, row 3, column rate: this duty and that of row 2": {
        "duties": "origin,destination,rate; Mill,,0.1; ,Shop,0.2",
        "products": "value; 1",
    },
    "stock.csv, row 2, column service_level: 95 must lie between 0.5 and 1. .*write 0.95": {
        "stock": POOL.format(95)
    },
    "stock.csv, row 2, column service_level: .*options.period_days": {"stock": POOL.format(0.95)},
    "in_transit.csv, row 2, column destination: 'Old' is closed": {
        "sites": "site,status; Mill,open; Old,closed",
        "in_transit": "destination,quantity; Old,3",
    },
    "lane_rules.csv, row 3, column origin_kind: this rule and that of row 2": {
        "lane_rules": "origin_kind,destination_kind,unit_cost; Mill,customer,1; site,Shop,2"
    },
    "modes.csv, row 3, column trip_cost: this differs": {
        "demand": "customer,product,quantity; Shop,a,1; Shop,b,1",
        "modes": "product,whole_trips,trip_cost; a,yes,1; b,yes,2",
    },
    "measures.csv, row 2, column measure: 'cost' is already": {"measures": "measure,of,value; cost,open,1"},
    "measures.csv, row 2, column value: waste could improve for ever": {
        "measures": "measure,of,value; waste,production,-1",
        "stock": "site,holding_cost; Mill,1",
    },
    "demand.csv, row 2, column max_days: the fastest lane .* takes 3 days": {
        "demand": "customer,quantity,max_days; Shop,1,2",
        "lanes": "origin,destination,lead_time; Mill,Shop,3",
    },
    "limits.csv, row 2, column period: unknown period '9'": {
        "demand": WEEKS,
        "limits": "limit,of,period,max; few,open,9,1",
    },
    "demand.csv, row 2, column period: no lane is fast enough.*in_transit.*cyclic": {
        "demand": "customer,period,quantity; Shop,2027-01-04,1; Shop,2027-01-11,1",
        "lanes": "origin,destination,lead_time; Mill,Shop,7",
    },
}


@pytest.mark.parametrize("message", REFUSED)
def test_bad_input_is_named_with_its_row(message):
    result = cli("check", "--model", "design", "--data", write(frames(LANE | REFUSED[message])))
    assert result.exit_code == 2
    assert re.search(message, result.stderr), result.stderr


def test_a_network_that_cannot_fill_its_first_period_is_told_of_in_transit_and_cyclic():
    tables = MILL | {"demand": WEEKS, "lanes": "origin,destination,lead_time; Mill,Hub,8; Hub,Shop,0"}
    with pytest.raises(Infeasible, match=r"(?s)period 1.*in_transit.*cyclic"):
        cost(tables, period_days=7)
    assert cost(tables, period_days=7, cyclic=True) == 20


NOTED = {
    "column capacity: this has no effect, as the site's levels": {
        "sites": "site,capacity; Mill,5",
        "levels": "site,level,capacity; Mill,one,20",
    },
    "column opening_cost: this has no effect": {"sites": "site,status,opening_cost; Mill,existing,5"},
    "column initial: these goods force 'Mill' to be open": {
        "sites": "site; Mill",
        "stock": "site,holding_cost,initial; Mill,1,2",
    },
    "'hours' at 'Mill' has no row for period 2": {
        "demand": WEEKS,
        "resources": "site,resource,period,capacity; Mill,hours,1,50",
        "usage": "resource,per_unit; hours,1",
    },
    "replaces all the rule's lanes .* none for future 'calm'": {
        "demand": "customer,quantity,shortage_cost; Shop,10,9",
        "futures": TWO,
        "lane_rules": "origin_kind,destination_kind; site,customer",
        "lanes": "origin,destination,future; Mill,Shop,storm",
    },
    "row 3, column unit_cost: a blank here means 0": {
        "production": "site,future,unit_cost,capacity; Mill,,4,; Mill,storm,,50",
        "futures": TWO,
    },
    "goods go round in a cycle between North, South": {
        "sites": "site,status,min_throughput; Mill,open,0; North,open,100; South,open,0",
        "lanes": "origin,destination; Mill,North; North,South; South,North; North,Shop",
    },
    "options.discount_rate: 8 means 800%": {"demand": WEEKS, "options": {"discount_rate": 8}},
    "Here the steps are uneven": {"demand": WEEKS + "; Shop,5,10", "options": {"discount_rate": 0.1}},
    "column lead time days: ignored.*Did you mean 'lead_time'": {
        "lanes": "origin,destination,lead time days; Mill,Shop,soon"
    },
    "column tariff: ignored, as it holds numbers": {"lanes": "origin,destination,tariff; Mill,Shop,4.5"},
    "unknown table 'tarifs', which is ignored": {"tarifs": "name; x"},
    "the limit 'few' is broken by 4: it counts 10, against a max of 6. The penalty comes to 8": {
        "limits": "limit,of,max,penalty; few,flow,6,2"
    },
}


@pytest.mark.parametrize("message", NOTED)
def test_a_value_that_may_surprise_gets_a_note(message):
    tables = LANE | NOTED[message]
    options = tables.pop("options", {})
    notes = "\n".join(
        solve(write(frames(tables)), "design", objectives=["cost"], options=options).run["notes"]
    )
    assert re.search(message, notes), notes


def test_check_says_that_rates_by_the_km_open_too_many_sites():
    tables = {
        "production": "site; A; B",
        "sites": "site,fixed_cost; A,1; B,1",
        "demand": MILL["demand"],
        "lanes": "origin,destination,distance; A,Shop,5; B,Shop,9",
    }
    for modes, times in (("cost_per_km; 1", 1), ("cost_per_km,min_trips; 1,1", 0)):
        result = cli("check", "--model", "design", "--data", write(frames(tables | {"modes": modes})))
        assert " ".join(result.output.split()).count("tends to open too many") == times


@pytest.mark.parametrize("page", sorted((ROOT / "docs/guide/costs").glob("*.md")), ids=lambda page: page.stem)
def test_a_guide_page_gives_the_answer_that_it_states(page):
    text = page.read_text(encoding="utf-8")
    write(
        {
            name: table(rows.strip())
            for name, rows in re.findall(r"`tables/(\w+).csv`\n\n```csv\n(.*?)```", text, re.S)
        }
    )
    assert cli(*re.search(r"```sh\nchainfront (.*)", text)[1].split()).exit_code == 0
    stated = float(re.search(r"The cost is \*\*([\d,.]+)", text)[1].replace(",", ""))
    assert Results.read("results").front["cost"].min() == pytest.approx(stated, abs=0.005)


def test_a_unit_that_a_limit_or_a_mode_states_is_converted_or_noted():
    data = saved(
        {
            "production": "site;Mill",
            "demand": "customer,quantity (kg);Shop,1000",
            "lanes": "origin,destination;Mill,Shop",
            "modes": "min_trips (per week);1",
            "limits": "limit,of,max (t),penalty (USD/t);quota,production,1,8",
        }
    )
    cost, said = least(data, "design")
    assert cost == 999 * 8 / 1000
    assert (
        "its title says t, but this column is not converted. It is used as it stands, beside amounts in kg."
        in said
    )
    assert "its title says per week, but this column is not converted" in said


def test_a_measure_may_not_take_the_name_of_a_column_of_examine():
    tables = {
        "production": "site;Mill",
        "demand": "customer,quantity;Shop,1",
        "measures": "measure,of,value;net,open,1",
    }
    assert "'net' is already a column of the results" in refusal(saved(tables), "design")


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"modes": "trip_cost;100"}, "with no vehicle_capacity, each unit is a trip of its own"),
        ({"demand": WEEKS, "in_transit": "destination,quantity;Shop,3"}, "arrive in each of the 2 periods"),
        (
            {"demand": "customer,period,quantity;Shop,2026-01,1;Shop,2026-02,1"},
            "7 is used, although the periods are 30.44 days apart",
        ),
        ({"products": "value;5", "duties": "rate;1"}, "For 1%, write 0.01"),
        (
            {
                "demand": "customer,quantity,deviation;Shop,10,2",
                "lanes": "origin,destination;Mill,Hub;Hub,Shop",
                "stock": "site,holding_cost,service_level,replenishment_days;Mill,1,0.9,7",
            },
            "the site has no lane to a customer",
        ),
    ],
    ids=["no vehicle", "no arrival", "other length", "duty of 1", "upstream pool"],
)
def test_a_default_or_a_value_that_is_seldom_meant_gets_a_note(tables, message):
    assert message in notes(frames(LANE | tables), "design", options={"period_days": 7})
