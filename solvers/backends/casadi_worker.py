"""Worker processes for CasADi's solvers.

Bonmin prints through a process-wide stream, swallows Ctrl-C, and overruns its time limit. In a process of
its own it can be silenced, and ended at a hard deadline.
"""

import atexit
import contextlib
import os
import pickle
import signal
import subprocess
import sys
import time
from concurrent.futures import Future
from concurrent.futures import TimeoutError as Pending
from threading import Thread
from typing import Any

from ..clock import SECONDS_BETWEEN_REPORTS, Clock, progress
from ..status import OUT_OF_TIME, Solution, Status

GRACE_SECONDS = 1.5
ONE_THREAD = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}

_idle: list[subprocess.Popen] = []


def call(function: str, clock: Clock, *arguments: Any) -> Solution:
    """Call a function of `casadi_calls` in a worker. One that outlasts the clock is ended."""
    try:
        worker = _idle.pop()
    except IndexError:
        pipes: dict[str, Any] = {
            "stdin": subprocess.PIPE,
            "stdout": subprocess.PIPE,
            "stderr": subprocess.DEVNULL,
        }
        command = [sys.executable, "-m", __name__, str(os.getpid())]
        worker = subprocess.Popen(command, env=os.environ | ONE_THREAD, start_new_session=True, **pipes)
    reply: Future[Solution] = Future()
    Thread(target=_exchange, args=(worker, (function, arguments), reply), daemon=True).start()
    try:
        solution = _wait(worker, reply, clock)
    except BaseException:
        _end(worker)
        raise
    # Bonmin remembers an interrupt for the life of its process, so a worker that got one is not reused.
    if solution is None or clock.expired or worker.poll() is not None:
        _end(worker)
    else:
        _idle.append(worker)
    return solution or Solution(Status.UNKNOWN, raw_status=OUT_OF_TIME)


def _exchange(worker: Any, message: tuple, reply: Future[Solution]) -> None:
    try:
        pickle.dump(message, worker.stdin)
        worker.stdin.flush()
        reply.set_result(pickle.load(worker.stdout))
    except (OSError, EOFError, ValueError, pickle.PickleError):
        worker.wait()
        reply.set_result(Solution(Status.UNKNOWN, raw_status="the solver's process ended"))


def _wait(worker: subprocess.Popen, reply: Future[Solution], clock: Clock) -> Solution | None:
    next_report = time.monotonic() + SECONDS_BETWEEN_REPORTS
    while not clock.expired:
        if time.monotonic() > next_report:
            next_report += SECONDS_BETWEEN_REPORTS
            progress.info(f"solving, {clock.remaining:.0f} s left at most")
        with contextlib.suppress(Pending):
            return reply.result(0.05)
    if os.name == "posix":
        worker.send_signal(signal.SIGINT)  # Bonmin then hands over its best plan
    with contextlib.suppress(Pending):
        return reply.result(GRACE_SECONDS)
    return None


def _end(worker: subprocess.Popen) -> None:
    worker.kill()
    with contextlib.suppress(OSError, ValueError):
        worker.wait()


@atexit.register
def _end_idle() -> None:
    while _idle:
        _end(_idle.pop())


def _serve(parent: int) -> None:
    requests, replies = sys.stdin.buffer, os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)  # what a solver prints must not reach the pipe
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    Thread(target=_exit_with_parent, args=(parent,), daemon=True).start()
    from . import casadi_api

    while True:
        try:
            function, arguments = pickle.load(requests)
        except EOFError:
            return
        try:
            solution = getattr(casadi_api, function)(*arguments)
        except RuntimeError as error:
            solution = Solution(Status.UNKNOWN, raw_status=str(error).splitlines()[-1])
        pickle.dump(solution, replies)
        replies.flush()


def _exit_with_parent(parent: int) -> None:
    """A worker must not solve on for minutes after its parent was killed."""
    while os.name != "posix" or os.getppid() == parent:
        time.sleep(1)
    os._exit(1)


if __name__ == "__main__":
    _serve(int(sys.argv[1]))
