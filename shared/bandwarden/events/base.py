"""What every event is, and what it tells the archive about itself."""

from __future__ import annotations

import hashlib
from collections.abc import Iterable
from datetime import datetime
from typing import ClassVar, Literal

from bandwarden.files import OriginalFile
from bandwarden.models import Model

Stream = Literal["measurement", "sweep", "result", "dead"]


class Facts(Model):
    """What the archive lists and filters a record by. None means that it does not apply."""

    title: str
    topic: str | None = None
    """Shared by the revisions of one thing, such as a zone, a case or an alert."""
    revision: int = 0
    """Within a topic, the highest revision is the current one."""
    time: datetime | None = None
    equipment: str | None = None
    place: str | None = None
    frequency_hz: float | None = None
    outcome: str | None = None
    latitude_deg: float | None = None
    longitude_deg: float | None = None
    cites: tuple[str, ...] = ()
    """The ids of the events that this one rests on. Retention never removes them."""


class Event(Model):
    """Something that happened. It holds no reading of the sender's clock, so the same input gives the same id.

    That holds within one release. A new field needs a default and changes the bytes, so the id of a stored event
    comes from its stored bytes, never from encoding it again.
    """

    TYPE: ClassVar[str]
    """Its name in subjects and in the archive."""
    VERSION: ClassVar[int] = 1
    STREAM: ClassVar[Stream]
    """Sources publish measurements and sweeps; only services publish results."""
    ONCE: ClassVar[bool] = True
    """Whether the stream keeps only the first event with each key. If not, it keeps them all, in order."""

    def key(self) -> str | None:
        """The last token of its subject, by which `Bus.last` finds it. None stands for the event's id."""
        return None

    def facts(self) -> Facts:
        raise NotImplementedError

    def originals(self) -> Iterable[OriginalFile]:
        return ()


def key_for(*parts: object) -> str:
    """A subject token or a state key for any names. Users' text never enters a subject."""
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:32]
