"""`chainfront app` in a process of its own, and a browser's page or a plain client that is logged in to it."""

import contextlib
import re
import signal
from pathlib import Path

import httpx
from support import eventually, free_port, start


class App:
    def __init__(self, root, process, address):
        self.root, self.process, self.address = Path(root).resolve(), process, address
        self.origin, _, secret = address.partition("/#login=")
        self.client = httpx.Client(
            base_url=f"{self.origin}/api", headers={"x-chainfront": "1"}, trust_env=False, timeout=240
        )
        self.client.post("/login", headers={"x-chainfront": secret}).raise_for_status()

    def get(self, path, **query):
        return _answer(self.client.get(path, params=query))

    def post(self, path, query=None, **body):
        return _answer(self.client.post(path, params=query, json=body))

    def study(self, name, tables, model="design", **settings):
        """A study of these tables, made as the page makes it. Returns its folder."""
        self.post("/studies", name=name, model=model, start="files")
        for table, frame in tables.items():
            self.upload(name, f"{table}.csv", frame.to_csv(index=False).encode())
        if settings:
            self.set(name, *(([key], value) for key, value in settings.items()))
        return self.root / "data/studies" / name

    def upload(self, study, name, content):
        return _answer(self.client.put(f"/studies/{study}/upload", params={"name": name}, content=content))

    def set(self, study, *edits):
        stamp = self.get(f"/studies/{study}")["settings_stamp"]
        return self.post(f"/studies/{study}/settings", edits=edits, message="Set", stamp=stamp)

    def edit(self, study, file, **edit):
        stamp = self.get(f"/studies/{study}/file", file=file)["stamp"]
        return self.post(f"/studies/{study}/file/edit", {"file": file}, stamp=stamp, **edit)

    def page(self, browser, view="", width=1366):
        """The page, and a list that collects its errors, dialogs and requests to anywhere else."""
        page, trouble = browser.new_context(viewport={"width": width, "height": 860}).new_page(), []
        page.set_default_timeout(120_000)
        page.on("pageerror", lambda error: trouble.append(error.stack))
        page.on("dialog", lambda dialog: (trouble.append(dialog.message), dialog.dismiss()))
        page.on("console", lambda said: "Content Security" in said.text and trouble.append(said.text))
        page.on(
            "request",
            lambda sent: (
                re.match("http", sent.url)
                and not sent.url.startswith(self.origin)
                and trouble.append(sent.url)
            ),
        )
        page.goto(self.address)
        page.get_by_role("heading", name="Start a study").wait_for()
        if view:
            page.goto(f"{self.origin}/#/{view}")
        return page, trouble


class Refused(Exception):
    pass


def _answer(response):
    if response.is_error:
        raise Refused(f"{response.status_code}: {' '.join(response.json()['errors'])}")
    return response.json()


@contextlib.contextmanager
def running_app(root):
    log = Path(root).resolve().with_suffix(".log")
    log.write_text("")
    process = start("chainfront", "app", root, "--port", free_port(), "--no-browser", log=log)
    try:
        eventually(lambda: "Stop with" in log.read_text() or process.poll() is not None)
        assert process.poll() is None, log.read_text()
        yield App(root, process, re.search(r"http://\S+", log.read_text())[0])
    finally:
        process.send_signal(signal.SIGINT)
        process.wait(120)
    assert "Traceback" not in log.read_text(), log.read_text()
