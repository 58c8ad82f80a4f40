"""The workflows' operator at a terminal. It writes to standard error, which leaves standard output to the result."""

from __future__ import annotations

import sys

from bandwarden_cli.output import printable


class Terminal:
    def tell(self, text: str) -> None:
        print(printable(text), file=sys.stderr, flush=True)

    def progress(self, text: str, done: int, total: int | None) -> None:
        self.tell(text)

    def is_present(self) -> bool:
        return sys.stdin is not None and sys.stdin.isatty()

    def ask(self, question: str) -> str:
        print(printable(question), end=" ", file=sys.stderr, flush=True)
        if not (answer := sys.stdin.readline()):
            raise KeyboardInterrupt
        return answer.strip()

    def wants_to_stop(self) -> bool:
        """Ctrl-C does not wait to be asked: it interrupts even a long sweep."""
        return False


TERMINAL = Terminal()
