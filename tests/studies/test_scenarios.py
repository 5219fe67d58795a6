"""What-if scenarios, sweeps over data, and baselines: a change takes effect, or a note says why not."""

import pytest
from office import PLANNING, SITING
from support import cli, depot, solve, table, write

from chainfront import InputError
from chainfront.reports.compare import compare
from chainfront.reports.narrative import advice, front_table, recommendation, warnings
from chainfront.reports.scenario_tables import scenario_tables
from chainfront.reports.service import service_tables
from chainfront.reports.views import view_of


def tables(**texts):
    return {name: table(text) for name, text in texts.items()}


def design(data, **settings):
    return solve(data, "design", **{"objectives": ["cost"], "workers": 1} | settings)


def costs(results, objective="cost"):
    return {name: round(each["recommended"][objective], 6) for name, each in results.scenarios.items()}


def notes(results):
    return "\n".join(results.run["notes"])


def change(target, **rest):
    return dict(zip(("table", "column"), target.split("."), strict=True), **rest)


ROAD = tables(
    production="site,unit_cost;Mill,1",
    demand="customer,quantity;Shop,10",
    lanes="origin,destination;Mill,Shop",
    modes="cost_per_km;1",
    coordinates="site,x,y;Mill,0,0;Shop,300,0",
)
MOVE = change("coordinates.x", set=200, where={"site": "Mill"})
# Old costs 100 to run and 70 to close. New costs 20 to run and 50 to open. The best is to keep Old, for 100.
SITES = tables(
    production="site;Old;New",
    sites="site,status,fixed_cost,opening_cost,closing_cost;Old,existing,100,0,70;New,candidate,20,50,0",
    demand="customer,quantity;Shop,10",
    lanes="origin,destination;Old,Shop;New,Shop",
)
FORCED = {"move": {"open": ["New"], "close": ["Old"]}}


def test_distances_follow_a_site_that_moves_and_given_ones_stay():
    longer = change("lanes.distance", scale=2)
    results = design(ROAD, scenarios={"move": {"changes": [MOVE]}, "both": {"changes": [longer, MOVE]}})
    assert costs(results) == {"base": 10 + 3000, "move": 10 + 1000, "both": 10 + 2000}
    assert "no effect" not in notes(results)

    given = ROAD | tables(lanes="origin,destination,distance;Mill,Shop,300")
    results = design(given, scenarios={"move": {"changes": [MOVE]}})
    assert costs(results)["move"] == 3010
    assert "scenario move: the change to coordinates.x has no effect on the plans" in notes(results)


def test_a_move_reaches_the_lanes_of_location_and_the_arcs_of_routing():
    places = ROAD["coordinates"]
    location = tables(
        warehouses="warehouse,capacity,fixed_cost;Mill,,0",
        modes="vehicle_capacity,co2_per_km;10,1",
        outbound="warehouse,customer,unit_cost;Mill,Shop,1",
    ) | {"demand": ROAD["demand"], "coordinates": places}
    moved = {"move": {"changes": [MOVE]}}
    assert costs(solve(location, objectives=["co2"], scenarios=moved), "co2") == {"base": 300, "move": 100}

    routing = depot({"Shop": 5}) | {"coordinates": places.replace("Mill", "P")}
    del routing["arcs"]
    moved = {"move": {"changes": [MOVE | {"where": {"site": "P"}}]}}
    assert costs(solve(routing, "routing", objectives=["cost"], scenarios=moved)) == {
        "base": 600,
        "move": 200,
    }


@pytest.mark.parametrize(
    ("scenario", "said"),
    [
        ({"changes": [change("sites.capacity", scale=0.5)]}, "blank, zero or unlimited"),
        ({"changes": [change("demand.quantity", set=10)]}, "have that value already"),
        ({"changes": [change("sites.opening_cost", set=9, where={"site": "Old"})]}, "no effect on the plans"),
        ({"changes": [change("demand.quantity", scale=2), change("demand.quantity", set=5)]}, "later change"),
        (
            {"close": ["Old"], "changes": [change("sites.status", set="closed", where={"site": "Old"})]},
            "closing 'Old'",
        ),
    ],
)
def test_a_change_that_does_nothing_gets_a_note(scenario, said):
    assert said in notes(design(SITES, scenarios={"idle": scenario}))


