"""The `routing` model: small inputs that break other tools, its rules by hand, and brute force."""

import itertools
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from support import (
    CASES,
    case,
    cli,
    complaints,
    depot,
    evaluate,
    read_json,
    run,
    shell,
    snapshot,
    solve,
    table,
    values,
    write,
)

from chainfront.methods.indicators import hypervolume, igd_plus, spacing
from chainfront.methods.problem import Infeasible, NoPlan
from chainfront.models.delivery.arrays import delivery_arrays
from chainfront.models.routing import ROUTING
from chainfront.search.delivery.engine import Engine, Target
from chainfront.search.delivery.front.fill import with_incumbent_setups
from chainfront.search.delivery.kernels.decoder import Decoder
from chainfront.search.delivery.kernels.state import Penalties
from chainfront.search.delivery.solution import Trip, make_solution, plan_of
from chainfront.studies.build import search_params_for

BRIEFLY = {
    "search": {"iterations": 40},
    "nsga2": {"iterations": 25, "population": 12},
    "moga": {"iterations": 25, "population": 12},
}
every_kind = pytest.mark.parametrize("method", ["lexicographic", "search", "nsga2", "moga"])


def cheapest(tables, method, **settings):
    return solve(tables, "routing", methods=method, objectives=["cost"], **BRIEFLY | settings)


def cheap_arcs(tables, path, others):
    sites = list(tables["sites"]["site"])
    pairs = list(itertools.permutations(sites, 2))
    costs = [1 if pair in itertools.pairwise(path) else others for pair in pairs]
    return tables | {
        "arcs": pd.DataFrame(pairs, columns=["origin", "destination"]).assign(cost=costs).dropna()
    }


@pytest.mark.sampled
@every_kind
def test_one_way_arcs_keep_their_direction(method):
    results = cheapest(cheap_arcs(depot({"1": 1, "2": 1, "3": 1}), "P123P", 10), method)
    assert (results.front["cost"].item(), list(results.plans["stops"]["site"])) == (4, ["1", "2", "3"])


@every_kind
def test_fractional_demands_are_not_rounded_into_one_vehicle(method):
    assert (
        cheapest(depot({"A": 3.4, "B": 3.4, "C": 3.4}, vehicles=3), method).plans["stops"]["trip"].nunique()
        == 2
    )


@pytest.mark.sampled
@every_kind
@pytest.mark.parametrize("others", [100, None])
def test_an_empty_stop_is_made_where_the_detour_is_cheaper_or_the_only_way(method, others):
    results = cheapest(cheap_arcs(depot({"A": 1, "B": 0}), "PBAP", others), method)
    assert (results.front["cost"].item(), list(results.plans["stops"]["site"])) == (3, ["B", "A"])


def on_a_plane(demand, places):
    tables = depot(demand) | {
        "coordinates": table(f"site,x,y; P,0,0; {places}"),
        "production": table("unit_cost,setup_cost; 0,7"),
    }
    del tables["arcs"]
    return tables


@pytest.mark.sampled
@every_kind
def test_no_demand_means_no_visit_and_no_setup(method):
    assert list(cheapest(on_a_plane({"A": 1, "B": 0}, "A,3,4; B,90,90"), method).plans["stops"]["site"]) == [
        "A"
    ]
    idle = cheapest(on_a_plane({"A": 0, "B": 0}, "A,3,4; B,90,90"), method)
    assert (idle.front["cost"].item(), len(idle.plans["stops"]), len(idle.plans["production"])) == (0, 0, 0)


@pytest.mark.sampled
@every_kind
def test_sites_at_the_same_place_are_all_served(method):
    results = cheapest(on_a_plane({"A": 1, "B": 1, "C": 1}, "A,3,4; B,3,4; C,0,0"), method)
    assert (results.front["cost"].item(), len(results.plans["stops"])) == (10 + 7, 3)


@pytest.mark.sampled
@every_kind
def test_one_visit_a_period(method):
    with pytest.raises(Infeasible, match="customer A is short by 5 in period 1"):
        cheapest(depot({"A": 15}, vehicles=5), method)
    assert list(
        cheapest(depot({"A": [0, 15]}, vehicles=5, storage=5), method).plans["deliveries"]["quantity"]
    ) == [5, 10]


