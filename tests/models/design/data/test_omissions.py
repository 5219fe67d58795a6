"""A blank, a title or a scenario that would mislead in silence gets a note, and the plain form of it gets none."""

import pytest
from office import least, notes, refusal, saved

from chainfront import Infeasible, InputError, solve

TWO = {"production": "site;A;B", "demand": "customer,quantity;Shop,10"}
CARD = {"tariffs": "tariff,start,unit_cost;card,0,5;card,4,1"}
RULE = {"lane_rules": "origin_kind,destination_kind,unit_cost,lead_time,tariff;site,customer,2,3,card"}
POOL = "site,holding_cost,service_level,replenishment_days;A,1,0.95,7"
IMPORT = {
    "production": "site;A",
    "lanes": "origin,destination;A,Hub;Hub,Shop",
    "groups": "group,member;home,Hub;home,Shop",
    "products": "value;100",
}
CASES = {
    "row 3, column tariff: this row has no tariff and no rate, so it is free": (
        CARD | {"lanes": "origin,destination,tariff;A,Shop,card;B,Shop,"},
        {"lanes": "origin,destination,tariff,unit_cost;A,Shop,card,;B,Shop,,0"},
    ),
    "row 3, column lead_time: this row has no lead_time": (
        {"lanes": "origin,destination,lead_time;A,Shop,3;B,Shop,"},
        {"lanes": "origin,destination,lead_time;A,Shop,3;B,Shop,0"},
    ),
    "its mode no speed, so it takes no time": (
        {
            "lanes": "origin,destination,mode,distance;A,Shop,air,9;A,Shop,sea,9",
            "modes": "mode,speed;air,5;sea,",
        },
        {"modes": "mode,speed;air,5;sea,1"},
    ),
    "does not take over the rule's tariff": (
        CARD | RULE | {"lanes": "origin,destination,capacity;A,Shop,50"},
        {"lanes": "origin,destination,capacity,tariff;A,Shop,50,card"},
    ),
    "does not take over the rule's unit_cost": (
        CARD | RULE | {"lanes": "origin,destination,capacity;A,Shop,50"},
        {"lanes": "origin,destination,capacity,unit_cost;A,Shop,50,0"},
    ),
    "'B' has no service_level, so it delivers with no safety stock": (
        {"demand": "customer,quantity,deviation;Shop,10,3", "stock": POOL},
        {"stock": POOL + ";B,1,0.9,7"},
    ),
    "paid on every leg, also from 'Hub' to 'Shop'": (
        IMPORT | {"duties": "destination,rate;home,0.1"},
        {"duties": "origin,destination,rate;,home,0.1;home,home,0"},
    ),
    "this duty is paid on every leg": (IMPORT | {"duties": "rate;0.1"}, {"duties": "origin,rate;A,0.1"}),
    "a trip of this mode costs and emits nothing": (
        {"lanes": "origin,destination;A,Shop", "modes": "vehicle_capacity,min_trips;5,52"},
        {"modes": "vehicle_capacity,min_trips,trip_cost;5,52,1"},
    ),
    "column size: this has no effect": ({"products": "size;3"}, {"sites": "site,capacity;A,50;B,50"}),
    "so 1 t is taken for one unit": (
        {
            "lanes": "origin,destination;A,Shop",
            "products": "size (kg);100",
            "modes": "vehicle_capacity (t),trip_cost;24,50",
        },
        {"modes": "vehicle_capacity,trip_cost;240,50"},
    ),
}


@pytest.mark.parametrize("message", CASES)
def test_the_note_is_given_until_the_tables_say_what_is_meant(message):
    doubtful, plain = CASES[message]
    options = {"period_days": 7}
    assert message in notes(saved(TWO | doubtful), "design", options=options)
    assert message not in notes(saved(TWO | doubtful | plain), "design", options=options)


@pytest.mark.parametrize("title", ["rate %", "Rate%", "rate in %", "rate (%)"])
def test_a_percent_sign_in_a_title_needs_no_brackets(title):
    data = saved(TWO | {"products": "value;100", "duties": f"{title};0.5"})
    assert least(data, "design")[0] == 10 * 100 * 0.005


def changed(tables, **change):
    scenarios = {"then": {"changes": [change]}}
    results = solve("design", saved(TWO | tables), objectives=["cost"], workers=1, scenarios=scenarios)
    return list(results.front["cost"]), "\n".join(results.run["notes"])


def test_a_scenario_can_move_the_start_of_a_band():
    costs, _ = changed(CARD | {"production": "site,tariff;A,card"}, table="tariffs", column="start", scale=2)
    assert costs == pytest.approx([4 * 5 + 6, 8 * 5 + 2])


def test_a_change_to_all_lanes_says_that_it_misses_those_of_rules():
    tables = {
        "lane_rules": "origin_kind,destination_kind,unit_cost;site,customer,3",
        "lanes": "origin,destination,unit_cost;A,Shop,2",
    }
    costs, said = changed(tables, table="lanes", column="unit_cost", scale=2)
    assert costs == [20, 30]
    assert "lane_rules.unit_cost is given beside lanes.unit_cost, and stays as it was" in said
    assert (
        "stays" not in changed(tables, table="lanes", column="unit_cost", scale=2, where={"origin": "A"})[1]
    )


def test_a_change_to_an_empty_table_names_the_one_that_has_the_column():
    with pytest.raises(InputError, match=r"lanes has no rows to change. Did you mean .*lane_rules.unit_cost"):
        changed(CARD | RULE, table="lanes", column="unit_cost", scale=2)


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        (
            {"groups": "group,member;south,Shop", "lanes": "origin,destination;A,south"},
            "'south' is a group, and a row of lanes has one destination",
        ),
        (
            {
                "coordinates": "site,latitude,longitude,country;A,31,121,CN;B,31,120,CN;Shop,48,2,FR",
                "products": "value;1",
                "duties": "origin,rate;China,0.1",
            },
            "A country goes by its code, so write CN.",
        ),
    ],
)
def test_a_refusal_names_the_cause(tables, message):
    assert message in refusal(saved(TWO | tables), "design")


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_a_speed_of_zero_is_one_error():
    tables = TWO | {"lanes": "origin,destination,distance;A,Shop,0", "modes": "speed;0"}
    assert refusal(saved(tables), "design").endswith("modes.csv, row 2, column speed: 0 must be more than 0.")
    assert "demand" not in refusal(saved(tables), "design")


def test_an_explanation_names_the_promise_that_rules_out_the_other_site():
    tables = {
        "production": "site,capacity;A,5;B,",
        "lanes": "origin,destination,lead_time;A,Shop,1;B,Shop,5",
        "demand": "customer,quantity,max_days;Shop,10,2",
    }
    with pytest.raises(Infeasible, match="a higher max_days may help"):
        least(saved(tables), "design")
