"""Sending scenarios, or the solves of one front, to a Dask cluster. All that a worker needs goes over the wire."""

import contextlib
import functools
import logging
import os
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from dataclasses import replace
from importlib.metadata import PackageNotFoundError, version
from typing import Any
from urllib.parse import urlsplit

from ..inputs.errors import InputError
from ..results.outcome import Outcome
from ..solvers.clock import Clock, interrupted, progress
from ..solvers.decomposition.benders import spread_over
from ..solvers.program import Program
from ..solvers.solver import BACKENDS, elsewhere
from ..solvers.status import Request, Solution, Status
from ..studies.case import Case
from .attempt import CUT_OFF, attempt
from .environment import disable_telemetry, is_loopback
from .stage import as_task, in_flow

CONNECT_SECONDS = 10
WORKER_SECONDS = 120


class ClusterError(Exception):
    """The Dask cluster cannot be reached, or cannot do the work."""


@contextlib.contextmanager
def cluster_at(address: str) -> Iterator["Cluster"]:
    disable_telemetry()
    try:
        import dask.config
        from prefect_dask.client import PrefectDaskClient
    except ImportError:
        raise InputError(
            "scheduler: this needs the extra `dask`. In chainfront's folder: pip install '.[dask]'"
        ) from None
    logging.getLogger("distributed").setLevel(logging.CRITICAL)  # we print our own messages
    with dask.config.set({"distributed.admin.large-graph-warning-threshold": "10GB"}):
        try:
            client = PrefectDaskClient(address, timeout=CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError) as error:
            raise ClusterError(f"The Dask scheduler at {address} cannot be reached ({error}).") from None
        try:
            yield Cluster(client, address)
        finally:
            client.close()


class Cluster:
    def __init__(self, client: Any, address: str) -> None:
        self._client, self._address = client, address
        self.threads = self._await_workers()
        ours = version("chainfront")

        # This function is nested so that it is pickled by value, and runs on a worker that lacks chainfront.
        def installed() -> str:
            try:
                return version("chainfront")
            except PackageNotFoundError:
                return "none"

        for worker, theirs in client.run(installed, on_error="ignore").items():
            if theirs != ours:
                raise ClusterError(f"The Dask worker at {worker} needs chainfront {ours}, and has {theirs}.")

    def solve_scenario(self, flow: Callable[..., Outcome], case: Case, title: str) -> Outcome:
        workers = case.settings.common.workers or 1  # Dask gave the task one thread
        if in_flow() and self._workers_reach_prefect():
            outcome = self._result(as_task(attempt, title, retried=False), flow, case, workers, None)
        else:
            send = as_task(self._result, title, retried=False) if in_flow() else self._result
            outcome = send(functools.partial(attempt, flow, case, workers, None))
        return replace(outcome, case=case) if outcome else Outcome(case, "no plan", CUT_OFF)

    @contextlib.contextmanager
    def solving_remotely(self) -> Iterator[None]:
        """Within this block, the solver sends its solves and its Benders subproblems to the cluster."""
        token, blocks = elsewhere.set(self._solve), spread_over.set((self._result, self.threads))
        try:
            yield
        finally:
            elsewhere.reset(token)
            spread_over.reset(blocks)

    def _solve(self, backend: str, program: Program, request: Request, clock: Clock) -> Solution:
        work = functools.partial(
            _solve_on_worker, backend, program, request, clock.remaining, clock.soft_remaining
        )
        return self._result(work) or Solution(Status.UNKNOWN, raw_status="interrupted")

    def _workers_reach_prefect(self) -> bool:
        """A server on loopback is out of reach of other machines, whose stages then go unrecorded."""
        scheduler, server = (
            urlsplit(url).hostname or ""
            for url in (self._client.scheduler.address, os.environ["PREFECT_API_URL"])
        )
        return is_loopback(scheduler) or not is_loopback(server)

    def _await_workers(self) -> int:
        clock = Clock.of(WORKER_SECONDS)
        while not (threads := sum(self._client.nthreads().values())) and not interrupted.wait(1):
            progress.info("waiting for a Dask worker")
            if clock.expired:
                raise ClusterError(
                    f"The Dask scheduler at {self._address} has had no worker for {WORKER_SECONDS} s."
                )
        return max(threads, 1)

    def _result(self, work: Any, *arguments: Any) -> Any:
        """Run a function on the cluster, and return its result, or None after Ctrl-C.

        If a worker dies, Dask gives its task to another.
        """
        from distributed import KilledWorker
        from distributed.comm.core import CommClosedError

        if interrupted.is_set():
            return None
        try:
            future = self._client.submit(work, *arguments, pure=False)
            while not interrupted.is_set():
                with contextlib.suppress(TimeoutError):
                    return future.result(timeout=1)
                if self._client.status != "running":
                    raise CommClosedError
                self._await_workers()
            future.cancel()
        except KilledWorker:
            raise ClusterError(
                "One piece of the work ended several Dask workers. They may lack memory."
            ) from None
        except (CancelledError, ConnectionError, CommClosedError):
            raise ClusterError(
                f"The Dask scheduler at {self._address} went away. A rerun skips finished scenarios."
            ) from None


def _solve_on_worker(
    backend: str, program: Program, request: Request, seconds: float, soft_seconds: float
) -> Solution:
    """Solve on a worker. Machines' clocks differ, so the deadlines are sent as the seconds that remain."""
    return BACKENDS[backend](program).solve(
        request, Clock(Clock.of(seconds).deadline, Clock.of(soft_seconds).deadline)
    )
