"""The real thing: DVC runs the stages, and a real Prefect server records them."""

import shutil
import sqlite3
from pathlib import Path

import pandas as pd
import pytest
from support import make_workspace, read_json, shell, sites, snapshot, start, values, write

PARAMS = """
generate:
  tiny: {model: location, size: tiny, seed: 1}
studies:
  own: {model: location, data: "my tables"}
  random: {model: location, data: data/generated/tiny, methods: [epsilon, goal]}
"""


def recorded(table):
    with sqlite3.connect(".chainfront/prefect/prefect.db") as database:
        return sorted(database.execute(f"select name, state_type from {table}"))


def stages_run(output):
    return [line.split("'")[1] for line in output.splitlines() if line.startswith("Running stage")]


@pytest.mark.slow
def test_repro_reruns_only_what_changed_and_keeps_the_last_good_results():
    make_workspace(PARAMS)
    output = shell("chainfront", "repro")
    assert output.splitlines()[-1] == f"Report: {Path('data/results/own/report.html').resolve()}"
    assert sorted(stages_run(output)) == ["generate@tiny", "study@own", "study@random"]
    assert recorded("flow_run") == [("own", "COMPLETED"), ("random", "COMPLETED")]
    stages = ["validate", "payoff: base", "epsilon: base", "verify: base", "report"]
    assert recorded("task_run") == sorted(
        (name, "COMPLETED")
        for name in [*stages * 2, "generate tiny", "goal: base", "own: base", "random: base"]
    )
    log = Path(".chainfront/server/server.log").read_text()
    assert not Path(".chainfront/server/url").exists()
    assert "recommended.cost" in shell("dvc", "metrics", "show")

    assert stages_run(shell("chainfront", "repro")) == []
    assert Path(".chainfront/server/server.log").read_text() == log  # no server was started

    write(sites((11, 10), (20, 0)), "my tables")
    assert stages_run(shell("dvc", "repro")) == ["study@own"]
    assert values(pd.read_parquet("data/results/own/front.parquet")) == [(11, 10), (20, 0)]

    Path("params.yaml").write_text(PARAMS.replace("goal]", "goal], goal: {beta: 2}"))
    assert stages_run(shell("dvc", "repro")) == ["study@random"]
    assert read_json("data/results/random/run.json")["scenarios"]["base"]["payoff_reused"]

    before = snapshot("data/results")
    write(sites((None, 10), (20, 0)), "my tables")
    output = shell("chainfront", "repro", expect=2)
    assert "row 2, column fixed_cost" in output and "Out of date: data/results/own" in output
    shell("dvc", "repro", expect=255)
    assert snapshot("data/results") == before


@pytest.mark.slow
def test_two_tracked_runs_at_once_share_a_server_and_deleted_results_are_recomputed():
    make_workspace(PARAMS)
    runs = [start("chainfront", "run", name, "--track") for name in ("own", "random")]
    for process in runs:
        output = process.communicate(timeout=600)[0]
        assert (process.returncode, "Traceback" in output, "Warning" in output) == (0, False, False), output
    assert recorded("flow_run") == [("own", "COMPLETED"), ("random", "COMPLETED")]
    Path("data/results/own/front.parquet").unlink()
    shutil.rmtree(".chainfront/payoff")
    shell("chainfront", "run", "own")
    assert values(pd.read_parquet("data/results/own/front.parquet")) == [(10, 10), (20, 0)]


def test_a_study_name_that_a_shell_would_read_is_refused():
    Path("params.yaml").write_text('studies: {"a; b": {model: location, data: x}}')
    assert "only letters, digits" in shell("chainfront", "repro", expect=2)