def test_a_capacity_that_levels_override_gets_a_note():
    data = SITES | tables(
        sites="site,status,capacity;Old,open,100;New,open,", levels="site,level,capacity;Old,only,100"
    )
    results = design(data, scenarios={"half": {"changes": [change("sites.capacity", scale=0.5)]}})
    assert "scenario half: the change to sites.capacity has no effect" in notes(results)


def test_a_dearer_arc_is_no_longer_and_a_note_says_so():
    dearer = {"dear": {"changes": [change("arcs.cost", scale="+50%")]}}
    results = solve(depot({"A": 5}), "routing", objectives=["cost", "emissions"], scenarios=dearer)
    assert costs(results) == {"base": 2, "dear": 3}
    assert costs(results, "emissions") == {"base": 5, "dear": 5}
    assert "arcs.distance was filled in from arcs.cost" in notes(results)


def test_a_site_cannot_be_both_opened_and_closed():
    with pytest.raises(InputError, match="'Old' is in both open and close"):
        design(SITES, scenarios={"odd": {"open": ["Old"], "close": ["Old"]}})


def test_omitted_one_off_costs_are_shown_wherever_scenarios_are_compared():
    results = design(SITES, scenarios=FORCED)
    assert costs(results) == {"base": 100, "move": 20}
    assert results.scenarios["move"]["omitted_cost"] == 50 + 70
    for grid in (
        front_table(results, results.front),
        scenario_tables(view_of(results))[0].grid,
        compare({"": results}).objectives,
    ):
        assert [row[grid.header.index("One-off costs left out")] for row in grid.rows] == ["", "120"]
        assert [row[grid.header.index("Gap")] for row in grid.rows] == ["0%", "0%"]
    assert "Scenario move leaves out 120 of opening and closing costs" in " ".join(advice(results))


@pytest.mark.parametrize("method", ["lexicographic", "search"])
@pytest.mark.parametrize("futures", [{}, tables(futures="future,probability;a,0.5;b,0.5")])
def test_one_off_costs_counts_them(method, futures):
    results = design(SITES | futures, scenarios=FORCED, one_off_costs=True, methods=[method])
    assert costs(results) == {"base": 100, "move": 20 + 50 + 70}
    assert "omitted_cost" not in results.scenarios["move"]
    parts = results.details["parts"].query("point == 2 and part == 'opening and closing'")
    assert parts["value"].item() == 120


def test_one_off_costs_are_paid_once_undiscounted_and_in_the_tail():
    data = SITES | tables(
        demand="customer,period,quantity;Shop,1,10;Shop,2,10", futures="future,probability;a,0.5;b,0.5"
    )
    own = {"move": FORCED["move"] | {"one_off_costs": True}}
    results = design(data, scenarios=own, objectives=["tail_cost"], options={"discount_rate": 0.25})
    assert costs(results, "tail_cost")["move"] == 20 + 20 / 1.25 + 120


def test_one_off_costs_is_refused_or_noted_where_it_can_do_nothing():
    assert "one_off_costs: it has no effect" in notes(design(SITES, one_off_costs=True))
    with pytest.raises(InputError, match="Only design has"):
        solve(depot({"A": 5}), "routing", one_off_costs=True)


def test_a_sweep_varies_a_limit():
    data = tables(
        production="site;A;B;C",
        sites="site,kind;A,dc;B,dc;C,dc",
        demand="customer,quantity;a,1;b,1;c,1",
        lanes="origin,destination,unit_cost;"
        + ";".join(f"{s},{c},{1 if s.lower() == c else 10}" for s in "ABC" for c in "abc"),
        limits="limit,of,site,max;few,open,dc,2",
    )
    results = design(data, sweep={"warehouses": change("limits.max", where={"limit": "few"}, set=[1, 2, 3])})
    assert costs(results) == {"warehouses=1": 21, "warehouses=2": 12, "warehouses=3": 3}
    assert "scenario" not in notes(results)
    assert "As warehouses goes from 1 to 3, cost goes from 21 to 3." in advice(results)


