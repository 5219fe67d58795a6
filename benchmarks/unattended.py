"""Running unattended: kills at random moments, and what the pipeline costs."""

import shutil
import statistics
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
from harness import Bench, Row, summarised

from chainfront.inputs.errors import InputError
from chainfront.results.results import Results


def _fingerprint(folder: Path) -> dict[str, bytes]:
    files = [*folder.glob("*.parquet"), *folder.glob("[!.]*/*.parquet"), folder / "summary.json"]
    return {str(path.relative_to(folder)): path.read_bytes() for path in files}


def _counted(rows: object) -> Row:
    found = rows["found"].value_counts()
    kinds = {f"{kind}_results": found.get(kind, 0) for kind in ("earlier", "new", "corrupt")}
    return {"while_writing": rows["while_writing"].sum(), **kinds, "reruns_right": rows["rerun_right"].sum()}


@summarised(_counted)
def kills(bench: Bench) -> None:
    """A sweep replaces other results, and is killed. Every second kill waits for the writing to begin."""
    out, sweep = bench.scratch / "out", "sweep.options.max_outside_share=[1, 0.5, 0.2]"
    earlier, data = (bench.generated("location", "tiny", seed) for seed in (1, 2))
    bench.run("location", earlier, sweep)
    shutil.copytree(out, bench.scratch / "earlier")
    seconds = bench.run("location", data, sweep)[1]["seconds"]
    known = {"earlier": _fingerprint(bench.scratch / "earlier"), "new": _fingerprint(out)}

    def kill(number: int) -> Row:
        shutil.rmtree(out)
        shutil.copytree(bench.scratch / "earlier", out)
        arguments = ["run", "--model", "location", "--data", data, "--out", out, "--set", sweep]
        process = subprocess.Popen(
            [sys.executable, "-m", "chainfront.cli", *arguments],
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
        )
        while number % 2 and process.poll() is None and not (out / ".chainfront-writing").exists():
            time.sleep(0.002)
        time.sleep(np.random.default_rng(number).uniform(0, (0.15 if number % 2 else 1) * seconds))
        writing = (out / ".chainfront-writing").exists()
        process.kill()
        process.wait()
        try:
            Results.read(out)
            found = next((name for name, files in known.items() if files == _fingerprint(out)), "corrupt")
        except InputError:
            found = "corrupt"
        bench.run("location", data, sweep)
        return {"while_writing": writing, "found": found, "rerun_right": _fingerprint(out) == known["new"]}

    for number in range(1, 11):
        bench.measure(f"kill {number}", kill, number)


def demo(bench: Bench) -> None:
    """What `make demo` does, in a new workspace."""

    def timed(*arguments: str) -> Row:
        # The stages are no children of the command, so its memory says nothing of theirs.
        return {"seconds": bench.command(*arguments)["seconds"]}

    def idle() -> Row:
        return {"seconds": statistics.median(timed("repro")["seconds"] for _ in range(3))}

    def first() -> Row:
        cost = timed("repro")
        studies = sum(
            Results.read(folder).run["seconds"] for folder in bench.scratch.glob("data/results/[!.]*")
        )
        return cost | {"within_studies_s": round(studies)}

    if not bench.has("repro, with nothing to do"):
        bench.forget()  # each of these needs the one before
    bench.measure("init", timed, "init", ".")
    bench.measure("repro, all the examples", first)
    bench.measure("repro, with nothing to do", idle)


GROUPS = [kills, demo]
