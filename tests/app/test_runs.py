"""Runs that the app starts: their endings in words, a cancel, and being killed."""

import os
import signal

import httpx
import pytest
from app_server import running_app
from pages import relocation
from support import eventually, read_json, shell

pytestmark = pytest.mark.slow


def run_of(app, name):
    return app.get(f"/studies/{name}/state")["run"]


def ended(app, name):
    return eventually(lambda: (run := run_of(app, name))["state"] not in ("running", "cancelling") and run)


def test_an_infeasible_study_says_why_and_its_run_is_in_prefect(app, name):
    app.study(name, relocation(), objectives=["cost"], caps={"cost": 1})
    app.post(f"/studies/{name}/run")
    run = ended(app, name)
    assert (run["state"], "cost" in run["message"], "Traceback" in run["message"]) == (
        "infeasible",
        True,
        False,
    )
    server, _, flow_run = run["link"].partition("/runs/flow-run/")
    login = tuple(run["login"].split(":"))
    assert (
        httpx.get(
            f"{server.removesuffix('/v2')}/api/flow_runs/{flow_run}", auth=login, trust_env=False
        ).json()["id"]
        == flow_run
    )


def test_a_cancel_keeps_the_plans_that_were_found(app, name):
    app.post("/studies", name=name, model="routing", start="po-valley")
    app.set(name, (["time_limit"], 3000), (["methods"], ["epsilon"]), (["gap"], 0))
    app.post(f"/studies/{name}/run")
    eventually(lambda: run_of(app, name)["best"])
    app.post(f"/studies/{name}/cancel")
    assert ended(app, name)["state"] == "cancelled"
    assert app.get(f"/studies/{name}/state")["results"]
    assert "interrupted" in app.client.get(f"/studies/{name}/results/report.html").text.lower()


def test_a_run_outlives_a_killed_app_and_a_killed_run_leaves_a_workspace_that_runs(tmp_path, monkeypatch):
    with running_app(tmp_path / "work") as first:
        first.study("move", relocation(), objectives=["cost"])
        first.post("/studies/move/run")
        first.process.kill()
    with running_app(tmp_path / "work") as app:
        assert ended(app, "move")["state"] == "done"
        app.set("move", (["seed"], 2))
        app.post("/studies/move/run")
        eventually(lambda: run_of(app, "move")["link"])
        os.killpg(int((app.root / ".chainfront/runs/move/pid").read_text()), signal.SIGKILL)
        assert "stopped before it ended" in ended(app, "move")["message"]
        app.post("/studies/move/run")
        assert ended(app, "move")["state"] == "done"
        monkeypatch.chdir(app.root)
        assert "didn't change" in shell("dvc", "repro", "study@move")
    assert read_json("data/results/move/summary.json")
