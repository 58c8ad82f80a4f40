"""The connection to NATS, and what its failures mean."""

from __future__ import annotations

import asyncio
import logging
import ssl
import time
from collections.abc import Awaitable, Callable
from typing import TypeVar

import nats.errors
import nats.js.errors
from nats.aio.client import Client

from bandwarden.bus.subjects import source_name
from bandwarden.bus.tls import tls_context
from bandwarden.errors import UnavailableError
from bandwarden.settings import BusSettings, without_credentials

T = TypeVar("T")

BUS_ERRORS = (nats.errors.Error, nats.js.errors.Error, TimeoutError, ConnectionError)
REQUEST_TIMEOUT_S = 5.0
_STORAGE_FULL_CODES = {10002, 10023, 10047, 10077}
_RETRY_PAUSE_S = 0.25
_START = "Start one with `bandwarden up`, or check --nats and the credentials."
_RENEW = "Check this machine's clock. If it is right, run `bandwarden credentials renew --nats URL` at the hub."

# The client's way of starting TLS makes asyncio print this harmless warning at every close.
logging.getLogger("asyncio").addFilter(lambda record: "eof_received() has no effect" not in str(record.msg))


class Connection:
    """Fails at once when no server answers, and after that reconnects for ever."""

    def __init__(self, settings: BusSettings) -> None:
        self.settings = settings
        self.client = Client()
        self.jetstream = self.client.jetstream(timeout=REQUEST_TIMEOUT_S)
        self._last_error: Exception | None = None

    async def open(self, timeout_s: int = 5, accepts_expired: bool = False) -> None:
        settings = self.settings
        try:
            await self.client.connect(
                [url.strip() for url in settings.nats_url.get_secret_value().split(",")],
                user=settings.nats_user,
                password=settings.nats_password.get_secret_value() if settings.nats_password else None,
                tls=tls_context(settings.nats_ca_file, accepts_expired) if settings.nats_ca_file else None,
                # A secured server lets each user read only the replies under its own name.
                inbox_prefix=f"_INBOX.{source_name(settings.nats_user or settings.own_origin)}",
                error_cb=self._remember,
                connect_timeout=timeout_s,
                max_reconnect_attempts=1,
                reconnect_time_wait=0.3,  # type: ignore[arg-type]
                ping_interval=10,
                max_outstanding_pings=3,
            )
        except (*BUS_ERRORS, OSError, ValueError) as error:
            reason = without_credentials(str(self._last_error or error) or "no answer")
            cure = _RENEW if "certificate has expired" in reason else _START
            raise UnavailableError(
                f"cannot reach the NATS server at {settings.public_url} ({reason}). {cure}"
            ) from None
        self.client.options["max_reconnect_attempts"] = -1

    async def close(self) -> None:
        # Python 3.11 loses a cancellation that meets a refused connection, and endless attempts would block the exit.
        self.client.options["max_reconnect_attempts"] = 1
        try:
            if self.client.is_connected:
                await self.client.flush(timeout=2)
            await self.client.close()
        except (*BUS_ERRORS, OSError):
            # Whatever was not acknowledged is delivered again.
            return

    async def patiently(self, attempt: Callable[[], Awaitable[T]]) -> T:
        """Repeats an idempotent request through a reconnection or a leader election."""
        deadline = None
        while True:
            try:
                if not self.client.is_connected:
                    raise ConnectionError("the link is down")
                return await attempt()
            except BUS_ERRORS as error:
                deadline = deadline or time.monotonic() + self.settings.patience_s
                final = self._final_cause(error)
                if final or time.monotonic() > deadline:
                    cause = final or f"does not answer ({str(error) or 'timed out'}). Check its log, link and disk"
                    raise UnavailableError(f"the NATS server at {self.settings.public_url} {cause}") from None
            await asyncio.sleep(_RETRY_PAUSE_S)

    def silence_explained(self, silent_s: float) -> UnavailableError:
        """A server that refuses a subject sends an error apart, and never answers the request."""
        cause = self._final_cause(TimeoutError()) or f"has not answered for {silent_s:g} s"
        return UnavailableError(f"the NATS server at {self.settings.public_url} {cause}")

    def _final_cause(self, error: Exception) -> str | None:
        reported, self._last_error = self._last_error, None
        if "permissions violation" in str(reported).lower():
            return f"refuses these credentials for this work ({reported})"
        if isinstance(error, nats.js.errors.APIError) and error.err_code in _STORAGE_FULL_CODES:
            return f"has no room left ({error.description}). Nothing was dropped: free some space and send this again"
        return "has closed the connection" if self.client.is_closed else None

    async def _remember(self, error: Exception) -> None:
        # A refusal is followed by a broken pipe or another node's silence, which say less.
        if _is_refusal(error) or not _is_refusal(self._last_error):
            self._last_error = error


def _is_refusal(error: Exception | None) -> bool:
    return isinstance(error, ssl.SSLCertVerificationError) or "violation" in str(error).lower()
