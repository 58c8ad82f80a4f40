"""A message that a service could not handle."""

from __future__ import annotations

from bandwarden.events.base import Event, Facts, key_for
from bandwarden.models import RawBytes


class MessageSetAside(Event):
    TYPE = "message-set-aside"
    STREAM = "dead"

    consumer: str
    cause: str
    subject: str
    sequence: int
    headers: dict[str, str]
    data: RawBytes

    def key(self) -> str:
        return key_for(self.consumer, self.subject, self.sequence)

    def facts(self) -> Facts:
        return Facts(title=self.cause)
