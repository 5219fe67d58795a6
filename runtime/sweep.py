"""Running a study's scenarios side by side, on this machine or on a cluster."""

import contextlib
from collections.abc import Callable, Iterator
from pathlib import Path

from ..methods.problem import Infeasible, NoPlan
from ..results.outcome import Outcome
from ..results.resume import Finished, Kept
from ..solvers.clock import interrupted, progress
from ..solvers.parallel import cores, parallel_map
from ..studies.case import Case
from .attempt import attempt
from .stage import as_task, in_flow

MOST_AT_ONCE_ON_A_CLUSTER = 256

Flow = Callable[[Case, int, Path | None], Outcome]
"""A scenario's stages, given its cores and the folder of payoff tables."""


def run_each(
    flow: Flow,
    check_again: Callable[[Case, Kept], Outcome | None],
    cases: list[Case],
    cache: Path | None,
    study: str,
    finished: Finished | None,
) -> list[Outcome]:
    """A scenario with no plan is part of the answer, unless none has a plan."""
    finished = finished if len(cases) > 1 else None

    def run(case: Case) -> Outcome:
        if len(cases) > 1:
            progress.info(f"scenario {cases.index(case) + 1} of {len(cases)}: {case.name}")
        if finished and (kept := finished.recall(case)) and (earlier := check_again(case, kept)):
            progress.info(f"{case.name} had finished before")
            return earlier
        outcome = solved(case, f"{study}: {case.name}")
        if finished and outcome.state != "no plan" and not interrupted.is_set():
            finished.keep(outcome)
        return outcome

    with _place_for(flow, cases, cache) as (solved, at_once):
        outcomes = parallel_map(run, cases, at_once)
    if not any(outcome.points for outcome in outcomes):
        if finished and not interrupted.is_set():
            finished.forget()
        reasons = "\n".join(f"{o.case.name}: " * (len(cases) > 1) + o.message for o in outcomes)
        raise (Infeasible if all(outcome.state == "infeasible" for outcome in outcomes) else NoPlan)(reasons)
    return outcomes


@contextlib.contextmanager
def _place_for(
    flow: Flow, cases: list[Case], cache: Path | None
) -> Iterator[tuple[Callable[[Case, str], Outcome], int]]:
    """How to solve a scenario under a title, and how many to solve at once."""
    settings = cases[0].settings

    def here(workers: int) -> Callable[[Case, str], Outcome]:
        return lambda case, title: (as_task(attempt, title, retried=False) if in_flow() else attempt)(
            flow, case, workers, cache
        )

    if not settings.common.scheduler:
        workers = settings.common.workers or cores()
        yield here(max(1, workers // len(cases))), workers
        return
    from .cluster import cluster_at

    with cluster_at(settings.common.scheduler) as cluster:
        if len(cases) == 1 and settings.exact_methods:
            with cluster.taking_the_solves():
                yield here(cluster.threads), 1
        else:
            yield lambda case, title: cluster.solved(flow, case, title), MOST_AT_ONCE_ON_A_CLUSTER
