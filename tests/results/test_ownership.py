"""Only what a run wrote is ever replaced."""

import json
import os
import tarfile
from pathlib import Path

import openpyxl
import pandas as pd
import pytest
from support import ROOT, cli, read_json, run, sites, snapshot, values, write

from chainfront import Results

THREE, TWO = [(10, 10), (12, 3), (20, 0)], [(11, 10), (20, 0)]
THEIRS = ["notes.txt", "plans/budget.txt", "details/2025/mine.csv", ".lock", ".writing/draft.txt"]


def plant(folder, names):
    for name in names:
        Path(folder, name).parent.mkdir(parents=True, exist_ok=True)
        Path(folder, name).write_text('{"theirs": true}')
    pd.DataFrame({"point": [1]}).to_parquet(Path(folder, "plans/budget.parquet"))
    return {path: path.read_bytes() for path in (Path(folder, n) for n in [*names, "plans/budget.parquet"])}


@pytest.mark.parametrize("name", ["run.json", "summary.json", "front.parquet", "report.html", "plan.xlsx"])
def test_another_programs_file_never_makes_a_folder_ours(name):
    plant("out", [name, "plans/budget.txt"])
    before = snapshot("out")
    result = run(write(sites(*THREE)))
    assert (result.exit_code, f"out/{name}" in result.stderr, snapshot("out")) == (2, True, before)


def test_files_added_to_our_folder_survive_and_are_not_read_as_results():
    run(write(sites(*THREE)))
    theirs = plant("out", THEIRS)
    assert run(write(sites(*TWO))).exit_code == 0
    assert theirs.items() <= snapshot("out").items()
    results = Results.read("out")
    assert (values(results.front), "budget" in results.plans) == (TWO, False)


def test_a_folder_of_the_first_release_is_ours_but_for_what_was_added():
    with tarfile.open(ROOT / "tests/package/released/0.2.0/workspace.tar.xz") as archive:
        archive.extractall(".", **({"filter": "data"} if hasattr(tarfile, "data_filter") else {}))
    out = Path("workspace/data/results/routing")
    theirs = plant(out, THEIRS)
    assert run(write(sites(*TWO)), out=out).exit_code == 0
    ours = {out / name for name in [*read_json(out / "run.json")["files"], "run.json"]}
    left = {
        path: data
        for path, data in snapshot(out).items()
        if not path.name.startswith((".git", ".chainfront"))
    }
    assert {path: data for path, data in left.items() if path not in ours} == theirs
    assert not (out / "plans/stops.parquet").exists()


def test_a_list_of_files_cannot_reach_beyond_our_entries():
    run(write(sites(*THREE)))
    Path("out/notes.txt").write_text("mine")
    record = read_json("out/run.json")
    record["files"] |= dict.fromkeys(
        ["notes.txt", "plans/../../tables/demand.csv", str(Path("tables/modes.csv").resolve())]
    )
    Path("out/run.json").write_text(json.dumps(record))
    assert run("tables").exit_code == 0
    assert all(map(os.path.exists, ["out/notes.txt", "tables/demand.csv", "tables/modes.csv"]))


@pytest.mark.sampled
@pytest.mark.parametrize("stuck", ["plan.xlsx", "run.json", "summary.json", "outbound.parquet"])
def test_one_file_that_cannot_be_replaced_leaves_the_old_results_whole(stuck, monkeypatch):
    run(write(sites(*THREE)))
    Path("out/~$plan.xlsx").write_text("Excel's lock file")
    before, real = snapshot("out"), os.replace

    def as_on_windows(source, target):
        if Path(source).name == stuck and ".chainfront" not in str(source):
            raise PermissionError(13, "Permission denied", str(source))
        real(source, target)

    monkeypatch.setattr(os, "replace", as_on_windows)
    result = run(write(sites(*TWO)))
    assert (result.exit_code, f"Close {stuck} if it is open" in result.stderr) == (1, True)
    assert snapshot("out") == before


@pytest.mark.slow
def test_a_workbook_that_was_worked_in_is_kept():
    run(write(sites(*THREE)))
    book = openpyxl.load_workbook("out/plan.xlsx")
    book["Summary"]["B1"] = "Ask the landlord"
    book.save("out/plan.xlsx")
    assert "had been edited" in run("tables").stderr
    run("tables")
    (copy,) = Path("out").glob("plan-edited-*.xlsx")
    assert openpyxl.load_workbook(copy)["Summary"]["B1"].value == "Ask the landlord"


def test_results_whose_record_was_deleted_are_still_ours():
    run(write(sites(*THREE)))
    Path("out/run.json").unlink()
    assert run("tables").exit_code == 0


def test_tuning_replaces_only_its_own():
    write(sites(*THREE))
    Path("out").mkdir()
    Path("out/design.parquet").write_text("theirs")
    command = "tune --model location --data tables --out out --no-track --method goal --factor beta=[1,2]"
    assert (cli(*command.split()).exit_code, Path("out/design.parquet").read_text()) == (2, "theirs")
