"""Who is asking: a session cookie for people, HTTP Basic for programs."""

from __future__ import annotations

import base64
import hmac
import re
import secrets
import time
from typing import Annotated

from anyio import CapacityLimiter, to_thread
from fastapi import APIRouter, Form, Request, Response
from fastapi.responses import RedirectResponse
from starlette.exceptions import HTTPException

from bandwarden.events.base import key_for
from bandwarden_archive import accounts
from bandwarden_archive.accounts import User
from bandwarden_console.context import Console, ConsoleDep
from bandwarden_console.rendering import page
from bandwarden_console.web import is_public

COOKIE = "bandwarden_session"
MOST_FAILURES = 10
_FAILURE_WINDOW_S = 300

router = APIRouter()


class Doorkeeper:
    def __init__(self, console: Console) -> None:
        self._database = console.database
        self._is_public = is_public(console.settings)
        # One hash at a time, so that guessing cannot take the processor from the archive.
        self._hashing = CapacityLimiter(1)
        self._failures: dict[str, list[float]] = {}
        # A program sends its password with every call. These marks spare it the slow hash after the first.
        self._proven: set[bytes] = set()
        self._mark_key = secrets.token_bytes(32)

    async def identify(self, request: Request) -> tuple[User | None, bool]:
        """The user, and whether one is needed. Removing the last user never opens a public console."""
        user, has_users = await to_thread.run_sync(self._look_up_session, request.cookies.get(COOKIE))
        needs_user = has_users or self._is_public
        if needs_user and user is None and (credentials := _basic_credentials(request)):
            user = await self.check(request, *credentials)
        return user, needs_user

    async def check(self, request: Request, name: str, password: str) -> User | None:
        user, password_hash = await to_thread.run_sync(self._look_up_user, name)
        guesser, now = key_for(request.client and request.client.host, user.name if user else name), time.monotonic()
        recent = {key: [t for t in times if t > now - _FAILURE_WINDOW_S] for key, times in self._failures.items()}
        self._failures = {key: times for key, times in recent.items() if times}
        mark = hmac.digest(self._mark_key, repr((password_hash, password)).encode(), "sha256")
        self._refuse_guessing(guesser)
        if mark in self._proven:
            return user
        async with self._hashing:
            self._refuse_guessing(guesser)
            if mark in self._proven or await to_thread.run_sync(accounts.password_matches, password, password_hash):
                self._proven.add(mark)
                return user
            self._failures.setdefault(guesser, []).append(time.monotonic())
        return None

    def _refuse_guessing(self, guesser: str) -> None:
        if len(self._failures.get(guesser, ())) >= MOST_FAILURES:
            wait = {"Retry-After": str(_FAILURE_WINDOW_S)}
            raise HTTPException(429, "Too many wrong passwords. Try again in five minutes.", wait)

    def _look_up_session(self, token: str | None) -> tuple[User | None, bool]:
        with self._database.reading() as connection:
            user = accounts.user_of_session(connection, token) if token else None
            return user, user is not None or accounts.has_users(connection)

    def _look_up_user(self, name: str) -> tuple[User | None, str | None]:
        with self._database.reading() as connection:
            return accounts.user_and_hash(connection, name)


@router.get("/sign-in")
def sign_in_page(request: Request, next: str = "/") -> Response:
    return page(request, "sign_in", next=next, failed=False)


@router.post("/sign-in")
async def sign_in(
    request: Request,
    console: ConsoleDep,
    name: Annotated[str, Form()] = "",
    password: Annotated[str, Form()] = "",
    next: Annotated[str, Form()] = "/",
) -> Response:
    user = await request.app.state.doorkeeper.check(request, name, password)
    if user is None:
        return page(request, "sign_in", status=401, next=next, failed=True)

    def start() -> str:
        with console.database.writing() as connection:
            return accounts.start_session(connection, user)

    request.state.user = user
    # Browsers read //host and /\host as another site.
    response = RedirectResponse(next if re.fullmatch(r"/(?![/\\])[!-~]*", next) else "/", 303)
    is_secure = request.url.scheme == "https" or request.headers.get("origin", "").startswith("https:")
    response.set_cookie(COOKIE, await to_thread.run_sync(start), httponly=True, samesite="lax", secure=is_secure)
    return response


@router.post("/sign-out")
def sign_out(request: Request, console: ConsoleDep) -> Response:
    if token := request.cookies.get(COOKIE):
        with console.database.writing() as connection:
            accounts.end_session(connection, token)
    response = RedirectResponse("/sign-in", 303)
    response.delete_cookie(COOKIE)
    return response


def _basic_credentials(request: Request) -> tuple[str, str] | None:
    scheme, _, encoded = request.headers.get("authorization", "").partition(" ")
    try:
        name, _, password = base64.b64decode(encoded).decode().partition(":")
    except ValueError:
        return None
    return (name, password) if scheme.lower() == "basic" else None