@pytest.mark.sampled
@every_kind
@pytest.mark.parametrize("demands", [(6, 6, 6), (4, 4, 4, 7), (9, 9, 3)])
def test_loads_that_do_not_pack_name_the_fleet(method, demands):
    with pytest.raises(Infeasible, match="fleet"):
        cheapest(depot(dict(zip("ABCD", demands, strict=False)), vehicles=2), method)


@every_kind
def test_with_no_vehicles_all_is_outsourced(method):
    tables = depot({"A": 2, "B": 3}, vehicles=0) | {
        "production": table("unit_cost,setup_cost,outsource_cost; 1,1,7")
    }
    assert cheapest(tables, method).front["cost"].item() == pytest.approx(5 * 7)


def test_a_heuristic_that_finds_nothing_does_not_claim_there_is_nothing():
    # Only two loads of 4 fit a vehicle of 10, so 60 of them need 30 vehicles. No quick proof sees that.
    with pytest.raises(NoPlan, match="does not prove"):
        cheapest(depot({f"C{i}": 4 for i in range(60)}, vehicles=29), "search")


def test_bad_input_comes_all_at_once():
    tables = depot({"A": 1}) | {
        "arcs": table("origin,destination,cost; P,A,; A,P,1"),
        "vehicles": table("vehicle,count,capacity; van,-1,10"),
    }
    tables["demand"]["period"] = 1.5
    result = run(write(tables), model="routing")
    assert result.exit_code == 2
    for place in (
        "arcs.csv, row 2, column cost",
        "vehicles.csv, row 2, column count",
        "demand.csv, row 2, column period",
    ):
        assert place in result.stderr
    result = run(write(cheap_arcs(depot({"A": 1, "B": 1}), "PAP", None)), model="routing")
    assert (result.exit_code, "from the plant to customer 'B'" in result.stderr) == (2, True)


@pytest.mark.sampled
@every_kind
@pytest.mark.parametrize(("rule", "trips"), [("end_of_period", 2), ("per_delivery", 3), ("on_arrival", 4)])
def test_storage_rules(method, rule, trips):
    # Storage 7, and 4 used a period. A visit can bring 11, or 7 by the delivery, or top up to 7.
    tables = depot({"A": [4] * 4}, storage=7, capacity=100)
    assert cheapest(tables, method, options={"storage_rule": rule}).front["cost"].item() == pytest.approx(
        2 * trips
    )


@every_kind
def test_the_plants_surplus_moves_to_where_it_is_cheaper_to_hold(method):
    tables = depot({"A": 1}, storage=5) | {"stock": table("site,holding_cost,initial; P,3,8; A,1,0")}
    assert cheapest(tables, method).front["cost"].item() == pytest.approx(2 + 5 * 1 + 2 * 3)


def two_stops():
    return depot({"A": 2, "B": 3}, storage=4) | {
        "products": table("value; 10"),
        "vehicles": table(
            "vehicle,count,capacity,fixed_cost,value,empty_weight; van,1,8,5,100,1; bike,1,1,0,0,0"
        ),
        "production": table("unit_cost,setup_cost; 2,7"),
        "periods": table("period,production_capacity; 1,12"),
        "arcs": table(
            "origin,destination,cost,accident_probability,severity,emission_factor,distance;"
            "P,A,1,0.1,1,1,; A,B,2,0.2,0.5,3,10; B,P,4,0.3,1,1,; A,P,1,0,1,1,; P,B,1,0,1,1,"
        ),
    }


def plan_with(stops="1,van,1,A; 1,van,2,B", deliveries=(2, 3), made=5, outsourced=0):
    cells = {"period": 1, "customer": ["A", "B"], "product": "all"}
    return {
        "stops": table(f"trip,vehicle,position,site; {stops}").assign(period=1),
        "deliveries": pd.DataFrame(cells | {"quantity": np.array(deliveries, float)}),
        "production": pd.DataFrame({"period": [1], "product": "all", "quantity": float(made)}),
        "outsourced": pd.DataFrame(cells | {"quantity": [float(outsourced), 0]}),
    }


