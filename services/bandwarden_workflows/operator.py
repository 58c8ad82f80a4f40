"""How a workflow talks to whoever started it: at a terminal, on a web page or from far away."""

from __future__ import annotations

from typing import Protocol

from bandwarden.errors import UnavailableError


class Operator(Protocol):
    """Texts hold users' own words, so show them as plain text. A call may come from another thread."""

    def tell(self, text: str) -> None:
        """A message that the operator should be able to read later too."""

    def progress(self, text: str, done: int, total: int | None) -> None:
        """How far the present step has got. `text` says it in words, and the next report may replace it."""

    def is_present(self) -> bool:
        """Whether someone can answer a question."""

    def ask(self, question: str) -> str:
        """Waits for the answer, or raises StoppedError. It is called only if someone is present."""

    def wants_to_stop(self) -> bool:
        """Asked between sweeps, files and records. The workflow then keeps what is done and raises StoppedError."""


class StoppedError(UnavailableError):
    """The operator stopped the work. As after a lost link, what is finished is kept."""

    def __init__(self, message: str = "interrupted.") -> None:
        super().__init__(message)


class Unattended:
    """Nobody listens and nobody answers. Derive from it to implement only a part of `Operator`."""

    def tell(self, text: str) -> None:
        pass

    def progress(self, text: str, done: int, total: int | None) -> None:
        pass

    def is_present(self) -> bool:
        return False

    def ask(self, question: str) -> str:
        raise UnavailableError(f"no operator is here to answer: {question}")

    def wants_to_stop(self) -> bool:
        return False


UNATTENDED: Operator = Unattended()


def stop_if_asked(operator: Operator) -> None:
    if operator.wants_to_stop():
        raise StoppedError


def with_advice(error: UnavailableError, advice: str) -> UnavailableError:
    """A stop stays a stop, so that callers can tell it from a failure."""
    kind = StoppedError if isinstance(error, StoppedError) else UnavailableError
    return kind(f"{error} {advice}")
