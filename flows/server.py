"""The Prefect server: the one that the user configured, or else the workspace's own, on loopback.

The workspace's server runs for as long as any process holds a lease on it. A small keeper process
starts it and stops it, so that it is shared by runs that overlap, and is not left behind by a kill.
"""

import contextlib
import os
import socket
import subprocess
import sys
import time
import urllib.request
from collections.abc import Iterator
from pathlib import Path

from filelock import FileLock, Timeout

from ..solvers.clock import interrupted, progress
from ..tasks.workspace import Workspace

START_SECONDS = 180
DRAIN_SECONDS = 3
DEFAULTS = {
    "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
    "PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY": "false",
    "PREFECT_TELEMETRY_ENABLE_RESOURCE_METRICS": "false",
    "PREFECT_SERVER_ALLOW_EPHEMERAL_MODE": "false",
    "PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL": "CRITICAL",  # we print our own messages
    "DO_NOT_TRACK": "1",
    "DVC_NO_ANALYTICS": "1",
}
SERVER_DEFAULTS = {
    "PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL": "INFO",
    "PREFECT_SERVER_UI_SHOW_PROMOTIONAL_CONTENT": "false",
    "PREFECT_SERVER_SERVICES_EVENT_PERSISTER_FLUSH_INTERVAL": "0.5",
    # Prefect rounds this one down to whole seconds, and at 0 it spins a core.
    "PREFECT_SERVER_SERVICES_TASK_RUN_RECORDER_FLUSH_INTERVAL": "1",
}


class ServerError(Exception):
    """The Prefect server cannot be started or reached."""


def available(workspace: Workspace) -> bool:
    """Whether a server is configured, or the workspace's own is up."""
    return bool(os.environ.get("PREFECT_API_URL") or _own_url(workspace.state / "server"))


@contextlib.contextmanager
def connected(workspace: Workspace) -> Iterator[str]:
    """Point this process and its children at a live server, and give its API's address."""
    os.environ.setdefault("PREFECT_HOME", str(workspace.made_state("prefect").resolve()))
    for name, value in DEFAULTS.items():
        os.environ.setdefault(name, value)
    if configured := os.environ.get("PREFECT_API_URL"):
        yield configured
        return

    folder = workspace.made_state("server").resolve()
    lease = FileLock(folder / f"{os.getpid()}.lease")
    try:
        with FileLock(folder / "change.lock"):
            lease.acquire()
            os.environ["PREFECT_API_URL"] = url = _own_url(folder) or _start(folder)
        yield url
    finally:
        os.environ.pop("PREFECT_API_URL", None)
        lease.release()
        while _held(folder / "keeper.lock") and not any(map(_held, folder.glob("*.lease"))):
            time.sleep(0.1)


def _held(path: Path) -> bool:
    try:
        with FileLock(path, timeout=0):
            return False
    except Timeout:
        return True


def _healthy(url: str) -> bool:
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    try:
        with direct.open(f"{url}/health", timeout=5) as answer:
            return answer.status == 200
    except OSError:
        return False


def _own_url(folder: Path) -> str | None:
    # With no keeper the address is stale, and its port may be another program's by now.
    with contextlib.suppress(FileNotFoundError):
        if (url := (folder / "url").read_text()) and _held(folder / "keeper.lock") and _healthy(url):
            return url
    return None


def _start(folder: Path) -> str:
    progress.info("starting the Prefect server")
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    url, log = f"http://127.0.0.1:{port}/api", folder / "server.log"
    # Away from port 4200, the UI finds the API only through the server's own PREFECT_API_URL.
    environment = os.environ | SERVER_DEFAULTS | {"PREFECT_API_URL": url}
    with log.open("w") as output:
        keeper = subprocess.Popen(
            [sys.executable, "-m", __name__, str(folder), str(port)],
            env=environment,
            stdin=subprocess.DEVNULL,
            stdout=output,
            stderr=output,
            start_new_session=True,  # Ctrl-C must not stop it before the run has told it how it ended
        )
    deadline = time.monotonic() + START_SECONDS
    while not _healthy(url):
        if interrupted.is_set():
            raise KeyboardInterrupt
        if keeper.poll() is not None or time.monotonic() > deadline:
            raise ServerError(f"The Prefect server did not start. Its log is {log}")
        time.sleep(0.2)
    (folder / "url").write_text(url)
    return url


def _keep(folder: Path, port: str) -> None:
    with FileLock(folder / "keeper.lock"):
        server = subprocess.Popen(
            [sys.executable, "-m", "prefect", "server", "start", "--host", "127.0.0.1", "--port", port]
        )
        while server.poll() is None:
            time.sleep(0.2)
            with contextlib.suppress(Timeout), FileLock(folder / "change.lock", timeout=0):
                leases = list(folder.glob("*.lease"))
                if not any(map(_held, leases)):
                    for stale in (*leases, folder / "url"):
                        stale.unlink(missing_ok=True)
                    _stop(server)


def _stop(server: subprocess.Popen) -> None:
    time.sleep(DRAIN_SECONDS)  # it writes task runs to its database in batches
    server.terminate()
    try:
        server.wait(20)
    except subprocess.TimeoutExpired:
        server.kill()
        server.wait()


if __name__ == "__main__":
    _keep(Path(sys.argv[1]), sys.argv[2])
