"""`search` for the models that choose sites, against the exact method, a plain formulation and known answers."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from plain_design import frames, optimum, random_network
from support import CASES, ROOT, case, read_json, sites, solve, table, values

from chainfront.methods.problem import Infeasible
from chainfront.models.location.generate import example, generate
from chainfront.models.registry import MODELS
from chainfront.search.siting import plan_search, relaxation
from chainfront.search.siting.cover_cuts import with_cover_cuts
from chainfront.search.siting.structure import Structure
from chainfront.solvers.clock import Clock
from chainfront.solvers.solver import Solver
from chainfront.solvers.status import Request
from chainfront.studies.build import build, search_params_for

SEARCH = {"methods": "search", "search.iterations": 100}
OBJECTIVES = ["cost", "profit", "co2", "distance", "coverage", "tail_cost", "cost"]


@pytest.fixture(params=["first order", pytest.param("simplex", marks=pytest.mark.slow)])
def as_if_large(request, monkeypatch):
    """A small program would simply be handed to HiGHS, before the search or after it."""
    monkeypatch.setattr(plan_search, "SMALL_COLUMNS", 0)
    monkeypatch.setattr(plan_search, "PROVABLE_COLUMNS", 0)
    if request.param == "first order":
        monkeypatch.setattr(relaxation, "SIMPLEX_NON_ZEROS", 0)


def assert_brackets(found, objective, best, within):
    """The plan is near the optimum, and the bound that its gap claims is on the other side."""
    sign = -1 if objective.startswith(("profit", "coverage")) else 1
    value, best, noise = sign * found[objective], sign * best, 1e-6 * abs(best) + 1e-7
    assert best - noise <= value <= best + within * abs(best) + noise
    assert value - found["gap"] * (abs(value) or 1) <= best + noise
    assert found["status"] == "feasible" or value <= best + 1e-4 * abs(best) + noise


@pytest.mark.slow
def test_the_ends_are_the_known_answers():
    folder = CASES / "location-small"
    for check in read_json(folder / "expected.json")["checks"]:
        given = {key: check[key] for key in ("options", "caps") if key in check}
        point = solve(folder / "tables", objectives=check["order"], points=1, **given, **SEARCH).front.iloc[0]
        first = check["order"][0]
        assert point[first] == pytest.approx(check["values"][first], rel=2e-4), check


@pytest.mark.parametrize(
    ("size", "options"),
    [
        ((12, 8, 4, 2, 2), {"max_outside_share": 0.1}),
        ((20, 10, 0, 1, 1), {"max_outside_share": 0}),
        ((8, 7, 3, 2, 2), {"max_outside_share": 0.5, "max_warehouses": 1, "max_plants": 1}),
        ((8, 6, 2, 2, 1), {"max_outside_share": 0.2, "single_source": True}),
        ((5, 4, 2, 1, 2), {"max_outside_share": 0.2, "whole_trips": True}),
    ],
)
@pytest.mark.sampled
def test_it_comes_close_to_the_optimum_and_its_bound_is_below_that(size, options, as_if_large):
    tables = generate(size, 3)
    best = solve(tables, objectives=["cost"], options=options, gap=0).front["cost"].item()
    found = solve(tables, objectives=["cost"], options=options, **SEARCH).front.iloc[0]
    assert_brackets(found, "cost", best, 0.002)


@pytest.mark.parametrize("seed", range(1, 30))
@pytest.mark.sampled
def test_a_random_design_is_near_the_plain_optimum(seed, as_if_large):
    rows, options = random_network(seed)
    objective = OBJECTIVES[seed % len(OBJECTIVES)]
    settings = {"objectives": [objective], "options": options, "examine": [], **SEARCH}
    if (best := optimum(rows, options, objective)) is None:
        with pytest.raises(Infeasible):
            solve(frames(rows), "design", **settings)
    else:
        assert_brackets(solve(frames(rows), "design", **settings).front.iloc[0], objective, best, 0.01)


@pytest.mark.slow
@pytest.mark.parametrize(("goods", "money"), [(1e6, 1e-5), (1e-5, 1e7)])
def test_units_change_nothing(goods, money, as_if_large):
    tables = sites(*[(cost * money, 0) for cost in (10, 11, 12, 13)], capacity=4 * goods)
    tables["demand"] = pd.DataFrame({"customer": ["C", "D"], "quantity": 5 * goods})
    rates = {"C": [3, 1, 2, 1], "D": [3, 2, 1, 1]}
    tables["outbound"] = pd.concat(
        tables["outbound"].assign(customer=name, unit_cost=np.array(rate) * money / goods)
        for name, rate in rates.items()
    )
    # Three sites are needed. The last three cost 36, and carry all at a rate of 1. With the first, 2 units cost 3.
    found = solve(tables, objectives=["cost"], **SEARCH).front.iloc[0]
    assert found["cost"] / money == pytest.approx(36 + 10)
    assert 0 <= found["gap"] < 0.05


@pytest.mark.slow
def test_a_front_of_three_objectives_keeps_to_a_floor(as_if_large):
    tables, names = MODELS["design"].generate((7, 3, 2, 1, 2), 5), ["cost", "co2", "coverage"]
    settings = {"options": {"service_distance": 400}, "examine": []}
    floor = 0.9 * solve(tables, "design", objectives=["coverage"], **settings).front["coverage"].item()
    settings["caps"] = {"coverage": floor}
    front = solve(tables, "design", objectives=names, points=5, **settings, **SEARCH).front
    cheapest = solve(tables, "design", objectives=["cost"], **settings).front["cost"].item()
    assert len(front) > 1 and front["coverage"].min() >= floor * (1 - 1e-6)
    assert front["cost"].min() == pytest.approx(cheapest, rel=0.002)


def test_a_network_has_its_known_profit(as_if_large):
    folder = CASES / "network-small"
    check = read_json(folder / "expected.json")["checks"][0]
    name, settings = check["order"][0], {"options": check["options"], **SEARCH}
    found = solve(folder / "tables", "network", objectives=[name], **settings).front.iloc[0]
    assert_brackets(found, name, check["values"][name], 0.002)


@pytest.mark.slow
def test_under_bonmin_its_parts_go_to_bonmin(as_if_large):
    tables, options = generate((8, 5, 2, 1, 2), 3), {"max_outside_share": 0.1}
    best = solve(tables, objectives=["cost"], options=options, gap=0).front["cost"].item()
    options["form"] = "bilinear"
    results = solve(tables, objectives=["cost"], options=options, solver="bonmin", **SEARCH)
    assert_brackets(results.front.iloc[0], "cost", best, 0.002)
    assert set(results.run["scenarios"]["base"]["solvers"]) <= {"bonmin", "ipopt"}


def test_a_cover_cut_rounds_up_the_sites_that_are_needed():
    # 10 units need 2.5 sites of capacity 4, so 3. Without that the bound is 10 + 11 + 12 / 2.
    tables = sites((10, 0), (11, 0), (12, 0), (13, 0), demand=5, capacity=4)
    tables["demand"] = table("customer,quantity; C,5; D,5")
    tables["outbound"] = pd.concat([tables["outbound"].assign(customer=name) for name in "CD"])
    formulation = build(case(tables), 1, set())[0]
    relaxed = with_cover_cuts(Structure(formulation, {"open_warehouse": "warehouse"}))
    relaxed = replace(relaxed, integer=np.zeros_like(relaxed.integer))
    assert Solver(relaxed).solve(Request({"cost": 1}), Clock()).bound == pytest.approx(10 + 11 + 12)


def test_it_keeps_to_the_caps_of_its_brief():
    study = case(sites((10, 10), (16, 6), (20, 0)), objectives=["cost"], **SEARCH)
    params, settings = replace(search_params_for(study, "search", 1, set()), caps={"co2": 7}), study.settings
    found = settings.heuristics["search"].run(
        study.instance, settings.options, params, settings.per_method["search"]
    )
    assert [candidate.claimed for candidate in found.candidates] == [{"cost": 16, "co2": 6}]


@pytest.mark.parametrize("as_if_large", ["simplex"], indirect=True)
@pytest.mark.slow
def test_its_front_is_the_exact_one_for_any_number_of_workers(as_if_large):
    exact = values(solve(example(), points=5, gap=0).front)
    one, two = (solve(example(), points=5, workers=workers, **SEARCH) for workers in (1, 2))
    assert np.array(values(one.front)) == pytest.approx(np.array(exact), rel=1e-5)
    assert one.front.equals(two.front) and one.plans["outbound"].equals(two.plans["outbound"])
    assert one.summary["repeatable"]


@pytest.mark.parametrize(
    ("pairs", "settings", "front"),
    [
        ([(10, 10), (16, 6), (20, 0)], {}, [(10, 10), (16, 6), (20, 0)]),
        ([(10, 9), (10, 5), (20, 5), (30, 1), (40, 1)], {}, [(10, 5), (30, 1)]),
        ([(10, 10), (20, 20)], {}, [(10, 10)]),
        ([(10, 1e-9), (16, 6e-10), (20, 0)], {"points": 11}, [(10, 1e-9), (16, 6e-10), (20, 0)]),
        ([(10, 10), (16, 6), (20, 0)], {"objectives": ["cost"], "caps": {"co2": 7}}, [(16, 6)]),
        (
            [(10, 10), (16, 6), (20, 0)],
            {"objectives": ["co2", "cost"], "caps": {"cost": 17}},
            [(16, 6), (10, 10)],
        ),
    ],
)
def test_small_fronts(pairs, settings, front):
    assert values(solve(sites(*pairs), **settings, **SEARCH).front) == front


def test_it_keeps_to_statuses_and_opens_nothing_for_no_demand():
    tables = sites((10, 10), (16, 6), (20, 0))
    tables["warehouses"]["status"] = ["closed", "candidate", "open"]
    assert values(solve(tables, **SEARCH).front) == [(20, 0)]
    assert values(solve(sites((10, 10), (20, 0), demand=0), **SEARCH).front) == [(0, 0)]


@pytest.mark.parametrize("objectives", [["cost"], ["cost", "co2"]])
def test_no_plan_is_explained(objectives):
    with pytest.raises(Infeasible, match="by 10"):
        solve(sites((1, 1), demand=100, capacity=90), objectives=objectives, **SEARCH)
    with pytest.raises(Infeasible, match=r"single_source|capacity"):
        solve(
            sites((1, 1), (1, 1), demand=100, capacity=90),
            objectives=objectives,
            options={"single_source": True},
            **SEARCH,
        )


@pytest.mark.slow
def test_size_decides_the_method():
    assert case(generate((600, 40, 0, 1, 1), 1)).settings.methods == ["search"]
    assert case(generate((600, 40, 0, 1, 1), 1), points="all").settings.methods == ["epsilon"]
    assert case(generate((60, 40, 0, 1, 1), 1)).settings.methods == ["epsilon"]
    between, hurried = generate((300, 20, 0, 1, 1), 1), {"objectives": ["cost"], "time_limit": 60}
    assert case(between, objectives=["cost"]).settings.methods == ["lexicographic"]
    assert case(between, **hurried).settings.methods == ["search"]
    manufacturer = ROOT / "data" / "examples" / "manufacturer"
    assert case(manufacturer, "design").settings.methods == ["search"]
    assert case(manufacturer, "design", draw={"futures": 2, "spread": 0.1}).settings.methods == ["search"]
    linear, futures = MODELS["design"].generate((200, 20, 6, 3, 4), 1), {"futures": 2, "spread": 0.1}
    assert case(linear, "design", draw=futures).settings.methods == ["epsilon"]
    assert case(linear, "design", draw=futures, options={"single_source": True}).settings.methods == [
        "search"
    ]
    assert case(MODELS["design"].example(), "design").settings.methods == ["epsilon"]


@pytest.mark.slow
def test_under_a_time_limit_it_stops_at_a_proof(monkeypatch):
    monkeypatch.setattr(plan_search, "SMALL_COLUMNS", 0)
    monkeypatch.setattr(plan_search, "FIRST_TURN_SECONDS", 0.2)
    tables, settings = generate((8, 6, 2, 2, 1), 3), {"objectives": ["cost"]}
    settings["options"] = {"max_outside_share": 0.2, "single_source": True}
    best = solve(tables, gap=0, **settings).front["cost"].item()
    found = solve(tables, methods="search", time_limit=300, workers=2, **settings).front.iloc[0]
    assert (found["status"], found["cost"]) == ("optimal", pytest.approx(best, rel=1e-4))


def test_a_large_front_that_is_only_annealed_has_true_bounds_and_is_the_same_for_any_workers(monkeypatch):
    tables, options = generate((12, 8, 4, 2, 2), 3), {"max_outside_share": 0.1}
    monkeypatch.setattr(plan_search, "SMALL_COLUMNS", 0)
    monkeypatch.setattr(plan_search.PlanSearch, "is_large", True)
    # With this method gone, the test fails if the longer search is used.
    monkeypatch.delattr(plan_search.PlanSearch, "improve")
    one, three = (solve(tables, options=options, methods="search", points=4, workers=n).front for n in (1, 3))
    assert values(one) == values(three) and len(one) == 4
    for _, plan in one.iterrows():
        caps = {"co2": plan["co2"] * (1 + 1e-9)}
        best = solve(tables, objectives=["cost"], options=options, caps=caps, gap=0).front["cost"].item()
        assert_brackets(plan, "cost", best, 0.01)
