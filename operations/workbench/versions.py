"""A study's results and its earlier versions: listing, comparing and restoring them."""

import functools
import json
import re
from collections.abc import Iterator
from dataclasses import asdict
from pathlib import Path
from typing import Any

from ...inputs.errors import InputError
from ...inputs.params import parse_yaml
from ...reports.compare import compare
from ...reports.views import today_of, view_of
from ...results.results import Results
from ...studies.workspace import PARAMS, Workspace
from ..history import results_at, versions_of
from ..staleness import edited_since_results
from ..tools import DvcError, dvc, git
from .params_file import edited_text
from .saving import as_version, locked, pointer_of, relative, replacing, require_unchanged, stamp_of
from .studies import OpenStudy, is_users_own
from .tables import entries_of

MAX_LISTED = 100
NOW = "now"


def results_state(study: OpenStudy) -> dict[str, Any] | None:
    """None if the study has no results."""
    if not (stamp := stamp_of(study.workspace.results(study.name) / "summary.json")):
        return None
    return {
        "stamp": stamp,
        "scenarios": _scenario_count(study.workspace.results(study.name), stamp),
        "edited_since": _edited_since(study.workspace.root, study.name, study.stamp + stamp),
    }


@functools.lru_cache(maxsize=16)
def _scenario_count(results: Path, stamp: str) -> int:
    try:
        return len(json.loads((results / "summary.json").read_text("utf-8"))["scenarios"])
    except (OSError, ValueError, KeyError):
        return 0


@functools.lru_cache(maxsize=16)
def _edited_since(root: Path, name: str, stamp: str) -> list[str]:
    try:
        return [Path(file).name for file in edited_since_results(OpenStudy.at(root, name).loaded())]
    except InputError:
        return [PARAMS]


def versions(study: OpenStudy) -> list[dict[str, Any]]:
    """The commits that changed this study's tables, settings or results, newest first."""
    workspace = study.workspace
    results = {version.name: dict(version.recommended) for version in versions_of(workspace, study.name)}
    listed = []
    for revision, when, what, blobs in _commits(
        workspace, [PARAMS, relative(workspace, study.data), "dvc.lock"]
    ):
        if revision in results:
            objectives = study.model.objectives
            values = {
                name: value for name, value in results[revision].items() if name in objectives and value
            }
            listed.append({"revision": revision, "when": when, "what": what, "results": values})
        elif _changes_inputs(study, blobs):
            listed.append({"revision": revision, "when": when, "what": what, "results": None})
        if what == f"Start the study {study.name}":
            break
    return listed


def _commits(workspace: Workspace, paths: list[str]) -> Iterator[tuple[str, str, str, dict[str, list[str]]]]:
    """Each commit's revision, time and subject, and for each of its files the git blob before and after."""
    options = [f"-{MAX_LISTED}", "--format=%x01%h%x00%cI%x00%s", "--raw", "--relative", "--no-renames"]
    log = git(workspace, "--literal-pathspecs", "log", *options, "--", *paths).stdout
    for commit in log.split("\x01")[1:]:
        title, *changes = filter(None, commit.split("\n"))
        revision, when, what = title.split("\0")
        yield revision, when, what, {line.partition("\t")[2]: line.split()[2:4] for line in changes}


def _changes_inputs(study: OpenStudy, blobs: dict[str, list[str]]) -> bool:
    """All studies share `params.yaml`, so a commit of that file alone may concern another one."""
    if blobs.keys() - {PARAMS, "dvc.lock"}:
        return True
    settings = [_studies_in(study.workspace.root, blob).get(study.name) for blob in blobs.get(PARAMS, ())]
    return bool(settings) and settings[0] != settings[1]


@functools.lru_cache(maxsize=2 * MAX_LISTED)
def _studies_in(root: Path, blob: str) -> dict[str, Any]:
    """The studies of one version of `params.yaml`. A version that cannot be read has none."""
    try:
        studies = parse_yaml(git(Workspace(root), "show", blob, check=False).stdout, PARAMS).get("studies")
    except (InputError, UnicodeDecodeError):
        return {}
    return studies if isinstance(studies, dict) else {}


def _known(revision: str) -> str:
    if not re.fullmatch(r"[0-9a-f]{4,40}", revision):
        raise InputError("there is no such version.")
    return revision


def comparison(study: OpenStudy, revisions: list[str]) -> dict[str, Any]:
    """The recommended plans of every scenario, in these versions and in the results as they are `now`."""
    workspace, runs = study.workspace, {}
    for revision in revisions:
        found = (
            Results.read(workspace.results(study.name))
            if revision == NOW
            else results_at(workspace, _known(revision), study.name)
        )
        if found is None:
            raise InputError(f"The version {revision} has no results.")
        runs[revision] = found
    decisions = [_decision(results, name) for results in runs.values() for name in results.scenarios]
    return asdict(compare(runs)) | {"decisions": decisions}


def _decision(results: Results, scenario: str) -> str:
    """What a scenario's recommended plan does, in a sentence."""
    if not (plan := results.scenarios[scenario].get("recommended")):
        return ""
    view = view_of(results)
    return view.decision(plan["point"], today_of(results, scenario)) or view.decision(plan["point"])


def restore(study: OpenStudy, revision: str) -> None:
    """Put back the study's tables and settings as they were. That is a new version, so it can be undone too."""
    workspace = study.workspace
    shown = git(workspace, "show", f"{_known(revision)}:./{PARAMS}", check=False)
    settings = (
        None if shown.returncode else parse_yaml(shown.stdout, PARAMS).get("studies", {}).get(study.name)
    )
    if not settings:
        raise InputError(f"The study did not exist yet in the version {revision}.")
    data, params = workspace.root / settings["data"], workspace.root / PARAMS
    now = study.workspace.entry("studies", study.name)[0]
    edits = [([key], settings.get(key)) for key in {**now, **settings}]
    own = is_users_own(workspace, data)
    with as_version(workspace, [params, *[data] * own], f"Restore {study.name} to {revision}"):
        if own:
            _check_out(study, data, revision)
        with replacing(params) as new:
            new.write_text(edited_text(workspace, study.name, edits), encoding="utf-8")


def undo(study: OpenStudy, file: str, revision: str, stamp: str) -> None:
    """Put one file back as it was before an edit."""
    if file not in entries_of(study) or not study.is_editable:
        raise InputError("there is no such file.")
    with locked(study.workspace):
        require_unchanged(path := study.data / file, stamp)
        with as_version(study.workspace, [path, pointer_of(path)], f"Undo an edit of {file}"):
            _check_out(study, pointer_of(path) if pointer_of(path).exists() else path, _known(revision))


def _check_out(study: OpenStudy, path: Path, revision: str) -> None:
    workspace, name = study.workspace, relative(study.workspace, path)

    def pointers() -> list[Path]:
        return [
            each
            for each in (path.rglob("*.dvc") if path.is_dir() else [path])
            if each.suffix == ".dvc" and each.exists()
        ]

    before = pointers()
    if git(workspace, "--literal-pathspecs", "ls-tree", revision, "--", name).stdout:
        git(workspace, "--literal-pathspecs", "restore", f"--source={revision}", "--worktree", "--", name)
    for pointer in before:
        if not pointer.exists():  # the file came later, and DVC's cache keeps it
            pointer.with_suffix("").unlink(missing_ok=True)
    for pointer in pointers():
        if (
            done := dvc(
                workspace, "checkout", "--quiet", "--force", f"./{relative(workspace, pointer)}", capture=True
            )
        ).returncode:
            raise DvcError(f"DVC could not restore {pointer.stem}: {done.stderr.strip()}")
        pointer.touch()
