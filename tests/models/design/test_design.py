"""`design` as a planner meets it: small networks whose answers are worked out here, and bad input."""

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import ROOT, case, cli, complaints, run, solve, table, values, write

from chainfront import Infeasible
from chainfront.models.registry import MODELS


def chain(**more):
    """Ore from a mine is made into metal, 2 to 1, and goes through a depot to two customers."""
    tables = {
        "production": "site,product,unit_cost,co2_per_unit; Mine,ore,1,0; Works,metal,3,1",
        "recipes": "product,input,quantity; metal,ore,2",
        "demand": "customer,product,quantity; A,metal,10; B,metal,30",
        "sites": "site,kind,status,fixed_cost; Mine,mine,open,0; Works,plant,open,0; Depot,depot,candidate,80; Idle,depot,open,7",
        "lanes": "origin,destination,unit_cost; Mine,Works,0.5; Works,Depot,1; Depot,A,2; Depot,B,4",
    }
    return {name: table(text) for name, text in (tables | more).items()}


def test_two_tables_are_enough():
    tables = {
        "production": table("site,capacity,unit_cost; P,6,1; Q,,2"),
        "demand": table("customer,quantity; C,10"),
    }
    results = solve(tables, "design")
    assert list(results.front["cost"]) == [6 * 1 + 4 * 2]
    assert "every site reaches every customer" in results.run["notes"][0]


def test_cost_to_serve_passes_costs_down_through_recipes_and_sites():
    served = (
        solve(chain(), "design").detail("cost_to_serve", 1).fillna({"customer": ""}).set_index("customer")
    )
    at_depot = 2 * (1 + 0.5) + 3 + 1 + 80 / 40
    assert dict(served["cost"]) == pytest.approx({"A": 10 * (at_depot + 2), "B": 30 * (at_depot + 4), "": 7})
    assert dict(served["co2"]) == pytest.approx({"A": 10, "B": 30, "": 0})


def test_cost_to_serve_carries_holding_costs_into_the_next_period():
    tables = {
        "production": table("site,period,capacity,unit_cost; P,1,,1; P,2,5,3"),
        "demand": table("customer,period,quantity; C,1,4; C,2,10"),
        "stock": table("site,holding_cost; P,0.5"),
    }
    assert list(solve(tables, "design").detail("cost_to_serve", 1)["cost"]) == pytest.approx([4, 10 * 1.5])


def test_every_fault_of_a_network_is_named_at_once():
    tables = chain(
        recipes="product,input,quantity; metal,ore,2; ore,metal,0.25",
        demand="customer,product,quantity; A,metal,10; B,gold,1; Far,metal,1",
        limits="limit,of,site,min,max; few,open,depot,3,2; ghost,flow,Idle,,5",
    )
    result = cli("check", "--model", "design", "--data", write(tables))
    assert result.exit_code == 2
    for words in (
        "recipes.csv, row 2, column quantity: 'metal' is made from 'ore', which is in turn made from it",
        "demand.csv, row 3, column product: nobody makes 'gold'",
        "demand.csv, row 4, column customer: no lane reaches customer 'Far'",
        "limits.csv, row 2, column min: 3 is above its max of 2",
        "limits.csv, row 3, column of: 'ghost' matches nothing",
    ):
        assert words in result.stderr


def test_a_rule_that_makes_too_many_lanes_is_refused():
    names = [f"N{i}" for i in range(2500)]
    tables = {
        "production": pd.DataFrame({"site": ["N0"]}),
        "sites": pd.DataFrame({"site": names, "kind": "depot"}),
        "demand": pd.DataFrame({"customer": [f"C{name}" for name in names], "quantity": 1}),
        "lane_rules": table("origin_kind,destination_kind; depot,customer"),
    }
    result = run(write(tables), model="design")
    assert (result.exit_code, "6,250,000 lanes" in result.stderr, "`nearest`" in result.stderr) == (
        2,
        True,
        True,
    )


@pytest.mark.parametrize(
    ("more", "words"),
    [
        (
            {"limits": "limit,of,product,max; quota,production,ore,50"},
            "'quota' would have to exceed its max of 50 by 30",
        ),
        (
            {"lanes": "origin,destination,capacity; Mine,Works,; Works,Depot,; Depot,A,; Depot,B,26"},
            r"delivered by 4 \(customer B, product metal",
        ),
    ],
)
def test_an_infeasible_network_is_explained(more, words):
    with pytest.raises(Infeasible, match=words):
        solve(chain(**more), "design")


