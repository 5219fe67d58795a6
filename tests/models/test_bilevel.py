"""The `bilevel` model: equilibria against brute force, the two-stage compromise, and the search."""

import itertools

import numpy as np
import pandas as pd
import pytest
from support import CASES, case, complaints, depot, evaluate, run, solve, table, values, write

from chainfront.models.bilevel import BILEVEL
from chainfront.models.bilevel.formulate import formulate
from chainfront.solvers.clock import Clock
from chainfront.solvers.solver import Solver
from chainfront.solvers.status import Request

ADABI = CASES / "bilevel-adabi" / "tables"


def contract(demand, storage, setups, capacity, plant_storage, substitute, holding=1, trip=2):
    """One customer and two periods. Making costs 1, the penalty is 3, and the plant's holding 1."""
    tables = depot({"A": list(demand)}, capacity=9)
    tables["sites"]["storage"], tables["stock"]["holding_cost"] = [plant_storage, storage], [1, holding]
    tables["periods"]["production_capacity"], tables["arcs"]["cost"] = capacity, trip / 2
    return tables | {
        "production": pd.DataFrame(
            {
                "period": [1, 2],
                "unit_cost": 1,
                "setup_cost": setups,
                "penalty": 3,
                "substitute_cost": substitute,
            }
        )
    }


def enumerated(demand, storage, setups, capacity, plant_storage, substitute, holding=1, trip=2):
    """The leader's least cost in equilibrium, and the least of both parties' cost.

    The producer's cost has slopes of 1 to 3, so it is indifferent only at sixths of a unit, which are tried.
    """
    demand, storage, setups, capacity, plant_storage, trip = (
        6 * np.array(v) for v in (demand, storage, setups, capacity, plant_storage, trip)
    )
    grid = np.arange(6 * 9 + 1)
    made_1, made_2 = np.meshgrid(grid[grid <= capacity], grid[grid <= capacity])
    made_1, made_2, short_1 = np.broadcast_arrays(made_1, made_2, grid[:, None, None])
    made_1, made_2, short_1 = (array.astype(np.int16) for array in (made_1, made_2, short_1))
    equilibrium = together = np.inf
    for first, second in itertools.product(grid, repeat=2):
        held = np.cumsum([first, second]) - np.cumsum(demand)
        if held.min() < 0 or held.max() > storage:
            continue
        stock = made_1 + short_1 - first
        short_2 = np.maximum(second - stock - made_2, 0)
        left = stock + made_2 + short_2 - second
        possible = (short_1 <= first) & (stock >= 0) & (np.maximum(stock, left) <= plant_storage)
        short = (short_1 + short_2)[possible]
        producer = (made_1 + made_2 + setups[0] * (made_1 > 0) + setups[1] * (made_2 > 0) + stock + left)[
            possible
        ] + 3 * short
        leader = trip * np.count_nonzero([first, second]) + holding * held.sum() + (substitute - 3) * short
        equilibrium, together = (
            min(equilibrium, leader[producer == producer.min()].min()),
            min(together, (leader + producer).min()),
        )
    return equilibrium / 6, together / 6


def random_contract(seed):
    rng = np.random.default_rng(seed)
    capacity, plant_storage, substitute = rng.choice([4, 6, 9]), rng.choice([0, 2, 9]), rng.choice([2, 5, 9])
    return (
        rng.integers(1, 6, 2),
        rng.integers(0, 6),
        rng.integers(3, 13, 2),
        capacity,
        plant_storage,
        substitute,
        rng.integers(1, 4),
    )


@pytest.mark.sampled
@pytest.mark.parametrize("seed", range(14))
def test_stackelberg_and_joint_equal_brute_force(seed):
    terms = random_contract(seed)
    results = solve(contract(*terms), "bilevel", methods=["stackelberg", "joint"], gap=0)
    (apart, together), (equilibrium, least) = results.front.to_dict("records"), enumerated(*terms)
    assert (apart["distributor"], apart["status"]) == (pytest.approx(equilibrium, abs=1e-4), "optimal")
    assert results.figures(apart["point"])["regret"] == 0
    assert together["distributor"] + together["producer"] == pytest.approx(least, abs=1e-4)


