"""Real costs on random networks, against a plain formulation and against brute force."""

import itertools
import math
import random
from collections import defaultdict
from statistics import NormalDist

import numpy as np
import pandas as pd
import pytest
from plain_design import frames
from plain_real_costs import charge, optimum, random_network, random_tariff
from support import case, solve, table

from chainfront import Infeasible, InputError
from chainfront.search.siting import plan_search, structure

OBJECTIVES = ["cost", "profit", "cost", "co2", "jobs", "cost", "coverage", "delivery_days"]


def best(tables, objective="cost", **settings):
    settings = {"methods": "lexicographic", "gap": 1e-7, "workers": 1} | settings
    return solve(tables, "design", objectives=[objective], **settings).front.iloc[0]


@pytest.mark.parametrize(
    "seed", [*range(8), *(pytest.param(s, marks=pytest.mark.slow) for s in range(8, 48))]
)
def test_a_random_network_has_the_plain_optimum(seed):
    rows, options = random_network(seed)
    objective = OBJECTIVES[seed % len(OBJECTIVES)]
    if (expected := optimum(rows, options, objective)) is None:
        with pytest.raises((Infeasible, InputError), match=r"No plan exists|lane"):
            best(frames(rows), objective, options=options)
    else:
        plan = best(frames(rows), objective, options=options)
        assert (plan[objective], plan["status"]) == (pytest.approx(expected, rel=1e-5, abs=1e-6), "optimal")


@pytest.mark.parametrize("seed", range(6))
def test_two_suppliers_with_tariffs_share_as_brute_force_says(seed):
    """Charges are linear between whole numbers of halves here, so trying every half unit finds the optimum."""
    rng = random.Random(seed)
    a, b = ([band | {"minimum": 0} for band in random_tariff(rng, name)] for name in "ab")
    tables = {
        "production": table("site,tariff; A,a; B,b"),
        "demand": table("customer,quantity; C,37"),
        "tariffs": pd.DataFrame(a + b),
    }
    assert best(tables)["cost"] == pytest.approx(
        min(charge(a, n / 2) + charge(b, 37 - n / 2) for n in range(75))
    )


def pooling(seed, customers=5, sites=3):
    rng = np.random.default_rng(seed)
    names, places = [f"W{i}" for i in range(sites)], [f"C{i}" for i in range(customers)]
    fixed, rate = rng.integers(0, 90, sites), rng.integers(1, 6, (sites, customers))
    quantity, deviation = rng.integers(10, 60, customers), rng.integers(0, 40, customers)
    tables = {
        "production": pd.DataFrame({"site": names}),
        "sites": pd.DataFrame({"site": names, "fixed_cost": fixed}),
        "demand": pd.DataFrame({"customer": places, "quantity": quantity, "deviation": deviation}),
        "lanes": pd.DataFrame(itertools.product(names, places), columns=["origin", "destination"]).assign(
            unit_cost=rate.ravel()
        ),
        "stock": pd.DataFrame(
            {"site": names, "holding_cost": 3, "service_level": 0.95, "replenishment_days": 14}
        ),
    }

    def cost(source):
        source, total = np.array(source), 0
        for site in set(source):
            own = source == site
            stock = NormalDist().inv_cdf(0.95) * math.sqrt(14 / 7 * (deviation[own] ** 2).sum())
            total += fixed[site] + rate[site, own] @ quantity[own] + 3 * stock
        return total

    # A concave cost with no capacities is least where each customer has one source.
    return tables, min(map(cost, itertools.product(range(sites), repeat=customers)))


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("single_source", [False, True])
def test_pooled_stock_is_as_brute_force_says(seed, single_source):
    tables, expected = pooling(seed)
    plan = best(tables, options={"period_days": 7, "single_source": single_source})
    assert (plan["cost"], plan["status"]) == (pytest.approx(expected), "optimal")


@pytest.mark.parametrize("seed", range(3))
def test_bonmin_solves_the_square_root_itself_and_claims_no_proof(seed):
    tables, expected = pooling(seed, customers=4, sites=2)
    results = solve(
        tables,
        "design",
        objectives=["cost"],
        solver="bonmin",
        options={"period_days": 7, "single_source": True},
    )
    assert set(results.run["scenarios"]["base"]["solvers"]) == {"bonmin"}
    assert results.front["cost"][0] == pytest.approx(expected, rel=1e-5)
    assert results.front["status"][0] == "feasible"


@pytest.mark.parametrize("scale", [1, 1e-4, 1e5])
def test_a_customer_that_capacity_splits_pays_the_true_root(scale):
    """A can send 70 of the 100, and B 80. A's share lies between 0.2 and 0.7, where neither root is at a bound."""
    tables = {
        "production": pd.DataFrame(
            {"site": ["A", "B"], "capacity": [70 * scale, 80 * scale], "unit_cost": [1, 1.1]}
        ),
        "demand": pd.DataFrame(
            {
                "customer": ["C", "D"],
                "quantity": np.array([60, 40]) * scale,
                "deviation": np.array([30, 5]) * scale,
            }
        ),
        "stock": table("site,holding_cost,service_level,replenishment_days; A,2,0.9,7; B,1,0.9,7"),
    }

    def cost(c, d):
        roots = 2 * math.sqrt(15 * c + 25 / 40 * d) + math.sqrt(15 * (60 - c) + 25 / 40 * (40 - d))
        return c + d + 1.1 * (100 - c - d) + NormalDist().inv_cdf(0.9) * roots

    corners = [(c, d) for c in range(0, 61, 10) for d in range(0, 41, 10) if 20 <= c + d <= 70]
    plan = best(tables, options={"period_days": 7}, gap=1e-6)
    assert (plan["cost"], plan["status"]) == (
        pytest.approx(scale * min(cost(*at) for at in corners), rel=1e-5),
        "optimal",
    )


