"""Splitting the fixed stations among copies of the service, and how far each share has got."""

from __future__ import annotations

import hashlib
from functools import lru_cache
from typing import NamedTuple

from bandwarden.bus.state import StateStore
from bandwarden.bus.streams import STREAM_NAMES
from bandwarden.models import Model

_FIRST_STREAM = STREAM_NAMES["sweep"]


class Checkpoint(Model):
    sequence: int
    """Every sweep of the share up to this one is counted in a stored record."""


class Share(NamedTuple):
    number: int
    """From 1."""
    among: int

    @classmethod
    def parse(cls, text: str) -> Share:
        return cls(*map(int, text.split("/")))

    def key(self, stream: str = _FIRST_STREAM) -> str:
        """Of its checkpoint in that stream."""
        return _prefix(stream) if self.among == 1 else f"{_prefix(stream)}.{self.among}.{self.number}"

    def holds(self, origin: str) -> bool:
        """By origin, which is in the subject: another share's sweep is passed over without being decoded."""
        return self.among == 1 or _number_of(origin) % self.among == self.number - 1


async def last_checkpoint(store: StateStore, share: Share, stream: str = _FIRST_STREAM) -> int:
    """Its own; or, if the stations were since split in another way, that of the slowest share of that split."""
    counts = {1, *(int(key.split(".")[1]) for key in await store.keys(f"{_prefix(stream)}.>"))}
    covers = [[share], *([Share(number + 1, among) for number in range(among)] for among in counts)]
    found = []
    for shares in covers:
        stored = [await store.get_with_revision(each.key(stream), Checkpoint) for each in shares]
        oldest_revision = min(revision for _, revision in stored)
        found.append((oldest_revision, min(checkpoint.sequence if checkpoint else 0 for checkpoint, _ in stored)))
    return max(found)[1]


def _prefix(stream: str) -> str:
    return "checkpoint" if stream == _FIRST_STREAM else f"checkpoint-{stream}"


@lru_cache(maxsize=2**16)
def _number_of(origin: str) -> int:
    return int.from_bytes(hashlib.sha256(origin.encode()).digest()[:4])
