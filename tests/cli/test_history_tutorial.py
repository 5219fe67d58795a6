"""The tutorial's second part, and an order history in a workspace."""

import re
import shlex
import shutil
from pathlib import Path

import pandas as pd
import pytest
from history import NETWORK
from office import saved
from served import serving
from support import ROOT, cli, free_port, shell


def test_the_commands_print_what_the_page_shows():
    text, codes, printed = (ROOT / "docs/guide/tutorial-history.md").read_text(encoding="utf-8"), [], ""
    shutil.copytree(ROOT / "data/examples/webshop", "webshop", ignore=shutil.ignore_patterns("tariffs.csv"))
    for kind, block in re.findall(r"```(yaml|sh|text)\n(.*?)```", text, re.DOTALL):
        if kind == "yaml":
            Path("params.yaml").write_text(block, encoding="utf-8")
        elif kind == "sh":
            result = cli(*shlex.split(block)[1:])
            codes, printed = [*codes, result.exit_code], " ".join((result.stderr + result.stdout).split())
        else:
            for line in block.splitlines():
                assert line == "…" or " ".join(line.split()) in printed
    assert codes == [2, 0, 0]
    assert (cli("check", "webshop").exit_code, cli("candidates", "webshop", "--count", 1).exit_code) == (0, 0)


@pytest.mark.slow
def test_a_scheduled_run_picks_up_new_orders():
    saved(NETWORK)
    Path("params.yaml").write_text("studies:\n  own: {model: design, data: in, objectives: [cost]}\n")
    shell("chainfront", "init", ".")
    with serving(free_port()) as api:
        for lines, total in ((NETWORK["shipments"], 42), (NETWORK["shipments"] + ";5,East,Ash,8,", 50)):
            saved(NETWORK, shipments=lines)
            assert api.ended(api.start())["state_name"] == "Completed"
            assert pd.read_parquet("data/results/own/instance/demand.parquet")["quantity"].sum() == total
        assert "own-aggregation" in {artifact["key"] for artifact in api.post("/artifacts/filter")}
        assert "aggregate" in {task["name"] for task in api.post("/task_runs/filter")}
    assert "data/results/own/instance" in Path("dvc.lock").read_text()
