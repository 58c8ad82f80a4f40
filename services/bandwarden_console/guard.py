"""What every request passes before any route sees it. A new route is therefore closed unless it is named here."""

from __future__ import annotations

import re
from collections.abc import Callable
from urllib.parse import quote, urlsplit

import structlog
from fastapi import Request, Response
from fastapi.responses import RedirectResponse
from prometheus_client import Counter
from starlette.datastructures import MutableHeaders
from starlette.exceptions import HTTPException
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from bandwarden_console.language import VIEWER, viewer_of
from bandwarden_console.rendering import wants_json
from bandwarden_console.web import API, WORKBENCH_API, WebSettings, is_loopback

REQUESTS = Counter("bandwarden_archive_http_requests", "Requests to the console and the API", ["status"])

_SAFE_METHODS = ("GET", "HEAD")
_OPEN_PATHS = ("/sign-in", "/sign-out", "/preferences")
_UPLOAD_PATHS = (f"{API}/uploads", f"{API}/register/table", "/api/register-preview")
_SMALL_BODY_BYTES = 16 * 2**10


class Guard:
    def __init__(
        self, app: ASGIApp, settings: WebSettings, answer_failure: Callable[[Request, Exception], Response]
    ) -> None:
        self._app = app
        self._settings = settings
        self._answer_failure = answer_failure
        self._hosts = {*self._settings.allowed_hosts, self._settings.http_host.lower()} - {"0.0.0.0", "::"}
        self._headers = _protective_headers(self._settings)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        request, status = Request(scope), 0
        request.state.user, request.state.has_accounts = None, False
        VIEWER.set(viewer_of(request))

        async def send_protected(message: Message) -> None:
            nonlocal status
            if message["type"] == "http.response.start":
                status = message["status"]
                headers = MutableHeaders(scope=message)
                headers.update(self._headers)
                headers["Cache-Control"] = "no-cache" if scope["path"].startswith("/static/") else "no-store"
            await send(message)

        try:
            self._refuse_foreign_host(request)
            _refuse_cross_site(request)
            respond = await _admit(request) or self._app
            await respond(scope, self._limited(request, receive), send_protected)
        except Exception as error:
            if status:
                raise
            await self._answer_failure(request, error)(scope, receive, send_protected)
        _note(request, status)

    def _refuse_foreign_host(self, request: Request) -> None:
        """Otherwise any site could point its own name at this address, and read the console as its own."""
        match = re.fullmatch(
            r"(?:\[([0-9a-f:]+)\]|([a-z0-9._-]+))(?::[0-9]+)?", request.headers.get("host", "").lower()
        )
        host = match and (match[1] or match[2])
        if not (host and (is_loopback(host) or host in self._hosts)):
            raise HTTPException(400, "The console does not go by this name. See BANDWARDEN_HTTP_ALLOWED_HOSTS.")

    def _limited(self, request: Request, receive: Receive) -> Receive:
        is_upload = request.scope["path"] in _UPLOAD_PATHS or request.scope["path"].startswith(f"{WORKBENCH_API}/")
        limit = self._settings.max_upload_mb * 2**20 if is_upload else _SMALL_BODY_BYTES
        too_large = HTTPException(413, f"The limit is {limit:,} bytes {'an upload' if is_upload else 'a request'}.")
        if int(request.headers.get("content-length", 0)) > limit:
            raise too_large
        received = 0

        async def receive_counted() -> Message:
            nonlocal received
            message = await receive()
            received += len(message.get("body", b""))
            if received > limit:
                raise too_large
            return message

        return receive_counted


def _refuse_cross_site(request: Request) -> None:
    """Browsers set these headers themselves on every such request, and no page can forge or drop them."""
    if request.method in _SAFE_METHODS:
        return
    site, origin = request.headers.get("sec-fetch-site"), request.headers.get("origin")
    own = [f"{scheme}://{request.headers['host'].lower()}" for scheme in ("http", "https")]
    if (site not in ("same-origin", "none")) if site else (origin is not None and origin.lower() not in own):
        raise HTTPException(403, "Requests from other sites are refused.")


async def _admit(request: Request) -> Response | None:
    """Gives a response only to send someone to the sign-in page."""
    path = request.scope["path"]
    # The lab's own workbench has no accounts, and listens only on loopback.
    if path.startswith("/static/") or path in _OPEN_PATHS or request.app.state.doorkeeper is None:
        return None
    user, request.state.has_accounts = await request.app.state.doorkeeper.identify(request)
    request.state.user = user
    if request.state.has_accounts and user is None:
        if not wants_json(request):
            return RedirectResponse(f"/sign-in?next={quote(f'{path}?{request.url.query}'.rstrip('?'))}", 303)
        # The console's own scripts must not bring up the browser's password box.
        challenge = {} if "sec-fetch-site" in request.headers else {"WWW-Authenticate": 'Basic realm="Bandwarden"'}
        raise HTTPException(401, "Sign in first.", challenge)
    if user and user.role != "operator" and request.method not in _SAFE_METHODS:
        raise HTTPException(403, "Only an operator may do this.")
    return None


def _protective_headers(settings: WebSettings) -> dict[str, str]:
    tiles = urlsplit(settings.tile_url.replace("{s}", "*")) if settings.tile_url else None
    images = f"'self' data: {tiles.scheme}://{tiles.netloc}" if tiles else "'self' data:"
    policy = f"default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; img-src {images}"
    return {
        "Content-Security-Policy": f"{policy}; form-action 'self'; base-uri 'none'; frame-ancestors 'none'",
        "Cross-Origin-Resource-Policy": "same-origin",
        "Referrer-Policy": "strict-origin-when-cross-origin",
        "X-Content-Type-Options": "nosniff",
    }


def _note(request: Request, status: int) -> None:
    """Never a header, a query or a body, any of which may hold a secret."""
    REQUESTS.labels(status).inc()
    if request.method not in _SAFE_METHODS or status in (401, 403, 429):
        user, client = request.state.user, request.client
        structlog.get_logger().info(
            "request",
            method=request.method,
            path=request.scope["path"][:200],
            status=status,
            user=user and user.name,
            client=client and client.host,
        )
