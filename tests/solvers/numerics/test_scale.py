"""Loose bounds, big-Ms, near ties and odd units, against arithmetic and enumeration."""

import itertools
from dataclasses import replace

import linopy
import numpy as np
import pytest
from scipy import sparse

from chainfront import solve_linopy
from chainfront.solvers.backends.highs import Highs
from chainfront.solvers.clock import Clock
from chainfront.solvers.program import Expression, Program
from chainfront.solvers.solver import Solver
from chainfront.solvers.status import Request, Solution, Status


def best(model, objective, **settings):
    (point,) = solve_linopy(model, {"f": objective}, **settings).front.to_dict("records")
    assert point["status"] == "optimal"
    return point["f"]


def two_variables(most):
    model = linopy.Model()
    return model, *(model.add_variables(0, most, name=name) for name in "xy")


@pytest.mark.parametrize("most", [1e12, 1e21])
def test_a_loose_bound_changes_no_optimum(most):
    model, x, y = two_variables(most)
    model.add_constraints(x + y >= 7)
    assert best(model, 3 * x + 2 * y) == 14
    assert best(model, x * x + y * y) == pytest.approx(2 * 3.5**2)


@pytest.mark.parametrize("most", [1e12, 1e21])
def test_a_far_bound_holds_where_it_binds(most):
    model, x, y = two_variables(most)
    model.add_constraints(x + y >= 7)
    assert best(model, x - y, maximise=["f"]) == most


def test_a_bound_that_only_two_rows_together_make_loose():
    model, x, y = two_variables(1e15)
    model.add_constraints(x - y <= 1)
    model.add_constraints(2 * y - x <= 3)
    assert best(model, x + y, maximise=["f"]) == pytest.approx(5 + 4)


@pytest.mark.parametrize("foot", [3e-7, 5e9])
def test_a_square_sets_the_scale_where_no_row_does(foot):
    model, x, _ = two_variables(1e12)
    assert best(model, x * x - 2 * foot * x) == pytest.approx(-(foot**2), rel=1e-6, abs=0)


@pytest.mark.parametrize("solver", ["auto", "bonmin"])
@pytest.mark.parametrize("big_m", [1e7, 1e12])
def test_nothing_slips_past_a_big_m(big_m, solver):
    model, x, y = two_variables(big_m)
    on = model.add_variables(binary=True, name="on")
    model.add_constraints(x + y >= 5)
    model.add_constraints(x - big_m * on <= 0)
    assert best(model, x + 100 * on + 50 * y, solver=solver) == pytest.approx(5 + 100)


@pytest.mark.parametrize("solver", ["auto", "bonmin"])
def test_a_budget_holds_to_the_last_digit(solver):
    model = linopy.Model()
    a, b = (model.add_variables(binary=True, name=name) for name in "ab")
    model.add_constraints(6e11 * a + (4e11 + 50) * b <= 1e12)
    assert best(model, 3 * a + 2 * b, maximise=["f"], gap=0, solver=solver) == 3


def test_an_objective_must_be_the_models_own():
    (model, _, _), (_, stranger, _) = two_variables(1), two_variables(1)
    with pytest.raises(ValueError, match="'f' is not an expression of this model"):
        solve_linopy(model, {"f": 2 * stranger})


def lot_sizing(rng, periods=6):
    """Make, hold or go short, with a setup under a big-M. In half of them one demand is a hundredth of that."""
    big_m, demand, exactly = 10.0 ** rng.integers(3, 12), rng.uniform(1, 9, periods), rng.random() < 0.5
    demand[rng.integers(periods)] *= big_m / 100 if exactly else 1
    make, hold, short, setup = rng.uniform([1, 1, 10, 20], [3, 5, 40, 100], (periods, 4)).T
    make *= not exactly
    one, none = np.eye(periods), np.zeros((periods, periods))
    rows = np.block([[one, np.eye(periods, k=-1) - one, one, none], [one, none, none, -big_m * one]])
    whole = np.arange(4 * periods) >= 3 * periods
    program = Program(
        sparse.csr_array(rows),
        np.append(demand, np.full(periods, -np.inf)),
        np.append(demand + (0 if exactly else np.inf), np.zeros(periods)),
        np.zeros(4 * periods),
        np.where(whole, 1, rng.choice([np.inf, 1e13, 1e21])),
        whole,
        {"f": Expression(np.concatenate([make, hold, short, setup]))},
    )
    held = hold.cumsum() - hold

    def cost(on):  # each demand comes from its cheapest source, then or earlier
        return setup @ on + demand @ (held + np.minimum.accumulate(np.where(on, make, short) - held))

    return program, min(map(cost, itertools.product((0, 1), repeat=periods)))


