"""Checkpoints of the scenarios that a run has finished, so that a rerun after a kill can skip them."""

import base64
import contextlib
import hashlib
import io
import json
import os
import shutil
import threading
from collections.abc import Iterator
from dataclasses import dataclass, fields
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..models.model import Candidate, MethodResult
from ..solvers.clock import interrupted
from ..studies.case import Case
from .outcome import Outcome

RECORDS = {kind.__name__: kind for kind in (Candidate, MethodResult)}
WITHOUT_EFFECT = ("workers", "scheduler", "data", "baseline", "units", "recommend", "examine")


@dataclass(frozen=True, eq=False)
class Checkpoint:
    """An outcome as it was stored. Its plans have yet to pass `evaluate` again."""

    state: Any
    message: str
    found: dict[str, MethodResult]
    payoff: dict[str, Candidate]
    record: dict[str, Any]


class Checkpoints:
    """The folder of a run's checkpoints.

    They are JSON and not pickle, because opening someone else's folder must not run their code.
    """

    def __init__(self, out: Path) -> None:
        out = out.resolve()
        self._folder = out.parent / f".{out.name}.unfinished"

    def save(self, outcome: Outcome) -> None:
        rows = {first: row.candidate for first, row in outcome.payoff.items()}
        content = outcome.state, outcome.message, outcome.found, rows, outcome.record
        file = self._file(outcome.case)
        partial = file.with_suffix(f".{os.getpid()}.{threading.get_ident()}")
        # A checkpoint that cannot be written is no reason to fail the run.
        with contextlib.suppress(OSError):
            self._folder.mkdir(parents=True, exist_ok=True)
            partial.write_text(json.dumps(content, default=_encoded))
            partial.replace(file)

    def load(self, case: Case) -> Checkpoint | None:
        try:
            return Checkpoint(*json.loads(self._file(case).read_text(), object_hook=_decoded))
        except (OSError, ValueError, KeyError, TypeError):
            return None

    def delete(self) -> None:
        shutil.rmtree(self._folder, ignore_errors=True)

    def _file(self, case: Case) -> Path:
        settings = {k: v for k, v in case.settings.resolved().items() if k not in WITHOUT_EFFECT}
        spends_time = case.settings.common.time_limit is not None
        key = json.dumps([version("chainfront"), case.data_hash, settings, spends_time], sort_keys=True)
        return self._folder / f"{hashlib.sha256(key.encode()).hexdigest()[:32]}.json"


@contextlib.contextmanager
def resumable(out: Path) -> Iterator[Checkpoints]:
    """Yield the run's checkpoints, and delete them if it ends without an error or an interrupt."""
    checkpoints = Checkpoints(out)
    yield checkpoints
    if not interrupted.is_set():
        checkpoints.delete()


def _encoded(value: Any) -> Any:
    if isinstance(value, np.generic):
        return value.item()
    if isinstance(value, pd.DataFrame):
        return {"(table)": base64.b64encode(value.to_parquet()).decode()}
    return {"(record)": type(value).__name__, **{f.name: getattr(value, f.name) for f in fields(value)}}


def _decoded(content: dict[str, Any]) -> Any:
    if "(table)" in content:
        return pd.read_parquet(io.BytesIO(base64.b64decode(content["(table)"])))
    return RECORDS[content.pop("(record)")](**content) if "(record)" in content else content
