"""The fork server of `repro`: it imports the libraries once, and forks a child for each DVC stage.

`fork_client.py` has the other end.
"""

import importlib
import json
import os
import select
import signal
import socket
import sys
import threading
from collections.abc import Callable

from .startup import prepare_process

PRELOADED = (
    ".commands",
    ".show",
    "..operations.launch",
    "..operations.staleness",
    "..flows.tracked",
    "..runtime.tracking",
    "numba",
)
LOADED_BY_PREFECT_LATER = ("flow_engine", "task_engine", "artifacts", "runtime.flow_run")


def _serve(listener: socket.socket) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGCHLD, signal.SIG_IGN)
    prepare_process()
    for name in (*PRELOADED, *(f"prefect.{name}" for name in LOADED_BY_PREFECT_LATER)):
        importlib.import_module(name, __package__)
    while _wait_for(listener):
        connection = listener.accept()[0]
        if os.fork() == 0:
            listener.close()
            _run_stage(connection)
        connection.close()


def _wait_for(listener: socket.socket) -> bool:
    """Wait for a stage to connect.

    Return False when `repro` has ended, which closes this process's standard input.
    """
    return sys.stdin not in select.select([listener, sys.stdin], [], [])[0]


def _run_stage(connection: socket.socket) -> None:
    """In the forked child: take over the client's terminal, arguments and environment, and run its command."""
    from prefect.context import refresh_global_settings_context

    from .commands import app

    signal.signal(signal.SIGINT, signal.default_int_handler)
    signal.signal(signal.SIGCHLD, signal.SIG_DFL)
    for number, descriptor in enumerate(socket.recv_fds(connection, 1, 3)[1]):
        os.dup2(descriptor, number)
        os.close(descriptor)
    sys.argv, folder, environment = json.loads(connection.makefile().readline())
    os.chdir(folder)
    os.environ.clear()
    os.environ.update(environment)
    refresh_global_settings_context()
    connection.sendall(b"%d\n" % os.getpid())
    # The connection closes if the client is killed, and the child must then end too.
    threading.Thread(target=lambda: connection.recv(1) or os._exit(1), daemon=True).start()
    code = _exit_code(lambda: app(prog_name="chainfront"))
    sys.stdout.flush()
    connection.sendall(b"%d\n" % code)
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
