"""Hashes of a study's input files and settings, which show whether its results are still current."""

import hashlib
import json
from dataclasses import dataclass
from pathlib import Path

from ..inputs.errors import InputError
from ..inputs.params import merged
from ..inputs.sources.open_source import holds_tables
from ..inputs.sources.parquet import files_inside
from ..inputs.sources.table_names import name_fits
from .study import Study
from .workspace import PARAMS, Workspace


def files_read(study: Study) -> list[Path]:
    """The files of every scenario's data and baseline.

    A baseline may be a run's results, with its tables in `plans`.
    """
    places = [each.data for each in study.scenarios if isinstance(each.data, Path)]
    for each in study.scenarios:
        places += [each.baseline, each.baseline / "plans"] if each.baseline else []
    tables = [table.name for table in study.scenarios[0].settings.model.tables]
    for theirs in (names for each in study.scenarios for names in each.settings.read.tables.values()):
        tables += [theirs] if isinstance(theirs, str) else theirs
    files = [file for place in dict.fromkeys(places) for file in _files_at(place, tables)]
    # The study's own results do not count, though they may lie beside its tables or serve as its baseline.
    ours = {study.out.resolve() / name for name in ("front.parquet", "payoff.parquet", "plan.xlsx", "plans")}
    return [file for file in dict.fromkeys(files) if not ours & {file.resolve(), file.resolve().parent}]


def _files_at(place: Path, tables: list[str]) -> list[Path]:
    """The files of tables at a path. A subfolder counts only if it has the name of one of the `tables`."""
    try:
        if not place.is_dir():
            return [place] * place.is_file()
        files = []
        for path in sorted(place.iterdir()):
            if path.is_dir() and (holds_tables(path) or any(name_fits(path.name, name) for name in tables)):
                files += files_inside(path)
            elif holds_tables(path):
                files.append(path)
        return files
    except OSError:
        return []  # the reader will say what is wrong


@dataclass(frozen=True, eq=False)
class InputHashes:
    study: Study
    digests: dict[str, str]
    """The hash of the settings and of each file, from when the run began."""

    @classmethod
    def of(cls, study: Study) -> "InputHashes":
        return cls(study, _digests(study, study.workspace))

    def edited(self) -> list[str]:
        """The files that have changed since."""
        try:
            now = _digests(self.study, Workspace(self.study.workspace.root))
        except InputError:
            return [PARAMS]
        return [name for name in self.digests | now if self.digests.get(name) != now.get(name)]


def _digests(study: Study, workspace: Workspace) -> dict[str, str]:
    digests = {label_of(file, workspace.root): _digest(file) for file in files_read(study)}
    if study.entry:
        settings = merged({}, workspace.entries("studies").get(study.entry, {})), study.assignments
        digests[PARAMS] = hashlib.sha256(
            json.dumps(settings, sort_keys=True, default=str).encode()
        ).hexdigest()[:16]
    return digests


def label_of(file: Path, root: Path) -> str:
    return (file.relative_to(root) if file.is_relative_to(root) else file).as_posix()


def _digest(file: Path) -> str:
    try:
        with file.open("rb") as content:
            return hashlib.file_digest(content, "sha256").hexdigest()[:16]
    except OSError:
        return "unreadable"
