"""Which files of a folder we wrote. Nothing else there is ever replaced or removed."""

import hashlib
import json
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pyarrow.parquet as pq

from ..models.registry import MODELS

FOLDERS = ("instance", "plans", "details")
ENTRIES = (
    "run.json",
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
class Output:
    """A kind of folder that we write."""

    entries: tuple[str, ...]
    """A folder that has the last of them is whole."""
    record: str
    """The JSON file that lists the others, under `files`."""
    record_keys: tuple[str, ...]
    """Other programs write files of that name too. Ours has these keys."""
    unlisted: Callable[[Path], list[str]]
    """Our files where there is no list, as 0.2.0 kept none."""

    def record_in(self, folder: Path) -> dict[str, Any] | None:
        return _json_with(folder / self.record, self.record_keys)

    def files_in(self, folder: Path) -> dict[str, str | None]:
        """Each file of ours that is there, with its digest as we wrote it, if that is known."""
        recorded = (self.record_in(folder) or {}).get("files")
        listed = (
            {**recorded, self.record: None}
            if isinstance(recorded, dict)
            else dict.fromkeys(self.unlisted(folder))
        )
        # The list may have come from anyone, so it can name nothing outside our entries.
        return {
            name: digest
            for name, digest in listed.items()
            if (parts := Path(name).parts)
            and parts[0] in self.entries
            and ".." not in parts
            and (folder / name).is_file()
        }

    def list_files(self, folder: Path) -> list[str]:
        """Enter all that a new folder holds in its record."""
        names = sorted(path.relative_to(folder).as_posix() for path in folder.rglob("*") if path.is_file())
        record = json.loads((folder / self.record).read_bytes())
        record["files"] = {name: digest_of(folder / name) for name in names if name != self.record}
        text = json.dumps(record, indent=2, ensure_ascii=False)
        (folder / self.record).write_text(text + "\n", encoding="utf-8")
        return names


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
        *(name for name in ENTRIES if name not in foreign),
        *(f"instance/{table.name}.parquet" for each in models for table in each.tables),
        *(f"plans/{table.name}.parquet" for each in models for table in each.plan_tables),
        *(f"details/{name}.parquet" for name in details),
    ]


def _details_by_their_columns(folder: Path) -> list[str]:
    files = (folder / "details").glob("*.parquet")
    return [path.stem for path in files if _columns(path)[:1] in (["point"], ["scenario"])]


RESULTS = Output(ENTRIES, "run.json", ("format_version", "study", "model", "scenarios"), _unlisted_results)
TUNING = Output(
    ("design.parquet", "anova.parquet", "tuning.html", "tuning.json"),
    "tuning.json",
    ("format_version", "response", "best"),
    lambda folder: list(TUNING.entries) if TUNING.record_in(folder) else [],
)
