"""A study that nobody watches: what is held, who hears of it, and what is kept."""

import contextlib
import json
import os
import signal
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path

import psutil
import pytest
from office import NORTH, PLANNING, SITING, saved
from served import serving
from support import cli, eventually, free_port, read_json, shell, snapshot

import chainfront
from chainfront.flows.study import run_study
from chainfront.operations.journal import Journal
from chainfront.operations.keeper import own_url
from chainfront.operations.tools import DvcError, commit, git
from chainfront.studies.study import load_study
from chainfront.studies.workspace import Workspace
from chainfront.tasks.compare_runs import Held

DEARER_NORTH = SITING["warehouses"].replace("100", "140")
HALF = "customer,quantity;Ash,30"


class Inbox(HTTPServer):
    def __init__(self):
        self.messages, self.up, self.longest = [], True, 2000
        inbox = self

        class Handler(BaseHTTPRequestHandler):
            def do_POST(self):
                message = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
                taken = inbox.up and len(message["message"]) <= inbox.longest
                inbox.messages += [(message["title"], message["message"])] * taken
                self.send_response(200 if taken else 503)
                self.end_headers()

            def log_message(self, *arguments):
                pass

        super().__init__(("127.0.0.1", 0), Handler)
        self.address = f"json://127.0.0.1:{self.server_port}/hunt3r"


@pytest.fixture
def inbox():
    with Inbox() as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield server
        server.shutdown()


def scheduled(more="", model="location", objective="cost", unattended=True):
    Path("params.yaml").write_text(
        f"studies:\n  own: {{model: {model}, data: in, objectives: [{objective}], {more}}}\n"
    )
    return run_study(load_study(Workspace(Path()), "own"), unattended).run


def test_a_run_says_what_moved_and_what_keeping_the_sites_would_cost():
    saved()
    assert "changes" not in scheduled()
    saved(warehouses=DEARER_NORTH)
    run = scheduled()
    # North now costs 260 + 40, and South still 290.
    assert run["changes"][:3] == [
        "In warehouses, fixed_cost changed for North, from 100 to 140.",
        "The recommended plan's cost went from 260 to 290 (+12%).",
        "Last time's sites, with the best flows for that, would now have a cost of 300, 10 more than the recommended plan.",
    ]
    assert "North closed" in run["changes"][3] and "South opened" in run["changes"][3]
    assert not run["notes"]
    assert "fixed_cost changed for North" in Path("data/results/own/report.html").read_text()


def test_a_plan_that_cannot_be_kept_says_why():
    saved(PLANNING)
    scheduled(model="planning", objective="mean")
    saved(PLANNING, production="plant,capacity,cost_mean;Mill,9,2")
    assert any(
        "could not be kept" in line for line in scheduled(model="planning", objective="mean")["changes"]
    )


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"demand": HALF}, "the rows of demand went from 2 to 1 (-50%)"),
        ({"demand": "customer,quantity;Ash,3;Birch,2"}, "total demand went from 50 to 5 (-90%)"),
        ({"warehouses": DEARER_NORTH}, "the recommended plan's cost went from 260 to 290"),
    ],
)
def test_a_large_swing_is_held_until_a_person_accepts_it(change, cause):
    saved()
    scheduled("max_change: 0.1")
    before = snapshot("data/results/own")
    saved(**change)
    with pytest.raises(Held, match="chainfront repro own") as held:
        scheduled("max_change: 0.1")
    assert cause in str(held.value)
    assert snapshot("data/results/own") == before
    assert cause in " ".join(scheduled("max_change: 0.1", unattended=False)["notes"])
    again = scheduled("max_change: 0.1")  # as after a kill, before the news was told
    assert again["plan_changed"] and cause in " ".join(again["notes"])
    assert scheduled("max_change: 0.05")["changes"] == ["The recommended plan is the same."]


def test_without_max_change_a_large_swing_is_a_warning():
    saved()
    scheduled()
    saved(demand=HALF)
    assert "total demand went from 50 to 30 (-40%)" in " ".join(scheduled()["notes"])


def test_settings_for_schedules_are_refused_elsewhere():
    with pytest.raises(chainfront.InputError, match="applies to the runs of `chainfront serve`"):
        chainfront.solve("location", saved(), max_change=0.1)
    assert cli("check", "--model", "location", "--data", "in", "--set", "push=true").exit_code == 2


def test_a_trouble_is_told_once_and_a_message_waits_for_its_address(inbox):
    journal = Journal(Workspace(Path()), "own")
    inbox.up = False
    for state, message in [
        ("Failed", "a"),
        ("Failed", "a"),
        ("Unchanged", ""),
        ("Failed", "a"),
        ("Held", "b"),
        ("Held", "b"),
    ]:
        journal.record(state, message, [inbox.address])
        inbox.up = True
    assert inbox.messages == [("chainfront: own failed", "own: a")] * 2 + [
        ("chainfront: own is held", "own: b")
    ]
    assert "hunt3r" not in Path(".chainfront/journal/own.json").read_text()


def test_an_alert_that_is_too_long_is_shortened_and_blocks_no_other(inbox):
    journal = Journal(Workspace(Path()), "own")
    journal.record("Failed", "a" * 2500, [inbox.address])
    journal.record("Failed", "b", [inbox.address])
    (_, first), (_, second) = inbox.messages
    assert (first[:8], first[-11:], second) == ("own: aaa", "(shortened)", "own: b")


