"""The environment variables that Prefect reads as it is imported. This imports nothing slow."""

import ipaddress
import os

from ..studies.workspace import Workspace

SERVER_LOGIN, CLIENT_LOGIN = "PREFECT_SERVER_API_AUTH_STRING", "PREFECT_API_AUTH_STRING"
DEFAULTS = {
    "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
    "PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY": "false",
    "PREFECT_TELEMETRY_ENABLE_RESOURCE_METRICS": "false",
    "PREFECT_SERVER_ALLOW_EPHEMERAL_MODE": "false",
    "PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL": "CRITICAL",  # we print our own messages
    "DO_NOT_TRACK": "1",
    "DVC_NO_ANALYTICS": "1",
}


def quieten(workspace: Workspace | None = None) -> None:
    """Prefect reads these when it is first imported."""
    if workspace:
        os.environ.setdefault("PREFECT_HOME", str(workspace.made_state("prefect").resolve()))
    login = {CLIENT_LOGIN: os.environ[SERVER_LOGIN]} if os.environ.get(SERVER_LOGIN) else {}
    for name, value in (DEFAULTS | login).items():
        os.environ.setdefault(name, value)


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"
