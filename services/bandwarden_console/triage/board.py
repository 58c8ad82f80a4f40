"""Every open alert with its handling, from the archive."""

from __future__ import annotations

import hashlib
import threading
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from typing import Any, cast

from sqlalchemy import Connection, func, select

from bandwarden.events.alerts import AlertCleared, AlertRaised
from bandwarden.events.base import Event, key_for
from bandwarden.events.codec import decode
from bandwarden.events.triage import AlertsTriaged
from bandwarden_archive.store.entries import from_us
from bandwarden_archive.store.records import find, read_event
from bandwarden_archive.store.schema import payloads, records, tallies, topics
from bandwarden_console.triage.handling import ActOnAlert, Handling, handling_of, in_order

_KEYS_A_QUERY = 500
_TYPES = (AlertRaised.TYPE, AlertCleared.TYPE, AlertsTriaged.TYPE)
_UNHANDLED = Handling()


@dataclass(frozen=True, slots=True)
class OpenAlert:
    id: str
    seq: int
    topic: str
    origin: str
    time: datetime
    event: AlertRaised
    group: str
    """The same for alike alerts: one kind and severity, on one frequency, about one transmitter or none."""
    handling: Handling = _UNHANDLED


class OpenAlerts:
    """As they stand until the next alert or act is archived, or a silence ends."""

    def __init__(self, alerts: Sequence[OpenAlert], records_seen: int) -> None:
        self.alerts, self.records_seen = alerts, records_seen
        ends = (alert.handling.silenced_until for alert in alerts)
        self.valid_until = min(filter(None, ends), default=datetime.max.replace(tzinfo=UTC))
        self.last_seq = max((alert.seq for alert in alerts), default=0)


class Board:
    """Records never change, so each is decoded once. Any copy of the console shows the same."""

    def __init__(self) -> None:
        self._alerts: dict[int, OpenAlert] = {}
        self._acts: dict[str, list[ActOnAlert]] = defaultdict(list)
        self._acts_read_to = 0
        self._lock = threading.Lock()
        self._latest = OpenAlerts((), 0)

    def open_alerts(self, connection: Connection) -> OpenAlerts:
        """Every open page asks every few seconds, and mostly nothing has changed."""
        count = sum(connection.scalars(select(tallies.c.records).where(tallies.c.type.in_(_TYPES))))
        latest = self._latest
        if count != latest.records_seen or latest.valid_until <= datetime.now(UTC):
            latest = self._latest = OpenAlerts(self._with_handling(connection), count)
        return latest

    def acts_on(self, connection: Connection, alert_key: str) -> list[ActOnAlert]:
        """Oldest first, over all the times that it was raised."""
        with self._lock:
            self._read_new_acts(connection)
            return in_order(self._acts.get(alert_key, ()))

    def _with_handling(self, connection: Connection) -> list[OpenAlert]:
        seqs = connection.scalars(select(topics.c.seq).where(topics.c.type == AlertRaised.TYPE)).all()
        with self._lock:
            self._read_new_acts(connection)
            for row, event in _read(connection, [seq for seq in seqs if seq not in self._alerts]):
                self._alerts[row.seq] = _open_alert(row, cast(AlertRaised, event))
            self._alerts = {seq: self._alerts[seq] for seq in seqs if seq in self._alerts}
            alerts = [(alert, tuple(self._acts.get(alert.event.alert_key, ()))) for alert in self._alerts.values()]
        revised = [alert.topic for alert, acts in alerts if any(act.revision != alert.event.revision for act in acts)]
        cleared, now = _last_cleared(connection, revised), datetime.now(UTC)
        return [
            replace(alert, handling=handling_of(acts, cleared.get(alert.topic), now)) if acts else alert
            for alert, acts in alerts
        ]

    def _read_new_acts(self, connection: Connection) -> None:
        new = select(records.c.seq).where(records.c.type == AlertsTriaged.TYPE, records.c.seq > self._acts_read_to)
        for row, event in _read(connection, connection.scalars(new.order_by(records.c.seq)).all()):
            act = cast(AlertsTriaged, event)
            brief = act.model_copy(update={"alerts": ()})
            for seen in act.alerts:
                self._acts[seen.alert_key].append(ActOnAlert(row.id, brief, seen.revision))
            self._acts_read_to = row.seq


def _open_alert(row: Any, event: AlertRaised) -> OpenAlert:
    group = key_for(event.name, event.severity, event.frequency_hz, event.equipment)[:16]
    return OpenAlert(row.id, row.seq, row.topic, row.origin, from_us(row.time_us), event, group)


def _read(connection: Connection, seqs: Sequence[int]) -> Iterator[tuple[Any, Event]]:
    columns = (records.c[name] for name in ("seq", "id", "topic", "origin", "time_us", "sha256"))
    query = select(*columns, payloads.c.content).outerjoin(payloads, payloads.c.seq == records.c.seq)
    for start in range(0, len(seqs), _KEYS_A_QUERY):
        step = query.where(records.c.seq.in_(seqs[start : start + _KEYS_A_QUERY])).order_by(records.c.seq)
        for row in connection.execute(step).all():
            is_whole = isinstance(row.content, bytes) and hashlib.sha256(row.content).hexdigest() == row.sha256
            # The slower way gathers a large event's parts, or reports the damage.
            yield row, decode(row.content) if is_whole else read_event(connection, find(connection, row.id))


def _last_cleared(connection: Connection, alert_topics: Sequence[str]) -> dict[str, int]:
    query = select(records.c.topic, func.max(records.c.revision)).group_by(records.c.topic)
    query = query.where(records.c.type + "" == AlertCleared.TYPE)
    return {
        topic: revision
        for start in range(0, len(alert_topics), _KEYS_A_QUERY)
        for topic, revision in connection.execute(
            query.where(records.c.topic.in_(alert_topics[start : start + _KEYS_A_QUERY]))
        )
    }
