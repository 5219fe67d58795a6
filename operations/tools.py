"""Calling git and DVC in a workspace."""

import contextlib
import os
import shutil
import signal
import subprocess
import sys
import sysconfig
from collections.abc import Iterator, Sequence
from pathlib import Path

from ..studies.workspace import Workspace

DEFAULT_IDENTITY = {"user.name": "chainfront", "user.email": "chainfront@localhost"}
COMMIT_SECONDS = 10


class DvcError(Exception):
    """DVC, or the git under it, failed."""


def dvc(
    workspace: Workspace, *arguments: str, capture: bool = False, **variables: str
) -> subprocess.CompletedProcess:
    return run_module(workspace, "dvc", *arguments, capture=capture, **variables)


def run_module(
    workspace: Workspace, module: str, *arguments: str, capture: bool = False, **variables: str
) -> subprocess.CompletedProcess:
    # Stages call `chainfront`, which must be this one even where no environment is activated.
    path = os.pathsep.join([sysconfig.get_path("scripts"), os.environ.get("PATH", "")])
    environment = os.environ | {"PATH": path, "DVC_NO_ANALYTICS": "1"} | variables
    command, pipe = [sys.executable, "-m", module, *arguments], subprocess.PIPE if capture else None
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
            # The run was cancelled, so its stage must be stopped too.
            if capture and os.name == "posix":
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
    """A default name and email for git, for whichever of them the user has not configured."""
    return {
        key: value
        for key, value in DEFAULT_IDENTITY.items()
        if git(workspace, "config", key, check=False).returncode
    }


def commit(workspace: Workspace, paths: Sequence[str], message: str) -> str | None:
    """Commit these paths and no others, skipping what git ignores.

    Return the commit, or None if nothing had changed.
    """
    paths = [f"./{path}" for path in paths if (workspace.root / path).exists()]
    listing = ["--no-optional-locks", "--literal-pathspecs", "status", "--porcelain", "--"]
    if not (changed := [path for path in paths if git(workspace, *listing, path).stdout]):
        return None
    identity = [
        word for key, value in missing_identity(workspace).items() for word in ("-c", f"{key}={value}")
    ]
    with _without_stale_locks(workspace):
        git(workspace, "--literal-pathspecs", "add", "--all", "--", *changed)
        only = ["--quiet", "--message", message, "--only", "--", *changed]
        git(workspace, *identity, "--literal-pathspecs", "commit", *only)
    return git(workspace, "rev-parse", "--short", "HEAD").stdout.strip()


@contextlib.contextmanager
def _without_stale_locks(workspace: Workspace) -> Iterator[None]:
    """Remove the locks that git left if our last commit was killed, as they block every later commit.

    A marker file records when that commit began, and only locks from that moment are removed.
    """
    begun = workspace.made_state("locks") / "committing"
    if begun.exists():
        folder, since = (
            Path(git(workspace, "rev-parse", "--absolute-git-dir").stdout.strip()),
            begun.stat().st_mtime,
        )
        for lock in (*folder.glob("*.lock"), *folder.glob("refs/heads/**/*.lock")):
            if 0 <= lock.stat().st_mtime - since < COMMIT_SECONDS:
                lock.unlink()
    begun.touch()
    try:
        yield
    finally:
        begun.unlink()
