"""Results are never called current for inputs that they were not computed from."""

import json
import os
from pathlib import Path

import pandas as pd
import pytest
from support import cli, make_workspace, read_json, shell, sites, table, values, write

from chainfront.flows import study as flow
from chainfront.operations.repro import stale_stages
from chainfront.studies.workspace import Workspace

PARAMS = "studies:\n  own:\n    model: location\n    data: my tables\n    points: 3\n"
OUTSIDE = PARAMS + "    baseline: today\n    sweep: {data: [my tables, other]}\n"
EDITS = {
    "my tables/warehouses.csv": lambda: write(sites((11, 10), (20, 0)), "my tables"),
    "params.yaml": lambda: Path("params.yaml").write_text(OUTSIDE.replace("3", "4")),
    "other/warehouses.csv": lambda: write(sites((13, 10), (20, 0)), "other"),
    "today/warehouses.csv": lambda: today("W1"),
}


def today(site):
    plan = {
        "warehouses": table(f"warehouse,open;{site},1"),
        "outbound": table(f"warehouse,customer,quantity;{site},C,1"),
    }
    write(plan, "today")


def workspace_with_outside_files():
    make_workspace(OUTSIDE)
    write(sites((12, 10), (20, 0)), "other")
    today("W0")


@pytest.mark.slow
@pytest.mark.parametrize("edited", EDITS)
def test_a_stage_fails_if_an_input_changed_while_it_solved(edited, monkeypatch):
    Path("params.yaml").write_text(OUTSIDE)
    write(sites((10, 10), (20, 0)), "my tables"), write(sites((12, 10), (20, 0)), "other"), today("W0")
    real = flow.run_scenarios
    monkeypatch.setenv("DVC_STAGE", "study@own")
    with monkeypatch.context() as patch:
        patch.setattr(flow, "run_scenarios", lambda *given: (EDITS[edited](), real(*given))[1])
        result = cli("run", "own")
    assert (result.exit_code, f"{edited} changed while own was solved" in result.stderr) == (1, True)
    assert "changed during the run" in read_json("data/results/own/run.json")["notes"][-1]
    assert cli("run", "own").exit_code == 0


@pytest.mark.slow
def test_plain_dvc_reruns_after_an_edit_during_the_solve():
    make_workspace(PARAMS)
    # The stage's own process makes the edit as it begins to write, which is after it has read.
    Path("hook").mkdir()
    Path("hook/sitecustomize.py").write_text(
        "import pathlib, sys\n"
        "def edit(event, arguments):\n"
        "    if event == 'os.mkdir' and str(arguments[0]).endswith('-writing'):\n"
        "        file = pathlib.Path('my tables/warehouses.csv')\n"
        "        file.write_text(file.read_text().replace(',10,10', ',11,10'))\n"
        "sys.addaudithook(edit)\n"
    )
    assert "changed while own was solved" in shell("dvc", "repro", expect=255, PYTHONPATH="hook")
    assert "Running stage" in shell("dvc", "repro")
    assert values(pd.read_parquet("data/results/own/front.parquet")) == [(11, 10), (20, 0)]


@pytest.mark.slow
def test_files_outside_data_count_for_plain_dvc_and_for_repro():
    workspace_with_outside_files()
    for edit in (lambda: None, EDITS["today/warehouses.csv"], EDITS["other/warehouses.csv"]):
        edit()
        assert "Running stage" in shell("dvc", "repro")
        assert json.loads(shell("dvc", "status", "--json")) == {}
    assert read_json("data/results/own/summary.json")["baseline"]["cost"] == 20
    assert stale_stages(Workspace(Path()), []) == []

    write({"products": table("product;all")}, "other")  # no link stands for a new file
    assert stale_stages(Workspace(Path()), []) == ["study@own"]
    assert "Running stage" in shell("dvc", "repro")
    Path("other/products.csv").unlink()
    assert stale_stages(Workspace(Path()), []) == ["study@own"]


@pytest.mark.parametrize(
    ("params", "said"),
    [
        (
            PARAMS + "    scenarios: {a: {changes: [{table: demand, where: {period: 2025-01-31}}]}}",
            'line 6: "2025-01-31"',
        ),
        ("generate:\n" + PARAMS, "line 1: generate: DVC cannot read an empty section"),
        (PARAMS + "    units: {cost: '${x}'}", "line 6: studies.own.units.cost: DVC takes"),
    ],
)
def test_what_would_stop_dvc_is_refused_with_its_line(params, said):
    Path("params.yaml").write_text(params)
    Path("dvc.yaml").touch()
    for command in ("repro", "serve"):
        result = cli(command)
        assert (result.exit_code, said[:7] in result.stderr, said.split(": ")[-1] in result.stderr) == (
            2,
            True,
            True,
        )


@pytest.mark.slow
def test_a_lock_that_a_kill_left_empty_does_not_stop_dvc():
    make_workspace("studies:\n  own: {model: location, data: my tables}\n")
    lock = Path(".dvc/tmp/rwlock")
    lock.parent.mkdir(exist_ok=True)
    lock.write_text("")
    os.utime(lock, (0, 0))
    assert stale_stages(Workspace(Path()), []) == ["study@own"]
