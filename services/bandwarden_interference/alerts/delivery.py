"""Follows every alert on the bus, delivers each change, and repeats those that stand, as Alertmanager expects."""

from __future__ import annotations

import asyncio
from collections import Counter, defaultdict
from collections.abc import Sequence
from itertools import zip_longest

import structlog

from bandwarden.bus.state import StateStore
from bandwarden.errors import BadInputError
from bandwarden.events.alerts import Alert, AlertRaised
from bandwarden.events.base import key_for
from bandwarden.models import Model
from bandwarden.runtime.service import Received
from bandwarden_interference.alerts.silences import SilencedWebhook
from bandwarden_interference.alerts.webhook import Notice
from bandwarden_interference.metrics import ALERTS, ALERTS_FIRING

BUCKET = "interference-alerts"


class _Known(Model):
    revision: int
    firing: bool
    notice: Notice | None
    """Dropped once its end is delivered."""
    delivered: bool = False


class _Shard(Model):
    """Alerts share 256 values, so that repeating those that stand never reads one value for each that ever did."""

    alerts: dict[str, _Known]


class AlertDelivery:
    def __init__(self, store: StateStore, webhook: SilencedWebhook | None) -> None:
        self._store, self._webhook = store, webhook
        self._names: set[str] = set()

    async def handle(self, batch: Sequence[Received[Alert]]) -> None:
        """In rounds, so that an alert's start and its end are not in one request."""
        by_key: dict[str, list[Received[Alert]]] = defaultdict(list)
        for received in batch:
            if not received.event.late:
                by_key[key_for(received.event.alert_key)].append(received)
        for one_each in zip_longest(*by_key.values()):
            await self._deliver({key: each for key, each in zip(by_key, one_each, strict=True) if each})
        for received in batch:
            ALERTS.labels(received.event.name, received.event.STATE).inc()

    async def count_firing(self) -> list[Notice]:
        shards = (await self._store.items(_Shard)).values()
        firing = [each.notice for shard in shards for each in shard.alerts.values() if each.firing and each.notice]
        counts = Counter(notice.labels.get("alertname", "") for notice in firing)
        self._names.update(counts)
        for name in self._names:
            ALERTS_FIRING.labels(name).set(counts[name])
        return firing

    async def repeat(self) -> None:
        """A receiver that has restarted has forgotten them all."""
        firing = await self.count_firing()
        try:
            if self._webhook:
                await self._webhook.post(firing)
        except BadInputError as error:
            structlog.get_logger().error("standing alerts were not repeated", cause=error.cause)

    async def _deliver(self, events: dict[str, Received[Alert]]) -> None:
        shard_keys = sorted({_shard_key(key) for key in events})

        async def take_in(shard_key: str) -> _Shard:
            own = {key: received for key, received in events.items() if _shard_key(key) == shard_key}
            return await self._store.update(shard_key, _Shard, lambda shard: self._with_events(shard, own))

        shards = await asyncio.gather(*map(take_in, shard_keys))
        known = {key: each for shard in shards for key, each in shard.alerts.items() if key in events}
        due = {key: each for key, each in known.items() if not each.delivered}
        if not due or self._webhook is None:
            return
        await self._webhook.post(
            [each.notice for each in due.values() if each.notice and each.firing],
            [each.notice for each in due.values() if each.notice and not each.firing],
        )
        await asyncio.gather(
            *(self._store.update(key, _Shard, lambda shard: _with_delivered(shard, due)) for key in shard_keys)
        )

    def _with_events(self, shard: _Shard | None, events: dict[str, Received[Alert]]) -> _Shard:
        alerts = dict(shard.alerts) if shard else {}
        for key, received in events.items():
            alert, held = received.event, alerts.get(key)
            firing = isinstance(alert, AlertRaised)
            if held and (held.revision, not held.firing) >= (alert.revision, not firing):
                continue
            notice = Notice.of(alert, received.origin, received.stored_at)
            if held and held.firing and held.notice:
                # With other labels it would be another alert to the receiver, and the first would never end.
                notice = held.notice.model_copy(update={"summary": notice.summary})
            known = _Known(revision=alert.revision, firing=firing, notice=notice)
            alerts[key] = known if self._webhook and not received.is_restored else _delivered(known)
        return _Shard(alerts=alerts)


def _shard_key(key: str) -> str:
    return f"alerts.{key[:2]}"


def _delivered(known: _Known) -> _Known:
    return known.model_copy(update={"delivered": True, "notice": known.notice if known.firing else None})


def _with_delivered(shard: _Shard | None, sent: dict[str, _Known]) -> _Shard:
    alerts = shard.alerts if shard else {}
    return _Shard(alerts={key: _delivered(each) if sent.get(key) == each else each for key, each in alerts.items()})