def test_identical_runs_differ_only_in_run_json():
    saved()
    scheduled(objective="cost, co2", unattended=False)
    first = snapshot("data/results/own")
    scheduled(objective="cost, co2", unattended=False)
    assert [
        path.name for path, content in snapshot("data/results/own").items() if first[path] != content
    ] == ["run.json"]


def test_results_open_without_run_json_or_with_that_of_another_version():
    saved()
    scheduled(unattended=False)
    first = {
        path: content for path, content in snapshot("data/results/own").items() if path.name != "run.json"
    }
    wanted = read_json("data/results/own/run.json")["scenarios"]["base"]["data_hash"]
    saved(demand=HALF)
    scheduled(unattended=False)
    for path, content in first.items():  # as `dvc checkout` does
        path.write_bytes(content)
    assert chainfront.Results.read("data/results/own").run["scenarios"]["base"]["data_hash"] == wanted
    Path("data/results/own/run.json").unlink()
    assert chainfront.Results.read("data/results/own").summary["recommended"]["cost"] == NORTH


@pytest.mark.slow
def test_a_year_in_a_few_runs(inbox, monkeypatch):
    Path("work").mkdir()
    monkeypatch.chdir("work")
    monkeypatch.setenv("ALERTS", inbox.address)
    saved()
    params = "studies:\n  own: {model: location, data: in, objectives: [cost], notify: ['env:ALERTS'], max_change: 0.3, push: true}\n"
    Path("params.yaml").write_text(params)
    shell("chainfront", "init", ".")
    assert "no default remote" in shell("chainfront", "serve", expect=2)
    shell("dvc", "remote", "add", "--default", "store", Path("../store").resolve())
    shell("git", "commit", "-qam", "Add a remote")

    with serving(free_port()) as api:

        def run(**parameters):
            return api.ended(api.start(parameters=parameters))["state_name"]

        assert (run(), inbox.messages) == ("Completed", [])
        saved(warehouses=DEARER_NORTH)
        assert run() == "Completed"
        assert "would now have a cost of 300" in shell("git", "log", "-1", "--format=%b")
        saved(warehouses=DEARER_NORTH, demand=HALF)
        assert (run(), run(), run(accept=True)) == ("Held", "Held", "Completed")
        Path("params.yaml").write_text("studies: [")
        assert run() == "Failed"
        Path("params.yaml").write_text(params)

        started = api.start()
        eventually(lambda: api.runs("Running"))
        (runner,) = (
            child for child in psutil.Process(api.pid).children() if "prefect" in " ".join(child.cmdline())
        )
        os.kill(runner.pid, signal.SIGKILL)
        assert api.ended(started)["state_name"] == "Crashed"
        eventually(lambda: len(inbox.messages) == 5)

        (server,) = (
            child
            for child in psutil.Process(api.pid).children(recursive=True)
            if "chainfront.operations.guard" in child.cmdline()
        )
        server.kill()
        psutil.wait_procs([server], 60)
        assert eventually(lambda: own_url(Path(".chainfront/server"))) == f"{api.ui}/api"
        assert run() == "Unchanged"

    titles = [title.removeprefix("chainfront: own ") for title, _ in inbox.messages]
    assert titles == ["has a new plan", "is held", "has a new plan", "failed", "was cut off"]
    assert "South opened" in inbox.messages[0][1]
    assert "params.yaml" in inbox.messages[3][1]
    lines = [line.split()[3] for line in Path("../serve.log").read_text().splitlines() if "  own  " in line]
    assert lines == ["Completed", "Completed", "Held", "Held", "Completed", "Failed", "Crashed", "Unchanged"]
    assert not [path for path in Path("..").rglob("*") if path.is_file() and b"hunt3r" in path.read_bytes()]
    assert "Held" in cli("history", "own").output

    shell("git", "clone", "-q", ".", "../clone")
    monkeypatch.chdir("../clone")
    assert "290 (+12%)" in cli("compare", "HEAD~2", "HEAD~1").stdout
    listed = [line.split()[3] for line in cli("history", "own").output.splitlines()[2:5]]
    assert listed == ["260", "290", str(140 + 30 * 2)]
    assert Path(".chainfront/history/own.html").read_text().count("<circle") >= 3


def test_news_is_announced_once_even_where_nothing_can_be_printed(inbox):
    journal, (reading, writing), output = Journal(Workspace(Path()), "own"), os.pipe(), os.dup(1)
    os.close(reading)
    os.dup2(writing, 1)
    try:
        for news in ("a", "a", "b", "a"):
            journal.announce(news, [inbox.address])
        journal.record("Failed", "c", [inbox.address])
    finally:
        os.dup2(output, 1)
    assert [message for _, message in inbox.messages] == ["own: a", "own: b", "own: a", "own: c"]


@pytest.mark.parametrize(("age", "is_ours"), [(0, True), (60, False), (-60, False)])
def test_the_lock_of_a_killed_commit_goes_and_no_other(age, is_ours):
    workspace = Workspace(Path())
    git(workspace, "init", "--quiet")
    for file, when in (
        (workspace.made_state("locks") / "committing", 1e9),
        (Path(".git/index.lock"), 1e9 + age),
    ):
        file.touch()
        os.utime(file, (when, when))
    Path("a.txt").write_text("a")
    with contextlib.nullcontext() if is_ours else pytest.raises(DvcError, match=r"index\.lock"):
        assert commit(workspace, ["a.txt"], "Add a")
    assert Path(".git/index.lock").exists() != is_ours
