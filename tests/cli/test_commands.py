"""The commands, as a user meets them: output, files and exit codes."""

import sys
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest
from support import CASES, cli, read_json, run, shell, sites, snapshot, values, write

from chainfront.models.registry import MODELS

SMALL = CASES / "location-small" / "tables"
THREE = [(10, 10), (12, 3), (20, 0)]


def test_a_run_writes_its_files_and_ends_with_the_report():
    result = run(write(sites(*THREE)), "methods=[epsilon, goal]")
    assert result.exit_code == 0
    assert result.stdout.splitlines()[-1] == f"Report: {Path('out/report.html').resolve()}"
    assert "Open the warehouse W1." in result.stdout and "knee" in result.stdout
    front = pd.read_parquet("out/front.parquet")
    assert list(front) == ["scenario", "method", "point", "cost", "co2", "status", "gap"]
    assert front["point"].tolist() == [1, 2, 3, 4]
    assert list(pd.read_parquet("out/payoff.parquet")) == ["scenario", "first", "cost", "co2"]
    assert list(pd.read_parquet("out/plans/outside.parquet")) == [
        "point",
        "customer",
        "product",
        "mode",
        "quantity",
    ]
    summary = read_json("out/summary.json")
    assert (summary["format_version"], summary["complete"], summary["recommended"]["point"]) == (1, True, 2)
    assert read_json("out/run.json")["scenarios"]["base"]["settings"]["gap"] == 1e-4
    assert cli("check", "--model", "location", "--data", "out/instance").exit_code == 0


def test_bad_input_leaves_earlier_results_untouched():
    run(write(sites(*THREE)))
    before = snapshot("out")
    result = run(write(sites((None, 1), *THREE)))
    assert result.exit_code == 2
    assert "warehouses.csv, row 2, column fixed_cost" in result.stderr
    assert snapshot("out") == before


def test_infeasible_and_out_of_time_have_their_own_codes():
    result = run(write(sites((1, 1), demand=100, capacity=90)))
    assert (result.exit_code, "by 10" in result.stderr) == (3, True)
    result = run(SMALL, "time_limit=1e-9")
    assert (result.exit_code, "time_limit" in result.stderr) == (4, True)
    assert not Path("out").exists()


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        ("pionts=3", "Did you mean 'points'?"),
        ("options.single_sorce=true", "Did you mean 'single_source'?"),
        ("single_source=true", "Did you mean 'options.single_source'?"),
        ("goal.range.cost=[1, 2]", "Did you mean 'ranges'?"),
        ("goal.ranges.cost=[2, 1]", "2 is above 1"),
        ("methods=epsilom", "Did you mean 'epsilon'?"),
        ("caps.c02=1", "Did you mean 'co2'?"),
        ("options.max_outside_share=2", "less than or equal to 1"),
        ("points=some", "'all'"),
        ("sweep.points=3", "expected a list"),
        ("points", "KEY=VALUE"),
        ("points=[", "not valid YAML"),
    ],
)
def test_bad_settings(setting, message):
    result = run(SMALL, setting)
    assert result.exit_code == 2
    assert message in result.stderr


def test_params_are_yaml_1_2_and_errors_name_their_line():
    write(sites(*THREE), "NO")
    Path("params.yaml").write_text("studies:\n  one:\n    model: location\n    data: NO\n    gap: 1e-5\n")
    assert cli("run", "one").exit_code == 0
    assert read_json("data/results/one/run.json")["scenarios"]["base"]["settings"]["gap"] == 0.00001
    Path("params.yaml").write_text("studies:\n  one:\n    model: location\n    data: NO\n    gapp: 1\n")
    assert "params.yaml, line 5: studies.one.gapp: unknown key" in cli("run").stderr
    assert "Did you mean 'one'?" in cli("run", "onee").stderr


@pytest.mark.slow
def test_the_payoff_table_is_reused_until_the_program_changes():
    Path("params.yaml").write_text("studies: {one: {model: location, data: tables}}")

    def reused(pairs, *settings):
        write(sites(*pairs))
        assert cli("run", "one", *settings).exit_code == 0
        assert values(pd.read_parquet("data/results/one/payoff.parquet")) == [pairs[0], pairs[-1]]
        return read_json("data/results/one/run.json")["scenarios"]["base"]["payoff_reused"]

    assert not reused(THREE)
    assert reused(THREE, "--set", "points=4", "--set", "goal.w=2", "--method", "goal")
    assert not reused([(11, 10), *THREE[1:]])
    for cached in Path(".chainfront/payoff").iterdir():
        cached.write_bytes(b"damaged")
    assert not reused(THREE)


def test_a_sweep_has_a_scenario_for_each_combination_even_an_infeasible_one():
    result = run(
        write(sites(*THREE)),
        "objectives=[cost]",
        "sweep={caps.co2: [10, 5, -1], options.single_source: [true]}",
    )
    assert result.exit_code == 0
    front = pd.read_parquet("out/front.parquet")
    assert front["scenario"].tolist() == ["caps.co2=10, single_source=true", "caps.co2=5, single_source=true"]
    assert values(front) == THREE[:2]
    assert (
        read_json("out/summary.json")["scenarios"]["caps.co2=-1, single_source=true"]["outcome"]
        == "infeasible"
    )


