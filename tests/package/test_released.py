"""The two promises: programs written against a release keep working, and what it stored still opens.

`released/VERSION` holds what that release wrote: a workspace with a study of each model, and the names of its
commands, flags, settings and columns. Never regenerate these with later code.
"""

import importlib
import inspect
import sys
import tarfile
from pathlib import Path

import pandas as pd
import pytest
import typer
from support import cli, read_json, shell, values

import chainfront
from chainfront.cli.commands import app
from chainfront.inputs.params import Origin, flattened
from chainfront.models.formats import FORMATS
from chainfront.moved import MOVED
from chainfront.studies.settings import parse_settings

RELEASE = Path(__file__).parent / "released" / "0.2.0"
SURFACE = read_json(RELEASE / "surface.json")
DOCUMENTED = {
    "solve": "chainfront.flows.api",
    "Results": "chainfront.reports.results",
    "InputError": "chainfront.inputs.errors",
    "Infeasible": "chainfront.methods.problem",
    "NoPlan": "chainfront.methods.problem",
    "solve_linopy": "chainfront.methods.standalone",
}


@pytest.fixture
def workspace(monkeypatch):
    with tarfile.open(RELEASE / "workspace.tar.xz") as archive:
        archive.extractall(".", **({"filter": "data"} if hasattr(tarfile, "data_filter") else {}))
    monkeypatch.chdir("workspace")


def test_import_paths_and_arguments():
    for name, module in DOCUMENTED.items():
        assert getattr(importlib.import_module(module), name) is getattr(chainfront, name)
    for function, arguments in {
        chainfront.solve: "model data out settings",
        chainfront.Results.read: "folder",
        chainfront.Results: "front payoff plans details instance summary run",
        chainfront.solve_linopy: "model objectives method maximise caps points gap time_limit solver workers settings",
    }.items():
        assert [
            name for name in inspect.signature(function).parameters if name in arguments.split()
        ] == arguments.split()
    shell(sys.executable, "-c", "import chainfront.flows.api; chainfront.reports.results.Results.read")


@pytest.mark.slow
def test_every_moved_module_is_found_and_loaded_once():
    check = "assert all(import_module(old) is import_module(new) for old, new in MOVED.items())"
    assert "chainfront.flows.deployed" in MOVED
    script = f"from importlib import import_module; from chainfront.moved import MOVED; {check}"
    shell(sys.executable, "-c", script, PREFECT_HOME="prefect", DO_NOT_TRACK="1")


@pytest.mark.slow
def test_the_kernels_compile_under_the_old_name():
    assert "Compiling" in shell(sys.executable, "-m", "chainfront.models.routing.compile")


def test_commands_and_flags():
    commands = typer.main.get_command(app).commands
    for name, flags in SURFACE["commands"].items():
        assert set(flags.split()) <= {
            flag for p in commands[name].params for flag in (*p.opts, *p.secondary_opts)
        }
        assert cli(name, "--help").exit_code == 0
    assert set(SURFACE["formats"].split()) <= set(FORMATS)


@pytest.mark.parametrize("model", SURFACE["models"])
def test_settings_methods_objectives_sizes_and_columns(model):
    then = {kind: names.split() for kind, names in SURFACE["models"][model].items()}
    given = {"model": model, "data": "x", "methods": then["methods"], "objectives": then["objectives"]}
    settings = parse_settings(given, Origin())
    assert set(then["settings"]) <= {
        *settings.resolved(),
        *(
            f"{group}.{key}"
            for group, own in settings.resolved().items()
            if isinstance(own, dict)
            for key in own
        ),
    }
    assert set(then["sizes"]) <= set(settings.model.sizes)
    assert set(then["columns"]) <= {f"{t.name}.{c.name}" for t in settings.model.tables for c in t.columns}


@pytest.mark.slow
@pytest.mark.parametrize("model", SURFACE["models"])
def test_stored_results_open_and_rerun(model, workspace):
    folder = Path("data/results", model)
    then = chainfront.Results.read(folder)
    assert then.front.equals(pd.read_parquet(folder / "front.parquet"))
    assert then.summary["recommended"]["reason"] in str(then)
    assert cli("export", model).exit_code == 0
    checked = cli("evaluate", "--model", model, "--data", folder / "instance", "--plan", folder)
    assert "The plan is feasible" in checked.stdout

    assert cli("run", model).exit_code == 0
    now = chainfront.Results.read(folder)
    assert values(now.front, *then.objectives) == [
        pytest.approx(row, rel=1e-4) for row in values(then.front, *then.objectives)
    ]
    assert set(then.front) <= set(now.front) and set(then.payoff) <= set(now.payoff)
    for group in ("plans", "details", "instance"):
        assert all(
            set(table) <= set(getattr(now, group)[name]) for name, table in getattr(then, group).items()
        )
    assert set(flattened(then.summary)) <= set(flattened(now.summary))
    assert set(flattened(then.run)) <= set(flattened(now.run))


@pytest.mark.slow
def test_a_stored_workspace_reproduces_and_compares_with_its_history(workspace):
    Path("params.yaml").write_text(Path("params.yaml").read_text().replace("points: 2", "points: 3"))
    assert "Running stage 'study@routing'" in shell("chainfront", "repro")
    assert "Running" not in shell("chainfront", "repro")
    assert "Study routing" in shell("chainfront", "compare", "HEAD", "routing")
