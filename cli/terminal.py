"""Plain output, progress, and the turning of errors into messages and exit codes."""

import contextlib
import logging
import signal
import sys
import threading
import time
from collections.abc import Iterator
from types import FrameType

import typer

from ..inputs.errors import InputError, printable
from ..operations import HELD
from ..solvers.clock import interrupted, progress

BAD_INPUT, INFEASIBLE, NO_PLAN, INTERRUPTED = 2, 3, 4, 130
# By name, because importing these classes would slow every command down.
EXIT_CODES = {"Infeasible": INFEASIBLE, "NoPlan": NO_PLAN, "Held": HELD} | dict.fromkeys(
    ("Rejected", "ServerError", "DvcError", "ClusterError", "EditedMeanwhile"), 1
)
SECONDS_BETWEEN_LINES = 3


def say(text: object = "", *, error: bool = False) -> None:
    stream = sys.stderr if error else sys.stdout
    encoding = stream.encoding or "utf-8"
    print(printable(text).encode(encoding, "backslashreplace").decode(encoding), file=stream, flush=True)


@contextlib.contextmanager
def clear_errors() -> Iterator[None]:
    try:
        yield
    except InputError as error:
        count = len(error.faults)
        leave(BAD_INPUT, f"Error: {error}" if count == 1 else f"{count} errors:\n{error}")
    except KeyboardInterrupt:
        leave(INTERRUPTED, "Interrupted.")
    except OSError as error:
        if isinstance(error, BrokenPipeError):
            raise
        leave(1, f"Error: {error.strerror or error}" + f": {error.filename}" * bool(error.filename))
    except Exception as error:
        if (code := EXIT_CODES.get(type(error).__name__)) is None:
            raise
        if interrupted.is_set():
            leave(INTERRUPTED, "Interrupted before there was a plan.")
        leave(code, str(error))


def leave(code: int, message: str = "") -> None:
    from ..operations.repro import record_failure

    if message:
        say(message, error=True)
    record_failure(code, message)
    raise typer.Exit(code)


@contextlib.contextmanager
def gentle_interrupt() -> Iterator[None]:
    """The first Ctrl-C ends the solving and keeps what was found. The second ends the program."""

    def wind_up(number: int, frame: FrameType | None) -> None:
        interrupted.set()
        signal.signal(signal.SIGINT, signal.SIG_DFL)

    if threading.current_thread() is not threading.main_thread():
        yield
        return
    before = signal.signal(signal.SIGINT, wind_up)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, before)


class _Progress(logging.Handler):
    """A spinner on a terminal. In a log, a line every few seconds, and none for quick work."""

    def __init__(self, title: str, spinner: bool) -> None:
        from rich.console import Console
        from rich.progress import Progress, SpinnerColumn, TextColumn, TimeElapsedColumn

        super().__init__()
        self.title, self.started = title, time.monotonic()
        self.last_line = self.started
        columns = SpinnerColumn(), TimeElapsedColumn(), TextColumn("{task.description}", markup=False)
        self.spinner = Progress(
            *columns,
            console=Console(stderr=True),
            transient=True,
            disable=not (spinner and sys.stderr.isatty()),
        )
        self.task = self.spinner.add_task(title)

    def emit(self, record: logging.LogRecord) -> None:
        line, now = printable(f"{self.title}: {record.getMessage()}"), time.monotonic()
        self.spinner.update(self.task, description=line)
        if record.levelno >= logging.WARNING:
            say(line, error=True)
        elif self.spinner.disable and now - self.last_line >= SECONDS_BETWEEN_LINES:
            self.last_line = now
            say(f"[{now - self.started:4.0f} s] {line}", error=True)


@contextlib.contextmanager
def showing_progress(title: str, spinner: bool = True) -> Iterator[None]:
    handler = _Progress(title, spinner)
    progress.setLevel(logging.INFO)
    progress.propagate = False
    progress.addHandler(handler)
    try:
        with contextlib.nullcontext() if handler.spinner.disable else handler.spinner:
            yield
    finally:
        progress.removeHandler(handler)
