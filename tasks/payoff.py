"""The stage that states a scenario's program and finds its payoff table, or takes it from the cache."""

import time
from dataclasses import dataclass, replace
from pathlib import Path

from ..methods.payoff import payoff_table
from ..methods.problem import Infeasible, Problem
from ..methods.registry import METHODS
from ..models.algebra import Formulation
from ..results import payoff_cache
from ..runtime.stage import stage
from ..solvers.clock import Clock
from ..studies.pose import pose, starting_plans
from .explain import why_infeasible
from .validate import Case

STARTING_SHARE = 0.15


@dataclass(frozen=True, eq=False)
class Posed:
    formulation: Formulation
    problem: Problem
    payoff_reused: bool
    build_seconds: float = 0.0


@stage("payoff: {case.name}")
def payoff(case: Case, workers: int, cache: Path | None, used: set[str]) -> Posed:
    started = time.monotonic()
    formulation, problem = pose(case, workers, used)
    built = time.monotonic()
    users = [
        METHODS[name] for name in case.settings.methods if name in METHODS and not METHODS[name].two_parties
    ]
    asked = problem.with_loose_ties() if all(method.needs_only_best for method in users) else problem
    file = cache / f"{payoff_cache.key(asked)}.npz" if cache and users else None
    table = payoff_cache.load(file, problem) if file else None
    starts = []
    if not table or len(users) < len([name for name in case.settings.methods if name in METHODS]):
        starts = starting_plans(case, formulation, problem, STARTING_SHARE * case.settings.time_limit)
    # The cap is for a first run, in which the search compiles its kernels.
    spent = min(time.monotonic() - built, 3 * STARTING_SHARE * case.settings.time_limit)
    if table or not users:
        known = replace(table or problem.payoff, seconds=spent)
        return Posed(formulation, replace(problem, payoff=known, starts=starts), bool(table), built - started)

    clock = Clock.of(case.settings.time_limit - spent)
    solves_follow = len(problem.objectives) > 1 and case.settings.methods != ["lexicographic"]
    try:
        table = payoff_table(
            replace(asked, starts=starts, clock=clock.portion(0.5) if solves_follow else clock)
        )
    except Infeasible:
        raise Infeasible(why_infeasible(case, formulation, replace(problem, clock=clock))) from None
    if file and table.complete and all(row.proved for row in table.rows.values()):
        payoff_cache.save(file, table, problem)
    table = replace(table, seconds=table.seconds + spent)
    return Posed(formulation, replace(problem, payoff=table, starts=starts), False, built - started)
