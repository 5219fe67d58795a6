"""Making a workspace: git, DVC, the pipeline and the examples."""

import hashlib
import os
import shutil
from pathlib import Path

from ..inputs.errors import Fault, InputError
from ..studies.workspace import PARAMS, STAMP, Workspace
from .login import POINTER, POINTER_TEXT
from .tools import DvcError, commit, dvc, git, missing_identity

# A wheel holds copies of the starter files, which setup.py makes. In a clone, the repository's own files are used.
PACKED = Path(__file__).parent / "starter"
STARTER = PACKED if PACKED.is_dir() else Path(__file__).parent.parent
PIPELINE = (PARAMS, "dvc.yaml", ".dvc/plots/front.json")
EXAMPLES = "data/examples"
IGNORED = (
    "".join(f"/data/{name}/\n" for name in ("generated", "extracted", "results", "runs", "tuning"))
    + "/dvc_plots/\n"
)
DVC_CONFIG = "[core]\n    check_update = false\n    analytics = false\n"
EARLIER_PIPELINES = ("f90e823d6831a76f",)  # the digest of dvc.yaml as 0.2.0 wrote it


def upgrade(workspace: Workspace) -> None:
    """Bring a workspace to this version. A dvc.yaml that the user has edited stays as it is."""
    workspace.stamp_version()
    if not os.path.lexists(pointer := workspace.root / POINTER):
        pointer.write_text(POINTER_TEXT)
    pipeline = workspace.root / "dvc.yaml"
    if hashlib.sha256(pipeline.read_bytes().replace(b"\r\n", b"\n")).hexdigest()[:16] in EARLIER_PIPELINES:
        shutil.copyfile(STARTER / "dvc.yaml", pipeline)


def initialise(folder: Path) -> list[str]:
    """Add the files that the workspace lacks, and replace none. Return notes for the user."""
    workspace, notes, made = Workspace(folder), [], [STAMP]
    examples = [] if workspace.exists else sorted(filter(Path.is_file, (STARTER / EXAMPLES).rglob("*")))
    names = [*PIPELINE, *(path.relative_to(STARTER).as_posix() for path in examples)]
    for place in {parent for name in names for parent in (folder / name).parents}:
        if place.exists() and not place.is_dir():
            raise InputError(Fault("this is a file, and a workspace needs a folder here.", str(place)))
    folder.mkdir(parents=True, exist_ok=True)

    if not (folder / ".git").exists():
        git(workspace, "init", "--quiet")
    if stand_ins := missing_identity(workspace):  # `dvc exp` refuses to run without one
        for key, value in stand_ins.items():
            git(workspace, "config", key, value)
        notes.append(
            "git did not know you, so commits here are by 'chainfront'. Set user.name and user.email with git config."
        )
    if not (folder / ".dvc").exists():
        made += [".dvc"] + [".dvcignore"] * (not (folder / ".dvcignore").exists())
        if (done := dvc(workspace, "init", "--quiet", capture=True)).returncode:
            raise DvcError(f"dvc init failed: {done.stderr.strip()}")
        (folder / ".dvc" / "config").write_text(DVC_CONFIG)

    if kept := [name for name in (*names, ".gitignore") if os.path.lexists(folder / name)]:
        notes.append(
            f"Kept as they were: {', '.join(kept[:6])}" + f" and {len(kept) - 6} more" * (len(kept) > 6) + "."
        )
    for name in (name for name in names if name not in kept):
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(STARTER / name, folder / name)
    if ".gitignore" not in kept:
        (folder / ".gitignore").write_text(IGNORED)
    made += [POINTER] * (not (folder / POINTER).exists())
    upgrade(workspace)
    commit(
        workspace,
        [*made, *(name for name in (*names, ".gitignore") if name not in kept)],
        "Set up the workspace",
    )
    return notes
