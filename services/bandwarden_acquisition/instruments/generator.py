"""Signal generators. The safe level is held twice: by this driver, and by the generator's own limit."""

from __future__ import annotations

import contextlib
import math
import re
from collections.abc import Iterator
from dataclasses import dataclass

from bandwarden.errors import UnavailableError
from bandwarden_acquisition.instruments.checked_link import obey, set_number
from bandwarden_acquisition.instruments.link import Link
from bandwarden_acquisition.instruments.settings import InstrumentError, SettingRefusedError

_NOUN = "generator"
_LEVEL, _FREQUENCY, _OFF = ":SOUR:POW", ":SOUR:FREQ", ":OUTP:STAT OFF"
_LEVEL_STEP_DB = 0.02
_CREDIBLE_DBM = (-200.0, 100.0)
_TRIES_TO_SWITCH_OFF = 3


@dataclass(frozen=True)
class GeneratorDialect:
    name: str
    identity: str
    """A pattern for the answer to *IDN?."""
    limit: str
    limit_switch: str | None
    tone: str
    tone_source: str = "INT"
    setup: tuple[str, ...] = ()


GENERATOR_DIALECTS = (
    GeneratorDialect(
        "R&S SMA, SMB, SMBV, SMC", r"Rohde ?& ?Schwarz,\s*SM(A|B|BV|C)100", ":SOUR:POW:LIM", None, ":SOUR:LFO:FREQ"
    ),
    GeneratorDialect(
        "Keysight X-series EXG, MXG",
        r"(Keysight|Agilent)[^,]*,\s*N51[78]\dB",
        ":SOUR:POW:USER:MAX",
        ":SOUR:POW:USER:ENAB",
        ":SOUR:FM:INT:FUNC:FREQ",
        "FUNC1",
        setup=(":OUTP:MOD:STAT ON",),
    ),
)


@dataclass(frozen=True)
class Fm:
    deviation_hz: float
    tone_hz: float | None = None
    """None takes the signal at the external input, where 1 V peak gives the deviation."""


class StillOnError(InstrumentError):
    """A generator could not be switched off. The message also holds whatever ended the run."""


def generator_dialect_of(identity: str) -> GeneratorDialect | None:
    return next((each for each in GENERATOR_DIALECTS if re.match(each.identity, identity, re.IGNORECASE)), None)


@contextlib.contextmanager
def open_generator(address: str, safe_dbm: float, *, timeout_s: float = 10.0) -> Iterator[Generator]:
    """The output is off at the start, and is switched off however the block ends."""
    with contextlib.closing(Link(address, timeout_s, noun=_NOUN)) as link:
        generator = Generator(link)
        cause = ""
        try:
            generator.prepare(safe_dbm)
            yield generator
        except UnavailableError as error:
            cause = f"{error} "
            raise
        finally:
            if not generator.shut_down():
                raise StillOnError(f"{cause}The generator at {address} may still be on: switch its RF off by hand.")


