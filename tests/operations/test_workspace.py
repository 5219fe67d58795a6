"""A workspace's life with the real git and DVC: init, experiments, revisions, push and pull."""

import io
import json
import os
from pathlib import Path

import pandas as pd
import pytest
from support import ROOT, cli, make_workspace, read_json, result_files, shell, sites, snapshot, values, write

from chainfront.models.registry import MODELS
from chainfront.studies.study import load_study
from chainfront.studies.workspace import Workspace

ODD = """it's "my" $tables; x"""
PARAMS = f"""
generate: {{}}
studies:
  own:
    model: location
    data: {json.dumps(ODD)}
    recommend: cost
"""


@pytest.fixture(autouse=True)
def no_git_identity(monkeypatch, tmp_path_factory):
    monkeypatch.setenv("HOME", str(tmp_path_factory.mktemp("home")))
    monkeypatch.setenv("GIT_CONFIG_NOSYSTEM", "1")
    for name in [
        name
        for name in os.environ
        if name.startswith(("GIT_AUTHOR", "GIT_COMMITTER", "XDG_", "GIT_CONFIG_GLOBAL"))
    ]:
        monkeypatch.delenv(name)


def test_init_gives_an_example_of_each_model_and_never_overwrites(monkeypatch):
    assert cli("init", "my place").exit_code == 0
    monkeypatch.chdir("my place")
    assert shell("git", "status", "--porcelain") == ""
    workspace = Workspace(Path())
    studies = [load_study(workspace, name) for name in workspace.entries("studies")]
    assert {study.scenarios[0].settings.model.name for study in studies} == set(MODELS)
    assert cli("check", "--model", "location", "--data", "data/examples/europe").exit_code == 0

    for name in ("params.yaml", ".gitignore", ".dvc/config", "data/examples/europe/demand.csv"):
        Path(name).write_text(Path(name).read_text() + "\n")
    before = {path: content for path, content in snapshot(".").items() if ".git" not in path.parts}
    Path("dvc.yaml").unlink()
    again = cli("init", ".")
    assert (again.exit_code, "Kept as they were: params.yaml" in again.stderr) == (0, True)
    assert before.items() <= snapshot(".").items()
    assert cli("init", "params.yaml").exit_code == 2


@pytest.mark.slow
def test_experiments_revisions_and_a_remote(tmp_path, monkeypatch):
    make_workspace(PARAMS, "first")
    monkeypatch.chdir("first")
    write(sites((10, 10), (20, 0)), ODD)
    shell("dvc", "repro")
    assert json.loads(shell("dvc", "status", "--json")) == {}
    shell("git", "add", "--all")
    shell("git", "commit", "-m", "Run")

    shell("dvc", "exp", "run", "--queue", "--name", "green", "-S", "studies.own.recommend=co2")
    shell("dvc", "exp", "run", "--run-all")
    table = pd.read_csv(io.StringIO(shell("dvc", "exp", "show", "--csv"))).set_index("Experiment")
    assert table.loc["green", ["recommended.cost", "recommended.co2"]].tolist() == [20, 0]
    assert "W1 opened" in cli("compare", "HEAD", "green").stdout

    write(sites((12, 10), (20, 0)), ODD)
    shell("dvc", "exp", "run", "--name", "dearer")
    change = json.loads(shell("dvc", "metrics", "diff", "--json"))["data/results/own/summary.json"]
    assert change["recommended.cost"] == {"old": 10, "new": 12, "diff": 2}
    chart = json.loads(shell("dvc", "plots", "diff", "--json"))["data"]["data/results/own/plot.json"][0][
        "content"
    ]
    drawn = {(row["rev"], row["y"], row["x"]) for row in chart["data"]["values"]}
    assert drawn == {("HEAD", 10, 10), ("HEAD", 20, 0), ("workspace", 12, 10), ("workspace", 20, 0)}
    assert "12 (+20%)" in cli("compare", "HEAD", "own").stdout
    shell("git", "commit", "--all", "-m", "A dearer site")
    assert "12 (+20%)" in cli("compare", "HEAD~1", "HEAD").stdout
    assert "no results at HEAD~2" in cli("compare", "HEAD~2", "HEAD").stderr
    assert "no git revision" in cli("compare", "HEAD~9", "HEAD").stderr

    shell("dvc", "remote", "add", "--default", "store", tmp_path / "store")
    shell("git", "commit", "--all", "-m", "Add a remote")
    shell("dvc", "push")
    shell("git", "clone", "--quiet", ".", "../second")
    monkeypatch.chdir("../second")
    shell("dvc", "pull")
    assert result_files("data/results") == result_files("../first/data/results") != {}
    assert "Running" not in shell("chainfront", "repro")
    assert "neither in DVC's cache nor on its remote" in cli("compare", "HEAD~2", "HEAD").stderr


@pytest.mark.slow
def test_a_new_version_makes_the_stages_stale():
    from chainfront.operations.repro import stale_stages

    make_workspace("studies: {own: {model: location, data: my tables}}")
    Path(".chainfront-version").write_text("chainfront 0.0.1\n")
    shell("dvc", "repro")
    assert values(pd.read_parquet("data/results/own/front.parquet")) == [(10, 10), (20, 0)]
    assert stale_stages(Workspace(Path()), []) == ["study@own"]


@pytest.mark.slow
def test_every_example_repeats_to_the_byte_whatever_the_workers():
    cli("init", ".")
    shell("dvc", "repro")
    first = result_files("data")
    Path("params.yaml").write_text(
        (ROOT / "params.yaml").read_text().replace("\n    data:", "\n    workers: 1\n    data:")
    )
    for cached in Path(".chainfront/payoff").iterdir():
        cached.unlink()
    shell("dvc", "repro", "--force")
    assert result_files("data") == first
    assert all(read_json(path)["repeatable"] for path in Path("data/results").glob("*/summary.json"))
