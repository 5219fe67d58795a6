"""The plan that is best at a study's prices, for every model and method."""

import math

import numpy as np
import pytest
from support import CASES, depot, sites, solve, table

from chainfront import InputError
from chainfront.methods.prices import price_ranges
from chainfront.search.siting import models as siting

FIVE = (10, 10), (11, 7), (13, 4), (17, 1), (30, 0)


def advised(results, *names):
    return tuple(results.summary["recommended"][name] for name in names or ("cost", "co2"))


@pytest.mark.parametrize(
    "method", ["epsilon", "lexicographic", "goal", "global_criterion", "fuzzy_goal", "search"]
)
def test_the_best_plan_at_a_price_is_found_off_the_grid(method):
    results = solve(sites(*FIVE), methods=method, points=2, prices={"co2": 0.5})
    assert advised(results) == (11, 7)  # 14.5, against 15, 15, 17.5 and 30
    assert results.summary["recommended"]["reason"] == "It is the best plan at 0.5 per unit of CO2."


@pytest.mark.parametrize(
    ("asked", "best", "plans"),
    [
        ({"prices": {"co2": 0.5}}, (11, 7), 3),
        ({"prices": {"co2": 0.5}, "caps": {"co2": 5}}, (13, 4), 2),
        ({"prices": {"co2": 0}}, (10, 10), 2),
        ({"prices": {"co2": 1}, "objectives": ["cost"]}, (13, 4), 2),
    ],
)
def test_on_a_large_network_the_search_minimises_the_total_and_gives_its_gap(asked, best, plans, monkeypatch):
    monkeypatch.setattr(siting, "MANY_SITES", 0)
    monkeypatch.setattr(siting, "MANY_LANES", 0)
    results = solve(sites(*FIVE), points=2, **asked)
    assert set(results.front["method"]) <= {"search", "prices"}
    assert (advised(results), len(results.front)) == (best, plans)
    assert (results.front["gap"] <= 1e-4).all()


def test_a_plan_that_is_on_the_front_is_not_listed_twice():
    results = solve(sites(*FIVE), points="all", prices={"co2": 1})
    assert (advised(results), len(results.front)) == ((13, 4), 5)


def test_prices_respect_caps_other_units_and_an_objective_that_is_not_listed():
    assert advised(solve(sites(*FIVE), prices={"co2": 0.5}, caps={"co2": 3})) == (17, 1)
    assert advised(solve(sites(*FIVE), prices={"co2": 1}, objectives=["cost"])) == (13, 4)
    assert advised(solve(sites(*FIVE), prices={"co2": 0}, points=2)) == (10, 10)
    tiny = sites(*((cost, co2 * 1e-9) for cost, co2 in FIVE))
    assert advised(solve(tiny, prices={"co2": 0.5e9}, points=2), "cost") == (11,)


def test_a_price_on_a_maximised_objective_rewards_it():
    tables = {
        "production": table("site,unit_cost; Near,3; Far,1"),
        "demand": table("customer,quantity; C,10"),
        "lanes": table("origin,destination,distance; Near,C,5; Far,C,500"),
    }
    asked = {
        "objectives": ["cost", "coverage"],
        "options": {"service_distance": 9},
        "methods": "lexicographic",
    }
    # Full coverage costs 20 more.
    costs = [advised(solve(tables, "design", prices={"coverage": p}, **asked), "cost")[0] for p in (19, 21)]
    assert costs == pytest.approx([10, 30])


def test_a_price_on_variance_is_the_weight_of_mean_variance():
    data = CASES / "planning-shortage" / "tables"
    priced = solve(data, "planning", points=2, prices={"variance": 1e-3})
    weighted = solve(data, "planning", objectives=["mean_variance"], options={"risk_weight": 1e-3})
    mean, variance = advised(priced, "mean", "variance")
    assert mean + 1e-3 * variance == pytest.approx(weighted.front["mean_variance"][0], rel=1e-5)


def test_the_knee_is_never_worse_in_both_mean_and_95th_percentile():
    results = solve(CASES / "planning-vanaei" / "tables", "planning", points=5)
    mean, high = advised(results, "mean", "percentile_95")
    for row in results.front.itertuples():
        assert not (row.mean < mean and results.figures(row.point)["percentile_95"] < high)


def test_between_two_parties_the_priced_plan_needs_no_agreement():
    tables = depot({"A": [2, 2]}) | {
        "production": table("unit_cost,setup_cost,penalty,substitute_cost; 1,10,3,9")
    }
    results = solve(tables, "bilevel", methods=["stackelberg", "joint"], prices={"emissions": 0.01})
    assert advised(results, "regret") == (0,)


@pytest.mark.parametrize(
    ("prices", "words"),
    [
        ({"cost": 1}, "first objective"),
        ({"c02": 1}, "Did you mean 'co2'"),
        ({"co2": -1}, "greater than or equal to 0"),
    ],
)
def test_a_bad_price_is_refused(prices, words):
    with pytest.raises(InputError, match=words):
        solve(sites(*FIVE), prices=prices)


def test_each_plans_range_of_prices():
    cost, co2 = np.array([(20, 0), (10, 10), (16, 6), (12, 2)], dtype=float).T
    assert price_ranges(cost, co2) == [(4, math.inf), (0, 0.25), None, (0.25, 4)]
