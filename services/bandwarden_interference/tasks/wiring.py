"""The events that tasks follow."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple, Self

from bandwarden.bus.client import Bus
from bandwarden.events.alerts import AlertRaised
from bandwarden.events.base import Event
from bandwarden.events.monitoring import StationHealthRevised
from bandwarden.events.tasks import TaskCancelled, TaskGiven, TaskReported, TaskRuleSet
from bandwarden.runtime.service import Received, Subscription
from bandwarden.tasks.store import TaskStore
from bandwarden_interference.tasks.follow_up import FollowUp
from bandwarden_interference.tasks.keeper import TaskKeeper


class Tasks(NamedTuple):
    keeper: TaskKeeper
    follow_up: FollowUp

    @classmethod
    async def open(cls, bus: Bus) -> Self:
        store = await TaskStore.open(bus)
        return cls(TaskKeeper(bus, store), FollowUp(bus, store))

    def subscriptions(self) -> list[Subscription]:
        async def handle(batch: Sequence[Received[Event]]) -> None:
            await self.keeper.handle(batch)
            await self.follow_up.handle(batch)

        results: list[type[Event]] = [StationHealthRevised, TaskGiven, TaskCancelled, TaskRuleSet, AlertRaised]
        return [
            Subscription.batches("interference-tasks", results, handle, batch_size=64),
            Subscription.batches("interference-task-reports", [TaskReported], self.keeper.handle, batch_size=64),
        ]