def test_evaluate_by_hand():
    evaluation = evaluate(case(two_stops(), "routing"), plan_with())
    risk = 0.1 * (100 + 50) + 0.2 * 0.5 * (100 + 30) + 0.3 * 100
    assert evaluation.objectives == pytest.approx(
        {"cost": 10 + 7 + 7 + 5, "risk": risk, "emissions": 1 * 6 + 3 * 10 * 4 + 4 * 1}
    )
    assert evaluation.violations == []


@pytest.mark.parametrize(
    ("change", "complaint"),
    [
        ({"stops": "1,van,1,B; 1,van,2,A"}, "trip 1 of period 1 drives from B to A, where there is no arc"),
        ({"stops": "1,van,1,A"}, "customer B gets 3 in period 1, but no trip stops there"),
        ({"stops": "1,van,1,A; 2,van,1,B"}, "period 1 has 2 trips by van, but the fleet has 1"),
        ({"stops": "1,bike,1,A; 2,van,1,B"}, "trip 1 of period 1 carries 2, above its capacity of 1"),
        ({"stops": "1,van,1,A; 1,van,2,B; 2,bike,1,B"}, "customer B is visited more than once in period 1"),
        ({"deliveries": (2, 2)}, "B is short of 1 of all in period 1"),
        ({"made": 4}, "P is short of 1 of all in period 1"),
        ({"made": 13}, "period 1 makes 13, above its capacity of 12"),
        ({"deliveries": (7, 3), "made": 10}, "A ends period 1 with 5, above its storage of 4"),
        ({"outsourced": 1}, "all cannot be outsourced in period 1"),
    ],
)
def test_evaluate_names_a_broken_constraint(change, complaint):
    assert complaint in complaints(case(two_stops(), "routing"), plan_with(**change))


@pytest.mark.sampled
@pytest.mark.parametrize(
    ("method", "seed"), [("epsilon", 0), ("epsilon", 1), ("epsilon", 2), ("search", 0), ("search", 1)]
)
@pytest.mark.parametrize("second", ["risk", "emissions"])
def test_the_front_equals_brute_force(method, seed, second):
    rng = np.random.default_rng(seed)
    demand, (cost, hazard, distance) = rng.integers(1, 5, 4), rng.integers(1, 9, (3, 5, 5))
    tables = depot(dict(zip("1234", demand, strict=True)), storage=0) | {"products": table("value; 8")}
    tables["vehicles"] = table(
        "vehicle,count,capacity,fixed_cost,value,empty_weight; big,1,12,3,16,4; small,1,6,1,8,1"
    )
    ends = np.nonzero(1 - np.eye(5))
    names = np.array(list("P1234"))
    tables["arcs"] = pd.DataFrame(
        {
            "origin": names[ends[0]],
            "destination": names[ends[1]],
            "cost": cost[ends],
            "accident_probability": hazard[ends] / 8,
            "distance": distance[ends],
        }
    )

    def trip(stops, capacity, fixed, value, weight):
        arcs, loads = (
            ([0, *stops], [*stops, 0]),
            np.append(demand[np.array(stops, int) - 1][::-1].cumsum()[::-1], 0),
        )
        other = (
            hazard[arcs] @ (value + 8 * loads) / 8 if second == "risk" else distance[arcs] @ (weight + loads)
        )
        return (
            np.array([cost[arcs].sum() + fixed, other]) * bool(stops)
            if loads[0] <= capacity
            else np.full(2, np.inf)
        )

    plans = {
        tuple(trip(o[:k], 12, 3, 16, 4) + trip(o[k:], 6, 1, 8, 1))
        for o in itertools.permutations(range(1, 5))
        for k in range(5)
    }
    front = sorted(p for p in plans if not any(q != p and q[0] <= p[0] and q[1] <= p[1] for q in plans))
    results = solve(
        tables,
        "routing",
        methods=method,
        objectives=["cost", second],
        points="all",
        search={"iterations": 400},
    )
    assert values(results.front, "cost", second) == front


@pytest.mark.slow
def test_heuristics_beside_the_exact_front():
    methods = ["epsilon", "search", "nsga2", "moga"]
    results = solve(
        ROUTING.generate((3, 2, 2, 2), 1),
        "routing",
        methods=methods,
        points=8,
        **BRIEFLY | {"search": {"iterations": 300}},
    )
    indicators = results.details["indicators"].set_index("method")
    assert list(indicators.index) == methods
    assert indicators.loc["search", "hypervolume"] >= 0.99 * indicators.loc["epsilon", "hypervolume"]
    assert set(results.front.query("method != 'epsilon'")["status"]) == {"feasible"}
    cheapest_found = results.front.query("method == 'search'").iloc[0]
    assert cheapest_found["cost"] * (1 - cheapest_found["gap"]) <= results.front["cost"].min()


