"""A real Dask scheduler and two worker processes on loopback. They start in a folder without the tables."""

import sqlite3
from pathlib import Path

import pytest
from support import cli, eventually, free_port, read_json, result_files, shell, start

pytestmark = pytest.mark.slow

DATA = ["--model", "location", "--data", "tables"]
SWEEP = ["--set", "sweep.options.max_outside_share=[1, 0.8, 0.6, 0.4, 0.2, 0]", "--set", "points=4"]


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    from distributed import Client

    folder, port = tmp_path_factory.mktemp("cluster"), free_port()
    address, quiet = f"tcp://127.0.0.1:{port}", ["--host", "127.0.0.1", "--no-dashboard"]
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        apart = {
            "log": "log",
            "PREFECT_HOME": str(folder),
            "DO_NOT_TRACK": "1",
            "DASK_TEMPORARY_DIRECTORY": str(folder),
        }
        scheduler = start(
            "dask", "scheduler", "--port", port, "--dashboard-address", "127.0.0.1:0", *quiet, **apart
        )
        workers = {
            name: start(
                "dask",
                "worker",
                address,
                "--nthreads",
                1,
                "--no-nanny",
                "--name",
                name,
                "--dashboard-address",
                "127.0.0.1:0",
                *quiet,
                **apart,
            )
            for name in "ab"
        }
    try:
        with Client(address, timeout=120, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=120)
            yield address, client, workers
    finally:
        for process in (*workers.values(), scheduler):
            process.kill()
            process.wait()


@pytest.fixture(autouse=True)
def tables(isolated):
    cli("generate", "location", "--size", "small", "--seed", 2, "--out", "tables")


def executed(client):
    return client.run(lambda dask_worker: dask_worker.state.executed_count)


def test_the_parts_of_one_front_go_to_both_workers(cluster):
    address, client, _ = cluster
    before = executed(client)
    shell("chainfront", "run", *DATA, "--out", "there", "--scheduler", address)
    assert all(count > before[worker] for worker, count in executed(client).items())
    cli("run", *DATA, "--out", "here")
    assert result_files("there") == result_files("here") != {}


def test_tuning_is_a_prefect_flow_whose_runs_go_to_the_workers(cluster):
    address, client, _ = cluster
    before = sum(executed(client).values())
    tuning = ["--method", "goal", "--factor", "beta=[1, 2]", "--set", "options.max_outside_share=1"]
    shell("chainfront", "tune", *DATA, "--out", "out", *tuning, "--scheduler", address)
    assert sum(executed(client).values()) - before == 9
    with sqlite3.connect(".chainfront/prefect/prefect.db") as database:
        assert list(database.execute("select name, state_type from flow_run")) == [("out", "COMPLETED")]
        tasks = set(database.execute("select name, state_type from task_run"))
    assert {(name, "COMPLETED") for name in ("out: run 1", "goal: run 9", "fit the surface")} <= tasks


def test_a_sweep_equals_the_local_one_although_a_worker_is_killed(cluster):
    address, client, workers = cluster
    process = start("chainfront", "run", *DATA, "--out", "there", *SWEEP, "--scheduler", address, log="log")
    eventually(lambda: len(client.processing()) == 2 and all(client.processing().values()))
    workers["a"].kill()
    assert process.wait(600) == 0, Path("log").read_text()
    assert len(client.nthreads()) == 1
    cli("run", *DATA, "--out", "here", *SWEEP)
    assert result_files("there") == result_files("here")
    assert read_json("there/summary.json")["complete"]
