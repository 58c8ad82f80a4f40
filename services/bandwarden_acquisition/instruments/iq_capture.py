"""IQ records from an analyser, timed by its external trigger input."""

from __future__ import annotations

import contextlib
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bandwarden_acquisition.instruments.checked_link import obey, set_number
from bandwarden_acquisition.instruments.dialects import dialect_of
from bandwarden_acquisition.instruments.link import Link
from bandwarden_acquisition.instruments.settings import InstrumentError, SettingRefusedError

_WAITING_FOR_TRIGGER = 1 << 5
_LONGEST_ARMING_S = 2.0
_USABLE_SHARE_OF_RATE = 0.8
_KEYSIGHT_MIXER_DBM = -10.0
_MOST_SAMPLES = 2_000_000


class NoIqModeError(SettingRefusedError):
    pass


@dataclass(frozen=True)
class IqSettings:
    centre_hz: float
    rate_hz: float
    before_s: float
    after_s: float
    """How much is kept on each side of the trigger."""
    reference_dbm: float
    rising: bool | None = True
    """None records at once, with no trigger."""


class IqRecord(NamedTuple):
    samples: NDArray[np.complex64]
    rate_hz: float
    centre_hz: float
    trigger_s: float
    """From the first sample."""
    instrument: str
    time: datetime


def records_iq(identity: str) -> bool:
    return (dialect := dialect_of(identity)) is not None and dialect.name.startswith(("R&S", "Keysight"))


@contextlib.contextmanager
def open_iq_recorder(address: str, *, timeout_s: float = 10.0) -> Iterator[IqRecorder]:
    """It leaves the analyser in its IQ mode, which `open_analyser` presets away."""
    with contextlib.closing(Link(address, timeout_s)) as link:
        yield IqRecorder(link)


class IqRecorder:
    def __init__(self, link: Link) -> None:
        self._link = link
        self.identity = link.ask("*IDN?")
        if (dialect := dialect_of(self.identity)) is None or not records_iq(self.identity):
            raise SettingRefusedError(f"the analyser at {link.address} records no IQ; only R&S and Keysight do.")
        self._dialect, self._is_keysight = dialect, dialect.name.startswith("Keysight")

    def record(self, settings: IqSettings, cause_trigger: Callable[[], None]) -> IqRecord:
        """`cause_trigger` is called once the analyser waits for its trigger."""
        link = self._link
        trigger_s = self._set_up(settings)
        self._has_overloaded()
        link.send(":INIT:IMM")
        if settings.rising is not None:
            self._wait_until_armed(settings.before_s)
        cause_trigger()
        try:
            link.ask("*OPC?", extra_time_s=settings.after_s)
        except InstrumentError as error:
            advice = "If it still waits for a trigger, connect the radio's keying line to its external trigger input."
            raise InstrumentError(f"{error} {advice}") from None
        if self._has_overloaded():
            raise SettingRefusedError("the analyser was overloaded. Add an attenuator.")
        rate_hz, count = self._rate_and_count()
        values = link.ask_block_of_floats(":FETC:WAV0?" if self._is_keysight else ":TRAC:IQ:DATA:MEM?", 2 * count)
        if not np.isfinite(values).all() or not values.any():
            raise link.nonsense("the query for IQ", f"{values[0]:g}, {values[1]:g}, …", "a measured record")
        samples = values.astype(np.float32).view(np.complex64)
        return IqRecord(samples, rate_hz, settings.centre_hz, trigger_s, self.identity, datetime.now(UTC))

    def _set_up(self, settings: IqSettings) -> float:
        """Gives the time from the first sample to the trigger, as the analyser applied it."""
        link, slope = self._link, "POS" if settings.rising else "NEG"
        duration_s = settings.before_s + settings.after_s
        link.send("*CLS")
        if self._is_keysight:
            self._enter(":INST:SEL BASIC")
            obey(link, "*RST", ":CONF:WAV", ":INIT:CONT OFF", ":WAV:AVER OFF", ":FORM:BORD SWAP")
            obey(link, ":WAV:DIF:FILT:TYPE FLAT", f":WAV:DIF:BAND {_USABLE_SHARE_OF_RATE * settings.rate_hz:g}")
            obey(link, f":POW:ATT {2 * max(round((settings.reference_dbm - _KEYSIGHT_MIXER_DBM) / 2), 5)}")
            obey(link, ":TRIG:WAV:SOUR EXT1", f":TRIG:EXT1:SLOP {slope}", ":TRIG:EXT1:DEL:STAT ON")
            set_number(link, ":WAV:SWE:TIME", duration_s, duration_s / 100)
        else:
            modes = (command for command in self._dialect.setup if command.startswith(":INST"))
            obey(link, "*RST", *modes, ":INIT:CONT OFF")
            self._enter(":TRAC:IQ ON")
            obey(link, ":TRAC:IQ:DATA:FORM IQP")
            obey(link, ":FORM REAL,32", f"{self._dialect.reference_level} {settings.reference_dbm:g}")
            obey(link, ":TRIG:SOUR EXT", f":TRIG:SLOP {slope}")
            set_number(link, ":TRAC:IQ:SRAT", settings.rate_hz, settings.rate_hz / 100)
            set_number(link, ":TRAC:IQ:RLEN", round(duration_s * settings.rate_hz), 1.0)
        set_number(link, ":FREQ:CENT", settings.centre_hz, 1.0)
        offset = ":TRIG:EXT1:DEL" if self._is_keysight else ":TRIG:HOLD"
        trigger_s = -set_number(link, offset, -settings.before_s, settings.before_s / 10)
        if settings.rising is None:
            obey(link, ":TRIG:WAV:SOUR IMM" if self._is_keysight else ":TRIG:SOUR IMM")
        return trigger_s

    def _enter(self, command: str) -> None:
        try:
            obey(self._link, command)
        except SettingRefusedError as error:
            raise NoIqModeError(f"{error} It may have no IQ mode.") from None

    def _wait_until_armed(self, before_s: float) -> None:
        due = time.monotonic() + _LONGEST_ARMING_S
        while not int(self._link.ask_number(":STAT:OPER:COND?")) & _WAITING_FOR_TRIGGER and time.monotonic() < due:
            time.sleep(0.05)
        time.sleep(before_s)

    def _has_overloaded(self) -> bool:
        """Since it was last asked."""
        return bool(int(self._link.ask_number(f"{self._dialect.overload_register}?")) & self._dialect.overload_bits)

    def _rate_and_count(self) -> tuple[float, int]:
        link = self._link
        if not self._is_keysight:
            return link.ask_number(":TRAC:IQ:SRAT?", 1.0), round(link.ask_number(":TRAC:IQ:RLEN?", 2, _MOST_SAMPLES))
        # The sample time and the count are the first and the fourth of the measurement's figures.
        obey(link, ":FORM ASC")
        answer = link.ask(":FETC:WAV1?")
        obey(link, ":FORM REAL,32")
        with contextlib.suppress(ValueError):
            step_s, _, _, count = map(float, answer.split(",")[:4])
            if 0 < step_s < 1 and 2 <= count < _MOST_SAMPLES:
                return 1 / step_s, round(count)
        raise link.nonsense(":FETC:WAV1?", answer, "a sample time and a count")
