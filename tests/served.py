"""`chainfront serve` in a process of its own, and its API."""

import contextlib
import signal
import time
from pathlib import Path

import httpx
from support import eventually, start

LOGIN = ("planner", "secret")


class Api:
    def __init__(self, port, pid):
        self.pid = pid
        self.ui = f"http://127.0.0.1:{port}"
        self.client = httpx.Client(base_url=f"{self.ui}/api", auth=LOGIN, trust_env=False, timeout=60)

    def post(self, path, **body):
        while (answer := self.client.post(path, json=body)).status_code == 503:
            time.sleep(0.5)  # its database is busy, and Prefect's own client would ask again too
        return answer.raise_for_status().json()

    def runs(self, *states):
        return self.post(
            "/flow_runs/filter", flow_runs={"state": {"name": {"any_": states}}}, sort="START_TIME_ASC"
        )

    def of_run(self, kind, run):
        return self.post(f"/{kind}/filter", flow_runs={"id": {"any_": [run["id"]]}})

    def start(self, **body):
        (deployment,) = self.post("/deployments/filter")
        return self.post(f"/deployments/{deployment['id']}/create_flow_run", **body)

    def ended(self, run):
        def read():
            now = self.client.get(f"/flow_runs/{run['id']}").json()
            return now if now["state_type"] in ("COMPLETED", "FAILED", "CRASHED") else None

        return eventually(read)


@contextlib.contextmanager
def serving(port):
    log = Path("../serve.log")
    log.write_text("")
    process = start(
        "chainfront", "serve", "--port", port, log=log, PREFECT_SERVER_API_AUTH_STRING=":".join(LOGIN)
    )
    try:
        eventually(lambda: "Stop with" in log.read_text() or process.poll() is not None)
        assert process.poll() is None, log.read_text()
        yield Api(port, process.pid)
    finally:
        process.send_signal(signal.SIGTERM)
        process.wait(120)
    assert (process.returncode, "Traceback" in log.read_text()) == (0, False), log.read_text()
