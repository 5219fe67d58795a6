"""Keeping the app closed: only this machine's own address, only our own pages, and no data without the login."""

import secrets
from collections.abc import Awaitable, Callable

from starlette.requests import Request
from starlette.responses import JSONResponse, Response

OPEN_TO_ALL = ("/page/", "/parts/", "/api/login")
"""These, and the page itself, are the same for every workspace and hold no data."""
OWN_PAGE = "x-chainfront"
"""A header that a page of another site cannot send without asking first, which the server never allows."""
HEADERS = {
    "Content-Security-Policy": "default-src 'self'; style-src 'self' 'unsafe-inline'; img-src 'self' data:; frame-ancestors 'none'",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "no-referrer",
    "Cache-Control": "no-store",
}


class Guard:
    def __init__(self, port: int, secret: str) -> None:
        self._hosts, self._secret = {f"127.0.0.1:{port}", f"localhost:{port}"}, secret
        self._cookie = f"chainfront-{port}"  # a browser shares cookies between ports

    def _knows(self, secret: str) -> bool:
        return secrets.compare_digest(secret.encode(errors="replace"), self._secret.encode())

    async def log_in(self, request: Request) -> Response:
        """The secret comes in a header, and is kept in a cookie that no script can read."""
        if not self._knows(request.headers.get(OWN_PAGE, "")):
            return refusal(401, "That is not this workspace's login.")
        response = JSONResponse({})
        response.set_cookie(self._cookie, self._secret, httponly=True, samesite="strict")
        return response

    async def __call__(
        self, request: Request, call_next: Callable[[Request], Awaitable[Response]]
    ) -> Response:
        response = self._refusal(request) or await call_next(request)
        for name, value in HEADERS.items():
            response.headers.setdefault(name, value)
        return response

    def _refusal(self, request: Request) -> Response | None:
        host, path = request.headers.get("host"), request.scope["path"]
        own_origin = f"http://{host}"
        foreign = host not in self._hosts or request.headers.get("origin", own_origin) != own_origin
        if foreign or (request.method not in ("GET", "HEAD") and OWN_PAGE not in request.headers):
            return refusal(403, "This request did not come from the app's own page.")
        if path == "/" or path.startswith(OPEN_TO_ALL) or self._knows(request.cookies.get(self._cookie, "")):
            return None
        return refusal(401, "Open the address that `chainfront app` printed. It holds the login.")


def refusal(status: int, *messages: str) -> Response:
    """The page shows these messages as they are."""
    return JSONResponse({"errors": messages}, status, HEADERS)
