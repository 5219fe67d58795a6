"""What a newcomer waits for, in a new clone of the last commit."""

import subprocess
import time
from pathlib import Path

from harness import Bench, Row

REPOSITORY = Path(__file__).resolve().parent.parent


def newcomer(bench: Bench) -> None:
    clone, log = bench.scratch / "clone", bench.results / "newcomer.log"

    def make(target: str) -> Row:
        started, times = time.perf_counter(), {}
        with log.open("a") as output:
            process = subprocess.Popen(["make", target], cwd=clone, stdout=output, stderr=output)
        while process.poll() is None:
            if target == "demo" and not times and any(clone.glob("data/results/[!.]*/report.html")):
                times["first_report_s"] = round(time.perf_counter() - started)
            time.sleep(0.2)
        if process.returncode:
            raise RuntimeError(f"make {target} failed: see {log}")
        return {"seconds": round(time.perf_counter() - started), **times}

    subprocess.run(["git", "clone", "--quiet", REPOSITORY, clone], check=True)
    bench.measure("make demo, in a new clone", make, "demo")
    bench.measure("make test, after that", make, "test")


GROUPS = [newcomer]
