"""`search` for `location`, against the exact method and known answers."""

import numpy as np
import pytest
from support import CASES, case, read_json, sites, solve, values

from chainfront.methods.problem import Infeasible
from chainfront.models.location.generate import example, generate

SEARCH = {"methods": "search", "search.iterations": 200}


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
def test_it_comes_close_to_the_optimum_and_its_bound_is_below_that(size, options):
    tables = generate(size, 3)
    optimum = solve(tables, objectives=["cost"], options=options, gap=0).front["cost"].item()
    point = solve(tables, objectives=["cost"], options=options, **SEARCH).front.iloc[0]
    assert optimum * (1 - 1e-7) <= point["cost"] <= optimum * 1.002
    assert point["cost"] * (1 - point["gap"]) <= optimum * (1 + 1e-7)
    assert point["status"] == "feasible" or point["cost"] <= optimum * (1 + 1e-4)


def test_its_front_is_the_exact_one_for_any_number_of_workers():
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


def test_size_decides_the_method():
    assert case(generate((600, 40, 0, 1, 1), 1)).settings.methods == ["search"]
    assert case(generate((600, 40, 0, 1, 1), 1), points="all").settings.methods == ["epsilon"]
    assert case(generate((60, 40, 0, 1, 1), 1)).settings.methods == ["epsilon"]
