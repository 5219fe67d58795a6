"""The `location` model: small inputs that break other tools, its options, and brute force."""

import itertools

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import linprog
from support import case, complaints, sites, solve, table, values

from chainfront.methods.problem import Infeasible
from chainfront.models.location import LOCATION
from chainfront.solvers.backends.highs import Highs
from chainfront.solvers.status import Solution, Status

EXACT = ["lexicographic", "epsilon", "goal", "global_criterion", "fuzzy_goal"]
TIES = [(10, 9), (10, 5), (20, 5), (30, 1), (40, 1)]


@pytest.mark.sampled
@pytest.mark.parametrize("method", EXACT)
def test_objectives_that_do_not_conflict(method):
    results = solve(sites((10, 10), (20, 20)), methods=method)
    assert values(results.front) == [(10, 10)]
    assert "do not conflict" in results.summary["recommended"]["reason"]


@pytest.mark.parametrize("order", [TIES, TIES[::-1], [TIES[i] for i in (2, 4, 0, 3, 1)]])
def test_ties_leave_no_dominated_point(order):
    results = solve(sites(*order))
    assert values(results.payoff) == values(results.front) == [(10, 5), (30, 1)]


def test_a_site_forced_open_counts_although_it_has_no_lanes():
    tables = sites(*TIES, (1000, 50))
    tables["warehouses"]["status"] = ["candidate"] * 5 + ["Open"]
    tables["outbound"] = tables["outbound"].head(5)
    assert values(solve(tables).front) == [(1010, 55), (1030, 51)]


def test_a_point_that_no_weighted_sum_finds():
    assert values(solve(sites((10, 10), (16, 6), (20, 0))).front) == [(10, 10), (16, 6), (20, 0)]


@pytest.mark.parametrize("points", [3, "all"])
def test_one_solve_that_times_out_costs_one_point_and_completeness(points, monkeypatch):
    real = Highs.solve

    def solve_or_time_out(self, request, clock):
        timed_out = 5 <= request.caps.get("co2", np.inf) < 10
        return Solution(Status.UNKNOWN) if timed_out else real(self, request, clock)

    monkeypatch.setattr(Highs, "solve", solve_or_time_out)
    results = solve(sites((10, 10), (16, 5), (20, 0)), points=points)
    assert values(results.front) == [(10, 10), (20, 0)]
    assert results.summary["complete"] is False


@pytest.mark.sampled
@pytest.mark.parametrize("base", [1_000_000, 1_000_000_000])
def test_large_whole_numbers_lose_no_point(base):
    pairs = [(base + i, 5 - i) for i in range(5)]
    assert values(solve(sites(*pairs), points="all").front) == pairs
    assert values(solve(sites(*((b, a) for a, b in pairs)), points="all").front, "co2", "cost") == pairs[::-1]


def test_tiny_numbers_stay_in_the_users_units():
    pairs = [(10, 1e-9), (16, 6e-10), (20, 0)]
    assert values(solve(sites(*pairs), points=11).front) == pairs


def test_a_huge_capacity_is_no_big_m():
    tables = sites((1000, 0), (10, 0), capacity=[1e9, None])
    tables["outbound"]["unit_cost"] = [1, 5]
    results = solve(tables, objectives=["cost"])
    assert values(results.front, "cost") == [(15,)]
    assert results.plans["warehouses"]["open"].tolist() == [0, 1]


@pytest.mark.sampled
@pytest.mark.parametrize("method", EXACT)
def test_too_little_capacity_names_the_shortfall(method):
    with pytest.raises(Infeasible, match="demand exceeds warehouse capacity by 10 "):
        solve(sites((1, 1), demand=100, capacity=90), methods=method)


def test_a_cap_out_of_reach_names_the_best_value():
    with pytest.raises(Infeasible, match=r"caps.co2 is 2, but the best co2 that can be reached is 3\."):
        solve(sites((10, 9), (20, 3)), caps={"co2": 2})


def test_caps_give_the_cheapest_plan_within_them():
    results = solve(sites((10, 10), (12, 6), (13, 1), (30, 0)), caps={"co2": 7})
    assert values(results.front) == [(12, 6), (13, 1), (30, 0)]
    assert results.summary["recommended"]["cost"] == 12


@pytest.mark.parametrize(("rule", "cost"), [(None, 13), ("co2", 30), ("cost", 10)])
def test_recommend(rule, cost):
    assert solve(sites((10, 10), (13, 1), (30, 0)), recommend=rule).summary["recommended"]["cost"] == cost


