"""Preparing a scenario for its methods: a program for the exact ones, and search parameters for the heuristics."""

from collections import Counter
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import pyarrow as pa

from ..methods.problem import Infeasible, NoPlan, Problem
from ..models.algebra import Formulation
from ..models.model import Candidate
from ..search.heuristic import SearchParams
from ..solvers.clock import Clock, progress
from ..solvers.parallel import pandas_lock
from ..solvers.program import Vector
from ..solvers.solver import Solver
from ..solvers.status import Request, Solution
from .case import Case

STARTING_ITERATIONS = 400
STARTING_POINTS = 3


@dataclass(frozen=True, eq=False)
class Built:
    """A scenario's program, with its payoff table."""

    formulation: Formulation
    problem: Problem

    def candidate(self, point: Solution, figures: dict[str, float]) -> Candidate:
        assert point.x is not None
        with pandas_lock:
            found = Candidate.of(self.formulation, point.x)
        return replace(found, status=point.status.value, gap=point.gap, figures=figures)

    def payoff_rows(self) -> dict[str, Candidate]:
        return {first: self.candidate(row, {}) for first, row in self.problem.payoff.rows.items()}


def build(case: Case, workers: int, used: Counter[str], options: Any = None) -> tuple[Formulation, Problem]:
    """`used` counts the solves of each back end."""
    settings = case.settings
    progress.info("building the program")
    with pandas_lock:
        formulation = settings.model.formulate(case.instance, options or settings.options)
    pa.default_memory_pool().release_unused()  # Arrow keeps what reading the tables took, and a solve cannot use it
    solver = Solver(formulation.program, settings.common.solver, used)
    return formulation, Problem(
        solver,
        settings.objectives,
        settings.minimised_caps,
        settings.gap,
        settings.common.points,
        workers=workers,
        hierarchy=formulation.hierarchy,
        # Each party's objective leaves the other's decisions free, so ties are many and hard to break.
        guided_ties=formulation.hierarchy is not None,
    )


def search_params_for(case: Case, method: str, workers: int, used: Counter[str]) -> SearchParams:
    settings = case.settings
    return SearchParams(
        objectives=settings.objectives_of(method),
        caps=settings.common.caps,
        seed=settings.common.seed,
        clock=Clock.of(settings.time_limit),
        spend_time=settings.common.time_limit is not None,
        workers=workers,
        gap=settings.gap,
        points=settings.common.points,
        build=partial(build, case, workers, used),
        solver=settings.common.solver,
    )


def starting_plans(case: Case, formulation: Formulation, problem: Problem, seconds: float) -> list[Vector]:
    """Where a solver may not find a plan of its own in time, a short `search` gives it some."""
    searches, program = case.settings.searches, formulation.program
    params = search_params_for(case, "search", problem.workers, problem.solver.used)
    if searches.starts:
        return searches.starts(formulation, problem, replace(params, clock=Clock.of(seconds), points=2))
    if searches.start_from is None or not searches.too_large(case.instance, case.settings.options):
        return []
    params = replace(
        params,
        clock=Clock.of(seconds),
        points=STARTING_POINTS,
        build=lambda: (formulation, problem),
        rough=True,
    )
    search = searches.heuristics["search"]
    try:
        found = search.run(
            case.instance,
            case.settings.options,
            params,
            search.settings.model_validate({"iterations": STARTING_ITERATIONS}),
        )
    except (NoPlan, Infeasible):
        return []
    starts = []
    for candidate in found.candidates:
        fixed = Solver(
            program.fixing(
                program.integer, searches.start_from(formulation.decisions, candidate.plan, program.size)
            )
        )
        weights = {name: 1 / (abs(candidate.claimed[name]) or 1) for name in problem.objectives}
        starts.append(fixed.solve(Request(weights, problem.caps), Clock.of(seconds).for_clean_up()).x)
    return [x for x in starts if x is not None]