def test_a_plan_that_fails_evaluate_is_never_written(monkeypatch):
    model = MODELS["location"]

    def forgetful(instance, options):
        return model.formulate(instance | {"demand": instance["demand"].assign(quantity=0.5)}, options)

    monkeypatch.setitem(MODELS, "location", replace(model, formulate=forgetful))
    result = run(write(sites(*THREE)))
    assert (result.exit_code, "its demand is 1" in result.stderr) == (1, True)
    assert not Path("out").exists()


def test_users_files_are_never_overwritten():
    folder = write(sites(*THREE))
    before = snapshot(folder)
    assert cli("generate", "location", "--out", folder).exit_code == 2
    assert run(folder, out=folder).exit_code == 0
    assert before.items() <= snapshot(folder).items()
    write(sites(*THREE), "mine/plans")
    assert run(folder, out="mine").exit_code == 2


def test_evaluate_takes_results_a_workbook_and_a_plan_of_ones_own():
    run(write(sites(*THREE)))
    command = ("evaluate", "--model", "location", "--data", "tables", "--plan")
    for plan, cost in ((["out"], 12), (["out/plan.xlsx"], 12), (["out/plans", "--point", 3], 20)):
        result = cli(*command, *plan)
        assert result.exit_code == 0
        assert ["cost", "total", str(cost)] in [line.split() for line in result.stdout.splitlines()]
    assert "--point" in cli(*command, "out/plans").stderr
    own = write(
        {"outbound": pd.DataFrame({"warehouse": ["W0"], "customer": ["C"], "quantity": [0.5]})}, "own"
    )
    result = cli(*command, own)
    assert (result.exit_code, "gets 0.5" in result.stdout) == (3, True)


@pytest.mark.sampled
@pytest.mark.parametrize(
    ("format", "text", "settings", "front"),
    [
        # W1 takes 4 of the 6 at 12/6 each, and W2 the other 2 at 30/6 each.
        ("orlib", "2 1\n 4 10.\n 5 20.\n 6\n 12. 30.\n", ["objectives=[cost]"], [(10 + 20 + 8 + 10, 0)]),
        ("uflp", "1 2\n 1 5\n 7 2\n 10 20\n 30 3\n", ["options.single_source=true"], [(11, 37), (25, 5)]),
        # Through W2: fixed costs 100 + 20, and 3 units at 2 + 1.
        ("tscflp", "1 2 1\n 3\n 9 100\n 1 2\n 9 10\n 9 20\n 8 1\n", ["objectives=[cost]"], [(129, 0)]),
    ],
)
def test_import(format, text, settings, front):
    Path("file.txt").write_text(text)
    assert cli("import", format, "file.txt", "--out", "tables").exit_code == 0
    run("tables", *settings)
    assert values(pd.read_parquet("out/front.parquet")) == front
    for damaged, cause in (
        (text[:-3] + " x", "found 'x'"),
        (text[:8], "the file ends"),
        (text + "1", "end of the file"),
    ):
        Path("file.txt").write_text(damaged)
        result = cli("import", format, "file.txt", "--out", "tables")
        assert (result.exit_code, cause in result.stderr) == (2, True), result.stderr


def test_import_asks_for_a_capacity_that_the_file_leaves_open():
    Path("file.txt").write_text("1 1\n capacity 10.\n 6\n 12.\n")
    assert "--capacity" in cli("import", "orlib", "file.txt", "--out", "tables").stderr
    assert cli("import", "orlib", "file.txt", "--out", "tables", "--capacity", 8).exit_code == 0
    assert pd.read_parquet("tables/warehouses.parquet")["capacity"].tolist() == [8]


@pytest.mark.slow
def test_results_repeat_to_the_byte_whatever_the_workers_and_hash_seed():
    seen = []
    for n in ("1", "2"):
        shell(
            "chainfront",
            "generate",
            "location",
            "--size",
            "small",
            "--seed",
            3,
            "--out",
            "tables",
            PYTHONHASHSEED=n,
        )
        settings = ["--set", f"workers={n}", "--set", "options.max_outside_share=0.2"]
        shell(
            "chainfront",
            "run",
            "--model",
            "location",
            "--data",
            "tables",
            "--out",
            "out",
            *settings,
            PYTHONHASHSEED=n,
        )
        seen.append(
            {
                path: content
                for path, content in snapshot(".").items()
                if path.suffix == ".parquet" or "summary" in path.name
            }
        )
    assert seen[0] == seen[1]


def test_help_imports_nothing_slow():
    script = "import sys, chainfront.cli.commands; print(sorted({'pandas', 'numpy', 'prefect', 'pydantic'} & set(sys.modules)))"
    assert shell(sys.executable, "-c", script).strip() == "[]"
