"""The methods on plain linopy models, against enumeration."""

import itertools
import math

import linopy
import numpy as np
import pandas as pd
import pytest

from chainfront.methods.pareto import knee, non_dominated
from chainfront.methods.problem import Infeasible, NoPlan
from chainfront.methods.standalone import solve_linopy
from chainfront.solvers.backends.highs import Highs
from chainfront.solvers.solver import Unsupported
from chainfront.solvers.status import Solution, Status

EXACT = ["lexicographic", "epsilon", "goal", "global_criterion", "fuzzy_goal"]


def one_of(*points):
    model = linopy.Model()
    options = pd.RangeIndex(len(points), name="option")
    pick = model.add_variables(binary=True, coords=[options], name="pick")
    model.add_constraints(pick.sum() == 1)
    return model, {
        f"f{k}": (pick * pd.Series(column, options)).sum()
        for k, column in enumerate(np.array(points, float).T)
    }


def knapsack(seed, objectives, items=8):
    """A random knapsack whose profits are negated, and the values of all its feasible choices."""
    rng = np.random.default_rng(seed)
    weights, costs = rng.integers(1, 10, items), -rng.integers(0, 12, (objectives, items))
    model, index = linopy.Model(), pd.RangeIndex(items, name="item")
    take = model.add_variables(binary=True, coords=[index], name="take")
    model.add_constraints((take * pd.Series(weights, index)).sum() <= weights.sum() // 2)
    choices = [x for x in itertools.product((0, 1), repeat=items) if weights @ x <= weights.sum() // 2]
    expressions = {f"f{k}": (take * pd.Series(row, index)).sum() + 7 for k, row in enumerate(costs)}
    return model, expressions, {tuple((costs @ x + 7).tolist()) for x in choices}


def pareto(points):
    return sorted(
        p
        for p in points
        if not any(q != p and all(a <= b for a, b in zip(q, p, strict=True)) for q in points)
    )


def found(tradeoff):
    return [tuple(row) for row in tradeoff.front.filter(regex=r"^f\d").to_numpy().tolist()]


@pytest.mark.parametrize("objectives", [2, 3, 4])
@pytest.mark.parametrize("seed", range(4))
def test_all_points_equal_enumeration(seed, objectives):
    model, expressions, feasible = knapsack(seed, objectives)
    tradeoff = solve_linopy(model, expressions, points="all")
    assert found(tradeoff) == pareto(feasible)
    assert tradeoff.complete


@pytest.mark.parametrize("seed", range(5))
def test_grid_gives_the_best_point_under_each_limit(seed):
    model, expressions, feasible = knapsack(seed, 2, items=10)
    front = pareto(feasible)
    caps = np.linspace(front[0][1], front[-1][1], 4)
    expected = sorted({min(p for p in front if p[1] <= cap + 1e-9) for cap in caps})
    assert found(solve_linopy(model, expressions, points=4)) == expected


@pytest.mark.parametrize("method", EXACT)
@pytest.mark.parametrize(("seed", "objectives"), [(0, 2), (1, 2), (2, 3), (3, 3)])
def test_no_method_returns_a_dominated_plan(method, seed, objectives):
    model, expressions, feasible = knapsack(seed, objectives)
    points = found(solve_linopy(model, expressions, method))
    assert points
    assert set(points) <= set(pareto(feasible))


@pytest.mark.parametrize("seed", range(4))
def test_compromises_minimise_their_own_criterion(seed):
    model, expressions, feasible = knapsack(seed, 2, items=10)
    front = np.array(pareto(feasible), dtype=float)
    best, worst = front.min(axis=0), front.max(axis=0)
    low, high, w, beta = best + 2, best + 6, np.array([0.1, 2]), 3

    def goal(f):  # the published form, with each target tried along its whole range
        targets = np.linspace(low, high, 5)
        return (w * np.maximum(f - targets, 0) + beta * (targets - low) / (high - low)).min(axis=0).sum()

    ranges = {f"f{k}": (low[k], high[k]) for k in range(2)}
    criteria = [
        ("goal", {"ranges": ranges, "w": {"f0": 0.1, "f1": 2}, "beta": beta}, goal),
        ("global_criterion", {}, lambda f: ((f - best) / abs(best)).sum()),
        ("global_criterion", {"p": math.inf}, lambda f: ((f - best) / abs(best)).max()),
        ("fuzzy_goal", {}, lambda f: ((f - best) / (worst - best)).sum()),
        ("fuzzy_goal", {"weights": "range"}, lambda f: ((f - best) / (worst - best) ** 2).sum()),
    ]
    for method, settings, criterion in criteria:
        (point,) = found(solve_linopy(model, expressions, method, gap=0, **settings))
        assert criterion(np.array(point)) == pytest.approx(min(map(criterion, front))), method


def test_a_tie_in_the_criterion_ends_on_the_dominating_plan():
    # Both targets are beaten by the first three plans, so all three have no penalty.
    tradeoff = solve_linopy(
        *one_of((5, 5), (4, 4), (5, 4), (0, 20), (20, 0)), "goal", ranges={"f0": (6, 9), "f1": (6, 9)}
    )
    assert found(tradeoff) == [(4, 4)]
    assert tradeoff.front.loc[0, ["utility_f0", "utility_f1"]].tolist() == [1, 1]


def test_memberships_are_reported():
    front = solve_linopy(*one_of((0, 10), (2, 3), (10, 0)), "fuzzy_goal").front
    assert front.loc[0, ["membership_f0", "membership_f1"]].tolist() == pytest.approx([0.8, 0.7])


def test_global_criterion_divides_by_the_range_where_the_best_is_zero():
    # (12, 2) deviates by 2/10 + 2/8, and the ends by 8/8 and 10/10.
    assert found(solve_linopy(*one_of((10, 8), (12, 2), (20, 0)), "global_criterion")) == [(12, 2)]


def test_three_objectives_find_a_point_beyond_the_payoff_table():
    points = [(1, 5, 5), (5, 1, 5), (5, 5, 1), (2, 2, 9)]
    for _ in range(2):
        assert found(solve_linopy(*one_of(*points), points="all")) == sorted(points)


def test_step_sets_the_resolution():
    points = [(1, 0.3), (2, 0.2), (3, 0.1), (4, 0.0)]
    assert found(solve_linopy(*one_of(*points), points="all", step=0.1)) == points


@pytest.mark.parametrize(
    "points",
    [
        [
            (0, 20, 20),
            (8, 9, 700),
            (9, 9, 9),
            (20, 0, 20),
            (20, 20, 0),
        ],  # far beyond the payoff table's worst
        [(10, 0.9), (20, 0.6), (30, 0.4), (40, 0.1)],
        [(0, 3), (20, 2), (20.05, 1), (50, 0)],
        [(0, 50), (1, 20.05), (2, 20), (3, 0)],
        [(1, 5 / 3), (2, 4 / 3), (3, 8 / 7), (4, 1)],
        [(1, 3e-9), (2, 2e-9), (3, 1e-9), (4, 0)],
        [(1, math.pi), (2, math.e + 1e-4), (3, math.e), (4, 1)],  # the first one's steps serve
        [(1e12 + i, 2e12 - i) for i in range(5)],
        [(1 + i * 1e-8, 4 - i) for i in range(5)],
    ],
)
def test_all_points_are_found_whatever_their_step(points):
    tradeoff = solve_linopy(*one_of(*points), points="all")
    assert (found(tradeoff), tradeoff.complete, tradeoff.notes) == (points, True, [])


def test_a_front_that_may_have_gaps_says_why():
    def reason(*model, **settings):
        tradeoff = solve_linopy(*model, points="all", **settings)
        assert not tradeoff.complete
        return " ".join(tradeoff.notes)

    points = [(10, 0.9), (20, 0.6), (30, 0.4), (40, 0.1)]
    assert "f1 moves in steps of 0.1, and its limit moved by 0.5" in reason(*one_of(*points), step=0.5)
    assert "a gap of 0.3" in reason(*one_of(*points), gap=0.3)
    model = linopy.Model()
    x = model.add_variables(0, 8, name="x")
    assert "f1 does not move in steps" in reason(model, {"f0": x, "f1": 8 - x}, step=2)


def test_cells_that_ran_out_of_their_share_get_the_time_that_is_left(monkeypatch):
    real, stopped = Highs.solve, []

    def slow_once(self, request, clock):
        if not stopped and request.caps.get("f1") == 5:
            stopped.append(request)
            return Solution(Status.UNKNOWN, raw_status="Time limit reached")
        return real(self, request, clock)

    monkeypatch.setattr(Highs, "solve", slow_once)
    tradeoff = solve_linopy(*one_of((10, 10), (16, 3), (20, 0)), points=3, workers=1)
    assert stopped and (found(tradeoff), tradeoff.complete) == ([(10, 10), (16, 3), (20, 0)], True)


def test_maximised_objectives_keep_their_sign_and_a_cap_is_a_floor():
    model, objectives = one_of((10, 1), (8, 5), (3, 9))
    tradeoff = solve_linopy(model, objectives, maximise=["f0", "f1"], caps={"f1": 4})
    assert found(tradeoff) == [(8, 5), (3, 9)]
    assert tradeoff.variables[0]["pick"].values.tolist() == [0, 1, 0]


def test_a_continuous_front_has_every_grid_point():
    model = linopy.Model()
    x, y = (model.add_variables(0, 8, name=name) for name in "xy")
    model.add_constraints(x + y >= 8)
    assert np.array(found(solve_linopy(model, {"f0": x, "f1": y}, points=5))) == pytest.approx(
        np.array([(i, 8 - i) for i in range(0, 9, 2)])
    )


def test_infeasible_and_unbounded_are_told_apart():
    with pytest.raises(Infeasible):
        solve_linopy(*one_of((1, 5), (5, 1)), caps={"f0": 0})
    model = linopy.Model()
    x = model.add_variables(name="x")
    model.add_constraints(x <= 3)
    with pytest.raises(Unsupported, match="unbounded"):
        solve_linopy(model, {"f0": x})


@pytest.mark.sampled
@pytest.mark.parametrize(("method", "points"), [*((method, None) for method in EXACT), ("epsilon", "all")])
def test_a_solver_that_stops_answering_is_never_flattered(method, points, monkeypatch):
    options = [(10, 10), (12, 7), (16, 3), (20, 0)]
    real, calls = Highs.solve, []

    def capped(self, request, clock):
        calls.append(request)
        return real(self, request, clock) if len(calls) <= allowed else Solution(Status.UNKNOWN)

    monkeypatch.setattr(Highs, "solve", capped)
    allowed = math.inf
    assert solve_linopy(*one_of(*options), method, points=points, workers=1).complete
    for allowed in range(2 if method == "lexicographic" else len(calls)):
        calls.clear()
        if allowed == 0:
            with pytest.raises(NoPlan):
                solve_linopy(*one_of(*options), method, points=points, workers=1)
            continue
        tradeoff = solve_linopy(*one_of(*options), method, points=points, workers=1)
        assert not tradeoff.complete and "ended before its time limit" in tradeoff.notes[-1]
        assert set(found(tradeoff)) <= set(options)


def test_filter_drops_dominated_and_nearly_equal_points():
    assert non_dominated(np.array([(0, 1, 1), (0, 2, 0), (1, 1, 1), (0, 1 + 1e-13, 1)])) == [0, 1]


def test_knee():
    assert knee(np.array([(0, 10), (1, 2), (5, 1), (10, 0)])) == (1, True)
    assert knee(np.array([(10, 10), (16, 6), (20, 0)])) == (1, False)
    assert knee(np.array([(30, 1), (10, 5)])) == (1, False)