def test_a_sweep_scales_several_columns_and_combines_with_settings_and_scenarios():
    data = ROAD | tables(lanes="origin,destination,unit_cost;Mill,Shop,100")
    freight = change("modes.cost_per_km", scale=["0%", "+10%", 1.3], also=[change("lanes.unit_cost")])
    results = design(data, sweep={"freight": freight, "seed": [0]}, scenarios={"move": {"changes": [MOVE]}})
    assert list(costs(results).values()) == [10 + f * km for km in (400, 200) for f in (10, 11, 13)]
    assert "move, freight=+10%, seed=0" in results.scenarios
    assert "scenario" not in notes(results)


@pytest.mark.parametrize(
    ("axis", "said"),
    [
        (change("modes.cost_per_km", scale=1.1), "a list of values"),
        (change("modes.cost_per_km", scale=["10%"]), "needs its sign"),
        (change("modes.cost_per_km"), "either scale or set"),
        (change("modes.cost", scale=[2]), "unknown column of modes"),
        (change("modes.cost_per_km", scale=[2], also="lanes"), "expected a list"),
        ({"table": "modes", "scale": [2]}, "column"),
    ],
)
def test_a_bad_data_axis_is_refused(axis, said):
    with pytest.raises(InputError, match=said):
        design(ROAD, sweep={"freight": axis})


def test_a_data_axis_can_be_given_on_the_command_line():
    axis = "sweep.freight={table: modes, column: cost_per_km, scale: [+10%, -10%]}"
    done = cli("run", "--model", "design", "--data", write(ROAD), "--out", "out", "--set", axis)
    assert done.exit_code == 0
    assert "3,310" in done.output
    assert "2,710" in done.output


@pytest.mark.parametrize(
    ("model", "data", "today"),
    [
        (
            "design",
            ROAD | tables(production="site;Mill;Barn"),
            tables(deliveries="origin,customer,quantity;Barn,Shop,10"),
        ),
        (
            "location",
            tables(
                warehouses="warehouse,capacity,fixed_cost;A,,1;B,,1",
                demand="customer,quantity;C,10",
                modes="vehicle_capacity,co2_per_km;1,1",
                outbound="warehouse,customer,unit_cost,distance;A,C,5,1",
            ),
            tables(outbound="warehouse,customer,quantity;B,C,10"),
        ),
    ],
)
def test_a_baseline_on_an_unlisted_lane_is_not_compared(model, data, today):
    results = solve(data, model, objectives=["cost"], baseline=str(write(today, "today")))
    said = " ".join(advice(results))
    assert "Today's plan cannot be compared" in said
    assert "Against today" not in said
    assert "Today's plan has" not in said
    assert "has no price" in notes(results)


def test_a_search_that_proves_every_plan_does_not_blame_the_time_limit():
    results = design(SITES, methods=["search"], time_limit=40)
    assert list(results.front["status"]) == ["optimal"]
    assert warnings(results) == []


def test_advice_quotes_the_gap_of_the_plan_that_it_compares_with():
    data = tables(production="site,unit_cost,co2_per_unit;A,10,2;B,11,1", demand="customer,quantity;Shop,10")
    results = design(data, objectives=["cost", "co2"], points=2, recommend="co2")
    assert "may change" not in " ".join(advice(results))
    results.front.loc[results.front["cost"].idxmin(), "gap"] = 0.05
    assert "has a gap of 5%, so that may change." in " ".join(advice(results))


def test_distances_follow_a_modes_detour():
    # One degree along the equator is 111.195 km.
    data = ROAD | tables(
        coordinates="site,latitude,longitude;Mill,0,10;Shop,0,11", modes="cost_per_km,detour;1,1"
    )
    results = design(data, scenarios={"winding": {"changes": [change("modes.detour", set=2)]}})
    assert costs(results) == pytest.approx({"base": 10 + 1111.95, "winding": 10 + 2223.9}, rel=1e-5)


