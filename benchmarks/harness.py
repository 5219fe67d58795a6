"""What the benchmark scripts share: their arguments, a log that lets them resume, and measured runs."""

import argparse
import json
import os
import platform
import shutil
import subprocess
import sys
import tarfile
import tempfile
import time
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import pandas as pd

from chainfront.reports.results import Results
from chainfront.solvers.threads import cores

Row = dict[str, Any]


class Bench:
    """Measurements go to a log, a line each. A rerun skips those that are there; delete it to start anew."""

    def __init__(
        self, data: Path | None, results: Path, scratch: Path, only: str, seconds: float | None
    ) -> None:
        self.seconds = seconds
        self._data, self.results, self.scratch, self.only = data, results, scratch, only
        self._group, self._rows = "", {}

    @property
    def data(self) -> Path:
        if self._data is None:
            sys.exit("This benchmark needs the public instances: give their folder with --data.")
        return self._data

    def unpacked(self, name: str) -> Path:
        folder = self.scratch / name
        if not folder.exists():
            with tarfile.open(self.data / name / "instances.tar.gz") as archive:
                archive.extractall(folder, filter="data")
        return folder

    def published(self, name: str) -> pd.DataFrame:
        return pd.read_csv(self.data / name / "values.csv", index_col="instance")

    def start(self, group: str) -> None:
        self._group, log = group, self.results / f"{group}.jsonl"
        lines = log.read_text().splitlines() if log.exists() else []
        self._rows = {row["case"]: row for row in map(json.loads, lines)}

    def measure(self, case: str, work: Callable[..., Row], *arguments: Any) -> None:
        if case not in self._rows and self.only in case:
            self._rows[case] = row = {"case": case, **work(*arguments)}
            print(row, flush=True)
            with (self.results / f"{self._group}.jsonl").open("a") as log:
                print(json.dumps(row, default=lambda number: number.item()), file=log)

    def table(self) -> pd.DataFrame:
        return pd.DataFrame(self._rows.values())

    def command(self, *arguments: object, expect: int = 0) -> Row:
        """Run `chainfront` as a user would, and give its wall time and its largest process's peak memory."""
        started = time.perf_counter()
        command = [sys.executable, "-m", "chainfront.cli", *map(str, arguments)]
        with tempfile.TemporaryFile() as output:
            process = subprocess.Popen(command, cwd=self.scratch, stdout=output, stderr=output)
            _, status, usage = os.wait4(process.pid, 0)
            if os.waitstatus_to_exitcode(status) != expect:
                output.seek(0)
                raise RuntimeError(output.read().decode())
        return {"seconds": round(time.perf_counter() - started, 2), "peak_mb": round(usage.ru_maxrss / 1024)}

    def run(self, model: str, data: Path, *settings: str) -> tuple[Results, Row]:
        out = self.scratch / "out"
        changes = [word for setting in settings for word in ("--set", setting)]
        cost = self.command("run", "--model", model, "--data", data, "--out", out, *changes)
        return Results.read(out), cost

    def generated(self, model: str, size: str, seed: int) -> Path:
        from chainfront.tasks.generate import Recipe, generate

        folder = self.scratch / f"{model}-{size}-{seed}"
        generate(Recipe(model=model, size=size, seed=seed), folder)
        return folder

    def imported(self, format: str, file: str, **options: Any) -> Path:
        from chainfront.tasks.generate import import_tables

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
    return f"{cores()} cores of {names[0] if names else platform.processor()}, Python {platform.python_version()}"


def main(groups: Iterable[Callable[[Bench], None]], description: str | None) -> None:
    by_name = {group.__name__: group for group in groups}
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument(
        "groups", nargs="*", metavar="GROUP", help=f"any of {', '.join(by_name)}; all by default"
    )
    parser.add_argument("--data", type=Path, help="the folder of public instances; see docs/benchmarks.md")
    parser.add_argument("--results", type=Path, default=Path(__file__).parent / "results")
    parser.add_argument("--only", default="", help="only the cases whose name holds this text")
    parser.add_argument("--seconds", type=float, help="replaces the time limit of timed searches")
    arguments = parser.parse_args()
    if strangers := set(arguments.groups) - set(by_name):
        parser.error(f"unknown group {strangers.pop()}")
    arguments.results.mkdir(exist_ok=True)
    print(hardware())
    with tempfile.TemporaryDirectory() as scratch:
        bench = Bench(
            arguments.data and arguments.data.resolve(),
            arguments.results,
            Path(scratch),
            arguments.only,
            arguments.seconds,
        )
        for name in arguments.groups or by_name:
            bench.start(name)
            by_name[name](bench)
            print(f"\n## {name}\n{bench.table().to_string(index=False)}\n", flush=True)
