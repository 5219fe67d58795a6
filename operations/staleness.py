"""Detect the out-of-date results that DVC would take for current.

DVC hashes a stage's inputs after its command has run, so it misses an edit during a solve. Also, a `foreach`
stage can name only `data` as its input, so DVC misses changes to a baseline or to swept tables elsewhere.
"""

import contextlib
import os
import time
from pathlib import Path

from ..inputs.errors import InputError
from ..results.manifest import RESULTS
from ..studies.input_hashes import InputHashes, files_read, label_of
from ..studies.study import Study, load_study
from ..studies.workspace import Workspace

LISTING = "files.txt"
ABANDONED_AFTER_SECONDS = 10


class InputsEdited(Exception):
    """The results are for inputs that have changed since."""


def under_dvc() -> bool:
    return "DVC_STAGE" in os.environ


def edited_since_results(study: Study) -> list[str]:
    """The input files that have changed since the study's stored results were computed.

    Results with no record of their inputs give none.
    """
    recorded = (RESULTS.record_in(study.out) or {}).get("sources")
    return InputHashes(study, recorded).edited() if recorded else []


def finish_dvc_stage(study: Study) -> None:
    """Finish a DVC stage.

    If the inputs changed during the solve it fails, as that is the only way to stop DVC from recording it.
    """
    link_outside_files(study)
    if edited := edited_since_results(study):
        raise InputsEdited(
            f"{', '.join(edited)} changed while {study.name} was solved, so its results are out of date. Run it again."
        )


def falsely_current(workspace: Workspace, names: list[str]) -> list[str]:
    """The studies, among those that DVC takes for current, whose inputs have changed since their results were
    computed.
    """
    found = []
    for name in names:
        try:
            if edited_since_results(load_study(workspace, name)):
                found.append(name)
        except InputError:
            found.append(name)
    return found


def link_outside_files(study: Study) -> None:
    """Link the files that the study reads outside its `data` into an output of its stage.

    DVC follows the links, so it sees a change to any of them.
    """
    workspace, name = study.workspace, str(study.entry)
    folder = workspace.watched(name)
    data = (workspace.root / workspace.entries("studies")[name]["data"]).resolve()
    outside = [file for file in files_read(study) if not file.resolve().is_relative_to(data)]
    folder.mkdir(parents=True, exist_ok=True)
    for link in filter(Path.is_symlink, folder.iterdir()):
        link.unlink()
    for number, file in enumerate(outside, 1):
        # Windows may refuse to make a link. `chainfront repro` still sees a change without it.
        with contextlib.suppress(OSError, ValueError):
            (folder / f"{number}-{file.name}").symlink_to(os.path.relpath(file.absolute(), folder.resolve()))
    lines = [
        "# What this study reads outside its `data`.",
        *(label_of(file, workspace.root) for file in outside),
    ]
    (folder / LISTING).write_text("\n".join(lines) + "\n", encoding="utf-8", newline="\n")


def drop_dead_links(workspace: Workspace) -> None:
    """Remove links whose files are gone, since DVC fails on them."""
    for link in workspace.watched("_").parent.glob("*/*"):
        if link.is_symlink() and not link.exists():
            link.unlink()


def drop_empty_dvc_lock(workspace: Workspace) -> None:
    """Remove an empty lock file of DVC's.

    DVC empties that file before it rewrites it, and after a kill in between it refuses every command.
    """
    file = workspace.root / ".dvc" / "tmp" / "rwlock"
    with contextlib.suppress(OSError):
        if (found := file.stat()).st_size == 0 and time.time() - found.st_mtime > ABANDONED_AFTER_SECONDS:
            file.unlink()