def chain():
    """Two plants, two warehouses and one customer, with every table and every column."""
    return {
        "plants": table(
            "plant,capacity,fixed_cost,fixed_co2,co2_per_unit,status; P,20,100,7,0.5,; Q,20,1,0,0,closed"
        ),
        "warehouses": table(
            "warehouse,capacity,fixed_cost,fixed_co2,co2_per_unit; A,9,10,3,0.25; B,20,40,0,0"
        ),
        "demand": table("customer,product,quantity; C,g,6; C,h,4"),
        "modes": table("mode,vehicle_capacity,co2_per_km; road,4,2"),
        "products": table("product,time_cost; g,3; h,0"),
        "inbound": table("plant,warehouse,unit_cost,distance,lead_time; P,A,1,10,1; P,B,1,10,1; Q,A,0,0,0"),
        "outbound": table("warehouse,customer,unit_cost,distance; A,C,2,20; B,C,2,20"),
        "outside": table("customer,product,unit_cost,distance; C,h,20,100"),
        "reserves": table("site,product,quantity,holding_cost; A,g,1,5"),
    }


def test_every_part_of_both_objectives():
    # A has room for 9 − 1, so it sends all 6 of g and 2 of h. The other 2 of h cost 20 each outside, which
    # is 34 more than through a warehouse, and B's 40 less A's 15 is 25 more. So B alone is the cheapest.
    assert values(solve(chain(), objectives=["cost"]).front) == [
        (100 + 40 + 10 * 3 + 6 * 3, 7 + 5 + 10 / 4 * 30 * 2)
    ]
    tables = chain()
    tables["warehouses"]["status"] = ["", "closed"]
    cost = 100 + 10 + 8 * 3 + 6 * 3 + 2 * 20 + 5
    co2 = 7 + 3 + 8 * (0.5 + 0.25) + 8 / 4 * 30 * 2 + 2 / 4 * 100 * 2
    assert values(solve(tables, objectives=["cost"]).front) == [(cost, co2)]
    with pytest.raises(Infeasible, match="max_outside_share by 1 "):
        solve(tables, options={"max_outside_share": 0.25})


def test_whole_trips_are_shared_by_products():
    # 10 units need 3 vehicles of 4 on each of B's two lanes.
    results = solve(chain(), objectives=["co2"], options={"whole_trips": True})
    assert values(results.front, "co2") == [(7 + 5 + 3 * 30 * 2,)]


@pytest.mark.slow
def test_single_source_and_site_limits():
    tables = sites((1, 0), (2, 0), (10, 0), demand=10, capacity=[6, 6, 10])
    for options, cost in [({}, 3), ({"single_source": True}, 10), ({"max_warehouses": 1}, 10)]:
        assert values(solve(tables, objectives=["cost"], options=options).front, "cost") == [(cost,)]
    with pytest.raises(Infeasible, match="exceed max_plants by 1"):
        solve(chain(), options={"max_plants": 0})


def test_no_demand_opens_nothing():
    assert values(solve(sites((5, 5), demand=0)).front) == [(0, 0)]


@pytest.mark.sampled
@pytest.mark.parametrize("seed", range(6))
def test_single_source_front_equals_brute_force(seed):
    rng = np.random.default_rng(seed)
    fixed, lanes, demand = rng.integers(1, 30, (2, 3)), rng.integers(0, 9, (2, 3, 4)), rng.integers(1, 4, 4)
    tables = sites(*fixed.T, capacity=7)
    tables["demand"] = pd.DataFrame({"customer": range(4), "quantity": demand})
    pairs = pd.MultiIndex.from_product([["W0", "W1", "W2"], range(4)], names=["warehouse", "customer"])
    tables["outbound"] = pd.DataFrame({"unit_cost": lanes[0].ravel(), "distance": lanes[1].ravel()}, pairs)
    plans = {
        tuple((fixed[:, list(set(source))].sum(axis=1) + lanes[:, source, range(4)] @ demand).tolist())
        for source in itertools.product(range(3), repeat=4)
        if np.bincount(source, demand).max() <= 7
    }
    front = sorted(p for p in plans if not any(q != p and q[0] <= p[0] and q[1] <= p[1] for q in plans))
    assert values(solve(tables, points="all", options={"single_source": True}).front) == front


@pytest.mark.sampled
@pytest.mark.parametrize("seed", range(4))
def test_two_stage_front_equals_enumeration_of_open_sites(seed):
    """The peer is a path formulation: a variable for each plant, warehouse and customer."""
    rng = np.random.default_rng(seed)
    first, second = rng.integers(1, 20, (2, 2, 3)), rng.integers(1, 20, (2, 3, 3))
    fixed, demand, capacity = rng.integers(5, 60, (2, 5)), rng.integers(2, 6, 3), [12, 12, 8, 8, 8]

    def site_table(role, at):
        return pd.DataFrame(
            {"capacity": capacity[at], "fixed_cost": fixed[0, at], "fixed_co2": fixed[1, at]}
        ).rename_axis(role)

    def lane_table(costs, *ends):
        index = pd.MultiIndex.from_product(map(range, costs.shape[1:]), names=ends)
        return pd.DataFrame({"unit_cost": costs[0].ravel(), "distance": costs[1].ravel()}, index)

    tables = sites((0, 0)) | {
        "plants": site_table("plant", slice(2)),
        "warehouses": site_table("warehouse", slice(2, 5)),
        "demand": pd.DataFrame({"quantity": demand}).rename_axis("customer"),
        "inbound": lane_table(first, "plant", "warehouse"),
        "outbound": lane_table(second, "warehouse", "customer"),
    }
    p, w, c = np.indices((2, 3, 3)).reshape(3, -1)
    unit = first[:, p, w] + second[:, w, c]
    through = np.array([p == 0, p == 1, w == 0, w == 1, w == 2], dtype=float)

    def least(k, cap):
        best = np.inf
        for is_open in map(np.array, itertools.product((0, 1), repeat=5)):
            limits = [*(is_open * capacity), cap + 1e-7 - fixed[1 - k] @ is_open]
            flow = linprog(unit[k], np.vstack([through, unit[1 - k]]), limits, np.eye(3)[:, c], demand)
            best = min(best, flow.fun + fixed[k] @ is_open) if flow.success else best
        return best

    front = values(solve(tables, points=4, gap=0).front)
    assert (front[0][0], front[-1][1]) == pytest.approx((least(0, 1e9), least(1, 1e9)))
    for cost, co2 in front:
        assert (cost, co2) == pytest.approx((least(0, co2), least(1, cost)), abs=1e-4)


