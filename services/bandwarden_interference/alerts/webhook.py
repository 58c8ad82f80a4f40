"""Posting alerts as Alertmanager's API v2 takes them."""

from __future__ import annotations

import logging
from collections.abc import Sequence
from datetime import UTC, datetime, timedelta
from typing import Any

import httpx
from pydantic import AwareDatetime, SecretStr

from bandwarden.errors import BadInputError, UnavailableError
from bandwarden.events.alerts import Alert
from bandwarden.models import Model
from bandwarden_interference.metrics import WEBHOOK_REQUESTS

_ALERTS_A_REQUEST = 200
_TIMEOUT_S = 10.0
_REFUSES_THE_CONTENT = (400, 413, 422)
_MAY_PASS = (429, 500, 502, 503, 504)
MAX_LABEL = 200
_MAX_SUMMARY = 1000

# At the level INFO, httpx logs each request's whole URL.
logging.getLogger("httpx").setLevel(logging.WARNING)


class Notice(Model):
    """One alert as the receiver knows it. Alertmanager tells alerts apart by their labels."""

    labels: dict[str, str]
    summary: str
    starts_at: AwareDatetime
    annotations: dict[str, str] | None = None

    @classmethod
    def of(cls, alert: Alert, origin: str, stored_at: datetime) -> Notice:
        labels = {
            "alertname": alert.name,
            "alert_key": alert.alert_key,
            "severity": alert.severity,
            "origin": origin,
            "equipment": alert.equipment,
            "place": alert.place,
            "frequency_mhz": None if alert.frequency_hz is None else f"{alert.frequency_hz / 1e6:.10g}",
        }
        return cls(
            labels={name: value[:MAX_LABEL] for name, value in labels.items() if value},
            summary=alert.summary[:_MAX_SUMMARY],
            starts_at=stored_at,
        )

    def posted(self, ends_at: datetime, now: datetime) -> dict[str, Any]:
        return {
            "labels": self.labels,
            "annotations": {"summary": self.summary, **(self.annotations or {})},
            # Alertmanager refuses an alert that ends before it starts, which a server's fast clock could cause.
            "startsAt": min(self.starts_at, now).astimezone(UTC).isoformat(),
            "endsAt": ends_at.isoformat(),
        }


class Webhook:
    def __init__(self, url: SecretStr, token: SecretStr | None, stands_for: timedelta) -> None:
        self._url = url
        self._stands_for = stands_for
        headers = {"Authorization": f"Bearer {token.get_secret_value()}"} if token else {}
        self._client = httpx.AsyncClient(headers=headers, timeout=_TIMEOUT_S)

    async def post(self, firing: Sequence[Notice], resolved: Sequence[Notice] = ()) -> None:
        """Raises UnavailableError for what another try may cure. No message holds any part of the URL."""
        now = datetime.now(UTC)
        alerts = [notice.posted(now + self._stands_for, now) for notice in firing]
        alerts += [notice.posted(now, now) for notice in resolved]
        for start in range(0, len(alerts), _ALERTS_A_REQUEST):
            await self._request(alerts[start : start + _ALERTS_A_REQUEST])

    async def ask_alertmanager(self, method: str, route: str, body: object = None) -> httpx.Response | None:
        """Calls a route beside /api/v2/alerts. None if the webhook is not at that path, or refuses the call."""
        url = httpx.URL(self._url.get_secret_value())
        path = url.path.rstrip("/")
        if not path.endswith("/api/v2/alerts"):
            return None
        response = await self._send(method, url.copy_with(path=path.removesuffix("alerts") + route), body)
        if response.status_code in _MAY_PASS:
            WEBHOOK_REQUESTS.labels("failed").inc()
            raise UnavailableError(f"the webhook answers HTTP {response.status_code} about silences")
        return response if response.is_success else None

    async def close(self) -> None:
        await self._client.aclose()

    async def _send(self, method: str, url: httpx.URL | str, body: object) -> httpx.Response:
        try:
            return await self._client.request(method, url, json=body)
        except httpx.HTTPError as error:
            WEBHOOK_REQUESTS.labels("failed").inc()
            raise UnavailableError(f"the webhook does not answer ({type(error).__name__})") from None

    async def _request(self, alerts: list[dict[str, Any]]) -> None:
        response = await self._send("POST", self._url.get_secret_value(), alerts)
        if response.status_code in _REFUSES_THE_CONTENT:
            WEBHOOK_REQUESTS.labels("refused").inc()
            cure = "Check that BANDWARDEN_WEBHOOK_URL takes Alertmanager's API v2, then replay it."
            raise BadInputError(f"the webhook refuses the alert (HTTP {response.status_code})", cure=cure)
        if not response.is_success:
            WEBHOOK_REQUESTS.labels("failed").inc()
            raise UnavailableError(f"the webhook answers HTTP {response.status_code}")
        WEBHOOK_REQUESTS.labels("delivered").inc()
