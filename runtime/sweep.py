"""Run a study's scenarios in parallel, on this machine or on a cluster."""

import contextlib
from collections.abc import Callable, Iterator
from pathlib import Path

from ..methods.problem import Infeasible, NoPlan
from ..results.outcome import Outcome
from ..results.resume import Checkpoint, Checkpoints
from ..solvers.clock import interrupted, progress
from ..solvers.parallel import cores, parallel_map
from ..studies.case import Case
from .attempt import attempt
from .stage import as_task, in_flow

MAX_PARALLEL_ON_CLUSTER = 256

Flow = Callable[[Case, int, Path | None], Outcome]
"""A scenario's stages, given its cores and the folder of payoff tables."""


def run_each(
    flow: Flow,
    check_again: Callable[[Case, Checkpoint], Outcome | None],
    cases: list[Case],
    cache: Path | None,
    study: str,
    checkpoints: Checkpoints | None,
) -> list[Outcome]:
    """Run the flow for each case, skipping those that have a checkpoint. It raises only if no scenario has a plan."""
    checkpoints = checkpoints if len(cases) > 1 else None

    def run(case: Case) -> Outcome:
        if len(cases) > 1:
            progress.info(f"scenario {cases.index(case) + 1} of {len(cases)}: {case.name}")
        if (
            checkpoints
            and (checkpoint := checkpoints.load(case))
            and (earlier := check_again(case, checkpoint))
        ):
            progress.info(f"{case.name} had finished before")
            return earlier
        outcome = solve(case, f"{study}: {case.name}")
        if checkpoints and outcome.state != "no plan" and not interrupted.is_set():
            checkpoints.save(outcome)
        return outcome

    with _executor(flow, cases, cache) as (solve, at_once):
        outcomes = parallel_map(run, cases, at_once)
    if not any(outcome.points for outcome in outcomes):
        if checkpoints and not interrupted.is_set():
            checkpoints.delete()
        reasons = "\n".join(f"{o.case.name}: " * (len(cases) > 1) + o.message for o in outcomes)
        raise (Infeasible if all(outcome.state == "infeasible" for outcome in outcomes) else NoPlan)(reasons)
    return outcomes


@contextlib.contextmanager
def _executor(
    flow: Flow, cases: list[Case], cache: Path | None
) -> Iterator[tuple[Callable[[Case, str], Outcome], int]]:
    """Yield the function that solves one scenario, locally or on the cluster, and how many scenarios may run at
    once.
    """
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
            with cluster.solving_remotely():
                yield here(cluster.threads), 1
        else:
            yield lambda case, title: cluster.solve_scenario(flow, case, title), MAX_PARALLEL_ON_CLUSTER
