"""`dvc repro`, with one Prefect server shared by all of its stages."""

import contextlib
import errno
import json
import os
import subprocess
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path

from filelock import FileLock, Timeout

from ..inputs.errors import Fault, InputError
from ..solvers.clock import interrupted, progress
from ..studies.workspace import Workspace
from . import server
from .init import upgrade
from .tools import DvcError, dvc

EXIT_CODE_FILE = "CHAINFRONT_EXIT_CODE_FILE"
"""DVC turns every failure into one exit code, so a stage adds its own, and its message, to the file named here."""


def record_failure(code: int, message: str) -> None:
    if path := os.environ.get(EXIT_CODE_FILE):
        with contextlib.suppress(OSError), open(path, "a") as failures:
            print(json.dumps([code, message]), file=failures)


def failures(path: str | Path | None = None) -> list[tuple[int, str]]:
    """The exit code and message of each stage that has failed so far in this `repro`."""
    path = path or os.environ.get(EXIT_CODE_FILE)
    return (
        [tuple(json.loads(line)) for line in Path(path).read_text().splitlines()]
        if path and Path(path).exists()
        else []
    )


@contextlib.contextmanager
def workspace_lock(workspace: Workspace) -> Iterator[None]:
    """Wait until no other run is using the workspace, because DVC fails if two of its commands overlap."""
    lock = FileLock(workspace.made_state("locks") / "repro.lock")
    while not lock.is_locked:
        try:
            lock.acquire(timeout=5)
        except Timeout:
            if interrupted.is_set():
                raise KeyboardInterrupt from None
            progress.info("waiting for another run in this workspace to end")
    try:
        yield
    finally:
        lock.release()


def check_pipeline(workspace: Workspace, studies: Sequence[str]) -> None:
    """Check params.yaml before DVC is called.

    Reading the entries also refuses any name that is unsafe in a shell command.
    """
    for name in studies:
        workspace.entry("studies", name)
    for name, settings in workspace.entries("studies").items():
        if not isinstance(settings.get("data"), str):
            raise InputError(workspace.entry("studies", name)[1].fault(("data",), "a path is required."))
        if "://" in settings["data"] or settings["data"].startswith("env:"):
            advice = "DVC versions files. Move this URL to an entry NAME of `extract`, and give data/extracted/NAME here."
            raise InputError(workspace.entry("studies", name)[1].fault(("data",), advice))
    for name in workspace.entries("extract"):
        from ..studies.extracts import extract_of

        extract_of(workspace, name)
    if not (workspace.root / "dvc.yaml").is_file():
        message = (
            "there is no dvc.yaml here. `chainfront init .` adds one, and `chainfront run` works without."
        )
        raise InputError(Fault(message, str(workspace.root.resolve())))
    workspace.refuse_what_dvc_cannot_read()


def renew_extracts(workspace: Workspace, studies: Sequence[str]) -> None:
    """Read each database again and store its tables.

    DVC cannot see into a database, but it can see whether the stored tables changed.
    """
    if not workspace.entries("extract"):
        return
    from ..studies.extracts import extract_of
    from ..studies.study import load_study
    from ..tasks.extract import extract

    check_pipeline(workspace, studies)
    upgrade(workspace)
    if "chainfront extract" not in (workspace.root / "dvc.yaml").read_text(errors="replace"):
        raise InputError(
            Fault("there is no stage `extract`. Copy it from the dvc.yaml of a new workspace.", "dvc.yaml")
        )
    needed = {name for study in studies for name in load_study(workspace, study).extracts}
    for name in workspace.entries("extract"):
        if name in needed or not studies:
            extract(extract_of(workspace, name), workspace.root, workspace.extracted(name))


def stale_stages(workspace: Workspace, studies: Sequence[str]) -> list[str]:
    """The stages that DVC would run for these studies, or for all."""
    from .staleness import drop_dead_links, drop_empty_dvc_lock, falsely_current

    check_pipeline(workspace, studies)
    upgrade(workspace)
    drop_dead_links(workspace)
    drop_empty_dvc_lock(workspace)
    answer = dvc(
        workspace, "status", "--json", *(["--with-deps", *_targets(studies)] if studies else []), capture=True
    )
    if answer.returncode:
        raise _dvc_failure(answer)
    stale = [name for name, why in json.loads(answer.stdout).items() if why != ["always changed"]]
    fresh = [name for name in studies or workspace.entries("studies") if f"study@{name}" not in stale]
    for name in falsely_current(workspace, fresh):
        _mark_stale(workspace, name)
        stale.append(f"study@{name}")
    return stale


def _mark_stale(workspace: Workspace, name: str) -> None:
    """Make DVC rerun the study, by changing one of its outputs.

    An added blank line changes a JSON file's hash but not its content.
    """
    for file in filter(
        Path.exists, (workspace.results(name) / each for each in ("run.json", "run-stable.json"))
    ):
        with file.open("a") as record:
            record.write("\n")


def check_stale(workspace: Workspace, stages: Sequence[str], tables: bool = True) -> None:
    """Find bad input now, rather than after the server has started."""
    from ..studies.generated import generate_entry
    from ..studies.study import load_study
    from ..tasks.validate import validate

    faults: list[Fault] = []
    for kind, _, name in (stage.partition("@") for stage in stages):
        try:
            if kind == "generate":
                generate_entry(workspace, name)
            elif kind == "study":
                study = load_study(workspace, name)
                watched = (workspace.root / workspace.entries("studies")[name]["data"]).resolve()
                if (tables or not watched.exists()) and not study.generated:
                    validate(study.scenarios)
        except InputError as error:
            faults += error.faults
    if faults:
        raise InputError(*faults)


def reproduce(workspace: Workspace, studies: Sequence[str], force: bool, **variables: str) -> int:
    """The exit code of the first stage that failed, or 0."""
    with server.connected(workspace):
        return run_stages(workspace, studies, force, False, **variables)[0]


def run_stages(
    workspace: Workspace,
    studies: Sequence[str],
    force: bool = False,
    unattended: bool = False,
    **variables: str,
) -> tuple[int, str]:
    """The exit code and message of the first stage that failed."""
    with tempfile.TemporaryDirectory() as scratch:
        log = Path(scratch) / "failures"
        arguments = ["repro", "--keep-going", *["--force"] * force, *_targets(studies)]
        finished = dvc(workspace, *arguments, capture=unattended, **{EXIT_CODE_FILE: str(log)}, **variables)
        if failed := failures(log):
            return failed[0]
    if finished.returncode and unattended:
        raise _dvc_failure(finished)
    return int(finished.returncode != 0), ""


def _dvc_failure(ended: subprocess.CompletedProcess) -> Exception:
    errors = ended.stderr
    if ended.returncode < 0:
        return DvcError("DVC's process was killed. The last good results stay.")
    if "Unable to acquire lock" in errors or "is busy, it is being blocked" in errors:
        return OSError(
            errno.EBUSY, "another DVC command is running in this workspace. Try again once it has ended."
        )
    if "exited with -" in errors:
        return DvcError(
            "The study's process was killed, perhaps for want of memory. The last good results stay."
        )
    return DvcError(errors.strip()[-2000:])


def _targets(studies: Sequence[str]) -> list[str]:
    return [f"study@{name}" for name in studies]
