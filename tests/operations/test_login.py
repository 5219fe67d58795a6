"""The workspace's server is closed by default. Every server here is one that the test starts, on loopback."""

import contextlib
import http.server
import signal
import stat
import threading
from pathlib import Path

import httpx
import pytest
from support import eventually, free_port, make_workspace, shell, snapshot, start

from chainfront.operations.guard import Guard

OWN, PROXY = "127.0.0.1:4200", "https://plans.example"


@pytest.mark.parametrize(
    ("headers", "origins", "passes"),
    [
        ({"host": OWN}, [], True),
        ({"host": "localhost:9000", "origin": "http://localhost:9000"}, [], True),  # through a tunnel
        ({"host": "[::1]:4200"}, [], True),
        ({"host": OWN, "origin": "http://127.0.0.1:8000"}, [], False),
        ({"host": OWN, "origin": "null"}, [], False),
        (
            {
                "host": "other.example:4200",
                "origin": "http://other.example:4200",
                "sec-fetch-site": "same-origin",
            },
            [],
            False,
        ),
        ({"host": "127.0.0.1.other.example"}, [], False),
        ({}, [], False),
        ({"host": "plans.example", "origin": PROXY}, [PROXY], True),
        ({"host": OWN, "origin": PROXY, "sec-fetch-site": "same-origin"}, [], True),
    ],
)
def test_which_requests_pass(headers, origins, passes):
    assert (Guard(None, False, origins).refusal(headers) is None) == passes


@contextlib.contextmanager
def another_site():
    """An empty page, which also stands for a proxy: it notes each request."""
    asked = []

    class Page(http.server.BaseHTTPRequestHandler):
        def do_GET(self):
            asked.append(self.path)
            self.send_response(200)
            self.send_header("Content-Type", "text/html")
            self.end_headers()

        do_POST = do_CONNECT = do_GET

        def log_message(self, *_):
            pass

    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), Page) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}", asked
        server.shutdown()


def listening_ports(pid):
    import psutil

    family = [psutil.Process(pid), *psutil.Process(pid).children(recursive=True)]
    return {c.laddr for process in family for c in process.net_connections() if c.status == "LISTEN"}


@pytest.mark.slow
def test_with_nothing_set_up_only_the_owner_gets_in(monkeypatch, browser):
    make_workspace("studies: {own: {model: location, data: my tables}}", "north")
    monkeypatch.chdir("north")
    port, log = free_port(), Path("../serve.log")
    ui = f"http://127.0.0.1:{port}"
    with another_site() as (site, asked):
        proxied = {"HTTP_PROXY": site, "http_proxy": site, "NO_PROXY": "", "no_proxy": ""}
        process = start("chainfront", "serve", "--port", port, log=log, **proxied)
        try:
            eventually(lambda: "Stop with" in log.read_text() or process.poll() is not None)
            file = Path(log.read_text().split("prints: cat ")[1].splitlines()[0])
            secret = file.read_text().strip()
            assert stat.S_IMODE(file.stat().st_mode) == 0o600
            assert listening_ports(process.pid) == {("127.0.0.1", port)}

            def status(**given):
                return httpx.post(f"{ui}/api/deployments/filter", trust_env=False, **given).status_code

            login = tuple(secret.split(":"))
            assert (status(), status(auth=login)) == (401, 200)
            assert status(auth=login, headers={"Host": f"other.example:{port}"}) == 403
            assert "north/own" in shell("prefect", "deployment", "ls", COLUMNS="200", DO_NOT_TRACK="1")
            shell("chainfront", "run", "own", **proxied)
            shell("chainfront", "run", "own", PREFECT_API_URL=f"{ui}/api")
            assert asked == []

            page = browser.new_page()
            page.route("**/*", lambda r: r.continue_() if r.request.url.startswith((ui, site)) else r.abort())
            page.set_default_timeout(120_000)
            page.goto(ui)
            page.fill("input[type=password]", secret)
            page.keyboard.press("Enter")
            page.wait_for_selector("input[type=password]", state="detached")
            page.goto(f"{ui}{'/v2' * ('/v2' in page.url)}/deployments")
            page.wait_for_selector("text=own")

            (deployment,) = httpx.post(f"{ui}/api/deployments/filter", auth=login, trust_env=False).json()
            page.unroute("**/*")
            page.goto(site)
            tries = """async ([url, socket, secret]) => {
                await fetch(url, {method: "POST", mode: "no-cors", body: "{}"}).catch(() => 0);
                const headers = {"Content-Type": "application/json", Authorization: "Basic " + btoa(secret)};
                const sent = await fetch(url, {method: "POST", headers, body: "{}"}).then(() => "sent", () => "refused");
                const joined = await new Promise(done => Object.assign(new WebSocket(socket, "prefect"),
                    {onopen: () => done("joined"), onerror: () => done("refused")}));
                return [sent, joined];
            }"""
            run_it = f"{ui}/api/deployments/{deployment['id']}/create_flow_run"
            assert (
                page.evaluate(tries, [run_it, f"ws://127.0.0.1:{port}/api/events/out", secret])
                == ["refused"] * 2
            )
            runs = httpx.post(f"{ui}/api/flow_runs/filter", auth=login, trust_env=False).json()
            assert [run["deployment_id"] for run in runs] == [None, None]  # the two from the command line
            page.close()

            # While a study runs, Prefect's runner listens for its child on one more port.
            run = httpx.post(run_it, json={}, auth=login, trust_env=False).json()
            ((host, other),) = eventually(lambda: listening_ports(process.pid) - {("127.0.0.1", port)})
            assert host == "127.0.0.1"
            with pytest.raises(httpx.TransportError):
                httpx.post(f"http://{host}:{other}/shutdown", trust_env=False)
            address = f"{ui}/api/flow_runs/{run['id']}"
            eventually(lambda: httpx.get(address, auth=login, trust_env=False).json()["end_time"])
            assert httpx.get(address, auth=login, trust_env=False).json()["state_name"] == "Completed"
        finally:
            process.send_signal(signal.SIGTERM)
            process.wait(120)
    holders = [path for path, content in snapshot("..").items() if login[1].encode() in content]
    assert [path.resolve() for path in holders] == [file]
    assert ".chainfront" not in shell("git", "status", "--porcelain", "--untracked-files=all")