# A setup of 10 pays the producer only from 5 units on. Alone, it would leave both demands of 2 short, at 6
# each to the leader. So the leader orders 5 at once, and holds 3 and then 1. One planner would make just 4.
SWAYED = (2, 2), 5, (10, 10), 9, 0, 9


def test_the_leader_orders_more_than_it_needs_to_sway_the_producer():
    results = solve(contract(*SWAYED), "bilevel", methods=["stackelberg", "joint"])
    assert np.array(values(results.front, "distributor", "producer")) == pytest.approx(
        np.array([(2 + 3 + 1, 15), (2 + 2, 14)]), abs=1e-4
    )
    assert [results.figures(point)["regret"] for point in (1, 2)] == pytest.approx([0, 14 - 12], abs=1e-4)
    assert results.summary["recommended"]["method"] == "stackelberg"


def test_search_finds_that_equilibrium_too():
    results = solve(
        contract(*SWAYED), "bilevel", methods="search", objectives=["distributor"], search={"iterations": 60}
    )
    assert results.front["distributor"].item() == pytest.approx(6, abs=1e-3)


def test_the_leaders_front_has_no_regret():
    results = solve(contract(*SWAYED), "bilevel", methods="stackelberg", points=3)
    # Emissions are the units carried: 5, or the 4 needed with all of them short, on one trip or two.
    assert np.array(values(results.front, "distributor", "emissions")) == pytest.approx(
        np.array([(6, 5), (2 + 2 + 24, 4)]), abs=1e-4
    )
    assert set(results.details["figures"].query("figure == 'regret'")["value"]) == {0}


@pytest.mark.slow
@pytest.mark.parametrize("load", ["cumulative", "next_drop"])
def test_search_answers_every_plan_with_the_producers_best_response(load):
    results = solve(
        BILEVEL.generate((12, 3, 3), 1),
        "bilevel",
        options={"load": load, "penalty": 7},
        search={"iterations": 80},
        points=6,
    )
    assert set(results.front["method"]) == {"search"}
    assert set(results.details["figures"].query("figure == 'regret'")["value"]) == {0}


@pytest.mark.slow
def test_out_of_time_stackelberg_returns_a_true_response_and_a_bound():
    results = solve(
        BILEVEL.generate((16, 4, 4), 1),
        "bilevel",
        methods="stackelberg",
        options={"penalty": 7},
        time_limit=8,
    )
    point = results.summary["recommended"]
    assert (point["status"], point["regret"], results.summary["complete"]) == ("feasible", 0, False)


@pytest.mark.sampled
@pytest.mark.parametrize(
    ("settings", "early", "point"),
    [
        ({}, 4, (4, 5)),
        ({"route_tolerance": 0.1, "quantity_tolerance": 2}, 2, (2, 21)),
        ({"weights": "range", "quantity_tolerance": 1000}, 4, (516.5, 2.5)),
    ],
)
def test_the_leader_concedes_as_far_as_the_tolerances_let_it(settings, early, point):
    # Making costs 1 and then 9, so each of 4 units costs the leader 1 to take early, and saves the producer 8.
    # Leaving all 5 short saves it 2.5 more, at 512.5 to the leader. Only the range weights think that is worth
    # it, as 2.5 / 34.5² exceeds 512.5 / 516.5².
    tables = contract((1, 4), 5, (0, 0), 9, 0, 103, trip=0)
    tables["production"]["unit_cost"], tables["production"]["penalty"] = [1, 9], [0.5, 50]
    results = solve(
        tables, "bilevel", methods="fuzzy_goal", objectives=["distributor", "producer"], fuzzy_goal=settings
    )
    figures = results.figures(1)
    assert (figures["stage_1_distributor"], figures["stage_1_producer"]) == pytest.approx((0, 37), abs=1e-4)
    assert values(results.front, "distributor", "producer")[0] == pytest.approx(point, abs=1e-4)
    assert figures["quantity_moved"] == pytest.approx(2 * early, abs=1e-4)
    assert figures["membership_producer"] == pytest.approx((37 - point[1]) / 34.5, abs=1e-6)


