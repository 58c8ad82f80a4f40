"""Carries operators' silences to the webhook's side."""

from __future__ import annotations

import asyncio
from collections import defaultdict
from collections.abc import Iterable, Sequence
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from functools import partial

from pydantic import AwareDatetime

from bandwarden.bus.state import StateStore
from bandwarden.errors import UnavailableError
from bandwarden.events.base import key_for
from bandwarden.events.triage import QUIETING_ACTS, AlertsTriaged
from bandwarden.models import Model
from bandwarden.runtime.service import Received
from bandwarden_interference.alerts.alertmanager import Silence, keep_silences
from bandwarden_interference.alerts.webhook import MAX_LABEL, Notice, Webhook

BUCKET = "interference-silences"
_KNOWN_FOR = timedelta(days=36_500)
"""Alertmanager has no silence without an end."""


class _Quiet(Model):
    """The latest act that silenced or reopened one alert."""

    time: AwareDatetime
    act_id: str
    by: str
    until: AwareDatetime


class _Shard(Model):
    alerts: dict[str, _Quiet]


class SilencedWebhook:
    """Alertmanager gets real silences. To any other receiver a silenced alert ends, and is not sent while it lasts."""

    def __init__(self, store: StateStore, webhook: Webhook) -> None:
        self._store, self._webhook = store, webhook
        # Two passes at once would each create the silences that are missing.
        self._turn = asyncio.Lock()

    async def post(self, firing: Sequence[Notice], resolved: Sequence[Notice] = ()) -> None:
        if quiet := await self._quiet_among(firing):
            has_silences = False
            with suppress(UnavailableError):  # Trouble with silences must not hold back the other alerts.
                has_silences = await self._pass_on_silences()
            firing = [notice for notice in firing if has_silences or _key(notice) not in quiet]
        await self._webhook.post(firing, resolved)

    async def follow(self, acts: Iterable[AlertsTriaged], firing: Sequence[Notice]) -> None:
        """Tells the receiver of acts that are stored."""
        touched = {alert.alert_key[:MAX_LABEL] for act in acts for alert in act.alerts}
        firing = [notice for notice in firing if _key(notice) in touched]
        if await self._pass_on_silences():
            await self._webhook.post(firing)
            return
        quiet = await self._quiet_among(firing)
        ended = [_silenced(notice, quiet[_key(notice)]) for notice in firing if _key(notice) in quiet]
        await self._webhook.post([notice for notice in firing if _key(notice) not in quiet], ended)

    async def _quiet_among(self, notices: Sequence[Notice]) -> dict[str, _Quiet]:
        keys = {_key(notice) for notice in notices}
        shards = await asyncio.gather(*(self._store.get(name, _Shard) for name in set(map(_shard_key, keys))))
        return {key: quiet for key, quiet in _in_force(shards).items() if key in keys}

    async def _pass_on_silences(self) -> bool:
        async with self._turn:
            by_act: dict[_Quiet, list[str]] = defaultdict(list)
            for key, quiet in sorted(_in_force((await self._store.items(_Shard)).values()).items()):
                by_act[quiet].append(key)
            wanted = [Silence(keys, quiet.until, quiet.by, quiet.act_id) for quiet, keys in by_act.items()]
            return await keep_silences(self._webhook, wanted)


async def store_silences(store: StateStore, batch: Sequence[Received[AlertsTriaged]]) -> list[AlertsTriaged]:
    """Gives the acts that bear on silences. The latest by its own time holds, in any order of arrival."""
    bearing = [received for received in batch if received.event.act in QUIETING_ACTS]
    by_shard: dict[str, list[tuple[str, _Quiet]]] = defaultdict(list)
    for received in bearing:
        act = received.event
        until = act.time + _KNOWN_FOR if act.act == "mark-known" else act.until or datetime.fromtimestamp(0, UTC)
        quiet = _Quiet(time=act.time, act_id=received.id, by=act.by, until=until)
        for key in (alert.alert_key[:MAX_LABEL] for alert in act.alerts):
            by_shard[_shard_key(key)].append((key, quiet))
    await asyncio.gather(*(store.update(name, _Shard, partial(_with, news)) for name, news in by_shard.items()))
    return [received.event for received in bearing]


def _with(news: Iterable[tuple[str, _Quiet]], shard: _Shard | None) -> _Shard:
    alerts = dict(shard.alerts) if shard else {}
    for key, quiet in news:
        alerts[key] = max(alerts.get(key, quiet), quiet, key=lambda each: (each.time, each.act_id))
    return _Shard(alerts=alerts)


def _in_force(shards: Iterable[_Shard | None]) -> dict[str, _Quiet]:
    now = datetime.now(UTC)
    return {key: quiet for shard in shards if shard for key, quiet in shard.alerts.items() if quiet.until > now}


def _silenced(notice: Notice, quiet: _Quiet) -> Notice:
    annotations = {"silenced_by": quiet.by, "silenced_until": quiet.until.astimezone(UTC).isoformat()}
    return notice.model_copy(update={"annotations": annotations})


def _key(notice: Notice) -> str:
    return notice.labels.get("alert_key", "")


def _shard_key(key: str) -> str:
    return f"silences.{key_for(key)[:2]}"
