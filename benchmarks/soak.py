"""A schedule left to run, with data that changes before each run, and kills at random moments."""

import contextlib
import json
import os
import re
import subprocess
import sys
import threading
import time
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path

import numpy as np
import pandas as pd
import psutil
from harness import Bench, Row, logged, summarised

from chainfront.inputs.errors import InputError
from chainfront.results.results import Results

RUNS, PATIENCE = 200, 240
VICTIMS = {
    "stage": "chainfront run",
    "dvc": "dvc repro",
    "flow": "prefect.engine",
    "server": "operations.guard",
    "serve": "chainfront.cli serve",
    "all": "",
}
# A year is pressed into an hour, so the server keeps its events for ten minutes instead of a day.
SHORT_DAYS = {
    "PREFECT_SERVER_EVENTS_RETENTION_PERIOD": "PT10M",
    "PREFECT_SERVER_SERVICES_DB_VACUUM_LOOP_SECONDS": "60",
}
STUDY = "studies:\n  own: {model: location, data: tables, objectives: [cost], schedule: '* * * * * */5', notify: ['%s']}\n"
TABLES = {
    "demand": "customer,quantity\nC,1\n",
    "modes": "vehicle_capacity,co2_per_km\n1,1\n",
    "outbound": "warehouse,customer,unit_cost,distance\nA,C,0,1\nB,C,0,1\n",
}


class Site:
    """A served workspace whose best plan, at step n, opens A or B in turn for 1000 + n."""

    def __init__(self, folder: Path) -> None:
        self.folder, self.log, self.alerts, self.seen = folder, folder / "serve.log", [], {}
        alerts = self.alerts

        class Inbox(BaseHTTPRequestHandler):
            def do_POST(self) -> None:
                alerts.append(json.loads(self.rfile.read(int(self.headers["Content-Length"]))))
                self.send_response(200)
                self.end_headers()

            def log_message(self, *arguments: object) -> None:
                pass

        inbox = HTTPServer(("127.0.0.1", 0), Inbox)
        threading.Thread(target=inbox.serve_forever, daemon=True).start()
        (folder / "tables").mkdir()
        for name, text in TABLES.items():
            (folder / "tables" / f"{name}.csv").write_text(text)
        (folder / "params.yaml").write_text(STUDY % f"json://127.0.0.1:{inbox.server_port}")
        self.serving: subprocess.Popen | None = None

    def step(self, n: int) -> None:
        (self.folder / "next").write_text(
            f"warehouse,capacity,fixed_cost\n{'AB'[n % 2]},1,{1000 + n}\n{'BA'[n % 2]},1,9000\n"
        )
        os.replace(self.folder / "next", self.folder / "tables" / "warehouses.csv")

    def keep_serving(self) -> None:
        """As systemd would."""
        if self.serving is None or self.serving.poll() is not None:
            with self.log.open("a") as log:
                self.serving = subprocess.Popen(
                    [sys.executable, "-m", "chainfront.cli", "serve"],
                    cwd=self.folder,
                    env=os.environ | SHORT_DAYS,
                    stdout=log,
                    stderr=log,
                )

    def processes(self) -> list[psutil.Process]:
        """Those that we started, and theirs, even where the parent is gone."""
        with contextlib.suppress(psutil.Error):
            top = psutil.Process(self.serving.pid)
            self.seen |= {each.pid: each for each in (top, *top.children(recursive=True))}
        self.seen = {pid: each for pid, each in self.seen.items() if each.is_running()}
        return list(self.seen.values())

    def kill(self, words: str) -> int:
        killed = 0
        for process in self.processes():
            with contextlib.suppress(psutil.Error):
                if words in " ".join(process.cmdline()):
                    process.kill()
                    killed += 1
        return killed

    def cost(self) -> float | None:
        try:
            return Results.read(self.folder / "data" / "results" / "own").front["cost"].item()
        except InputError:
            return None

    def told_of(self, n: int) -> bool:
        return any(f"to {1000 + n:,} (" in alert["message"] for alert in self.alerts)

    def git(self, *arguments: str) -> str:
        return subprocess.run(
            ["git", "--no-optional-locks", *arguments],
            cwd=self.folder,
            capture_output=True,
            text=True,
            check=False,
        ).stdout

    def settled(self, n: int) -> bool:
        """Until step n is committed and announced."""
        deadline = time.monotonic() + PATIENCE
        while time.monotonic() < deadline:
            self.keep_serving()
            self.processes()
            if f",{1000 + n}\n" in self.git("show", "HEAD:tables/warehouses.csv") and (
                n == 0 or self.told_of(n)
            ):
                return True
            time.sleep(0.3)
        return False


def _overall(rows: pd.DataFrame) -> Row:
    faults = {
        name: int(rows[name].sum()) for name in ("corrupt", "falsely_current", "unreported", "tracebacks")
    }
    sizes = {
        f"{name}_{when}": rows[name].iloc[at]
        for name in ("memory_mb", "state_mb")
        for when, at in (("halfway", len(rows) // 2), ("at_the_end", -1))
    }
    return {"kills": int((rows["killed"] != "").sum()), **faults, **sizes}


@summarised(_overall)
def soak(bench: Bench) -> None:
    site = Site(bench.scratch)
    site.step(0)
    bench.command("init", ".")

    def run(n: int, usual: float) -> Row:
        rng, started, killed, logged_before = (
            np.random.default_rng(n),
            time.monotonic(),
            "",
            len(site.log.read_text()),
        )
        site.step(n)
        if n % 2:
            killed = list(VICTIMS)[n // 2 % len(VICTIMS)]
            time.sleep(rng.uniform(0, usual) * (killed not in ("stage", "dvc")))
            while (
                not any(VICTIMS[killed] in _command(each) for each in site.processes())
                and time.monotonic() < started + PATIENCE
            ):
                time.sleep(0.05)
            time.sleep(rng.uniform(0, usual / 3) * (killed in ("stage", "dvc")))
            killed *= bool(site.kill(VICTIMS[killed]))
        whole, settled = site.cost() is not None, site.settled(n)
        committed = f",{1000 + n}\n" in site.git("show", "HEAD:tables/warehouses.csv")
        files = [path for path in (bench.scratch / ".chainfront").rglob("*") if path.is_file()]
        return {
            "killed": killed,
            "seconds": round(time.monotonic() - started),
            "corrupt": not whole or site.cost() is None,
            "falsely_current": committed and site.cost() != 1000 + n,
            "unreported": not settled,
            "tracebacks": len(re.findall(r'Traceback|File "', site.log.read_text()[logged_before:])),
            "memory_mb": round(
                sum(
                    _memory(each)
                    for each in site.processes()
                    if any(VICTIMS[k] in _command(each) for k in ("serve", "server"))
                )
                / 1e6
            ),
            "state_mb": round(sum(path.stat().st_size for path in files if path.exists()) / 1e6, 1),
        }

    try:
        site.settled(0)
        for n in range(1, RUNS + 1):
            calm = [row["seconds"] for row in logged(bench.results, bench.group) if not row["killed"]]
            bench.measure(f"run {n}", run, n, float(np.median(calm or [15])))
    finally:
        site.kill("")


def _command(process: psutil.Process) -> str:
    with contextlib.suppress(psutil.Error):
        return " ".join(process.cmdline())
    return ""


def _memory(process: psutil.Process) -> int:
    with contextlib.suppress(psutil.Error):
        return process.memory_info().rss
    return 0


GROUPS = [soak]
