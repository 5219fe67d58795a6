"""Sending a study's results to DVC's remote, so that a clone can open every version."""

import hashlib

from ..inputs.errors import InputError
from ..inputs.params import Origin
from ..studies.workspace import Workspace
from .tools import dvc, git, run_module


def check_remote(workspace: Workspace, origin: Origin) -> None:
    if not _remote(workspace):
        raise InputError(
            origin.fault(
                ("push",), "DVC has no default remote. Add one with: dvc remote add --default NAME URL"
            )
        )


def _remote(workspace: Workspace) -> str:
    name = dvc(workspace, "config", "core.remote", capture=True).stdout.strip()
    return name and dvc(workspace, "config", f"remote.{name}.url", capture=True).stdout.strip()


def push_results(workspace: Workspace, study: str, changed: bool) -> str | None:
    """Push the results, and return why that failed, if it did.

    All versions are sent, unless the last commit is the only one that this remote lacks.
    """
    marker = workspace.made_state("pushed") / study
    remote = hashlib.sha256(_remote(workspace).encode()).hexdigest()  # its URL may hold a secret
    commits = git(workspace, "log", "-2", "--format=%H", "--", "dvc.lock", ".dvc/config").stdout.split()
    versions = [f"{commit} {remote}" for commit in commits]
    pushed = marker.read_text() if marker.exists() else None
    if pushed in versions[:1]:
        return None
    done = (
        dvc(workspace, "push", capture=True)
        if changed and pushed in versions
        else run_module(workspace, f"{__package__}.push_history", capture=True)
    )
    if done.returncode:
        cause = " ".join(done.stderr.split())[-400:]
        return f"The results are saved, but could not be pushed. The next run tries again. DVC says: {cause}"
    marker.write_text(versions[0])
    return None