def tight_budget(rng, items=10):
    """Prices in the millions or trillions, of which the last two digits decide."""
    unit = 10.0 ** rng.integers(6, 13)
    prices, budget = (
        rng.integers(1, 10, items) * unit + rng.integers(0, 100, items),
        20 * unit + rng.integers(200),
    )
    values, choices = (
        -1.0 * rng.integers(1, 20, items),
        np.array(list(itertools.product((0, 1), repeat=items))),
    )
    sides, bounds = np.array([[-np.inf], [budget]]), (np.zeros(items), np.ones(items))
    program = Program(
        sparse.csr_array(prices[None]), *sides, *bounds, np.ones(items, bool), {"f": Expression(values)}
    )
    return program, (choices @ values)[choices @ prices <= budget].min()


def in_odd_units(program, rng):
    """Every variable and row in a unit of its own, and the factor by which the objective grows."""
    units, rows = (10.0 ** rng.integers(-6, 10, count) for count in program.matrix.shape[::-1])
    units, money = np.where(program.integer, 1, units), 10.0 ** rng.integers(-6, 10)
    return replace(
        program,
        matrix=(sparse.diags_array(rows) @ program.matrix @ sparse.diags_array(1 / units)).tocsr(),
        row_lower=program.row_lower * rows,
        row_upper=program.row_upper * rows,
        upper=program.upper * units,
        objectives={"f": Expression(program.objectives["f"].linear / units * money)},
    ), money


@pytest.mark.parametrize("family", [lot_sizing, tight_budget])
@pytest.mark.parametrize(
    ("solver", "seeds"),
    [
        ("auto", range(30)),
        pytest.param("auto", range(30, 300), marks=pytest.mark.slow),
        pytest.param("bonmin", range(8), marks=pytest.mark.slow),
    ],
)
def test_ill_scaled_programs_equal_enumeration(family, solver, seeds):
    for seed in seeds:
        program, optimum = family(rng := np.random.default_rng(seed))
        program, money = in_odd_units(program, rng) if seed % 2 else (program, 1)
        answer = Solver(program, solver).solve(Request({"f": 1}, gap=0), Clock.of(60))
        assert (answer.status, answer.values["f"] / money) == (
            Status.OPTIMAL,
            pytest.approx(optimum, rel=2e-6),
        ), seed


def test_a_plan_that_breaks_a_row_is_never_handed_on(monkeypatch):
    wrong = Solution(Status.OPTIMAL, np.array([3.0, 3.0]), bound=6, raw_status="Optimal")
    monkeypatch.setattr(Highs, "solve", lambda *_: wrong)
    row = sparse.csr_array(np.ones((1, 2))), np.array([7.0]), np.array([np.inf])
    program = Program(*row, np.zeros(2), np.full(2, 9.0), np.zeros(2, bool), {"f": Expression(np.ones(2))})
    answer = Solver(program).solve(Request({"f": 1}), Clock())
    assert (answer.status, answer.x) == (Status.UNKNOWN, None) and "orders of magnitude" in answer.raw_status
    answer = Solver(program).solve(Request({"f": 1}, start=np.array([9.0, 0])), Clock())
    assert (answer.status, answer.values["f"]) == (Status.FEASIBLE, 9)


def test_a_hold_that_fixed_variables_use_up_is_still_proved():
    # With x fixed at 1, holding 562x + 19y at 562 leaves y only the hold's slack. So y = 0, and z = 1.
    objectives = {"held": Expression(np.array([562.0, 19, 0])), "f": Expression(np.array([0.0, 1, 7]))}
    program = Program(
        sparse.csr_array([[0.0, 1, 1]]),
        *(np.ones(1), np.full(1, np.inf), np.array([1.0, 0, 0]), np.ones(3)),
        np.array([True, False, True]),
        objectives,
    )
    answer = Solver(program).solve(Request({"f": 1}, {"held": 562 * (1 + 1e-9)}), Clock())
    assert (answer.status, answer.values["f"]) == (Status.OPTIMAL, pytest.approx(7))