def without(rows, **columns):
    return defaultdict(list) | {
        name: [row | {k: v for k, v in columns.items() if k in row} for row in own]
        for name, own in rows.items()
    }


@pytest.mark.parametrize("seed", [1, 2])
def test_a_tariff_with_one_band_is_a_unit_cost(seed):
    rows, options = random_network(seed)
    rows = without(rows, tariff="", shortage_cost=50) | {"tariffs": []}
    made = rows["production"]
    bands = [{"tariff": f"T{i}", "start": 0, "unit_cost": row["unit_cost"]} for i, row in enumerate(made)]
    priced = rows | {
        "tariffs": bands,
        "production": [row | {"unit_cost": 0, "tariff": f"T{i}"} for i, row in enumerate(made)],
    }
    assert best(frames(priced), options=options)["cost"] == pytest.approx(
        best(frames(rows), options=options)["cost"]
    )


def test_a_lead_time_of_zero_is_no_lead_time():
    rows, _ = random_network(3)
    tables = frames(without(rows, lead_time=0, speed=math.inf, shortage_cost=50) | {"measures": []})
    plain = tables | {
        "lanes": tables["lanes"].drop(columns="lead_time"),
        "modes": tables["modes"].drop(columns="speed"),
    }
    assert best(tables)["cost"] == pytest.approx(best(plain)["cost"])


@pytest.mark.parametrize("seed", range(3))
def test_merging_two_sites_customers_never_raises_their_safety_stock(seed):
    tables, _ = pooling(seed, sites=2)

    def stock(first_serves):
        lanes = tables["lanes"]
        kept = lanes[(lanes["origin"] == "W0") == lanes["destination"].isin(first_serves)]
        return (
            solve(tables | {"lanes": kept}, "design", options={"period_days": 7})
            .details["safety_stock"]["quantity"]
            .sum()
        )

    merged = stock(list(tables["demand"]["customer"]))
    assert merged == pytest.approx(
        NormalDist().inv_cdf(0.95) * math.sqrt(2 * (tables["demand"]["deviation"] ** 2).sum())
    )
    assert merged <= stock(["C0", "C1"])


@pytest.mark.sampled
@pytest.mark.parametrize("seed", range(100, 116))
def test_the_search_brackets_the_plain_optimum(seed, monkeypatch):
    """Every short cut for large programs is forced on: construction, settled deliveries, dives and slices."""
    monkeypatch.setattr(structure, "MANY_DEMANDS", 0)
    for name in ("SMALL_COLUMNS", "PROVABLE_COLUMNS", "FREE_DELIVERIES", "MAX_SWITCHES_TO_BRANCH"):
        monkeypatch.setattr(plan_search, name, 0)
    rows, options = random_network(seed)
    rows = without(rows, shortage_cost=60)
    objective = ["cost", "profit", "co2"][seed % 3]
    if (expected := optimum(rows, options, objective)) is None:
        with pytest.raises(Infeasible):
            best(frames(rows), objective, options=options, methods="search")
        return
    plan = best(
        frames(rows), objective, options=options, methods="search", gap=1e-4, search={"iterations": 200}
    )
    value, expected = (-each if objective == "profit" else each for each in (plan[objective], expected))
    slack = 1e-6 * abs(expected) + 1e-6
    assert value - plan["gap"] * abs(value) - slack <= expected <= value + slack


@pytest.mark.parametrize("seed", range(2))
def test_the_search_bounds_pooled_stock_truly(seed, monkeypatch):
    monkeypatch.setattr(plan_search, "SMALL_COLUMNS", 0)
    tables, expected = pooling(seed, customers=7)
    plan = best(tables, options={"period_days": 7}, methods="search", gap=1e-4)
    assert plan["cost"] * (1 - plan["gap"]) <= expected * (1 + 1e-9)
    assert plan["cost"] == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize("seed", [200, 201, 202, 203])
def test_products_that_share_one_variable_under_single_source_keep_the_optimum(seed):
    rows, options = random_network(seed)
    rows = without(rows, shortage_cost=math.inf, lead_time=0, speed=math.inf, max_days=math.inf, capacity=400)
    rows["limits"], options = [], options | {"single_source": True, "service_days": None}

    def flow_variables(options):
        checked = case(frames(rows), "design", options=options)
        return len(
            checked.settings.model.formulate(checked.instance, checked.settings.options).program.columns[
                "sent"
            ]
        )

    assert flow_variables(options) < flow_variables(options | {"single_source": False})
    expected = optimum(rows, options | {"service_days": 1}, "cost")
    assert best(frames(rows), options=options)["cost"] == pytest.approx(expected, rel=1e-5)
