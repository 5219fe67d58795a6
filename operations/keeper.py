"""Start and stop the workspace's own Prefect server.

Each command that uses the server holds a lease, which is a lock file. A small supervisor process, the keeper,
restarts the server if it dies and stops it when no lease is held. So overlapping runs share one server, and a
killed run leaves none behind.
"""

import contextlib
import os
import subprocess
import sys
import time
import urllib.request
from pathlib import Path

from filelock import FileLock, Timeout

from ..runtime.environment import CLIENT_LOGIN, SERVER_LOGIN
from ..solvers.clock import interrupted, progress
from . import login

START_SECONDS = 180
DRAIN_SECONDS = 3
# After this many starts of the server the keeper ends, and `serve` starts a new keeper.
MAX_STARTS = 100
# A relative address works under any host name by which a browser reaches the server.
# This removes the runs of `repro` after 90 days.
SERVER_DEFAULTS = {
    "PREFECT_SERVER_UI_API_URL": "/api",
    "PREFECT_SERVER_UI_SHOW_PROMOTIONAL_CONTENT": "false",
    "PREFECT_SERVER_SERVICES_EVENT_PERSISTER_FLUSH_INTERVAL": "0.5",
    "PREFECT_SERVER_EVENTS_RETENTION_PERIOD": "P1D",
    "PREFECT_SERVER_SERVICES_DB_VACUUM_ENABLED": "events,flow_runs",
    # Prefect rounds this one down to whole seconds, and at 0 it spins a core.
    "PREFECT_SERVER_SERVICES_TASK_RUN_RECORDER_FLUSH_INTERVAL": "1",
}


class ServerError(Exception):
    """The Prefect server cannot be started or reached."""


def held(path: Path) -> bool:
    """True if some process holds this lock file."""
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


def own_url(folder: Path) -> str | None:
    """The API's address if the workspace's server is up, or else None."""
    # If no keeper is running, the stored address is stale, and its port may belong to another program by now.
    deadline = time.monotonic() + START_SECONDS
    with contextlib.suppress(FileNotFoundError):
        while (
            (url := (folder / "url").read_text())
            and held(folder / "keeper.lock")
            and time.monotonic() < deadline
        ):
            if _healthy(url):
                return url
            time.sleep(0.5)  # its keeper is starting it again
    return None


def start(folder: Path, host: str, port: int) -> str:
    progress.info("starting the Prefect server")
    name = {"0.0.0.0": "127.0.0.1", "::": "[::1]"}.get(host, f"[{host}]" if ":" in host else host)
    url, log = f"http://{name}:{port}/api", folder / "server.log"
    password = os.environ.get(SERVER_LOGIN) or login.secret_of(folder)
    ours = {"PREFECT_API_URL": url, SERVER_LOGIN: password, CLIENT_LOGIN: password}
    environment = (
        SERVER_DEFAULTS | dict(os.environ) | ours | {"PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL": "INFO"}
    )
    with log.open("w") as output:
        # In its own session the server survives Ctrl-C, so that the run can still record how it ended.
        keeper = subprocess.Popen(
            [sys.executable, "-m", __name__, str(folder), host, str(port)],
            env=environment,
            stdin=subprocess.DEVNULL,
            stdout=output,
            stderr=output,
            start_new_session=True,
        )
    deadline = time.monotonic() + START_SECONDS
    while not _healthy(url):
        if interrupted.is_set():
            raise KeyboardInterrupt
        if keeper.poll() is not None or time.monotonic() > deadline:
            raise ServerError(f"The Prefect server did not start. Its log is {log}")
        time.sleep(0.2)
    login.write_profile(folder, url)
    (folder / "url").write_text(url)
    return url


def _keep(folder: Path, host: str, port: str) -> None:
    with FileLock(folder / "keeper.lock"):
        (folder / "url").unlink(missing_ok=True)
        # If the server dies after it has been up, restart it at the same address, where runs are waiting for it.
        for _ in range(MAX_STARTS):
            _watch(folder, subprocess.Popen([sys.executable, "-m", f"{__package__}.guard", host, port]))
            if not (folder / "url").exists():
                break


def _watch(folder: Path, server: subprocess.Popen) -> None:
    while server.poll() is None:
        time.sleep(0.2)
        with contextlib.suppress(Timeout), FileLock(folder / "change.lock", timeout=0):
            leases = list(folder.glob("*.lease"))
            if not any(map(held, leases)):
                for stale in (*leases, folder / "url", folder / login.PROFILE):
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
    _keep(Path(sys.argv[1]), *sys.argv[2:])
