"""The two kinds of failure that callers tell apart: input that can never work, and a part that is down."""

from __future__ import annotations

import difflib
from collections.abc import Iterable


class BadInputError(Exception):
    """Input that cannot be used. A command prints it and exits 2; a service dead-letters the message."""

    def __init__(
        self, cause: str, *, file: str | None = None, line: int | None = None, cure: str | None = None
    ) -> None:
        super().__init__(cause)
        self.cause = cause
        self.file = file
        self.line = line
        self.cure = cure

    def located(self, file: str | None = None, line: int | None = None) -> BadInputError:
        """The same error with its place filled in, where it had none."""
        return BadInputError(self.cause, file=self.file or file, line=self.line or line, cure=self.cure)

    def __str__(self) -> str:
        place = ", ".join(filter(None, [self.file, f"line {self.line}" if self.line else None]))
        text = f"{place}: {self.cause}" if place else self.cause
        return f"{text.rstrip('.')}. {self.cure}" if self.cure else text


class UnavailableError(Exception):
    """A server, database or disk is out of reach. A command exits 2; a service waits and tries again."""


def suggest(word: str, choices: Iterable[str]) -> str:
    """A cure for a mistyped name: the nearest choice, or else all of them."""
    known = sorted(choices)
    nearest = difflib.get_close_matches(word.lower(), known, n=1)
    return f"Did you mean '{nearest[0]}'?" if nearest else f"Use one of: {', '.join(known)}."
