"""DVC starts a process for each stage, and loading the libraries takes longer than most solves.

So on Linux `repro` loads them once, in a process that forks for each stage. The stage's own command hands
over its arguments, environment and terminal, and waits for the exit code. Without that process it runs as usual.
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
            command = [sys.executable, "-m", f"{__package__}.loaded", str(listener.fileno())]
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
