"""The one pipeline: generate or read, validate, solve each scenario, report."""

import contextlib
import time
from collections.abc import Callable, Iterator
from pathlib import Path

from ..inputs.errors import InputError
from ..methods.problem import Infeasible, NoPlan
from ..results.collect import Outcome
from ..results.publish import check_destination
from ..results.results import Results
from ..results.resume import Finished
from ..runtime.artifacts import show_results, show_validation
from ..runtime.stage import as_task, in_flow
from ..solvers.clock import interrupted, progress
from ..solvers.threads import cores, side_by_side
from ..studies.study import Study
from ..tasks.generate import generate_if_stale, generated_inputs
from ..tasks.report import report
from ..tasks.validate import Case, validate
from .scenario import run_scenario, scenario

__all__ = ["cases_of", "run_scenario", "run_scenarios", "run_study"]

MOST_AT_ONCE_ON_A_CLUSTER = 256


def run_study(study: Study) -> Results:
    started = time.monotonic()
    check_destination(study.out)
    try:
        cases = cases_of(study)
    except InputError as error:
        show_validation(study.name, error)
        raise
    show_validation(study.name, cases)
    finished = Finished(study.out)
    outcomes = run_scenarios(cases, study.workspace.payoff_cache(), study.name, finished)
    results = report(study, outcomes, time.monotonic() - started)
    if not interrupted.is_set():
        finished.forget()
    show_results(results, study.out)
    return results


def cases_of(study: Study) -> list[Case]:
    for folder, recipe in generated_inputs(study).items():
        generate_if_stale(recipe, folder)
    return validate(study.scenarios)


def run_scenarios(
    cases: list[Case], cache: Path | None, study: str = "scenario", finished: Finished | None = None
) -> list[Outcome]:
    """Scenarios run side by side. One with no plan is part of the answer, unless none has a plan."""
    finished = finished if len(cases) > 1 else None

    def run(case: Case) -> Outcome:
        if len(cases) > 1:
            progress.info(f"scenario {cases.index(case) + 1} of {len(cases)}: {case.name}")
        if finished and (earlier := finished.recall(case)):
            progress.info(f"{case.name} had finished before")
            return earlier
        outcome = solved(case, f"{study}: {case.name}")
        if finished and outcome.state != "no plan" and not interrupted.is_set():
            finished.keep(outcome)
        return outcome

    with _place_for(cases, cache) as (solved, at_once):
        outcomes = side_by_side(run, cases, at_once)
    if not any(outcome.points for outcome in outcomes):
        if finished and not interrupted.is_set():
            finished.forget()
        reasons = "\n".join(f"{o.case.name}: " * (len(cases) > 1) + o.message for o in outcomes)
        raise (Infeasible if all(outcome.state == "infeasible" for outcome in outcomes) else NoPlan)(reasons)
    return outcomes


@contextlib.contextmanager
def _place_for(cases: list[Case], cache: Path | None) -> Iterator[tuple[Callable[[Case, str], Outcome], int]]:
    """How to solve a scenario under a title, and how many to solve at once."""
    settings = cases[0].settings

    def here(workers: int) -> Callable[[Case, str], Outcome]:
        return lambda case, title: (as_task(scenario, title, retried=False) if in_flow() else scenario)(
            case, workers, cache
        )

    if not settings.common.scheduler:
        workers = settings.common.workers or cores()
        yield here(max(1, workers // len(cases))), workers
        return
    from ..runtime.cluster import cluster_at

    with cluster_at(settings.common.scheduler) as cluster:
        if len(cases) == 1 and settings.exact_methods:
            with cluster.taking_the_solves():
                yield here(cluster.threads), 1
        else:
            yield cluster.solved, MOST_AT_ONCE_ON_A_CLUSTER
