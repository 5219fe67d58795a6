"""Serving the app on loopback."""

import asyncio
import contextlib
import html
import logging
import os
import socket
import threading
import webbrowser
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path

import uvicorn
from filelock import FileLock
from starlette.applications import Starlette
from starlette.middleware import Middleware
from starlette.middleware.base import BaseHTTPMiddleware
from starlette.responses import FileResponse
from starlette.routing import Mount, Route
from starlette.staticfiles import StaticFiles
from starlette.types import ASGIApp, Receive, Scope, Send

from .. import reports
from ..inputs.errors import InputError
from ..operations import login
from ..operations.tools import DvcError
from ..studies.workspace import Workspace
from .guard import Guard, refusal

PAGE = Path(__file__).parent / "page"
PARTS = Path(reports.__file__).parent / "assets" / "parts"
USUAL_PORT = 4300


def create_app(guard: Guard, api: Future[ASGIApp]) -> Starlette:
    """The page is served at once. Its requests wait for `api`, which takes a few seconds to load."""

    async def once_loaded(scope: Scope, receive: Receive, send: Send) -> None:
        loaded = await asyncio.shield(asyncio.wrap_future(api))
        await loaded(scope, receive, send)

    routes = [
        Route("/", lambda _: FileResponse(PAGE / "index.html")),
        Mount("/page", StaticFiles(directory=PAGE)),
        Mount("/parts", StaticFiles(directory=PARTS)),
        Route("/api/login", guard.log_in, methods=["POST"]),
        Mount("/api", once_loaded),
    ]
    return Starlette(routes=routes, middleware=[Middleware(BaseHTTPMiddleware, dispatch=guard)])


def serve(folder: Path, port: int | None, open_browser: bool, announce: Callable[[str], None]) -> None:
    """Serve until stopped. `announce` gets the address, which holds the login."""
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder}: this is a file, and a workspace is a folder.")
    workspace = Workspace(folder.resolve())
    secret = login.secret_of(state := workspace.made_state("app")).partition(":")[2]
    with _listening(port) as listener, ThreadPoolExecutor(1) as pool, _prefect_lease(workspace):
        port = int(listener.getsockname()[1])
        app = create_app(Guard(port, secret), pool.submit(_api_of, workspace))
        announce(address := f"http://127.0.0.1:{port}/#login={secret}")
        if open_browser:
            _open_in_browser(address, state / "open.html")
        config = uvicorn.Config(app, log_level=logging.ERROR, access_log=False, timeout_graceful_shutdown=3)
        uvicorn.Server(config).run([listener])


def _prefect_lease(workspace: Workspace) -> FileLock:
    """While this is held, a Prefect server that a run has started stays up, so that the links to its runs work."""
    return FileLock(workspace.made_state("server") / f"app-{os.getpid()}.lease")


def _api_of(workspace: Workspace) -> ASGIApp:
    from ..operations.init import initialise
    from .api import create_api

    try:
        if not all((workspace.root / name).exists() for name in ("params.yaml", "dvc.yaml", ".dvc", ".git")):
            initialise(workspace.root)
    except (InputError, DvcError, OSError) as error:
        return refusal(503, f"The workspace could not be made. {error}")
    return create_api(workspace.root)


def _open_in_browser(address: str, private_file: Path) -> None:
    """Other users can read a command's arguments, so the browser is given a private file and not the address."""
    private_file.write_text(f'<meta http-equiv="refresh" content="0; url={html.escape(address)}">')
    threading.Thread(target=webbrowser.open, args=[private_file.as_uri()], daemon=True).start()


def _listening(port: int | None) -> socket.socket:
    for each in [port] if port else [USUAL_PORT, 0]:
        with contextlib.suppress(OSError):
            return socket.create_server(("127.0.0.1", each))
    raise InputError(f"port {port} is in use, or not allowed. Choose another with --port.")