class Generator:
    def __init__(self, link: Link) -> None:
        self._link = link
        self.identity = link.ask("*IDN?")
        if (dialect := generator_dialect_of(self.identity)) is None:
            raise InstrumentError(
                f"there is no driver for the generator at {link.address}, which calls itself {self.identity[:80]!r}. "
                f"The drivers are for: {'; '.join(known.name for known in GENERATOR_DIALECTS)}."
            )
        self.dialect = dialect
        self.lowest_dbm = self.highest_dbm = -math.inf
        self._own_limit: list[str] = []
        self._level_dbm: float | None = None
        self._is_on = False

    def prepare(self, safe_dbm: float) -> None:
        """A limit that the lab has set lower stays, since it may guard an amplifier."""
        link, dialect = self._link, self.dialect
        link.send(_OFF)
        link.send("*CLS")
        own_dbm = link.ask_number(f"{dialect.limit}?", *_CREDIBLE_DBM)
        self._own_limit = [f"{dialect.limit} {own_dbm:g}"]
        if dialect.limit_switch and not link.ask_number(f"{dialect.limit_switch}?"):
            self._own_limit.append(f"{dialect.limit_switch} OFF")
            own_dbm = math.inf
        obey(link, "*RST", _OFF, ":UNIT:POW DBM", *dialect.setup)
        # With an offset, the level that is set is not the level at the connector.
        set_number(link, f"{_LEVEL}:OFFS", 0.0, _LEVEL_STEP_DB)
        self.lowest_dbm = link.ask_number(f"{_LEVEL}? MIN", *_CREDIBLE_DBM)
        highest_dbm = min(safe_dbm, own_dbm, link.ask_number(f"{_LEVEL}? MAX", *_CREDIBLE_DBM))
        if highest_dbm < self.lowest_dbm:
            raise InstrumentError(f"the generator at {link.address} cannot go down to {highest_dbm:g} dBm.")
        self._level_dbm = set_number(link, _LEVEL, self.lowest_dbm, _LEVEL_STEP_DB)
        if dialect.limit_switch:
            obey(link, f"{dialect.limit_switch} ON")
        set_number(link, dialect.limit, highest_dbm, _LEVEL_STEP_DB)
        self.highest_dbm = highest_dbm

    def tune(self, frequency_hz: float) -> None:
        set_number(self._link, _FREQUENCY, round(frequency_hz), 1.0)

    def modulate(self, fm: Fm | None) -> None:
        link, dialect = self._link, self.dialect
        if fm:
            obey(link, f":SOUR:FM:SOUR {dialect.tone_source if fm.tone_hz else 'EXT'}")
            set_number(link, ":SOUR:FM:DEV", fm.deviation_hz, 1.0)
            if fm.tone_hz:
                set_number(link, dialect.tone, fm.tone_hz, 1.0)
        self._switch(":SOUR:FM:STAT", on=fm is not None)

    def emit(self, level_dbm: float) -> None:
        """Sets the level, and only then switches the output on."""
        if not self.lowest_dbm <= round(level_dbm, 6) <= self.highest_dbm:
            raise SettingRefusedError(
                f"the generator at {self._link.address} would need {level_dbm:.1f} dBm, and may give "
                f"{self.lowest_dbm:g} to {self.highest_dbm:g} dBm."
            )
        level_dbm = min(round(level_dbm, 2), self.highest_dbm)
        if level_dbm != self._level_dbm:
            self._level_dbm = None
            set_number(self._link, _LEVEL, level_dbm, _LEVEL_STEP_DB)
            self._level_dbm = level_dbm
        if not self._is_on:
            self._is_on = True
            self._switch(":OUTP:STAT", on=True)

    def switch_off(self) -> None:
        if self._is_on:
            self._switch(":OUTP:STAT", on=False)
            self._is_on = False

    def restore_limit(self) -> None:
        """As it was before `prepare`."""
        obey(self._link, *self._own_limit)

    def send_off(self) -> None:
        """Waits for no answer, so that one dead generator does not keep the others on."""
        with contextlib.suppress(InstrumentError):
            self._link.send(_OFF)

    def shut_down(self) -> bool:
        """Whether the output is known to be off. A new link confirms it, since the old one may hold half an answer."""
        for _ in range(_TRIES_TO_SWITCH_OFF):
            # A second Ctrl-C must not leave it on either.
            with contextlib.suppress(InstrumentError, KeyboardInterrupt):
                self.send_off()
                self._link.close()
                self._link = Link(self._link.address, self._link.timeout_s, noun=_NOUN)
                with contextlib.closing(self._link):
                    self._link.send("*CLS")
                    self._switch(":OUTP:STAT", on=False)
                    self._is_on = False
                    self.restore_limit()
            if not self._is_on:
                return True
        return False

    def _switch(self, header: str, *, on: bool) -> None:
        word = "ON" if on else "OFF"
        obey(self._link, f"{header} {word}")
        if (answer := self._link.ask(f"{header}?")).lstrip("+").upper() not in (word, str(int(on))):
            raise self._link.nonsense(f"{header}?", answer, word)
