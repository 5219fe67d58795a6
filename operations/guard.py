"""The workspace's Prefect server, closed to web pages. Run as a module, with a host and a port.

Any page open in the user's browser can send requests to loopback. The login stops them, and so does this
guard: `Origin` gives a foreign page away, and `Host` a foreign name that was pointed at this machine.
"""

import os
import sys
from collections.abc import Mapping, Sequence
from typing import Any
from urllib.parse import urlsplit

from starlette.datastructures import Headers
from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from ..runtime.environment import is_loopback

ORIGINS = "PREFECT_SERVER_CORS_ALLOWED_ORIGINS"


class Guard:
    def __init__(self, app: ASGIApp, any_host: bool, origins: Sequence[str]) -> None:
        self.app, self.any_host, self.origins = app, any_host or "*" in origins, origins

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_unframed(message: Message) -> None:
            if message["type"] == "http.response.start":
                message["headers"] = [*message.get("headers", ()), (b"x-frame-options", b"SAMEORIGIN")]
            await send(message)

        if scope["type"] == "lifespan" or not (reason := self.refusal(Headers(scope=scope))):
            await self.app(scope, receive, send_unframed)
        elif scope["type"] == "websocket":
            await send({"type": "websocket.close", "code": 1008})
        else:
            await PlainTextResponse(f"{reason} To allow it, list it in {ORIGINS}.", 403)(scope, receive, send)

    def refusal(self, headers: Mapping[str, str]) -> str | None:
        """The reason to refuse a request with these headers, or None to allow it."""
        host, origin = headers.get("host", ""), headers.get("origin")
        name = _name_in(f"//{host}")
        if not (self.any_host or is_loopback(name) or (name and name in map(_name_in, self.origins))):
            return "This server does not answer to that name."
        # A proxy in front may rewrite Host, but the browser still says whether the page is our own.
        own = (
            origin is None
            or origin.partition("://")[2] == host
            or headers.get("sec-fetch-site") == "same-origin"
        )
        return (
            None if own or {origin, "*"} & set(self.origins) else "This server answers no other site's pages."
        )


def _name_in(address: str) -> str:
    try:
        return urlsplit(address).hostname or ""
    except ValueError:
        return ""


def _serve(host: str, port: str) -> None:
    origins = [origin.strip() for origin in os.environ.get(ORIGINS, "").split(",") if origin.strip()]
    os.environ[ORIGINS] = ",".join(origins) or os.environ["PREFECT_API_URL"].removesuffix("/api")

    import uvicorn
    from prefect.server.api.server import create_app

    app: Any = create_app(final=True)
    # On other interfaces any Host is accepted: we cannot know the machine's names, and the user has had to set a
    # password.
    uvicorn.run(Guard(app, not is_loopback(host), origins), host=host, port=int(port), log_level="warning")


if __name__ == "__main__":
    _serve(*sys.argv[1:])
