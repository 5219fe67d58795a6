"""The stage that builds a scenario's program and finds its payoff table, or takes the table from the cache."""

import time
from dataclasses import replace
from pathlib import Path

from ..methods.payoff import payoff_table
from ..methods.problem import Infeasible, Problem
from ..methods.registry import METHODS
from ..models.algebra import Formulation
from ..results import payoff_cache
from ..runtime.logbook import logbook
from ..runtime.stage import stage
from ..solvers.clock import Clock, Share, left_after_building
from ..studies.build import Built, build, starting_plans
from ..studies.case import Case
from .explain import why_infeasible

STARTING_SHARE = Share.SUPPORT * Share.HALF
"""The share of the time limit for finding starting plans: a small part of the payoff table's half."""


@stage("payoff: {case.name}", without_plan=lambda **_: None)
def payoff(case: Case, workers: int, cache: Path | None) -> Built | None:
    """None if there was no plan in time."""
    book, started = logbook(), time.monotonic()
    formulation, problem = build(case, workers, book.solvers)
    built = time.monotonic()
    try:
        return Built(formulation, _with_payoff(case, formulation, problem, cache, started))
    finally:
        book.seconds |= {"build": built - started, "payoff": time.monotonic() - built}


def _with_payoff(
    case: Case, formulation: Formulation, problem: Problem, cache: Path | None, started: float
) -> Problem:
    built = time.monotonic()
    building = case.settings.time_limit - left_after_building(case.settings.time_limit, started)
    users = [
        METHODS[name] for name in case.settings.methods if name in METHODS and not METHODS[name].two_parties
    ]
    asked = (
        problem.with_continuous_tie_break() if all(method.needs_only_best for method in users) else problem
    )
    file = cache / f"{payoff_cache.key(asked)}.npz" if cache and users else None
    table = payoff_cache.load(file, problem) if file else None
    starts = []
    if not table or len(users) < len([name for name in case.settings.methods if name in METHODS]):
        starts = starting_plans(case, formulation, problem, STARTING_SHARE * case.settings.time_limit)
    # The time for starting plans is capped here, because a first run also spends it compiling the search's kernels.
    spent = building + min(time.monotonic() - built, 3 * STARTING_SHARE * case.settings.time_limit)
    if table or not users:
        known = replace(table or problem.payoff, seconds=spent)
        logbook().payoff_reused = bool(table)
        return replace(problem, payoff=known, starts=starts)

    clock = Clock.of(case.settings.time_limit - spent)
    solves_follow = len(problem.objectives) > 1 and case.settings.methods != ["lexicographic"]
    # With guided tie-breaks the payoff table is most of the work, unless a whole front follows it.
    bulk = asked.guided_ties and "epsilon" not in case.settings.methods
    share = (Share.MAIN if bulk else Share.HALF) if solves_follow else 1
    try:
        table = payoff_table(replace(asked, starts=starts, clock=clock.portion(share)))
    except Infeasible:
        raise Infeasible(why_infeasible(case, formulation, replace(problem, clock=clock))) from None
    if file and table.complete and all(row.proved for row in table.rows.values()):
        payoff_cache.save(file, table, problem)
    table = replace(table, seconds=table.seconds + spent)
    return replace(problem, payoff=table, starts=starts)
