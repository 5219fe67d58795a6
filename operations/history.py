"""Versions of a study: git holds its settings, its tables and dvc.lock, and DVC's cache its results."""

import logging
import os
import tempfile
from pathlib import Path
from typing import TYPE_CHECKING

from ..inputs.errors import Fault, InputError
from ..studies.workspace import PARAMS, STAMP, Workspace
from .tools import commit, git

if TYPE_CHECKING:
    from ..results.results import Results


def save_version(workspace: Workspace, study: str, message: str) -> str | None:
    """The new commit, if anything had changed."""
    from ..studies.sources import files_read
    from ..studies.study import load_study

    root = workspace.root.resolve()
    data = (workspace.root / workspace.entries("studies")[study]["data"]).resolve()
    outside = [file.resolve() for file in files_read(load_study(workspace, study))]
    paths = [PARAMS, "dvc.yaml", "dvc.lock", STAMP]
    for place in (
        data,
        workspace.watched(study).resolve(),
        *(f for f in outside if not f.is_relative_to(data)),
    ):
        if place.is_relative_to(root) and place != root:
            paths += [f"{place.relative_to(root).as_posix()}{suffix}" for suffix in ("", ".dvc")]
    return commit(workspace, paths, message)


def commit_of(workspace: Workspace, name: str) -> str | None:
    """The commit that a git revision or a DVC experiment's name stands for."""
    found = git(
        workspace, "rev-parse", "--verify", "--quiet", "--end-of-options", f"{name}^{{commit}}", check=False
    )
    if not found.returncode:
        return found.stdout.strip()
    listing = git(
        workspace,
        "for-each-ref",
        "--sort=committerdate",
        "--format=%(objectname) %(refname)",
        "refs/exps",
        check=False,
    )
    experiments = {line.rpartition("/")[2]: line.split()[0] for line in listing.stdout.splitlines()}
    return experiments.get(name)


def results_at(workspace: Workspace, revision: str, study: str) -> "Results | None":
    """None if the study had no results then. What the cache lacks comes from the remote."""
    os.environ.setdefault("DVC_NO_ANALYTICS", "1")
    from dvc.api import DVCFileSystem
    from dvc.exceptions import DvcException
    from dvc_data.index.index import DataIndexDirError

    from ..results.results import Results

    logging.getLogger("dvc").setLevel(logging.CRITICAL)  # we print our own messages
    folder, label = f"/data/results/{study}", f"{study} at {revision}"
    with tempfile.TemporaryDirectory() as scratch:
        try:
            files = DVCFileSystem(str(workspace.root.resolve()), rev=commit_of(workspace, revision))
            if not files.exists(f"{folder}/summary.json") or not files.info(f"{folder}/summary.json").get(
                "md5"
            ):
                return None
            for name in files.find(folder):
                if name.endswith((".json", ".parquet")):
                    target = Path(scratch, name.removeprefix(f"{folder}/"))
                    target.parent.mkdir(exist_ok=True)
                    target.write_bytes(files.read_bytes(name))
            return Results.read(Path(scratch))
        except InputError as error:
            raise InputError(*(Fault(fault.message, label) for fault in error.faults)) from None
        except (DvcException, DataIndexDirError, OSError):
            raise InputError(
                Fault("these results are neither in DVC's cache nor on its remote.", label)
            ) from None
