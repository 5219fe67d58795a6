"""Nothing is lost: kills, Ctrl-C, a full disk, a server that is gone, and results from a newer version."""

import errno
import json
import signal
import socket
import sys
from pathlib import Path

import pandas as pd
import pytest
from support import cli, eventually, read_json, result_files, run, shell, sites, snapshot, start, write

from chainfront.flows import scenario
from chainfront.inputs.errors import InputError, is_transient, unreadable
from chainfront.results.results import ENTRIES, Results
from chainfront.results.resume import Checkpoints
from chainfront.runtime.artifacts import _plain

COMMAND = ["run", "--model", "location", "--data", "tables", "--out", "out"]
SWEEP = "sweep.caps.co2=[10, -1, 5, 3]"
THREE = [(10, 10), (12, 3), (20, 0)]


class Killed(BaseException):
    pass


@pytest.mark.slow
def test_after_a_kill_finished_scenarios_are_skipped():
    cli("generate", "location", "--size", "small", "--out", "tables")
    settings = [
        "--set",
        "sweep.options.max_outside_share=[1, 0.8, 0.6, 0.4]",
        "--set",
        "workers=1",
        "--set",
        "points=3",
    ]
    process = start("chainfront", *COMMAND, *settings, log="log")
    eventually(lambda: list(Path(".out.unfinished").glob("*.json")))
    process.kill()
    process.wait()
    finished = len(list(Path(".out.unfinished").glob("*.json")))
    assert not Path("out/summary.json").exists()

    assert cli(*COMMAND, *settings).exit_code == 0
    assert sum("resumed" in each for each in read_json("out/run.json")["scenarios"].values()) == finished
    assert not Path(".out.unfinished").exists()
    resumed = result_files("out")
    cli(*COMMAND, *settings)
    assert result_files("out") == resumed


@pytest.mark.slow
@pytest.mark.parametrize(("change", "resumed"), [("nothing", 3), ("a cell", 0), ("damage", 0)])
def test_only_what_still_holds_is_resumed(change, resumed, monkeypatch):
    real = scenario.run_scenario

    def dying(case, *rest):
        if case.name == "caps.co2=3":
            raise Killed
        return real(case, *rest)

    with monkeypatch.context() as patch, pytest.raises(Killed):
        patch.setattr(scenario, "run_scenario", dying)
        run(write(sites(*THREE)), SWEEP, "workers=1")
    if change == "a cell":
        write(sites((11, 10), *THREE[1:]))
    for file in Path(".out.unfinished").iterdir() if change == "damage" else ():
        file.write_text(file.read_text()[:-9])
    assert run("tables", SWEEP).exit_code == 0
    assert sum("resumed" in each for each in read_json("out/run.json")["scenarios"].values()) == resumed
    assert read_json("out/summary.json")["best"]["cost"] == (11 if change == "a cell" else 10)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("model", "settings"),
    [
        ("network", []),
        ("planning", ["methods=ga", "ga.iterations=2"]),
        ("routing", ["points=2"]),
        ("bilevel", []),
    ],
)
def test_resumed_results_are_the_same_bytes_in_every_model(model, settings, monkeypatch):
    monkeypatch.setattr(Checkpoints, "delete", lambda self: None)
    cli("template", model)
    run(f"{model}.xlsx", "sweep.seed=[1, 2]", *settings, model=model)
    first = result_files("out")
    run(f"{model}.xlsx", "sweep.seed=[1, 2]", *settings, model=model)
    assert all(each["resumed"] for each in read_json("out/run.json")["scenarios"].values())
    assert result_files("out") == first
    assert read_json("out/summary.json")["complete"]


@pytest.mark.slow
def test_ctrl_c_writes_the_points_so_far_as_incomplete():
    cli("generate", "location", "--size", "small", "--out", "tables")
    process = start("chainfront", *COMMAND, "--set", "points=100000", log="log")
    eventually(lambda: "to go" in Path("log").read_text())
    process.send_signal(signal.SIGINT)
    assert process.wait(240) == 130
    summary = read_json("out/summary.json")
    assert (summary["complete"], summary["repeatable"], summary["points"] >= 2) == (False, False, True)
    assert "incomplete" in Path("log").read_text()


@pytest.mark.slow
@pytest.mark.parametrize(
    "command", [COMMAND, ["tune", *COMMAND[1:], "--no-track", "--method", "goal", "--factor", "beta=[1, 2]"]]
)
def test_a_write_that_fails_leaves_the_last_good_results(command):
    write(sites(*THREE))
    assert cli(*command).exit_code == 0
    before = snapshot("out")
    write(sites((11, 10), (20, 0)))
    # The kernel refuses files past this size, as it does on a full disk. The report is larger.
    script = (
        "import resource as r, chainfront.cli as c; r.setrlimit(r.RLIMIT_FSIZE, (20_000, 20_000)); c.main()"
    )
    output = shell(sys.executable, "-c", script, *command, expect=1)
    assert "could not be written to out: File too large. Any earlier ones are unchanged." in output
    assert snapshot("out") == before


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux exchanges two folders in one step")
def test_results_change_in_one_step(monkeypatch):
    run(write(sites(*THREE)))
    seen, watching = set(), [True]

    def watch(event, arguments):
        if watching and event in ("os.rename", "os.remove", "os.rmdir", "os.link"):
            present = all(Path("out", name).exists() for name in ENTRIES)
            seen.add(
                present
                and (read_json("out/summary.json")["points"], len(pd.read_parquet("out/front.parquet")))
            )

    sys.addaudithook(watch)  # it looks at the folder before every change to any file
    try:
        run(write(sites((11, 10), (20, 0))))
    finally:
        watching.clear()
    assert seen == {(3, 3), (2, 2)}
    assert sorted(path.name for path in Path().iterdir()) == ["out", "tables"]


@pytest.mark.slow
def test_an_unreachable_server_or_scheduler_leaves_the_last_good_results():
    run(write(sites(*THREE)))
    before = snapshot("out")
    with socket.socket() as ours:  # bound, so that no other program has the port, but not listening
        ours.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{ours.getsockname()[1]}"
        output = shell("chainfront", *COMMAND, expect=1, PREFECT_API_URL=f"http://me:secret@{address}/api")
        assert f"http://{address} cannot be reached" in output and "secret" not in output
        assert "cannot be reached" in shell(
            "chainfront", *COMMAND, "--scheduler", f"tcp://{address}", expect=1
        )
    assert snapshot("out") == before


def test_results_of_a_newer_format_are_refused():
    run(write(sites(*THREE)))
    Path("out/summary.json").write_text(json.dumps(read_json("out/summary.json") | {"format_version": 99}))
    with pytest.raises(InputError, match="newer chainfront"):
        Results.read(Path("out"))
    before = snapshot("out")
    for result in (cli("export", "out"), cli("compare", "out", "out"), run("tables")):
        assert (result.exit_code, "newer chainfront" in result.stderr) == (2, True)
    assert snapshot("out") == before


def test_only_passing_faults_are_worth_a_retry():
    def reading(code):
        return InputError(unreadable(OSError(code, "cause"), "demand.csv"))

    assert all(
        map(is_transient, [reading(errno.ESTALE), OSError(errno.EBUSY, "busy"), ConnectionResetError()])
    )
    assert not any(
        map(
            is_transient,
            [reading(errno.ENOENT), InputError("blank"), OSError(errno.ENOSPC, "full"), ValueError()],
        )
    )


def test_names_stay_text_in_markdown():
    assert _plain("*a* <b> [c](d) _e_ fixed_cost\n# f") == r"\*a\* \<b\> \[c\](d) \_e\_ fixed_cost \# f"
