"""The link to an analyser, for the workflows that measure."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager

from bandwarden_acquisition.instruments import Analyser, open_analyser
from bandwarden_workflows.operator import Operator, StoppedError


@contextmanager
def connected(address: str, timeout_s: float, operator: Operator) -> Iterator[Analyser]:
    """A KeyboardInterrupt comes out as a StoppedError, so that it keeps finished work as a lost link does."""
    try:
        with open_analyser(address, timeout_s=timeout_s) as analyser:
            operator.tell(f"Analyser: {analyser.identity}")
            for sentence in (*analyser.input.cleared, *analyser.input.doubts):
                operator.tell(sentence)
            yield analyser
    except KeyboardInterrupt:
        raise StoppedError from None
