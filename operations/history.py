"""Versions of a study: git holds its settings, its tables and dvc.lock, and DVC's cache its results."""

import contextlib
import json
import logging
import os
import re
import tempfile
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..inputs.errors import Fault, InputError, printable
from ..studies.workspace import PARAMS, STAMP, Workspace
from .tools import commit, git

if TYPE_CHECKING:
    from ..reports.history import Version
    from ..results.results import Results


def save_version(workspace: Workspace, study: str, changes: str) -> tuple[str | None, bool]:
    """Commit the study's files.

    Return the commit, or None if nothing had changed, and whether it holds new results.
    """
    from ..studies.input_hashes import files_read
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
    committed = git(workspace, "show", "HEAD:./dvc.lock", check=False).stdout
    is_new = locked(committed, study) != locked(
        (workspace.root / "dvc.lock").read_text(encoding="utf-8"), study
    )
    version = commit(
        workspace, paths, f"Run {study}" + f"\n\n{printable(changes)[:5000]}" * (is_new and bool(changes))
    )
    return version, is_new and bool(version)


def locked(lock: str, study: str) -> dict[str, str]:
    """The hash of each of a study's result files in the text of a dvc.lock.

    It uses a pattern, as parsing a year of these files as YAML takes minutes.
    """
    return dict(re.findall(rf"path:\s+data/results/{re.escape(study)}/(\S+)\s+hash: md5\s+md5: (\w+)", lock))


def versions_of(workspace: Workspace, study: str) -> list["Version"]:
    """Each commit that has other results than the one before it, oldest first."""
    from ..reports.history import Version

    log = git(
        workspace,
        "log",
        "--reverse",
        "--first-parent",
        "--format=%h%x00%cI%x00%b%x01",
        "--",
        "dvc.lock",
        check=False,
    )
    found, before = [], {}
    for revision, when, body in (entry.strip().split("\0") for entry in log.stdout.split("\x01")[:-1]):
        digests = locked(git(workspace, "show", f"{revision}:./dvc.lock", check=False).stdout, study)
        if "summary.json" in digests and digests != before:
            summary = _summary(workspace, study, revision, digests["summary.json"])
            found.append(
                Version(
                    datetime.fromisoformat(when),
                    revision,
                    summary.get("recommended", {}),
                    body.strip().splitlines(),
                )
            )
        before = digests
    return found


def _summary(workspace: Workspace, study: str, revision: str, digest: str) -> dict[str, Any]:
    with contextlib.suppress(OSError, ValueError):
        return json.loads((workspace.root / ".dvc/cache/files/md5" / digest[:2] / digest[2:]).read_bytes())
    # The file is not in the local cache, but it may be on DVC's remote or in a cache elsewhere.
    with contextlib.suppress(InputError):
        return results.summary if (results := results_at(workspace, revision, study)) else {}
    return {}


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
    """The study's results at a revision, or None if it had none.

    Files that the cache lacks are fetched from DVC's remote.
    """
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
