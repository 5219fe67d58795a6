"""The secret that opens a workspace's own server, and how plain `prefect` commands find it."""

import json
import os
import secrets
from pathlib import Path

from ..runtime.environment import CLIENT_LOGIN, SERVER_LOGIN

SECRET, PROFILE, POINTER = "login", "profiles.toml", "prefect.toml"
POINTER_TEXT = f"""\
# Lets `prefect` commands in this folder reach the workspace's server while it is up.
profiles_path = ".chainfront/server/{PROFILE}"
"""


def secret_of(folder: Path) -> str:
    """The server's secret, as USER:PASSWORD. It is generated on first use."""
    folder.chmod(0o700)
    path = folder / SECRET
    if not path.is_file() or ":" not in path.read_text():
        _write_private(path, f"chainfront:{secrets.token_urlsafe(24)}\n")
    # Copying or restoring the workspace may have made the file readable by others.
    path.chmod(0o600)
    return path.read_text().strip()


def write_profile(folder: Path, url: str) -> None:
    """Write the Prefect profile with the server's address and secret.

    A password that the user set is not written to it.
    """
    settings = {"PREFECT_API_URL": url} | (
        {} if os.environ.get(SERVER_LOGIN) else {CLIENT_LOGIN: secret_of(folder)}
    )
    lines = [
        'active = "workspace"',
        "[profiles.workspace]",
        *(f"{k} = {json.dumps(v)}" for k, v in settings.items()),
    ]
    _write_private(folder / PROFILE, "\n".join(lines) + "\n")


def _write_private(path: Path, text: str) -> None:
    partial = path.with_name(f"{path.name}.{os.getpid()}")
    with open(partial, "w", opener=lambda name, flags: os.open(name, flags, 0o600)) as file:
        file.write(text)
    partial.replace(path)
