"""The environment variables that Prefect reads as it is imported. This imports nothing slow."""

import ipaddress
import os

from ..studies.workspace import Workspace

SERVER_LOGIN, CLIENT_LOGIN = "PREFECT_SERVER_API_AUTH_STRING", "PREFECT_API_AUTH_STRING"
LOOPBACK_NAMES = ("127.0.0.1", "localhost", "::1")
DEFAULTS = {
    "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
    "PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY": "false",
    "PREFECT_TELEMETRY_ENABLE_RESOURCE_METRICS": "false",
    "PREFECT_SERVER_ALLOW_EPHEMERAL_MODE": "false",
    "PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL": "CRITICAL",  # we print our own messages
    # Each task would check the server's version, and would fail its run if the server were restarting just then.
    "PREFECT_CLIENT_SERVER_VERSION_CHECK_ENABLED": "false",
    "DO_NOT_TRACK": "1",
    "DVC_NO_ANALYTICS": "1",
}


def disable_telemetry(workspace: Workspace | None = None) -> None:
    """Switch off the telemetry and console logging of Prefect and DVC.

    Call it before Prefect is imported, which is when it reads these variables.
    """
    if workspace:
        os.environ.setdefault("PREFECT_HOME", str(workspace.made_state("prefect").resolve()))
        # Do not use the profile that prefect.toml names. It holds the workspace's secret, which must not be sent to
        # another server.
        os.environ.setdefault(
            "PREFECT_PROFILES_PATH", os.path.join(os.environ["PREFECT_HOME"], "profiles.toml")
        )
    login = {CLIENT_LOGIN: os.environ[SERVER_LOGIN]} if os.environ.get(SERVER_LOGIN) else {}
    for name, value in (DEFAULTS | login).items():
        os.environ.setdefault(name, value)
    bypass_proxy(*LOOPBACK_NAMES)


def bypass_proxy(*hosts: str) -> None:
    """Add these hosts to NO_PROXY. A proxy cannot reach our own server, and must not see its password."""
    listed = [
        host.strip() for host in (os.environ.get("no_proxy") or os.environ.get("NO_PROXY", "")).split(",")
    ]
    if "*" not in listed:
        os.environ["no_proxy"] = os.environ["NO_PROXY"] = ",".join(
            dict.fromkeys(filter(None, [*listed, *hosts]))
        )


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"
