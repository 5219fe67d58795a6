"""A tie-break's proof must be true, and a plan's gap must cover it."""

import numpy as np
import pytest
from plain_design import frames, random_network
from support import CASES, case, solve

from chainfront.methods.problem import Problem
from chainfront.solvers.backends import highs
from chainfront.solvers.backends.highs_api import load
from chainfront.solvers.clock import Clock
from chainfront.solvers.program import Expression
from chainfront.solvers.solver import Solver
from chainfront.solvers.status import Request, Solution, Status

TIE = CASES / "design-tie" / "tables"
CHEAPEST_AT_BEST_COVERAGE = 36_059.639339  # from the case's expected.json
OPTIONS = {"service_distance": 220}


def program_of(checked):
    return checked.settings.model.formulate(checked.instance, checked.settings.options).program


@pytest.mark.parametrize("room", [highs.CAP_ROOM, 0])
def test_a_cap_that_presolve_calls_infeasible_loses_no_plan(room, monkeypatch):
    """Either guard is enough here: more room in the cap, or not believing a proof that took no node."""
    monkeypatch.setattr(highs, "CAP_ROOM", room)
    front = solve(
        TIE, "design", methods="lexicographic", objectives=["coverage", "cost"], options=OPTIONS
    ).front
    assert (front["cost"][0], front["status"][0]) == (
        pytest.approx(CHEAPEST_AT_BEST_COVERAGE, 1e-4),
        "optimal",
    )


def test_a_cap_just_short_of_the_best_value_is_feasible():
    solver = Solver(program_of(case(TIE, "design", options=OPTIONS)))
    best = solver.solve(Request({"coverage": 1}), Clock()).values["coverage"]
    for slack in (1e-9, 3e-9):
        answer = solver.solve(Request({"cost": 1}, {"coverage": best + slack * abs(best)}), Clock())
        assert answer.values["cost"] == pytest.approx(CHEAPEST_AT_BEST_COVERAGE, 1e-4)


def test_the_gap_covers_a_tie_break_that_was_cut_short(monkeypatch):
    real = highs.Highs.solve

    def stops_at_its_start(self, request, clock):
        if not request.caps:
            return real(self, request, clock)
        value = self._program.weighted(request.weights).value(request.start)
        return Solution(Status.FEASIBLE, request.start, bound=0.75 * value, raw_status="Time limit reached")

    monkeypatch.setattr(highs.Highs, "solve", stops_at_its_start)
    problem = Problem(Solver(program_of(case(TIE, "design", options=OPTIONS))), ["coverage", "cost"])
    plan = problem.in_turn(problem.objectives, {}, None, Clock())
    assert (plan.status, plan.gap) == (Status.FEASIBLE, pytest.approx(0.25))


@pytest.mark.parametrize("points", [1, 3])
def test_the_search_breaks_ties_in_coverage_and_its_gap_covers_cost(points, monkeypatch):
    monkeypatch.setattr("chainfront.search.siting.plan_search.SMALL_COLUMNS", 0)
    settings = {"methods": "search", "objectives": ["coverage", "cost"], "search": {"iterations": 20}}
    front = solve(TIE, "design", options=OPTIONS, points=points, **settings).front
    best = front.loc[front["coverage"].idxmax()]
    assert best["cost"] * (1 - best["gap"]) <= CHEAPEST_AT_BEST_COVERAGE * (1 + 1e-6)
    assert best["cost"] == pytest.approx(CHEAPEST_AT_BEST_COVERAGE, 1e-3)


def cheapest_known(program, held, value):
    """A plan that is found with a cap far from any tolerance, and then fitted to the true cap."""
    objective = program.objectives[held]
    scale = 1 / np.abs(objective.linear).max()

    def capped(slack):
        return program.with_constraint(
            Expression(objective.linear, objective.constant - value - slack * abs(value)) * scale
        )

    loose = load(capped(1e-5), program.objectives["cost"])
    loose.run()
    fitted = load(
        capped(1e-9).fixing(program.integer, np.round(loose.getSolution().col_value)),
        program.objectives["cost"],
    )
    fitted.run()
    return fitted.getObjectiveValue() if fitted.getModelStatus().name == "kOptimal" else np.inf


@pytest.mark.slow
@pytest.mark.parametrize("batch", range(6))
def test_no_tie_break_is_beaten_on_seeded_networks(batch):
    """Each batch is 50 variations of the demand and the service distance of one network."""
    rows, options = random_network([4, 2, 3][batch % 3])  # network 1 has no plan
    checked = case(TIE, "design") if batch < 3 else case(frames(rows), "design", options=options)
    compared = 0
    for seed in range(50 * batch, 50 * batch + 50):
        rng, demand = np.random.default_rng(seed), checked.instance["demand"]
        instance = checked.instance | {
            "demand": demand.assign(quantity=demand["quantity"] * rng.uniform(0.7, 1, len(demand)))
        }
        reach = np.quantile(instance["all_lanes"]["distance"], rng.uniform(0.2, 0.7))
        options = checked.settings.options.model_copy(update={"service_distance": reach})
        program = checked.settings.model.formulate(instance, options).program
        order = [["coverage", "coverage", "distance", "co2"][seed % 4], "cost"]
        plan = Problem(Solver(program), order).in_turn(order, {}, None, Clock.of(120))
        if plan.found and (known := cheapest_known(program, order[0], plan.values[order[0]])) < np.inf:
            assert plan.values["cost"] * (1 - plan.gap) <= known * (1 + 1e-6), seed
            compared += 1
    assert compared >= 25
