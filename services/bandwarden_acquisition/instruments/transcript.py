"""A link that writes down all that passes over it."""

from __future__ import annotations

import time
from typing import Any

from bandwarden.models import Floats
from bandwarden_acquisition.instruments.link import Link

_LONGEST_ANSWER_SHOWN = 200


class Transcript:
    """Each line has the seconds since the start, then > for a command, < for an answer or # for a remark."""

    def __init__(self) -> None:
        self.lines: list[str] = []
        self._started_s = time.monotonic()

    def add(self, sign: str, text: str) -> None:
        shown = "".join(char if char.isprintable() else ascii(char)[1:-1] for char in text)
        self.lines.append(f"{time.monotonic() - self._started_s:8.3f} {sign} {shown}")


class RecordedLink(Link):
    def __init__(self, address: str, timeout_s: float, transcript: Transcript) -> None:
        super().__init__(address, timeout_s, noun="instrument")
        self._transcript = transcript

    def send(self, command: str) -> None:
        self._transcript.add(">", command)
        super().send(command)

    def receive(self, query: str, **limits: Any) -> str:
        answer = super().receive(query, **limits)
        rest = f"… ({len(answer)} characters)" * (len(answer) > _LONGEST_ANSWER_SHOWN)
        self._transcript.add("<", answer[:_LONGEST_ANSWER_SHOWN] + rest)
        return answer

    def ask_block_of_floats(self, query: str, count: int | range) -> Floats:
        values = super().ask_block_of_floats(query, count)
        self._transcript.add("<", f"a block of {values.size} values: {', '.join(f'{one:g}' for one in values[:6])}, …")
        return values
