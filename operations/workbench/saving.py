"""Writing a workspace's files so that nothing is lost: atomically, never over an unseen edit, and as a version."""

import contextlib
import os
import tempfile
import threading
from collections.abc import Iterator, Sequence
from pathlib import Path

from filelock import FileLock

from ...inputs.errors import Fault, InputError, printable
from ...studies.workspace import Workspace
from ..tools import DvcError, commit, dvc, git

MAX_BYTES_IN_GIT = 10_000_000
OUTSIDE_EDITS = "Keep the edits that were made outside the app"

_in_this_process = threading.RLock()


class EditedElsewhere(Exception):
    """The file is no longer as it was when the user saw it."""


def stamp_of(path: Path) -> str:
    """It changes whenever the file is written or replaced."""
    try:
        found = path.stat()
    except FileNotFoundError:
        return ""
    return f"{found.st_mtime_ns}-{found.st_size}-{found.st_ino}"


def require_unchanged(path: Path, stamp: str) -> None:
    if stamp_of(path) != stamp:
        raise EditedElsewhere(
            f"{path.name} was changed in another tab or program, so your edit was not saved. It is shown as it is now."
        )


def inside(workspace: Workspace, path: Path) -> Path:
    """The path, if it lies in the workspace even once links are followed."""
    root = workspace.root.resolve()
    if not (real := path.resolve()).is_relative_to(root) or real.relative_to(root).parts[:1] in [
        (".git",),
        (".chainfront",),
    ]:
        raise InputError(
            Fault("the app reads and writes only inside its workspace. Copy this into it.", str(path))
        )
    return path


@contextlib.contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a hidden file to write, which takes the place of `path` only once it is whole."""
    path.parent.mkdir(parents=True, exist_ok=True)
    handle, name = tempfile.mkstemp(prefix=".saving-", dir=path.parent)
    try:
        yield Path(name)
        os.fsync(handle)
        os.chmod(name, path.stat().st_mode if path.exists() else 0o644)
        os.replace(name, path)
    finally:
        os.close(handle)
        Path(name).unlink(missing_ok=True)


@contextlib.contextmanager
def locked(workspace: Workspace) -> Iterator[None]:
    """One change at a time, among the app's threads and the processes of its runs."""
    with _in_this_process, FileLock(workspace.made_state("locks") / "saving.lock", is_singleton=True):
        yield


@contextlib.contextmanager
def as_version(workspace: Workspace, paths: Sequence[Path], message: str) -> Iterator[str]:
    """Commit what the block does to these files. It yields the commit before, which an undo goes back to."""
    with locked(workspace):
        for path in paths:
            inside(workspace, path)
        record(workspace, paths, OUTSIDE_EDITS)
        yield git(workspace, "rev-parse", "HEAD").stdout.strip()
        record(workspace, paths, message)


def record(workspace: Workspace, paths: Sequence[Path], message: str) -> None:
    """Commit these files and folders. A file that is too large for git goes under DVC, and git gets its pointer."""
    names = [relative(workspace, path) for path in paths]
    for file in (file for path in paths for file in (path.rglob("*") if path.is_dir() else [path])):
        if _belongs_under_dvc(workspace, file):
            if (
                done := dvc(workspace, "add", "--quiet", f"./{relative(workspace, file)}", capture=True)
            ).returncode:
                raise DvcError(
                    f"{file.name} is saved, but it has no version yet. DVC says: {done.stderr.strip()}"
                )
            names += [relative(workspace, each) for each in (pointer_of(file), file.with_name(".gitignore"))]
    commit(workspace, names, printable(message)[:200])


def pointer_of(file: Path) -> Path:
    return file.with_name(f"{file.name}.dvc")


def relative(workspace: Workspace, path: Path) -> str:
    return Path(os.path.relpath(path, workspace.root)).as_posix()


def _belongs_under_dvc(workspace: Workspace, file: Path) -> bool:
    if not file.is_file() or file.name.startswith("."):
        return False
    if (pointer := pointer_of(file)).exists():
        return file.stat().st_mtime_ns > pointer.stat().st_mtime_ns
    large = file.stat().st_size > MAX_BYTES_IN_GIT
    return (
        large
        and not git(workspace, "--literal-pathspecs", "ls-files", "--", relative(workspace, file)).stdout
    )
