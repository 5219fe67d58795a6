"""Large-neighbourhood search with Bonmin, on the bilinear form of `location`."""

from collections import Counter

import numpy as np
import pytest
from support import case, evaluate, sites, solve

from chainfront.models.model import Candidate
from chainfront.search.bonmin_lns import improved_by_bonmin
from chainfront.search.siting.bilinear import BilinearSearch
from chainfront.solvers.clock import Clock
from chainfront.solvers.solver import Solver
from chainfront.solvers.status import Request
from chainfront.studies.build import search_params_for

# One unit goes 9, 5 or 1 km at 1 CO2 a km, and an open warehouse emits 2. The best is W2 alone, with 3.
TABLES = sites((1, 2), (1, 2), (1, 2))
TABLES["outbound"]["distance"] = [9, 5, 1]
BILINEAR = {"objectives": ["co2"], "options": {"form": "bilinear"}}


def from_the_farthest(formulation):
    program, x = formulation.program, np.ones(formulation.program.size)
    x[program.columns["open_warehouse"]] = [1, 0, 0]
    return Solver(program.fixing(program.integer, x)).solve(Request({"co2": 1}), Clock.of(60)).x


def test_bonmin_moves_a_poor_plan_to_the_best_site():
    checked, used = case(TABLES, solver="bonmin", **BILINEAR), Counter()
    params = search_params_for(checked, "search", 1, used)
    linear, _ = params.build(checked.settings.options.model_copy(update={"form": "linear"}))
    start = from_the_farthest(linear)
    assert linear.program.values(start)["co2"] == pytest.approx(11)

    # The search ends by itself, once it has tried every neighbourhood.
    x = BilinearSearch(linear, params, by_iterations=False).improved(start, Clock.of(300))
    scored = evaluate(checked, Candidate.of(linear, x).plan)
    assert (scored.objectives["co2"], scored.violations) == (pytest.approx(3), [])
    assert used["bonmin"] >= 1


def test_no_neighbourhood_is_solved_twice():
    checked, used = case(TABLES, solver="bonmin", **BILINEAR), Counter()
    formulation, problem = search_params_for(checked, "search", 1, used).build()
    free = np.isin(np.arange(problem.program.size), problem.program.columns["open_warehouse"])
    start = from_the_farthest(formulation)
    x = improved_by_bonmin(problem.solver, start, "co2", {}, lambda x, size: (free, x), 50, Clock.of(300))
    assert problem.program.values(x)["co2"] == pytest.approx(3)
    assert used == {"bonmin": 1}


def test_a_run_counts_its_solves_and_says_when_it_used_the_linear_form():
    results = solve(TABLES, methods=["search"], **BILINEAR)
    assert "used the linear form" in results.run["notes"][-1]
    # With one objective and no ties to break, an exact method needs one solve.
    assert solve(TABLES, objectives=["co2"]).run["scenarios"]["base"]["solves"] == {"highs": 1}
