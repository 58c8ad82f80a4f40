"""Subjects: bandwarden.<stream>.<origin>.<type>.<key>, and bandwarden.chunk.<stream>.<origin>.<id>.<index>.

A sweep's subject may end in one more token, its lane, by which a hub splits the sweeps over several streams.
"""

from __future__ import annotations

import re
import zlib
from typing import NamedTuple

from bandwarden.errors import BadInputError
from bandwarden.events.base import Event

NETWORK_ORIGIN = "_network"
"""The origin of results that concern no single source. No source can take this name."""

SWEEP_LANES = 16

_TOKEN = re.compile(r"[A-Za-z0-9_-]{1,64}")


class Subject(NamedTuple):
    stream: str
    origin: str
    event_type: str
    key: str

    @classmethod
    def of(cls, event_class: type[Event], origin: str, key: str) -> Subject:
        return cls(event_class.STREAM, _token(origin, "origin"), event_class.TYPE, _token(key, "key"))

    @classmethod
    def parse(cls, text: str) -> Subject:
        tokens = text.split(".")
        if len(tokens) != 5 and not (len(tokens) == 6 and tokens[1] == "sweep"):
            raise BadInputError(f"the subject {text!r:.200} is not bandwarden.<stream>.<origin>.<type>.<key>")
        return cls(tokens[1], _token(tokens[2], "origin"), tokens[3], tokens[4])

    def __str__(self) -> str:
        return f"bandwarden.{self.stream}.{self.origin}.{self.event_type}.{self.key}"

    def in_its_lane(self) -> str:
        """One source keeps to one lane, so its sweeps stay in order."""
        return f"{self}.{zlib.crc32(self.origin.encode()) % SWEEP_LANES}" if self.stream == "sweep" else str(self)

    def chunk(self, event_id: str, index: int) -> str:
        return f"bandwarden.chunk.{self.stream}.{self.origin}.{_token(event_id, 'event id')}.{index}"


def subject_filter(event_class: type[Event]) -> str:
    return f"bandwarden.{event_class.STREAM}.*.{event_class.TYPE}.*"


def source_name(name: str) -> str:
    """The name, if a source may publish under it."""
    if name.startswith(("_", "-")):
        raise BadInputError(f"the origin {name!r:.80} must start with a letter or a digit")
    return _token(name, "origin")


def _token(text: str, what: str) -> str:
    if not _TOKEN.fullmatch(text):
        raise BadInputError(f"the {what} {text!r:.80} must be 1 to 64 letters, digits, '-' or '_'")
    return text
