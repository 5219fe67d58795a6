"""The Prefect server: the one that the user configured, or else the workspace's own, on loopback.

The workspace's server runs for as long as any process holds a lease on it. A small keeper process
starts it and stops it, so that it is shared by runs that overlap, and is not left behind by a kill.
"""

import contextlib
import ipaddress
import os
import re
import socket
import subprocess
import sys
import time
import urllib.request
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from filelock import FileLock, Timeout

from ..inputs.errors import InputError
from ..solvers.clock import interrupted, progress
from ..tasks.workspace import Workspace

FLOW_CONTEXT = "CHAINFRONT_FLOW_CONTEXT"
"""Names a file with the flow run that a stage of DVC should record itself in."""
SERVER_LOGIN, CLIENT_LOGIN = "PREFECT_SERVER_API_AUTH_STRING", "PREFECT_API_AUTH_STRING"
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
    "PREFECT_SERVER_UI_API_URL": "/api",  # right under any name that a browser reaches the server by
    "PREFECT_SERVER_UI_SHOW_PROMOTIONAL_CONTENT": "false",
    "PREFECT_SERVER_SERVICES_EVENT_PERSISTER_FLUSH_INTERVAL": "0.5",
    # Prefect rounds this one down to whole seconds, and at 0 it spins a core.
    "PREFECT_SERVER_SERVICES_TASK_RUN_RECORDER_FLUSH_INTERVAL": "1",
}


class ServerError(Exception):
    """The Prefect server cannot be started or reached."""


@dataclass(frozen=True)
class Listen:
    """Where the workspace's server should listen. By default, on any free port of loopback."""

    host: str | None = None
    port: int | None = None
    usual_port: int = 0

    def check(self) -> None:
        if (self.host is not None or self.port) and os.environ.get("PREFECT_API_URL"):
            raise InputError(
                "--host and --port are for a server of our own, but PREFECT_API_URL names another."
            )
        if (
            self.host is not None
            and not is_loopback(self.host)
            and not re.fullmatch(".+:.+", os.environ.get(SERVER_LOGIN, ""))
        ):
            raise InputError(
                f"anyone who reaches {self.host or 'this machine'} could run code here. Set {SERVER_LOGIN} to USER:PASSWORD first."
            )

    def claim(self) -> tuple[str, int]:
        host = self.host or "127.0.0.1"
        cause = None
        for port in [self.port] if self.port else [self.usual_port, 0]:
            try:
                with socket.create_server(
                    (host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET
                ) as probe:
                    return host, probe.getsockname()[1]
            except OSError as error:
                cause = error.strerror
        raise ServerError(f"The Prefect server cannot listen on {host}, port {self.port}: {cause}.")


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


def ui_of(url: str) -> str:
    """The address of the UI, without any password that was in the API's."""
    return re.sub(r"//[^/]*@", "//", url).rstrip("/").removesuffix("/api")


def quieten(workspace: Workspace | None = None) -> None:
    """Prefect reads these when it is first imported."""
    if workspace:
        os.environ.setdefault("PREFECT_HOME", str(workspace.made_state("prefect").resolve()))
    login = {CLIENT_LOGIN: os.environ[SERVER_LOGIN]} if os.environ.get(SERVER_LOGIN) else {}
    for name, value in (DEFAULTS | login).items():
        os.environ.setdefault(name, value)


def available(workspace: Workspace) -> bool:
    """Whether a server is configured, or the workspace's own is up."""
    return bool(os.environ.get("PREFECT_API_URL") or _own_url(workspace.state / "server"))


@contextlib.contextmanager
def connected(workspace: Workspace, listen: Listen | None = None) -> Iterator[str]:
    """Point this process and its children at a live server, and give its API's address."""
    quieten(workspace)
    if configured := os.environ.get("PREFECT_API_URL"):
        yield configured
        return

    folder, listen = workspace.made_state("server").resolve(), listen or Listen()
    lease = FileLock(folder / f"{os.getpid()}.lease")
    try:
        with FileLock(folder / "change.lock"):
            running = _own_url(folder)
            if running and (listen.host or listen.port) and any(map(_held, folder.glob("*.lease"))):
                raise ServerError(
                    f"Another command is using this workspace's server, at {ui_of(running)}. Let it end first."
                )
            lease.acquire()
            os.environ["PREFECT_API_URL"] = url = running or _start(folder, *listen.claim())
        yield url
    finally:
        os.environ.pop("PREFECT_API_URL", None)
        lease.release()
        while _held(folder / "keeper.lock") and not any(map(_held, folder.glob("*.lease"))):
            time.sleep(0.1)


@contextlib.contextmanager
def reachable(url: str) -> Iterator[None]:
    """Check the server and our credentials, and turn a later loss of it into a clear error."""
    import httpx
    from prefect.client.orchestration import get_client
    from prefect.settings import PREFECT_API_URL, temporary_settings

    with temporary_settings({PREFECT_API_URL: url}):
        try:
            client = get_client(sync_client=True)
            if error := client.api_healthcheck():
                raise error
            client.read_flows(limit=1)
        except (httpx.HTTPError, httpx.InvalidURL, ValueError) as error:
            if isinstance(error, httpx.HTTPStatusError) and error.response.status_code in (401, 403):
                advice = f"Set {CLIENT_LOGIN} to its USER:PASSWORD, or PREFECT_API_KEY."
                raise ServerError(
                    f"The Prefect server at {ui_of(url)} refused our credentials. {advice}"
                ) from None
            advice = "Start it, or unset PREFECT_API_URL to run without one."
            raise ServerError(f"The Prefect server at {ui_of(url)} cannot be reached. {advice}") from None
        try:
            yield
        except httpx.HTTPError:
            raise ServerError(
                f"The Prefect server at {ui_of(url)} stopped answering. Results that were written are whole."
            ) from None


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


def _start(folder: Path, host: str, port: int) -> str:
    progress.info("starting the Prefect server")
    name = {"0.0.0.0": "127.0.0.1", "::": "[::1]"}.get(host, f"[{host}]" if ":" in host else host)
    url, log = f"http://{name}:{port}/api", folder / "server.log"
    environment = os.environ | SERVER_DEFAULTS | {"PREFECT_API_URL": url}
    with log.open("w") as output:
        keeper = subprocess.Popen(
            [sys.executable, "-m", __name__, str(folder), host, str(port)],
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


def _keep(folder: Path, host: str, port: str) -> None:
    with FileLock(folder / "keeper.lock"):
        server = subprocess.Popen(
            [sys.executable, "-m", "prefect", "server", "start", "--host", host, "--port", port]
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
    _keep(Path(sys.argv[1]), *sys.argv[2:])