def test_evaluate_names_what_a_plan_breaks():
    plan = solve(chain(), "design").plan()
    plan["sites"].loc[plan["sites"]["site"] == "Depot", "open"] = 0
    plan["deliveries"].loc[0, "quantity"] = 9
    assert complaints(case(chain(), "design"), plan) == [
        "customer A gets 9 of metal, but its demand is 10",
        "Depot makes, receives or starts with 40 of metal, but uses, sends or keeps 39",
        "Depot is closed, but receives 40",
        "Depot is closed, but sends 39",
    ]


def test_every_exact_method_returns_a_plan_that_the_front_does_not_beat():
    methods = ["epsilon", "lexicographic", "goal", "global_criterion", "fuzzy_goal"]
    tables = chain(
        production="site,product,process,unit_cost,co2_per_unit; Mine,ore,dig,1,0; Works,metal,coal,3,1; Works,metal,wind,5,0"
    )
    front = solve(tables, "design", methods=methods, points=3).front
    assert set(front["method"]) == set(methods)
    # The front is a line: 507 by coal alone, and 2 more for each unit of CO2 saved.
    assert list(front["cost"]) == pytest.approx(list(40 * 7 + 20 + 120 + 87 + 2 * (40 - front["co2"])))


@pytest.mark.slow
def test_scenarios_a_sweep_a_baseline_compare_and_export():
    folder = write(chain())
    write(solve(chain(), "design").plan(), "today")
    changes = (
        "scenarios={growth: {changes: [{table: demand, column: quantity, scale: 2}]}, shut: {close: [Depot]}}"
    )
    assert (
        run(
            folder,
            changes,
            "baseline=today",
            "objectives=[cost]",
            "sweep.options.single_source=[true]",
            model="design",
        ).exit_code
        == 0
    )
    assert list(pd.read_parquet("out/front.parquet")["cost"]) == [420 + 87, 840 + 87]
    assert "from 30 to 60" in cli("compare", "out").stdout
    assert cli("export", "out", "--point", 1).exit_code == 0
    assert cli("evaluate", "--model", "design", "--data", folder, "--plan", "plan-1.xlsx").exit_code == 0


def test_the_flagships_baseline_is_feasible():
    data = ROOT / "data" / "examples" / "manufacturer"
    assert cli("evaluate", "--model", "design", "--data", data, "--plan", data / "today").exit_code == 0


def as_design(tables):
    """Plants make for nothing, a lead time is a lane's cost, and a site's fixed cost is that of its one period."""
    sites = pd.concat(
        [
            tables[f"{role}s"].rename(columns={role: "site"}).assign(kind=role)
            for role in ("plant", "warehouse")
        ]
    )
    lanes = pd.concat(
        [
            tables["inbound"].rename(columns={"plant": "origin", "warehouse": "destination"}),
            tables["outbound"].rename(columns={"warehouse": "origin", "customer": "destination"}),
        ]
    ).merge(tables["products"])
    lanes["unit_cost"] += lanes.pop("lead_time") * lanes.pop("time_cost")
    production = tables["plants"][["plant"]].rename(columns={"plant": "site"})
    return {"sites": sites, "lanes": lanes, "production": production} | {
        k: tables[k] for k in ("demand", "modes")
    }


@pytest.mark.slow
@settings(max_examples=12)
@given(st.tuples(*[st.integers(1, 3)] * 5), st.integers(0, 999), st.booleans())
def test_any_location_instance_written_as_design_has_the_same_front(size, seed, single_source):
    test_a_location_instance_written_as_design_has_the_same_front(size, seed, single_source)


@pytest.mark.parametrize(("size", "seed", "single_source"), [((3, 2, 2, 2, 2), 1, False)])
def test_a_location_instance_written_as_design_has_the_same_front(size, seed, single_source):
    tables = MODELS["location"].generate(size, seed)
    del tables["outside"], tables["reserves"]
    tables["warehouses"]["capacity"] += tables["demand"]["quantity"].sum() * single_source
    asked = {
        "points": 4,
        "gap": 1e-8,
        "options": {"single_source": single_source},
        "objectives": ["cost", "co2"],
    }
    ours, theirs = (
        values(solve(as_design(tables), "design", **asked).front),
        values(solve(tables, **asked).front),
    )
    assert ours == [pytest.approx(point, rel=1e-5) for point in theirs]