def test_indicators_by_hand():
    front = np.array([(0, 1), (0.3, 0.6), (0.9, 0.6 - 0.8 * 0.75)])
    assert hypervolume(front) == pytest.approx(0.3 * 0.1 + 0.6 * 0.5 + 0.2 * 1.1)
    assert igd_plus(front, np.array([(0, 1), (0.3, 0.5)])) == pytest.approx(0.1 / 2)
    gaps = 0.5, np.hypot(0.6, 0.6)
    assert spacing(front) == pytest.approx((gaps[1] - gaps[0]) / sum(gaps))


@pytest.mark.sampled
@pytest.mark.parametrize("rule", ["end_of_period", "on_arrival", "per_delivery"])
@pytest.mark.parametrize(("seed", "outsourcing"), [(0, True), (1, False)])
def test_any_genes_and_any_annealed_state_give_a_plan_that_evaluate_accepts(rule, seed, outsourcing):
    tables = ROUTING.generate((6, 2, 9, 3), seed)
    tables["sites"]["storage"] += 25
    tables["stock"]["initial"] = np.random.default_rng(seed).integers(0, 6, len(tables["stock"]))
    tables["production"] = tables["production"].drop(columns=[] if outsourcing else ["outsource_cost"])
    checked = case(tables, "routing", options={"storage_rule": rule})
    engine = Engine(
        delivery_arrays(checked.instance, checked.settings.options),
        search_params_for(checked, "search", 1, set()),
        40,
    )
    decoder, rng = Decoder(engine.data, np.inf), np.random.default_rng(seed)
    for genes in rng.random((4, decoder.size)):
        state, violation = decoder.decode(genes)
        assert violation == 0
        for solution in map(engine.solution_of, (state, engine.anneal(Penalties(), state, rng, 1, (1, 0.1)))):
            evaluation = evaluate(checked, plan_of(engine.arrays, solution))
            assert evaluation.violations == []
            assert evaluation.objectives == pytest.approx(solution.values)


def test_a_plan_that_lost_a_setup_gets_it_back_from_the_cheapest_plan():
    tables = two_stops() | {
        "demand": table("customer,product,quantity; A,x,2; A,y,1; B,y,2"),
        "products": table("product,value; x,10; y,10"),
        "production": table("unit_cost,setup_cost,outsource_cost; 2,7,20"),
    }
    checked = case(tables, "routing")
    arrays = delivery_arrays(checked.instance, checked.settings.options)
    engine = Engine(arrays, search_params_for(checked, "search", 1, set()), 40)
    trips = [Trip(0, int(arrays.fleet["capacity"].to_numpy().argmax()), (1, 2))]

    def making(*products):
        sent = arrays.demand * products
        return make_solution(arrays, trips, sent, arrays.demand - sent, sent.sum(axis=1))

    engine.keep([making(1, 1)])
    (found,) = with_incumbent_setups(engine, Target(["cost"], {}, Penalties()), making(0, 1))
    van, arcs, setups, units = 5, 1 + 2 + 4, 2 * 7, 5 * 2
    assert evaluate(checked, plan_of(arrays, found)).objectives["cost"] == van + arcs + setups + units


@pytest.mark.slow
def test_search_keeps_to_a_cap():
    results = solve(
        CASES / "routing-5" / "tables",
        "routing",
        methods="search",
        objectives=["cost"],
        caps={"risk": 9587},
        search={"iterations": 600},
    )
    assert results.front["risk"].item() <= 9587.01
    assert results.front["cost"].item() == pytest.approx(1702.8, rel=0.01)


