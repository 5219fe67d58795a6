"""Calling git and DVC in a workspace."""

import os
import shutil
import signal
import subprocess
import sys
import sysconfig
from collections.abc import Sequence

from ..studies.workspace import Workspace

STAND_IN = {"user.name": "chainfront", "user.email": "chainfront@localhost"}


class DvcError(Exception):
    """DVC, or the git under it, failed."""


def dvc(
    workspace: Workspace, *arguments: str, capture: bool = False, **variables: str
) -> subprocess.CompletedProcess:
    # Stages call `chainfront`, which must be this one even where no environment is activated.
    path = os.pathsep.join([sysconfig.get_path("scripts"), os.environ.get("PATH", "")])
    environment = os.environ | {"PATH": path, "DVC_NO_ANALYTICS": "1"} | variables
    command, pipe = [sys.executable, "-m", "dvc", *arguments], subprocess.PIPE if capture else None
    with subprocess.Popen(
        command,
        cwd=workspace.root,
        env=environment,
        stdout=pipe,
        stderr=pipe,
        text=True,
        start_new_session=capture,
    ) as process:
        try:
            output, errors = process.communicate()
        except BaseException:
            if capture and os.name == "posix":  # a run was cancelled, and its stage must not solve on
                os.killpg(process.pid, signal.SIGTERM)
            raise
    return subprocess.CompletedProcess(command, process.returncode, output, errors)


def git(workspace: Workspace, *arguments: str, check: bool = True) -> subprocess.CompletedProcess:
    if not shutil.which("git"):
        raise DvcError("This needs git, which is not installed.")
    done = subprocess.run(
        ["git", *arguments], cwd=workspace.root, capture_output=True, text=True, check=False
    )
    if check and done.returncode:
        raise DvcError(f"git failed: {(done.stderr or done.stdout).strip()}")
    return done


def missing_identity(workspace: Workspace) -> dict[str, str]:
    """Stand-ins for what git has not been told about the user."""
    return {
        key: value for key, value in STAND_IN.items() if git(workspace, "config", key, check=False).returncode
    }


def commit(workspace: Workspace, paths: Sequence[str], message: str) -> str | None:
    """Commit these paths alone, but for what git ignores. Returns the commit, or None if nothing had changed."""
    paths = [f"./{path}" for path in paths if (workspace.root / path).exists()]
    listing = ["--literal-pathspecs", "status", "--porcelain", "--"]
    if not (changed := [path for path in paths if git(workspace, *listing, path).stdout]):
        return None
    identity = [
        word for key, value in missing_identity(workspace).items() for word in ("-c", f"{key}={value}")
    ]
    git(workspace, "--literal-pathspecs", "add", "--all", "--", *changed)
    git(
        workspace,
        *identity,
        "--literal-pathspecs",
        "commit",
        "--quiet",
        "--message",
        message,
        "--only",
        "--",
        *changed,
    )
    return git(workspace, "rev-parse", "--short", "HEAD").stdout.strip()
