"""Runs that the app starts. Each is `chainfront repro` in a process of its own, and is known only by its files.

So a run outlives a reload of the page, and the app itself. Run as a module, this file is that process.
"""

import json
import os
import re
import signal
import subprocess
import sys
import time
from pathlib import Path
from typing import Any

from filelock import FileLock

from ...inputs.errors import InputError
from ...studies.workspace import Workspace
from .. import PROGRESS_FILE, keeper, login, server
from ..history import save_version
from ..repro import EXIT_CODE_FILE
from ..tools import DvcError
from .saving import locked

STATES = {0: "done", 2: "failed", 3: "infeasible", 4: "no plan", 130: "cancelled"}
START_SECONDS = 60
LINES_SHOWN = 40


def _folder(workspace: Workspace, study: str) -> Path:
    return workspace.made_state(f"runs/{study}")


def start_run(workspace: Workspace, study: str) -> None:
    folder = _folder(workspace, study)
    with locked(workspace):
        if keeper.held(folder / "lock"):
            raise InputError("This study is running already.")
        for name in ("progress", "ended", "cancelled", "pid"):
            (folder / name).unlink(missing_ok=True)
        with (folder / "output").open("w") as output:
            command = [sys.executable, "-m", __name__, study]
            run = subprocess.Popen(
                command,
                cwd=workspace.root,
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=output,
                start_new_session=True,
            )
        deadline = time.monotonic() + START_SECONDS
        while not (folder / "pid").exists() and run.poll() is None and time.monotonic() < deadline:
            time.sleep(0.05)


def cancel_run(workspace: Workspace, study: str) -> None:
    """As Ctrl-C does: the solve ends, and the plans that it has found are checked and written."""
    folder = _folder(workspace, study)
    if keeper.held(folder / "lock") and not (folder / "cancelled").exists():
        (folder / "cancelled").touch()
        os.killpg(int((folder / "pid").read_text()), signal.SIGINT)


def run_status(workspace: Workspace, study: str) -> dict[str, Any]:
    folder = _folder(workspace, study)
    if not (folder / "pid").exists():
        return {"state": "never"}
    running = keeper.held(folder / "lock")
    lines = (
        (folder / "progress").read_text(errors="replace").splitlines()
        if (folder / "progress").exists()
        else []
    )
    flow_run = next(
        (found[1] for line in lines if (found := re.fullmatch(r"Prefect's flow run is ([\w-]+)", line))), None
    )
    url = os.environ.get("PREFECT_API_URL") or keeper.own_url(workspace.state / "server")
    status = {
        "started": (folder / "pid").stat().st_mtime,
        "step": next(
            (line for line in reversed(lines) if "flow run" not in line),
            "starting the workspace's Prefect server",
        ),
        "best": next((line for line in reversed(lines) if "gap" in line), ""),
        "link": f"{server.ui_of(url)}/runs/flow-run/{flow_run}" if url and flow_run else None,
        "login": None
        if os.environ.get("PREFECT_API_URL") or not url
        else login.secret_of(workspace.state / "server"),
    }
    if running:
        return status | {"state": "cancelling" if (folder / "cancelled").exists() else "running"}
    if not (folder / "ended").exists():
        return status | {
            "state": "failed",
            "message": "The run was stopped before it ended. The last good results stay.",
        }
    return status | json.loads((folder / "ended").read_text())


def _failure_message(output: Path) -> str:
    """What the command said of its failure. A traceback stays in the file."""
    lines = [line for line in output.read_text(errors="replace").splitlines() if line.strip()]
    if any(line.startswith("Traceback") for line in lines):
        return f"The run failed unexpectedly. The details are in {output}."
    noise = ("[", ">", "Running ", "ERROR: failed to reproduce", "Stage '", "Out of date:", "'data/")
    return "\n".join([line for line in lines if not line.startswith(noise)][-LINES_SHOWN:])


def _run(study: str) -> None:
    workspace = Workspace(Path())
    folder = _folder(workspace, study).resolve()
    # A cancel is meant for the solve. This process must live on, to record how the run ended.
    signal.signal(signal.SIGINT, lambda *_: None)
    with FileLock(folder / "lock"):
        (folder / "pid").write_text(str(os.getpid()))
        variables = {name: value for name, value in os.environ.items() if name != EXIT_CODE_FILE}
        command = [sys.executable, "-m", "chainfront.cli", "repro", study]
        code = subprocess.run(
            command, env=variables | {PROGRESS_FILE: str(folder / "progress")}, check=False
        ).returncode
        state = "cancelled" if code and (folder / "cancelled").exists() else STATES.get(code, "failed")
        message = _failure_message(folder / "output") if state in ("failed", "infeasible", "no plan") else ""
        if not code:
            try:
                with locked(workspace):
                    save_version(workspace, study, "")
            except (DvcError, InputError) as error:
                message = f"The results are written, but have no version. {error}"
        (folder / "ending").write_text(json.dumps({"state": state, "message": message, "ended": time.time()}))
        (folder / "ending").replace(folder / "ended")


if __name__ == "__main__":
    _run(sys.argv[1])
