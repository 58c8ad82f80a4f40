"""Talking to an analyser in its dialect: settings that are confirmed, errors, overload and levels."""

from __future__ import annotations

import re

import numpy as np

from bandwarden.models import Floats
from bandwarden_acquisition.instruments.dialects import DIALECTS, Choice, dialect_of
from bandwarden_acquisition.instruments.link import Link
from bandwarden_acquisition.instruments.settings import InstrumentError, NoAnswerError, SettingRefusedError

CREDIBLE_LEVELS_DBM = (-250.0, 150.0)
_ERROR_ENTRY = re.compile(r"([-+]?\d+)\s*(,.*)?")
_EVENT_STATUS_ERROR_BITS = 0b111100
_LONGEST_ERROR_QUEUE = 100
_WAIT_FOR_UNKNOWN_QUERY_S = 2.0


class Session:
    def __init__(self, link: Link) -> None:
        self.link = link
        self.identity = link.ask("*IDN?")
        dialect = dialect_of(self.identity)
        if dialect is None:
            raise InstrumentError(
                f"there is no driver for the instrument at {link.address}, which calls itself {self.identity[:80]!r}. "
                f"The drivers are for: {'; '.join(known.name for known in DIALECTS)}."
            )
        self.dialect = dialect

    def obey(self, *commands: str) -> None:
        for command in commands:
            self.link.send(command)
        if errors := self.read_errors():
            raise self.refusal(f"reports {'; '.join(errors[:3])}.")

    def choose(self, *choices: Choice) -> None:
        for choice in choices:
            self.obey(f"{choice.header} {choice.value}")
            self.confirm(choice)

    def confirm(self, choice: Choice) -> None:
        answer = self.link.ask(f"{choice.header}?")
        if not choice.is_confirmed_by(answer):
            sent = f"{choice.header} {choice.value}"
            raise self.refusal(f"was sent {sent} and kept {answer[:40]!r}. It may lack that option.")

    def refusal(self, what_it_did: str) -> SettingRefusedError:
        return SettingRefusedError(f"the analyser at {self.link.address} {what_it_did}")

    def ask_if_known(self, query: str) -> str | None:
        """An instrument gives no answer to a query that it lacks. Its name then shows that it is still there."""
        link = self.link
        try:
            return link.ask(query, extra_time_s=min(_WAIT_FOR_UNKNOWN_QUERY_S - link.timeout_s, 0.0))
        except NoAnswerError:
            answer = link.ask("*IDN?")
        is_late = answer != self.identity
        if is_late and (name := link.receive("*IDN?")) != self.identity:
            raise link.nonsense("*IDN?", name, "its name")
        self.read_errors()
        return answer if is_late else None

    def wait_until_done(self, extra_time_s: float) -> None:
        answer = self.link.ask("*OPC?", extra_time_s=extra_time_s)
        if answer.lstrip("+") != "1":
            raise self.link.nonsense("*OPC?", answer, "1")

    def read_levels(self, points: int | range) -> Floats:
        """A range of points is only for a binary trace."""
        link, query = self.link, self.dialect.trace_query
        if self.dialect.trace_is_binary or isinstance(points, range):
            levels = link.ask_block_of_floats(query, points)
        else:
            levels = link.ask_listed_floats(query, points)
        lowest, highest = CREDIBLE_LEVELS_DBM
        credible = (levels > lowest) & (levels < highest)
        # A measured trace always scatters. A flat one is filler, and swapped bytes leave few credible values.
        if credible.mean() < 0.9 or np.ptp(levels[credible]) == 0:
            raise link.nonsense(query, f"{levels[0]:g}, {levels[1]:g}, …", "a measured trace")
        return np.where(credible, levels, np.nan)

    def read_overload(self) -> bool | None:
        """The event register keeps an overload that has passed, and the condition one that began earlier."""
        register = self.dialect.overload_register
        if register is None:
            return None
        states = [int(self.link.ask_number(f"{register}{part}?", highest=2**16)) for part in (":COND", "")]
        return any(state & self.dialect.overload_bits for state in states)

    def read_errors(self) -> list[str]:
        if not self.dialect.has_error_queue:
            status = int(self.link.ask_number("*ESR?", highest=256))
            return [f"an error (event status {status})"] if status & _EVENT_STATUS_ERROR_BITS else []
        errors: list[str] = []
        for _ in range(_LONGEST_ERROR_QUEUE):
            answer = self.link.ask(":SYST:ERR?")
            entry = _ERROR_ENTRY.fullmatch(answer)
            if entry is None:
                raise self.link.nonsense(":SYST:ERR?", answer, "an error code")
            if int(entry[1]) == 0:
                return errors
            errors.append(answer[:120])
        raise self.link.nonsense(":SYST:ERR?", errors[-1], "the end of the error queue")
