"""Plain output, progress, and the turning of errors into messages and exit codes."""

import contextlib
import logging
import os
import signal
import sys
import threading
import time
from collections.abc import Iterator
from types import FrameType

import typer

from ..inputs.errors import InputError, printable
from ..operations import HELD, PROGRESS_FILE
from ..solvers.clock import interrupted, progress

BAD_INPUT, INFEASIBLE, NO_PLAN, INTERRUPTED = 2, 3, 4, 130
# Exceptions are matched by name, because importing their classes would slow every command down.
EXIT_CODES = {"Infeasible": INFEASIBLE, "NoPlan": NO_PLAN, "Held": HELD} | dict.fromkeys(
    ("Rejected", "ServerError", "DvcError", "ClusterError", "InputsEdited"), 1
)
SECONDS_BETWEEN_LINES = 3


def say(text: object = "", *, error: bool = False) -> None:
    stream = sys.stderr if error else sys.stdout
    encoding = stream.encoding or "utf-8"
    print(printable(text).encode(encoding, "backslashreplace").decode(encoding), file=stream, flush=True)


@contextlib.contextmanager
def clear_errors() -> Iterator[None]:
    """Turn each expected error into a message and an exit code, with no traceback."""
    try:
        yield
    except InputError as error:
        count = len(error.faults)
        exit_with(BAD_INPUT, f"Error: {error}" if count == 1 else f"{count} errors:\n{error}")
    except KeyboardInterrupt:
        exit_with(INTERRUPTED, "Interrupted.")
    except OSError as error:
        if isinstance(error, BrokenPipeError):
            raise
        exit_with(1, f"Error: {error.strerror or error}" + f": {error.filename}" * bool(error.filename))
    except Exception as error:
        if (code := EXIT_CODES.get(type(error).__name__)) is None:
            raise
        if interrupted.is_set():
            exit_with(INTERRUPTED, "Interrupted before there was a plan.")
        exit_with(code, str(error))


def exit_with(code: int, message: str = "") -> None:
    """End the command with an exit code. Under `repro`, the code and the message are also recorded for it."""
    from ..operations.repro import record_failure

    if message:
        say(message, error=True)
    record_failure(code, message)
    raise typer.Exit(code)


@contextlib.contextmanager
def graceful_interrupt() -> Iterator[None]:
    """The first Ctrl-C ends the solving and keeps what was found. The second ends the program."""

    def stop_solving(number: int, frame: FrameType | None) -> None:
        interrupted.set()
        signal.signal(signal.SIGINT, signal.SIG_DFL)

    if threading.current_thread() is not threading.main_thread():
        yield
        return
    before = signal.signal(signal.SIGINT, stop_solving)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, before)


class _Progress(logging.Handler):
    """Shows progress as a spinner on a terminal.

    Otherwise it prints a line every few seconds, so quick work prints none.
    """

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
        if path := os.environ.get(PROGRESS_FILE):
            with contextlib.suppress(OSError), open(path, "a", encoding="utf-8") as file:
                print(printable(record.getMessage()), file=file)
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
