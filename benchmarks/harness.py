"""What the benchmark scripts share: a log that lets them resume, and measured runs."""

import json
import platform
import re
import shutil
import subprocess
import sys
import tarfile
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path
from typing import Any

import pandas as pd

from chainfront.inputs.params import Origin
from chainfront.results.results import Results
from chainfront.solvers.parallel import cores
from chainfront.solvers.program import Program
from chainfront.studies.build import build
from chainfront.studies.case import Case
from chainfront.studies.generated import GenerateEntry
from chainfront.studies.study import scenarios_of
from chainfront.tasks.generate import generate, import_tables
from chainfront.tasks.validate import validate

Row = dict[str, Any]
METER = Path(__file__).resolve().with_name("meter.py")


class MissingInput(Exception):
    """The public instances, or the peer, are not at hand."""


def logged(results: Path, group: str) -> list[Row]:
    log = results / f"{group}.jsonl"
    return [json.loads(line) for line in log.read_text().splitlines()] if log.exists() else []


def summarised(summary: Callable[[pd.DataFrame], Row], listed: bool = False) -> Callable[[Any], Any]:
    """Gives a group a row for all of its cases together. With `listed`, the page shows each case too."""

    def attach(group: Any) -> Any:
        group.summary, group.listed = summary, listed
        return group

    return attach


def above(value: float, known: float) -> float:
    return round(100 * (value / known - 1), 3)


def means_above(rows: pd.DataFrame) -> Row:
    return rows.filter(like="above").astype(float).mean(skipna=False).round(3).to_dict()


@dataclass(frozen=True)
class Bench:
    """One group's measurements go to a log, a line each. A rerun skips those that are there; delete it to start anew."""

    group: str
    public: Path | None
    peer_python: Path | None
    results: Path
    scratch: Path
    only: str
    seconds: float | None

    @property
    def data(self) -> Path:
        if self.public is None:
            raise MissingInput("it needs the public instances. Give their folder with DATA=, or --data.")
        return self.public.resolve()

    @property
    def peer(self) -> Path:
        if self.peer_python is None or not self.peer_python.exists():
            raise MissingInput("it needs pyaugmecon and PyVRP. Run `make peer` first.")
        return self.peer_python.absolute()

    def unpacked(self, name: str) -> Path:
        folder = self.scratch / name
        if not folder.exists():
            with tarfile.open(self.data / name / "instances.tar.gz") as archive:
                archive.extractall(folder, filter="data")
        return folder

    def published(self, name: str) -> pd.DataFrame:
        return pd.read_csv(self.data / name / "values.csv", index_col="instance")

    def has(self, case: str) -> bool:
        return any(row["case"] == case for row in logged(self.results, self.group))

    def forget(self) -> None:
        (self.results / f"{self.group}.jsonl").unlink(missing_ok=True)

    def measure(self, case: str, work: Callable[..., Row], *arguments: Any) -> None:
        if not self.has(case) and re.search(self.only, case):
            row = {"case": case, **work(*arguments)}
            print(self.group, row, flush=True)
            with (self.results / f"{self.group}.jsonl").open("a") as log:
                print(
                    json.dumps(row | {"machine": hardware()}, default=lambda number: number.item()), file=log
                )

    def command(
        self, *arguments: object, expect: int = 0, program: Sequence[str] = ("-m", "chainfront.cli")
    ) -> Row:
        """Run `chainfront` as a user would, and give its wall time and its largest process's peak memory."""
        record = self.scratch / "cost.json"
        command = [sys.executable, METER, record, sys.executable, *program, *map(str, arguments)]
        done = subprocess.run(command, cwd=self.scratch, capture_output=True, text=True, check=False)
        if done.returncode != expect:
            raise RuntimeError(done.stdout + done.stderr)
        return json.loads(record.read_text())

    def run(self, model: str, data: Path, *settings: str) -> tuple[Results, Row]:
        out = self.scratch / "out"
        changes = [word for setting in settings for word in ("--set", setting)]
        cost = self.command("run", "--model", model, "--data", data, "--out", out, *changes)
        return Results.read(out), cost

    def case(self, model: str, data: Path, **settings: Any) -> Case:
        return validate(scenarios_of({"model": model, "data": str(data), **settings}, Origin(), Path()))[0]

    def program(self, model: str, data: Path, **settings: Any) -> Program:
        return build(self.case(model, data, **settings), 1, set())[0].program

    def generated(self, model: str, size: str, seed: int) -> Path:
        folder = self.scratch / f"{model}-{size}-{seed}"
        generate(GenerateEntry(model=model, size=size, seed=seed), folder)
        return folder

    def imported(self, format: str, file: str, **options: Any) -> Path:
        folder = self.scratch / "imported"
        shutil.rmtree(folder, ignore_errors=True)
        import_tables(format, self.unpacked(format) / file, folder, **options)
        return folder


def hardware() -> str:
    info = Path("/proc/cpuinfo")
    names = (
        [line.split(":")[1].strip() for line in info.read_text().splitlines() if "model name" in line]
        if info.exists()
        else []
    )
    machine = f"{cores()} cores of {names[0] if names else platform.processor()}"
    return f"chainfront {version('chainfront')} and Python {platform.python_version()} on {machine}"
