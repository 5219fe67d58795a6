"""Speed up DVC's stages by running them in a fork server that has the libraries imported.

DVC starts a process for each stage, and importing takes longer than most solves. So on Linux, a stage's command
passes its arguments, environment and terminal to `fork_server.py`, and waits for the exit code. If there is no
fork server, the command runs as usual.
"""

import contextlib
import json
import os
import signal
import socket
import subprocess
import sys
import tempfile
from collections.abc import Iterator

ADDRESS = "CHAINFRONT_WARM_START"


@contextlib.contextmanager
def fork_server() -> Iterator[dict[str, str]]:
    """Start the fork server, and yield the environment variables by which a stage finds it."""
    with contextlib.ExitStack() as held:
        # Only its owner can enter this temporary folder. The path of a Unix socket may be about 100 bytes long at
        # most.
        address = os.path.join(held.enter_context(tempfile.TemporaryDirectory()), "stages")
        if sys.platform != "linux" or len(os.fsencode(address)) > 100:
            yield {}
            return
        with socket.socket(socket.AF_UNIX) as listener:
            listener.bind(address)
            listener.listen()
            command = [sys.executable, "-m", f"{__package__}.fork_server", str(listener.fileno())]
            server = subprocess.Popen(command, pass_fds=[listener.fileno()], stdin=subprocess.PIPE)
        held.enter_context(server)
        held.callback(server.kill)
        yield {ADDRESS: address}


def run_in_fork_server() -> int | None:
    """Run this command in the fork server. Return its exit code, or None if the server cannot be reached."""
    with socket.socket(socket.AF_UNIX) as connection:
        try:
            connection.connect(os.environ.pop(ADDRESS))
            socket.send_fds(connection, [b"."], [0, 1, 2])
            connection.sendall(json.dumps([sys.argv, os.getcwd(), dict(os.environ)]).encode() + b"\n")
            answers = connection.makefile()
            stage = int(answers.readline())
        except (OSError, ValueError):
            return None
        # The terminal sends Ctrl-C straight to the forked child, so it need not be passed on.
        signal.signal(signal.SIGINT, signal.SIG_IGN)
        signal.signal(signal.SIGTERM, lambda *_: os.kill(stage, signal.SIGTERM))
        return int(answers.readline() or 1)
