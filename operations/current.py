"""Where DVC alone would call results current that are not.

It hashes a stage's inputs after the command, so it misses an edit during a solve. And a stage of `foreach` can
name only `data` as its input, so it misses a baseline or swept tables that lie elsewhere.
"""

import contextlib
import os
import time
from pathlib import Path

from ..inputs.errors import InputError
from ..results.owned import RESULTS
from ..studies.sources import Sources, files_read, label_of
from ..studies.study import Study, load_study
from ..studies.workspace import Workspace

LISTING = "files.txt"
SURELY_LEFT_SECONDS = 10


class EditedMeanwhile(Exception):
    """The results are for inputs that have changed since."""


def under_dvc() -> bool:
    return "DVC_STAGE" in os.environ


def edited_since_results(study: Study) -> list[str]:
    """The inputs that differ from those of the results in the study's folder, if those say."""
    recorded = (RESULTS.record_in(study.out) or {}).get("sources")
    return Sources(study, recorded).edited() if recorded else []


def hand_over_to_dvc(study: Study) -> None:
    """A stage's last step. Failing is the only way to keep DVC from recording it."""
    link_outside_files(study)
    if edited := edited_since_results(study):
        raise EditedMeanwhile(
            f"{', '.join(edited)} changed while {study.name} was solved, so its results are out of date. Run it again."
        )


def falsely_current(workspace: Workspace, names: list[str]) -> list[str]:
    """Those of these studies whose results say that they came from other inputs."""
    found = []
    for name in names:
        try:
            if edited_since_results(load_study(workspace, name)):
                found.append(name)
        except InputError:
            found.append(name)
    return found


def link_outside_files(study: Study) -> None:
    """DVC follows links in an output, so a change to one of these files makes the stage stale."""
    workspace, name = study.workspace, str(study.entry)
    folder = workspace.watched(name)
    data = (workspace.root / workspace.entries("studies")[name]["data"]).resolve()
    outside = [file for file in files_read(study) if not file.resolve().is_relative_to(data)]
    folder.mkdir(parents=True, exist_ok=True)
    for link in filter(Path.is_symlink, folder.iterdir()):
        link.unlink()
    for number, file in enumerate(outside, 1):
        with contextlib.suppress(
            OSError, ValueError
        ):  # Windows may refuse, and `chainfront repro` still sees it
            (folder / f"{number}-{file.name}").symlink_to(os.path.relpath(file.absolute(), folder.resolve()))
    lines = [
        "# What this study reads outside its `data`.",
        *(label_of(file, workspace.root) for file in outside),
    ]
    (folder / LISTING).write_text("\n".join(lines) + "\n", encoding="utf-8", newline="\n")


def drop_dead_links(workspace: Workspace) -> None:
    """DVC stops at a link whose file is gone."""
    for link in workspace.watched("_").parent.glob("*/*"):
        if link.is_symlink() and not link.exists():
            link.unlink()


def drop_torn_lock(workspace: Workspace) -> None:
    """DVC empties its list of locks before it writes it. After a kill in between, it refuses to run for good."""
    file = workspace.root / ".dvc" / "tmp" / "rwlock"
    with contextlib.suppress(OSError):
        if (found := file.stat()).st_size == 0 and time.time() - found.st_mtime > SURELY_LEFT_SECONDS:
            file.unlink()
