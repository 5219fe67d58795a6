"""The list of the files that chainfront wrote in a folder. No other file there is ever replaced or removed."""

import hashlib
import json
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pyarrow.parquet as pq

from ..inputs.errors import Fault, InputError
from ..models.registry import MODELS

FOLDERS = ("instance", "plans", "details")
STABLE = "run-stable.json"
"""A copy of run.json without the times. DVC tracks this one, so that an identical run does not change dvc.lock."""
LARGE_CHANGE_NOTE = "A large change since the last run"
"""The first words of the note in run.json that warns of a large change."""
VARYING = ("finished", "seconds", "solves", "payoff_reused", "resumed")
ENTRIES = (
    "run.json",
    STABLE,
    "front.parquet",
    "payoff.parquet",
    *FOLDERS,
    "plot.json",
    "report.html",
    "plan.xlsx",
    "summary.json",
)
DETAILS_OF_0_2 = ("capacity", "convergence", "figures", "indicators", "legs", "parts", "shortage", "stock")


@dataclass(frozen=True)
class OutputKind:
    """A kind of output folder: the results of a run, or those of a tuning."""

    entries: tuple[str, ...]
    """The names of its files and subfolders. The last is written last, so a folder that has it is complete."""
    record: str
    """The JSON file that lists the others, under `files`."""
    record_keys: tuple[str, ...]
    """The keys that identify that file as ours, since other programs use the same file name."""
    unlisted: Callable[[Path], list[str]]
    """Recognises our files in a folder that has no list of them, as 0.2.0 wrote none."""

    def record_in(self, folder: Path) -> dict[str, Any] | None:
        record = _json_with(folder / self.record, self.record_keys)
        stable = _json_with(folder / STABLE, (*self.record_keys, "files")) if STABLE in self.entries else None
        if stable and not (folder / self.record).exists():
            return stable
        # `dvc checkout` restores every file except run.json, so the stable copy wins if it matches the other files.
        return (
            stable
            if stable and record and _stable(record) != stable and _describes(stable, folder)
            else record
        )

    def files_in(self, folder: Path) -> dict[str, str | None]:
        """Each file of ours that is there, with its digest as we wrote it, if that is known."""
        recorded = (self.record_in(folder) or {}).get("files")
        listed = (
            {**recorded, self.record: None}
            if isinstance(recorded, dict)
            else dict.fromkeys(self.unlisted(folder))
        )
        # Anyone could have edited the list, so a name outside our own entries is ignored.
        return {
            name: digest
            for name, digest in listed.items()
            if (parts := Path(name).parts)
            and parts[0] in self.entries
            and ".." not in parts
            and (folder / name).is_file()
        }

    def list_files(self, folder: Path) -> list[str]:
        """Write the list of a new folder's files, with their hashes, into its record. Return their names."""
        names = sorted(path.relative_to(folder).as_posix() for path in folder.rglob("*") if path.is_file())
        record = json.loads((folder / self.record).read_bytes())
        record["files"] = {name: digest_of(folder / name) for name in names if name != self.record}
        record["files"] |= {STABLE: None} if STABLE in self.entries else {}
        copies = {self.record: record} | ({STABLE: _stable(record)} if STABLE in self.entries else {})
        for name, content in copies.items():
            (folder / name).write_text(
                json.dumps(content, indent=2, ensure_ascii=False) + "\n", encoding="utf-8"
            )
        return sorted({*names, *copies})


def _stable(record: dict[str, Any]) -> dict[str, Any]:
    def without(content: dict[str, Any]) -> dict[str, Any]:
        return {key: value for key, value in content.items() if key not in VARYING}

    return without(record) | {"scenarios": {name: without(own) for name, own in record["scenarios"].items()}}


def _describes(record: dict[str, Any], folder: Path) -> bool:
    files = [folder / name for name in ("summary.json", "front.parquet", "report.html")]
    return all(file.is_file() and record["files"].get(file.name) == digest_of(file) for file in files)


def digest_of(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()[:16]


def _json_with(path: Path, keys: tuple[str, ...]) -> dict[str, Any] | None:
    try:
        content = json.loads(path.read_bytes())
    except (OSError, ValueError):
        return None
    return content if isinstance(content, dict) and all(key in content for key in keys) else None


def _columns(path: Path) -> list[str]:
    try:
        return pq.read_schema(path).names
    except (OSError, ValueError):
        return []


def _unlisted_results(folder: Path) -> list[str]:
    record = RESULTS.record_in(folder)
    signed = {
        "run.json": record,
        "summary.json": _json_with(folder / "summary.json", ("format_version", "complete", "recommended")),
        "front.parquet": _columns(folder / "front.parquet")[:3] == ["scenario", "method", "point"],
    }
    if not any(signed.values()):
        return []
    model = MODELS.get(str((record or {}).get("model")))
    models = [model] if model else MODELS.values()
    details = DETAILS_OF_0_2 if record else _details_by_their_columns(folder)
    # Valid JSON without our keys is another program's. A file that cannot be read is ours, damaged.
    foreign = [
        name for name, ours in signed.items() if not ours and _json_with(folder / name, ()) is not None
    ]
    return [
        *(name for name in ENTRIES if name not in (*foreign, STABLE)),
        *(f"instance/{table.name}.parquet" for each in models for table in each.tables),
        *(f"plans/{table.name}.parquet" for each in models for table in each.plan_tables),
        *(f"details/{name}.parquet" for name in details),
    ]


def _details_by_their_columns(folder: Path) -> list[str]:
    files = (folder / "details").glob("*.parquet")
    return [path.stem for path in files if _columns(path)[:1] in (["point"], ["scenario"])]


RESULTS = OutputKind(
    ENTRIES, "run.json", ("format_version", "study", "model", "scenarios"), _unlisted_results
)
TUNING = OutputKind(
    ("design.parquet", "anova.parquet", "tuning.html", "tuning.json"),
    "tuning.json",
    ("format_version", "response", "best"),
    lambda folder: list(TUNING.entries) if TUNING.record_in(folder) else [],
)


def best_settings_in(folder: Path) -> dict[str, float]:
    if not (record := TUNING.record_in(folder)):
        raise InputError(Fault("there is no finished tuning here.", str(folder)))
    return record["best"]
