"""DVC starts a process for each stage, and loading the libraries takes longer than most solves.

So on Linux `repro` loads them once, in a process that forks for each stage. The stage's own command hands
over its arguments, environment and terminal, and waits for the exit code. Without that process it runs as usual.
"""

import contextlib
import importlib
import json
import os
import select
import signal
import socket
import subprocess
import sys
import tempfile
import threading
from collections.abc import Callable, Iterator

from .process import prepare_process

ADDRESS = "CHAINFRONT_WARM_START"
LOADED = (
    ".commands",
    ".show",
    "..operations.launch",
    "..operations.current",
    "..flows.tracked",
    "..runtime.tracking",
)
LOADED_BY_PREFECT_LATER = ("flow_engine", "task_engine", "artifacts", "runtime.flow_run")


@contextlib.contextmanager
def warm_starts() -> Iterator[dict[str, str]]:
    """Gives the variables by which a stage finds the loaded process."""
    with contextlib.ExitStack() as held:
        # Only its owner can enter this folder. A socket's path may have about 100 bytes.
        address = os.path.join(held.enter_context(tempfile.TemporaryDirectory()), "stages")
        if sys.platform != "linux" or len(os.fsencode(address)) > 100:
            yield {}
            return
        with socket.socket(socket.AF_UNIX) as listener:
            listener.bind(address)
            listener.listen()
            command = [sys.executable, "-m", __name__, str(listener.fileno())]
            loaded = subprocess.Popen(command, pass_fds=[listener.fileno()], stdin=subprocess.PIPE)
        held.enter_context(loaded)
        held.callback(loaded.kill)
        yield {ADDRESS: address}


def hand_over() -> int | None:
    """The stage's exit code, or None if nothing took it."""
    with socket.socket(socket.AF_UNIX) as line:
        try:
            line.connect(os.environ.pop(ADDRESS))
            socket.send_fds(line, [b"."], [0, 1, 2])
            line.sendall(json.dumps([sys.argv, os.getcwd(), dict(os.environ)]).encode() + b"\n")
            answers = line.makefile()
            stage = int(answers.readline())
        except (OSError, ValueError):
            return None
        # A terminal's Ctrl-C reaches the stage by itself.
        signal.signal(signal.SIGINT, signal.SIG_IGN)
        signal.signal(signal.SIGTERM, lambda *_: os.kill(stage, signal.SIGTERM))
        return int(answers.readline() or 1)


def _serve(listener: socket.socket) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGCHLD, signal.SIG_IGN)
    prepare_process()
    for name in (*LOADED, *(f"prefect.{name}" for name in LOADED_BY_PREFECT_LATER)):
        importlib.import_module(name, __package__)
    while _wait_for(listener):
        line = listener.accept()[0]
        if os.fork() == 0:
            listener.close()
            _be_the_stage(line)
        line.close()


def _wait_for(listener: socket.socket) -> bool:
    """False once `repro` is gone, which closes our input."""
    return sys.stdin not in select.select([listener, sys.stdin], [], [])[0]


def _be_the_stage(line: socket.socket) -> None:
    from prefect.context import refresh_global_settings_context

    from .commands import app

    signal.signal(signal.SIGINT, signal.default_int_handler)
    signal.signal(signal.SIGCHLD, signal.SIG_DFL)
    for number, descriptor in enumerate(socket.recv_fds(line, 1, 3)[1]):
        os.dup2(descriptor, number)
        os.close(descriptor)
    sys.argv, folder, environment = json.loads(line.makefile().readline())
    os.chdir(folder)
    os.environ.clear()
    os.environ.update(environment)
    refresh_global_settings_context()
    line.sendall(b"%d\n" % os.getpid())
    threading.Thread(
        target=lambda: line.recv(1) or os._exit(1), daemon=True
    ).start()  # its command was killed
    code = _exit_code(lambda: app(prog_name="chainfront"))
    sys.stdout.flush()
    line.sendall(b"%d\n" % code)
    os._exit(code)


def _exit_code(command: Callable[[], object]) -> int:
    try:
        command()
    except SystemExit as end:
        return end.code if isinstance(end.code, int) else int(end.code is not None)
    except BaseException as error:
        sys.excepthook(type(error), error, error.__traceback__)
        return 1
    return 0


if __name__ == "__main__":
    _serve(socket.socket(fileno=int(sys.argv[1])))
