"""Has the stations around an alert measure its channel, where an operator has set a rule for it."""

from __future__ import annotations

from collections.abc import Sequence
from datetime import UTC, datetime, timedelta
from typing import cast

from bandwarden.bus.client import Bus
from bandwarden.events.alerts import AlertRaised
from bandwarden.events.base import Event
from bandwarden.events.tasks import TaskGiven, TaskRuleSet
from bandwarden.runtime.service import Received
from bandwarden.tasks.giving import able_around
from bandwarden.tasks.model import Task, closer_look, task_id
from bandwarden.tasks.store import KnownStation, TaskStore, rule_key

_PERIOD = timedelta(minutes=10)


def tasks_for(alert: Received[AlertRaised], rule: TaskRuleSet, stations: Sequence[KnownStation]) -> list[Task]:
    """Forty stations may hear one signal. A task's id holds the period, so each measures a channel once in it."""
    event = alert.event
    centre = next((each for each in stations if (each.origin, each.name) == (alert.origin, event.place)), None)
    if centre is None or event.frequency_hz is None or event.time is None:
        return []
    work = closer_look(centre.health.site, event.frequency_hz)
    period = event.time - (event.time - datetime.fromtimestamp(0, UTC)) % _PERIOD
    heard = [each for each in stations if not each.health.silent]
    return [
        Task(
            **dict(work),
            id=task_id(period, each.origin, each.name, event.frequency_hz),
            origin=each.origin,
            site=each.name,
            by=rule.by,
            given_at=alert.stored_at,
            alert_id=alert.id,
        )
        for each in able_around(centre, heard, rule.within_m, work)[: rule.stations]
    ]


class FollowUp:
    def __init__(self, bus: Bus, store: TaskStore) -> None:
        self._bus, self._store = bus, store

    async def handle(self, batch: Sequence[Received[Event]]) -> None:
        """The keeper must have had the same batch, since a station's health comes before its first alert."""
        rules: dict[str, TaskRuleSet] | None = None
        stations: list[KnownStation] = []
        for received in batch:
            if isinstance(event := received.event, TaskRuleSet):
                await self._set(event)
                rules = None
            elif isinstance(event, AlertRaised) and not (event.late or received.is_restored):
                if datetime.now(UTC) - received.stored_at >= _PERIOD:
                    continue
                rules = {rule.alert: rule for rule in await self._store.rules()} if rules is None else rules
                if rule := rules.get(event.name):
                    stations = stations or await self._store.stations()
                    for task in tasks_for(cast(Received[AlertRaised], received), rule, stations):
                        await self._bus.publish(TaskGiven(task=task), task.origin)

    async def _set(self, rule: TaskRuleSet) -> None:
        await self._store.state.update(
            rule_key(rule.alert), TaskRuleSet, lambda held: held if held and held.time >= rule.time else rule
        )