def test_next_drop_counts_one_delivery_and_shortfall_must_ship():
    tables = depot({"A": 2, "B": 3}) | {
        "production": table("unit_cost,setup_cost,penalty,substitute_cost; 1,4,3,5")
    }
    when = {"period": 1, "product": "all"}
    plan = {
        "stops": table("trip,vehicle,position,site; 1,van,1,A; 1,van,2,B").assign(period=1),
        "deliveries": pd.DataFrame(when | {"customer": ["A", "B"], "quantity": [2.0, 3.0]}),
        "production": pd.DataFrame(when | {"quantity": [3.0]}),
        "shortfall": pd.DataFrame(when | {"quantity": [2.0]}),
    }
    whole, paper = (
        evaluate(case(tables, "bilevel", options={"load": load}), plan)
        for load in ("cumulative", "next_drop")
    )
    assert whole.objectives == {"distributor": 3 + 2 * 2, "emissions": 5 + 3, "producer": 4 + 3 + 2 * 3}
    assert (paper.objectives["emissions"], whole.figures["regret"], whole.violations) == (2 + 3, 13 - 9, [])
    plan["shortfall"]["quantity"] = 6.0
    assert complaints(case(tables, "bilevel"), plan) == [
        "the shortfall of 6 in period 1 is more than the 5 that ship in it"
    ]


@pytest.mark.slow
def test_a_party_left_at_its_worst_has_a_membership_of_exactly_zero():
    options = {"storage_rule": "per_delivery", "load": "next_drop", "penalty": 10}
    results = solve(ADABI, "bilevel", methods="fuzzy_goal", options=options)
    assert results.front["producer"].item() == pytest.approx(11_878)  # the paper's worst
    assert results.figures(1)["membership_producer"] == 0


def test_the_penalty_alone_keeps_the_ratio():
    prices = case(ADABI, "bilevel", options={"penalty": 3}).instance["production"]
    assert set(values(prices, "penalty", "substitute_cost")) == {(3, 6)}


@pytest.mark.parametrize(
    ("setting", "change", "message"),
    [
        ("fuzzy_goal.route_tolerance=0", {}, "route_tolerance: 0 should be greater than 0"),
        ("fuzzy_goal.quantity_tolerance=-1", {}, "quantity_tolerance: -1 should be greater than 0"),
        ("options.penalty=-1", {}, "options.penalty: -1 should be greater than or equal to 0"),
        (
            "seed=0",
            {"production": "unit_cost,setup_cost,penalty,substitute_cost; 1,1,-2,1"},
            "row 2, column penalty: -2 must be 0 or more",
        ),
        (
            "seed=0",
            {"demand": "customer,product,quantity; A,g,1; A,h,1"},
            "row 3, column product: bilevel takes one product",
        ),
    ],
)
def test_bad_input(setting, change, message):
    result = run(
        write(contract(*SWAYED) | {name: table(rows) for name, rows in change.items()}),
        setting,
        model="bilevel",
    )
    assert result.exit_code == 2
    assert message in result.stderr


@pytest.mark.parametrize("seed", range(6))
def test_the_cuts_remove_no_optimum(seed):
    rng, tables = np.random.default_rng(seed), BILEVEL.generate((4, 2, 2), seed)
    # Cheap stock and initial stock make plans in which a customer is sent less than its demand.
    stock = tables["stock"]
    stock["holding_cost"], stock["initial"] = (
        rng.uniform(0, 0.3, len(stock)),
        rng.choice([0, 60, 190], len(stock)),
    )
    checked = case(tables, "bilevel")
    weights = dict(zip(BILEVEL.objectives, rng.random(3) * [1, 0.01, 1], strict=True))
    values = []
    for cuts in (True, False):
        program = formulate(checked.instance, checked.settings.options, cuts).program
        assert ("least_load" in program.rows) == cuts
        values.append(
            program.weighted(weights).value(Solver(program).solve(Request(weights, gap=0), Clock.of(300)).x)
        )
    assert values[0] == pytest.approx(values[1], rel=1e-7)