@pytest.mark.slow
def test_the_bilinear_form():
    tables, bilinear = ROUTING.generate((2, 1, 1, 1), 3), {"form": "bilinear"}
    linear, published = (
        solve(tables, "routing", points=3, options=options).front for options in ({}, bilinear)
    )
    assert np.array(values(published, "cost", "risk")) == pytest.approx(
        np.array(values(linear, "cost", "risk")), rel=1e-4, abs=1e-3
    )
    # One plain generation of four leaves Bonmin something to improve.
    rough = {
        "methods": "nsga2",
        "objectives": ["cost"],
        "nsga2": {"iterations": 1, "population": 4, "plain": True},
    }
    tables = ROUTING.generate((3, 2, 2, 1), 3)
    before, after = (solve(tables, "routing", options=options, **rough) for options in ({}, bilinear))
    assert after.front["cost"].item() < before.front["cost"].item()
    assert "bonmin" in after.run["scenarios"]["base"]["solvers"]
    assert "bonmin" not in before.run["scenarios"]["base"]["solvers"]


@pytest.mark.slow
def test_search_honours_the_solver_or_refuses_it():
    write(ROUTING.generate((3, 2, 2, 1), 3))
    params = "methods=search", "objectives=[cost]", "search.iterations=5"
    for solver, ran in (("auto", ["highs"]), ("bonmin", ["bonmin", "highs", "ipopt"])):
        assert run("tables", *params, f"solver={solver}", model="routing").exit_code == 0
        assert read_json("out/run.json")["scenarios"]["base"]["solvers"] == ran
    refused = run("tables", *params, "solver=highs", "options.form=bilinear", model="routing")
    assert refused.exit_code == 2 and "solver: highs cannot take" in refused.stderr


@pytest.mark.slow
def test_size_decides_the_method_and_iterations_repeat_to_the_byte():
    assert case(ROUTING.generate((4, 1, 2, 1), 1), "routing").settings.methods == ["epsilon"]
    write(ROUTING.generate((12, 2, 2, 2), 1))
    seen = []
    for n in ("1", "2"):
        settings = ["--set", f"workers={n}", "--set", "search.iterations=100"]
        shell(
            "chainfront",
            "run",
            "--model",
            "routing",
            "--data",
            "tables",
            "--out",
            "out",
            *settings,
            PYTHONHASHSEED=n,
        )
        seen.append({path: content for path, content in snapshot("out").items() if path.suffix == ".parquet"})
    assert set(pd.read_parquet("out/front.parquet")["method"]) == {"search"}
    assert seen[0] == seen[1]
    assert cli("evaluate", "--model", "routing", "--data", "tables", "--plan", "out/plan.xlsx").exit_code == 0


PRP = "Type {}\nn 1\nl 2\nu 2\nf 30\nC 1e+10\nQ 20\nk 1\n{}0 0 0 : h 1 L 1e+10 L0 4\n1 3 4.4 : h 2 L 9 L0 0\nd\n1 4 6\n"
CVRP = (
    "TYPE : CVRP\nDIMENSION : 3\nEDGE_WEIGHT_TYPE : EUC_2D\nCAPACITY : 5\n"
    "NODE_COORD_SECTION\n1 0 0\n2 3 4\n3 0 2.6\nDEMAND_SECTION\n1 0\n2 3\n3 3\nDEPOT_SECTION\n1\n-1\nEOF\n"
)


@pytest.mark.sampled
@pytest.mark.parametrize(
    ("format", "text", "cost"),
    [
        ("prp", PRP.format(1, ""), 30 + 12 + 2 * 10),  # a second trip at 10 beats holding 6 at 2
        ("prp", PRP.format(2, "mc 15\n"), 30 + 12 + 2 * 150),  # nothing can be made in period 1
        ("cvrp", CVRP, 2 * 5 + 2 * 3),
    ],
)
def test_import(format, text, cost):
    Path("file").write_text(text)
    assert cli("import", format, "file", "--out", "tables").exit_code == 0
    assert cheapest(Path("tables"), "lexicographic").front["cost"].item() == cost
    Path("file").write_text(text[: len(text) * 2 // 3])
    assert cli("import", format, "file", "--out", "tables").exit_code == 2


@pytest.mark.slow
def test_a_spare_core_proves_what_the_search_found():
    tables = ROUTING.generate((4, 2, 2, 2), 3)
    exact = cheapest(tables, "lexicographic").front["cost"].item()
    found = solve(tables, "routing", methods="search", objectives=["cost"], time_limit=4, workers=2).front
    assert (found["status"].item(), found["cost"].item()) == ("optimal", pytest.approx(exact, rel=1e-4))
