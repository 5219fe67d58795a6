"""Connecting to a Prefect server: the one that the user configured, or else the workspace's own."""

import contextlib
import os
import re
import shlex
import socket
import time
from collections.abc import Iterator
from dataclasses import dataclass
from urllib.parse import urlsplit

from filelock import FileLock

from ..inputs.errors import InputError
from ..runtime.environment import CLIENT_LOGIN, SERVER_LOGIN, bypass_proxy, disable_telemetry, is_loopback
from ..studies.workspace import Workspace
from . import keeper, login
from .keeper import ServerError

ACCEPTED = "CHAINFRONT_ACCEPTED"
FLOW_CONTEXT = "CHAINFRONT_FLOW_CONTEXT"
"""This variable names a file that holds the Prefect flow run under which a DVC stage should record its tasks."""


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
        """The host and a port on it that is free."""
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


def ui_of(url: str) -> str:
    """The address of the UI, without any password that was in the API's."""
    return re.sub(r"//[^/]*@", "//", url).rstrip("/").removesuffix("/api")


def available(workspace: Workspace) -> bool:
    """Whether a server is configured, or the workspace's own is up."""
    return bool(os.environ.get("PREFECT_API_URL") or keeper.own_url(workspace.state / "server"))


@contextlib.contextmanager
def connected(workspace: Workspace, listen: Listen | None = None) -> Iterator[str]:
    """Make this process and its children use a running server, which is started if need be.

    Yield its API's address.
    """
    disable_telemetry(workspace)
    if configured := os.environ.get("PREFECT_API_URL"):
        with _logged_in(workspace, configured):
            yield configured
        return

    folder, listen = workspace.made_state("server").resolve(), listen or Listen()
    lease = FileLock(folder / f"{os.getpid()}.lease")
    try:
        with FileLock(folder / "change.lock"):
            running = keeper.own_url(folder)
            if running and (listen.host or listen.port) and any(map(keeper.held, folder.glob("*.lease"))):
                raise ServerError(
                    f"Another command is using this workspace's server, at {ui_of(running)}. Let it end first."
                )
            lease.acquire()
            os.environ["PREFECT_API_URL"] = url = running or keeper.start(folder, *listen.claim())
        with _logged_in(workspace, url):
            yield url
    finally:
        os.environ.pop("PREFECT_API_URL", None)
        lease.release()
        while keeper.held(folder / "keeper.lock") and not any(map(keeper.held, folder.glob("*.lease"))):
            time.sleep(0.1)


@contextlib.contextmanager
def _logged_in(workspace: Workspace, url: str) -> Iterator[None]:
    """Set the client's password to the workspace's secret, but only for the workspace's own server and if the user
    has set none.
    """
    folder = workspace.state / "server"
    own = keeper.own_url(folder)
    if is_own := own is not None and _place(own) == _place(url):
        bypass_proxy(urlsplit(url).hostname or "")
    if not is_own or os.environ.get(CLIENT_LOGIN):
        yield
        return
    os.environ[CLIENT_LOGIN] = login.secret_of(folder)
    try:
        yield
    finally:
        del os.environ[CLIENT_LOGIN]


def _place(url: str) -> str:
    return ui_of(url).replace("//localhost:", "//127.0.0.1:")


def how_to_log_in(workspace: Workspace, url: str) -> str | None:
    """A line that tells the user how to log in.

    It names the secret's file, because the secret itself must never be logged.
    """
    folder = workspace.state / "server"
    if _place(keeper.own_url(folder) or "") != _place(url):
        return None
    if os.environ.get(SERVER_LOGIN):
        return f"Log in with the USER:PASSWORD of {SERVER_LOGIN}."
    return f"Log in with the line that this prints: cat {shlex.quote(str((folder / login.SECRET).resolve()))}"


def is_connection_error(error: BaseException | None) -> bool:
    """True if a broken connection caused this error.

    Asking the server would not tell, as it may have restarted already.
    """
    import httpx

    return error is not None and (
        isinstance(error, httpx.TransportError) or is_connection_error(error.__cause__)
    )


@contextlib.contextmanager
def reachable(url: str) -> Iterator[None]:
    """Check the server and our credentials, and turn a later loss of it into a clear error."""
    import httpx
    from prefect.client.orchestration import get_client
    from prefect.settings import PREFECT_API_AUTH_STRING, PREFECT_API_URL, temporary_settings

    password = {PREFECT_API_AUTH_STRING: os.environ[CLIENT_LOGIN]} if os.environ.get(CLIENT_LOGIN) else {}
    with temporary_settings({PREFECT_API_URL: url, **password}):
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
        except Exception as error:
            # Prefect reports a lost server in many ways, so we ask the server itself.
            ours = type(error).__module__.startswith("chainfront.")
            if ours or not (is_connection_error(error) or client.api_healthcheck()):
                raise
            raise ServerError(
                f"The Prefect server at {ui_of(url)} stopped answering. Results that were written are whole."
            ) from None