def good_plan():
    return {
        "plants": pd.DataFrame({"plant": ["P", "Q"], "open": [1, 0]}),
        "warehouses": pd.DataFrame({"warehouse": ["A", "B"], "open": [1, 1]}),
        "inbound": table("plant,warehouse,mode,product,quantity; P,A,road,g,6; P,B,road,h,3").astype(
            {"quantity": float}
        ),
        "outbound": table("warehouse,customer,mode,product,quantity; A,C,road,g,6; B,C,road,h,3").astype(
            {"quantity": float}
        ),
        "outside": table("customer,product,mode,quantity; C,h,road,1").astype({"quantity": float}),
    }


@pytest.mark.sampled
@pytest.mark.parametrize(
    ("edits", "options", "complaint"),
    [
        ([("outside", 0, "quantity", 0.99)], {}, "customer C gets 3.99 of h, but its demand is 4"),
        ([("outside", 0, "quantity", 2)], {}, "customer C gets 5 of h, but its demand is 4"),
        ([("inbound", 0, "quantity", 7)], {}, "warehouse A receives 7 of g, but sends 6"),
        ([("warehouses", 1, "open", 0)], {}, "warehouse B is closed, but sends 3"),
        ([("plants", 0, "open", 0)], {}, "plant P is closed, but sends 9"),
        ([("plants", 1, "open", 1)], {}, "plant Q is open, but its status is closed"),
        ([("plants", 1, "plant", "Z")], {}, "there is no plant Z"),
        (
            [("inbound", 1, "warehouse", "A"), ("outbound", 1, "warehouse", "A")],
            {},
            "warehouse A sends and reserves 10, above its capacity of 9",
        ),
        ([("outbound", 0, "mode", "air")], {}, "there is no lane from A to C by air for g"),
        (
            [("outside", 0, "quantity", -1), ("inbound", 1, "quantity", 5), ("outbound", 1, "quantity", 5)],
            {},
            "the quantity -1 for C, h, road is negative",
        ),
        (
            [],
            {"max_outside_share": 0.2},
            "customer C gets 1 of h from outside, but max_outside_share allows 0.8",
        ),
        ([], {"single_source": True}, "customer C is served by 2 warehouses, against single_source"),
        ([], {"max_warehouses": 1}, "2 warehouses are open, but max_warehouses is 1"),
    ],
)
def test_evaluate_names_the_one_broken_constraint(edits, options, complaint):
    plan = good_plan()
    assert complaints(case(chain()), plan) == []
    for name, row, column, value in edits:
        plan[name].loc[row, column] = value
    assert complaints(case(chain(), options=options), plan) == [complaint]


@pytest.mark.sampled
@pytest.mark.parametrize("seed", range(3))
def test_evaluate_rejects_a_solved_plan_with_any_one_cell_changed(seed):
    tables, options = LOCATION.generate((2, 2, 2, 2, 2), seed), {"max_outside_share": 0.3}
    plan, checked = solve(tables, objectives=["cost"], options=options).plan(1), case(tables, options=options)
    assert complaints(checked, plan) == []
    for name, frame in plan.items():
        column = frame.columns[-1]
        for row in frame.index[frame[column] > 0]:
            changed = frame.copy()
            changed.loc[row, column] = 0 if column == "open" else frame.loc[row, column] * 1.01
            assert complaints(checked, plan | {name: changed}), (name, row)


def test_the_generator_is_seeded_and_scales_capacity_to_demand():
    one, same, other = (LOCATION.generate((60, 3, 2, 2, 2), seed) for seed in (1, 1, 2))
    assert all(one[name].equals(same[name]) for name in one)
    assert not one["demand"].equals(other["demand"])
    assert one["demand"]["quantity"].between(8, 30).all()
    assert (
        min(one[name]["capacity"].sum() for name in ("plants", "warehouses"))
        > one["demand"]["quantity"].sum()
    )
