"""`chainfront serve`, with the real Prefect server, DVC and a browser, all on loopback."""

import itertools
import time
from datetime import UTC, datetime, timedelta
from pathlib import Path

import httpx
import pandas as pd
import pytest
from served import LOGIN, serving
from support import cli, eventually, free_port, make_workspace, shell, sites, values, write

PARAMS = """
generate: {}
studies:
  own:
    model: location
    data: my tables
    schedule: {cron: "%s", timezone: Asia/Tokyo}
"""
OFTEN, SELDOM = "* * * * * */20", "0 0 1 1 *"


def front(folder="data/results/own"):
    return values(pd.read_parquet(Path(folder, "front.parquet")))


@pytest.mark.slow
def test_a_served_workspace(monkeypatch, browser):
    make_workspace(PARAMS % OFTEN, "north")
    monkeypatch.chdir("north")
    port = free_port()

    with serving(port) as api:
        assert httpx.post(f"{api.ui}/api/flows/filter", trust_env=False).status_code == 401
        assert "served already" in shell("chainfront", "serve", expect=1)
        assert api.post("/deployments/filter")[0]["schedules"][0]["schedule"]["timezone"] == "Asia/Tokyo"
        (first,) = eventually(lambda: api.runs("Completed", "Failed", "Crashed"))
        assert (first["name"], first["state_name"], front()) == ("own", "Completed", [(10, 10), (20, 0)])
        eventually(lambda: api.runs("Unchanged"))

        write(sites((11, 10), (20, 0)), "my tables")
        eventually(lambda: len(api.runs("Completed")) == 2)
        assert front() == [(11, 10), (20, 0)]
        ran = api.runs("Completed", "Unchanged")
        assert all(a["end_time"] <= b["start_time"] for a, b in itertools.pairwise(ran))
        assert shell("git", "log", "--format=%s").splitlines() == [
            "Run own",
            "Run own",
            "Set up the workspace",
        ]
        assert "11 (+10%)" in cli("compare", "HEAD~1", "HEAD").stdout
        assert "refused our credentials" in shell("chainfront", "run", "own", expect=1)

        stages = {task["name"] for task in api.of_run("task_runs", first)}
        assert {"dvc repro", "validate", "own: base", "payoff: base", "epsilon: base", "report"} <= stages
        keys = {artifact["key"]: artifact["id"] for artifact in api.of_run("artifacts", first)}
        assert set(keys) == {
            f"own-{name}"
            for name in ("validation", "payoff", "front", "solves", "front-chart", "recommendation")
        }
        logs = api.post("/logs/filter", logs={"flow_run_id": {"any_": [first["id"]]}})
        assert "payoff table: best cost" in [line["message"] for line in logs]
        look_at(browser, api, first, keys)

        # These stand for runs that fell due while nothing was serving.
        now = datetime.now(UTC)
        for later in (4, 5, 6):
            due = {
                "type": "SCHEDULED",
                "state_details": {"scheduled_time": (now + timedelta(seconds=later)).isoformat()},
            }
            api.start(state=due, tags=["auto-scheduled"])

    time.sleep(5)
    Path("params.yaml").write_text(PARAMS % SELDOM)
    write(sites((None, 10), (20, 0)), "my tables")
    with serving(port) as api:
        (failed,) = eventually(lambda: api.runs("Failed"))
        assert "row 2, column fixed_cost" in failed["state"]["message"]
        assert [
            task["run_count"] for task in api.of_run("task_runs", failed) if task["name"] == "validate"
        ] == [1]
        assert front() == [(11, 10), (20, 0)]

        write(sites((11, 10), (20, 0)), "my tables")
        other = api.ended(api.start(parameters={"settings": ["caps.co2=5"]}))
        assert (other["name"], other["state_name"]) == ("own, caps.co2=5", "Completed")
        assert (front(next(Path("data/runs/own").iterdir())), front()) == ([(20, 0)], [(11, 10), (20, 0)])
        assert len(api.runs("Failed")) == 1  # one run made up for all that were missed
        assert not api.runs("Late", "Running", "Pending")

    shell("git", "checkout", "HEAD~1", "--", ".")
    shell("dvc", "checkout", "--force")
    assert front() == [(10, 10), (20, 0)]


def look_at(browser, api, run, artifacts):
    page = browser.new_page(viewport={"width": 1400, "height": 1000})
    page.route(
        "**/*", lambda route: route.continue_() if route.request.url.startswith(api.ui) else route.abort()
    )
    page.set_default_timeout(120_000)
    page.goto(api.ui)
    page.fill("input[type=password]", ":".join(LOGIN))
    page.keyboard.press("Enter")
    page.wait_for_selector("input[type=password]", state="detached")
    root = api.ui + "/v2" * ("/v2" in page.url)
    page.goto(f"{root}/runs/flow-run/{run['id']}?tab=Artifacts")
    page.wait_for_selector("text=own-recommendation")
    assert page.get_by_text("Completed").first.is_visible()
    page.screenshot(path="../run.png", full_page=True)
    page.goto(f"{root}/artifacts/artifact/{artifacts['own-front']}")
    page.wait_for_selector("td:has-text('optimal')")
    page.screenshot(path="../front.png")
    page.goto(f"{root}/artifacts/artifact/{artifacts['own-front-chart']}")
    page.wait_for_function("[...document.images].some(image => image.naturalWidth == 760)")
    page.screenshot(path="../chart.png")
    page.close()


@pytest.mark.parametrize(
    ("schedule", "message"),
    [
        ("daily", "expected minute, hour, day"),
        ("{cron: '0 6 * * *', timezone: Europe/Pariss}", "The nearest is 'Europe/Paris'"),
        ("{cron: '0 6 * * *', zone: UTC}", "Did you mean 'timezone'?"),
        ("'0 25 * * *'", "not a valid cron line"),
        ("'0 6 30 2 *'", "never fires"),
        ("'R 6 * * *'", "no random or hashed field"),
    ],
)
def test_a_bad_schedule_is_refused_before_a_server_starts(schedule, message):
    Path("params.yaml").write_text(
        f"studies:\n  own:\n    model: location\n    data: x\n    schedule: {schedule}"
    )
    Path("dvc.yaml").touch()
    output = shell("chainfront", "serve", expect=2)
    assert "params.yaml, line 5" in output and message in output


def test_listening_beyond_loopback_needs_a_password(monkeypatch):
    from chainfront.inputs.errors import InputError
    from chainfront.operations.server import Listen

    for host in ("0.0.0.0", "::", "", "planning.example"):
        with pytest.raises(InputError, match="PREFECT_SERVER_API_AUTH_STRING"):
            Listen(host).check()
    for host in ("127.0.0.1", "::1", "localhost", None):
        Listen(host).check()
    monkeypatch.setenv("PREFECT_SERVER_API_AUTH_STRING", "planner:secret")
    Listen("0.0.0.0").check()
