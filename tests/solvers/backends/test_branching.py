"""Our own ways to solve a program, against enumeration and against HiGHS."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

from chainfront.methods.epsilon import EpsilonSettings, epsilon
from chainfront.methods.payoff import payoff_table
from chainfront.methods.problem import Problem
from chainfront.solvers.backends import binary_enumeration, diving
from chainfront.solvers.backends.lp_branching import LpBranching
from chainfront.solvers.backends.sifting import ScaledRelaxation, Sifter
from chainfront.solvers.clock import Clock
from chainfront.solvers.program import Expression, Program
from chainfront.solvers.solver import Solver
from chainfront.solvers.status import Status


def random_program(seed, size=12, rows=3, most=1, whole=1.0):
    """Rows of every sense, and coefficients of both signs. Some of these have no solution."""
    rng = np.random.default_rng(seed)
    matrix = rng.integers(-4, 9, (rows, size)) * (rng.random((rows, size)) < 0.8)
    centre, sense = (
        (matrix.sum(axis=1) * most * rng.uniform(0.1, 0.9, rows)).round(),
        rng.integers(5, size=rows),
    )
    lower, upper = np.zeros(size), np.full(size, float(most))
    lower[0], upper[1] = seed % 2, seed % 3 > 0
    objectives = {name: Expression(rng.integers(-9, 10, size).astype(float), 5.0) for name in "fg"}
    row_lower, row_upper = np.where(sense < 2, -np.inf, centre), np.where(sense > 2, np.inf, centre)
    return Program(
        sparse.csr_array(matrix.astype(float)),
        row_lower,
        row_upper,
        lower,
        upper,
        rng.random(size) < whole,
        objectives,
    )


def by_enumeration(program):
    plans = np.array(list(itertools.product((0, 1), repeat=program.size)))
    activity = plans @ program.matrix.T
    fits = ((program.row_lower <= activity) & (activity <= program.row_upper)).all(axis=1)
    fits &= ((program.lower <= plans) & (plans <= program.upper)).all(axis=1)
    return 5 + (plans[fits] @ program.objectives["f"].linear).min(initial=np.inf)


def by_scipy(program):
    rows = LinearConstraint(program.matrix, program.row_lower, program.row_upper)
    bounds, cost = Bounds(program.lower, program.upper), program.objectives["f"].linear
    answer = milp(
        cost, integrality=program.integer, bounds=bounds, constraints=rows, options={"mip_rel_gap": 0}
    )
    return answer.fun + 5 if answer.success else np.inf


def holds(answer, program, optimum):
    """Whatever it claims must be true."""
    value = program.objectives["f"].value(answer.x) if answer.found else np.inf
    assert not answer.found or program.excess(answer.x) < 1e-6
    assert answer.bound <= optimum + 1e-5 <= value + 2e-5
    assert not answer.proved or value == pytest.approx(optimum, abs=1e-5)
    return answer.status


def test_binary_enumeration_equals_brute_force_and_a_narrow_pass_claims_no_more_than_it_knows(monkeypatch):
    programs = [random_program(seed, rows=seed % 6) for seed in range(120)]
    optima = list(map(by_enumeration, programs))

    def statuses():
        return {
            holds(binary_enumeration.solve(p, p.objectives["f"], Clock()), p, best)
            for p, best in zip(programs, optima, strict=True)
        }

    assert statuses() == {Status.OPTIMAL, Status.INFEASIBLE}
    monkeypatch.setattr(binary_enumeration, "PASSES", ((4, 2), (9, 3)))
    assert statuses() >= {Status.FEASIBLE, Status.UNKNOWN}


def test_the_tree_equals_highs_and_a_small_one_claims_no_more_than_it_knows():
    programs = [random_program(seed, rows=2 + seed % 5, most=1 + seed % 4, whole=0.7) for seed in range(80)]
    optima = list(map(by_scipy, programs))

    def statuses(nodes, gap=0):
        answers = (LpBranching(p, p.objectives["f"], gap, None).solve(None, nodes, Clock()) for p in programs)
        return {holds(*each) for each in zip(answers, programs, optima, strict=True)}

    assert statuses(100_000) == {Status.OPTIMAL, Status.INFEASIBLE}
    assert statuses(5) >= {Status.FEASIBLE, Status.UNKNOWN}
    for program, optimum in zip(programs, optima, strict=True):
        assert (
            LpBranching(program, program.objectives["f"], 0.3, None).solve(None, 100_000, Clock()).bound
            <= optimum + 1e-5
        )


@pytest.mark.parametrize("seed", range(20))
def test_sifting_from_no_columns_equals_the_whole_linear_program(seed):
    program = random_program(seed, size=10 + 60 * seed, rows=8, whole=0)
    whole = ScaledRelaxation(program, np.arange(8))
    answer = Sifter(whole, {"f": 1}, {"g": -4 * seed}).solve(Clock())
    optimum = by_scipy(
        program.with_constraint(program.objectives["g"] + Expression(np.zeros(program.size), 4 * seed))
    )
    assert (answer.value, answer.bound) == pytest.approx((optimum, optimum))


@pytest.mark.parametrize("seed", [22, 29, 35, 37])
def test_a_dive_that_reaches_a_dead_end_still_gives_a_plan(seed, monkeypatch):
    program = random_program(seed, size=20, rows=8, whole=0.8)
    answer = diving.dive(program, program.objectives["f"], Clock())
    assert answer.status is Status.FEASIBLE
    assert answer.x[program.integer] == pytest.approx(answer.x[program.integer].round())
    holds(answer, program, by_scipy(program))

    monkeypatch.setattr(diving, "FEW_FRACTIONAL", 0)
    assert not diving.dive(program, program.objectives["f"], Clock()).found


def knapsack_with_ties(objectives):
    rng = np.random.default_rng(1)
    weights, profits = np.tile(rng.integers(5, 30, 8), 2), np.tile(rng.integers(1, 30, (objectives, 8)), 2)
    named = {f"f{k}": Expression(-row.astype(float)) for k, row in enumerate(profits)}
    cap = np.array([weights.sum() / 2])
    return Program(
        sparse.csr_array(weights[None] * 1.0),
        cap - np.inf,
        cap,
        np.zeros(16),
        np.ones(16),
        np.ones(16, bool),
        named,
    )


@pytest.mark.parametrize("objectives", [2, 3])
def test_a_complete_front_has_the_same_plans_for_any_number_of_workers(objectives):
    program, fronts = knapsack_with_ties(objectives), []
    for workers in (1, 2, 5):
        problem = Problem(Solver(program), list(program.objectives), gap=0, points="all", workers=workers)
        front = epsilon(replace(problem, payoff=payoff_table(problem)), EpsilonSettings())
        fronts.append([point.x.tolist() for point in front.points])
    assert fronts[0] == fronts[1] == fronts[2] and len(fronts[0]) > 4


def test_a_complete_front_that_runs_out_of_time_is_spread_over_the_whole_range(monkeypatch):
    now, real = [0.0], Solver.solve

    def a_second_each(self, request, clock):
        answer = real(self, request, Clock())
        now[0] += 1
        return answer

    objectives = {"f": Expression(np.array([1.0])), "g": Expression(np.array([-1.0]), 1000)}
    none = np.empty(0)
    line = Program(
        sparse.csr_array((0, 1)), none, none, np.zeros(1), np.array([1000.0]), np.ones(1, bool), objectives
    )
    problem = Problem(Solver(line), ["f", "g"], gap=0, points="all")
    problem = replace(problem, payoff=payoff_table(problem))
    monkeypatch.setattr("time.monotonic", lambda: now[0])
    monkeypatch.setattr(Solver, "solve", a_second_each)
    front = epsilon(replace(problem, clock=Clock.of(20)), EpsilonSettings())
    # A plain walk would have 0 to 20, and then nothing up to 1000. Fifteen halvings leave sixteenths.
    assert not front.complete
    assert np.diff([point.values["f"] for point in front.points]).max() <= 1000 / 16 + 1