def test_a_change_chooses_a_band_by_its_start_and_sets_a_flag():
    data = ROAD | tables(
        production="site,tariff;Mill,bulk",
        tariffs="tariff,start,unit_cost;bulk,0,2;bulk,4,1",
        modes="vehicle_capacity,cost_per_km;4,1",
    )
    scenarios = {
        "band": {"changes": [change("tariffs.unit_cost", set=0.5, where={"start": 4})]},
        "whole": {"changes": [change("modes.whole_trips", set=True)]},
    }
    expected = {"base": 8 + 6 + 2.5 * 300, "band": 8 + 3 + 2.5 * 300, "whole": 8 + 6 + 3 * 300}
    assert costs(design(data, scenarios=scenarios)) == expected


def test_check_says_that_a_scenario_scales_demand_but_not_its_deviation():
    data = ROAD | tables(
        demand="customer,quantity,deviation;Shop,10,2",
        stock="site,holding_cost,service_level,replenishment_days;Mill,1,0.9,7",
    )
    growth = "scenarios.growth.changes=[{table: demand, column: quantity, scale: 2}]"
    done = cli(
        "check", "--model", "design", "--data", write(data), "--set", growth, "--set", "options.period_days=7"
    )
    assert "demand.deviation usually moves with demand.quantity, and stays as it was" in done.output


def test_a_baseline_for_one_forecast_carries_each_futures_demand():
    data = tables(
        production="site,unit_cost;Cheap,1;Dear,2",
        demand="customer,future,quantity;Shop,low,5;Shop,high,25",
        futures="future,probability;low,0.5;high,0.5",
    )
    today = tables(production="site,quantity;Dear,10", deliveries="origin,customer,quantity;Dear,Shop,10")
    found = design(data, baseline=str(write(today, "today")), examine=[]).summary["baseline"]
    assert (found["cost"], found["broken_constraints"]) == (2 * 15, 0)


def test_a_baseline_that_cannot_carry_a_scenarios_demand_says_so():
    # More demand breaks no rule of planning: today's plan just falls short, and pays for that.
    data = tables(**PLANNING)
    solve(data, "planning", objectives=["mean"], out="today")
    growth = {"growth": {"changes": [change("demand.quantity", scale=1.1)]}}
    results = solve(data, "planning", objectives=["mean"], baseline="today", scenarios=growth)
    assert "scenario growth, the baseline: it is for the demand before" in notes(results)
    assert "not fair" not in " ".join(recommendation(results, "base"))
    assert "is for another demand, so the comparison is not fair" in " ".join(
        recommendation(results, "growth")
    )
    rows = scenario_tables(view_of(results))[0].frame.set_index("Scenario")["Status"]
    assert (rows["Today, in base"], rows["Today, in growth"]) == ("", "is for another demand")


def test_location_has_service_figures_for_a_scenario_that_changes_its_distances():
    far = {"far": {"changes": [change("outbound.distance", scale=2)]}}
    results = solve(tables(**SITING), objectives=["cost"], scenarios=far)
    view = view_of(results)
    # North serves 30 units over 20 km, and 20 over 50 km.
    assert list(scenario_tables(view)[0].frame["Mean km to a customer"]) == [32, 64]
    shares = service_tables(view, 2, None)[0].frame.set_index("Delivered")["Plan 2"]
    assert shares["Within 50 km"] == 0.6


def test_a_smaller_loss_is_compared_as_a_gain():
    data = tables(production="site,unit_cost;Mill,3", demand="customer,quantity,price;Shop,10,1")
    cheaper = {"cheaper": {"changes": [change("production.unit_cost", set=2)]}}
    results = design(data, objectives=["profit"], scenarios=cheaper)
    assert [row[1] for row in compare({"run": results}).objectives.rows] == ["-20", "-10 (+50%)"]
