"""The copies tell each other which shares they watch, and raise an alert for any share that has no copy."""

from __future__ import annotations

import math
import time
from collections.abc import Collection
from datetime import UTC, datetime

from bandwarden.bus.client import NETWORK_ORIGIN, Bus
from bandwarden.bus.state import StateStore
from bandwarden.events.alerts import Alert, AlertCleared, AlertRaised
from bandwarden.events.base import key_for
from bandwarden.models import Model
from bandwarden_interference.stations.shares import Share

NAME, KEY = "StationsUnwatched", "unwatched"


class Unwatched(Model):
    shares: tuple[str, ...] = ()
    revision: int = 0
    since: datetime | None = None


class _Beat(Model):
    """Only its revision matters, so the copies' clocks need not agree."""


class ShareWatch:
    def __init__(self, bus: Bus, store: StateStore, share: Share, silent_after_s: float) -> None:
        self._bus, self._store, self._share, self._silent_after_s = bus, store, share, silent_after_s
        self.interval_s = min(silent_after_s / 6, 10)
        self._heard: dict[Share, tuple[int, float]] = {}
        self._listening_since_s = self._looked_at_s = time.monotonic()
        self._published_revision = 0

    async def look(self) -> None:
        await self._store.put(f"watching.{self._share.among}.{self._share.number}", _Beat())
        for key in await self._store.keys("watching.>"):
            among, number = map(int, key.split(".")[1:])
            share, (_, revision) = Share(number, among), await self._store.get_with_revision(key, _Beat)
            # A beat that was there before this copy first looked may be of any age.
            before = self._heard.setdefault(share, (revision, -math.inf))
            self._heard[share] = before if before[0] == revision else (revision, time.monotonic())
        now_s = time.monotonic()
        if now_s - self._looked_at_s > self._silent_after_s / 2:
            self._listening_since_s = now_s  # The others could not beat during the outage either.
        self._looked_at_s = now_s
        alive = {share for share, (_, at_s) in self._heard.items() if now_s - at_s < self._silent_after_s}
        missing = missing_shares({self._share, *alive})
        if not missing or now_s - self._listening_since_s > self._silent_after_s:
            await self._tell(missing)

    async def _tell(self, missing: tuple[str, ...]) -> None:
        def changed(before: Unwatched | None) -> Unwatched:
            before = before or Unwatched()
            if before.shares == missing:
                return before
            return Unwatched(shares=missing, revision=before.revision + 1, since=datetime.now(UTC))

        state = await self._store.update(KEY, Unwatched, changed)
        if state.revision != self._published_revision and state.since:
            await self._bus.publish(_alert(state), NETWORK_ORIGIN)
            self._published_revision = state.revision


def missing_shares(alive: Collection[Share]) -> tuple[str, ...]:
    """Of the split that lacks the fewest, since any one whole split watches every station."""
    lacking = (
        tuple(f"{number}/{among}" for number in range(1, among + 1) if Share(number, among) not in alive)
        for among in sorted({share.among for share in alive})
    )
    return min(lacking, key=len)


def as_archived(alert: Alert) -> Unwatched:
    """After a rebuild of the bus, so that the revisions go on. The next look says which shares they are."""
    return Unwatched(shares=("?",) if isinstance(alert, AlertRaised) else (), revision=alert.revision)


def _alert(state: Unwatched) -> Alert:
    summary = "Every share of the fixed stations is watched again."
    if state.shares:
        summary = (
            f"No copy of the interference service watches the stations of share {', '.join(state.shares)}, so they"
            f" raise no alerts. Start one with BANDWARDEN_STATION_SHARE={state.shares[0]}."
        )
    return (AlertRaised if state.shares else AlertCleared)(
        alert_key=key_for(NAME),
        revision=state.revision,
        name=NAME,
        severity="critical",
        summary=summary,
        time=state.since,
    )
