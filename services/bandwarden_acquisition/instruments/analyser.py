"""The one driver. It trusts nothing that it sent: a trace carries only what the analyser says that it applied."""

from __future__ import annotations

import contextlib
import math
import re
import time
from collections.abc import Iterator
from dataclasses import replace
from datetime import UTC, datetime

import numpy as np

from bandwarden.models import Floats
from bandwarden.traces import Trace
from bandwarden_acquisition.instruments.dialects import DIALECTS, Choice, dialect_of
from bandwarden_acquisition.instruments.link import Link
from bandwarden_acquisition.instruments.settings import (
    InstrumentError,
    SettingRefusedError,
    SweepSettings,
)

DEFAULT_TIMEOUT_S = 10.0
_ERROR_ENTRY = re.compile(r"([-+]?\d+)\s*(,.*)?")
_EVENT_STATUS_ERROR_BITS = 0b111100
_LONGEST_ERROR_QUEUE = 100
_LONGEST_SWEEP_S = 86400.0
_CREDIBLE_LEVELS_DBM = (-250.0, 150.0)
_RANGE_STEP_DB = 10.0
_QUIETEST_REFERENCE_DBM, _LOUDEST_REFERENCE_DBM = -30.0, 30.0


@contextlib.contextmanager
def open_analyser(address: str, *, timeout_s: float = DEFAULT_TIMEOUT_S) -> Iterator[Analyser]:
    """Connects, picks the dialect from *IDN?, and presets the analyser so that no offset or transducer is left on."""
    with contextlib.closing(Link(address, timeout_s)) as link:
        yield Analyser(link)


class Analyser:
    def __init__(self, link: Link) -> None:
        self._link = link
        self.identity = link.ask("*IDN?")
        dialect = dialect_of(self.identity)
        if dialect is None:
            raise InstrumentError(
                f"there is no driver for the instrument at {link.address}, which calls itself {self.identity[:80]!r}. "
                f"The drivers are for: {'; '.join(known.name for known in DIALECTS)}."
            )
        self.dialect = dialect
        self._special_filter_is_on = False
        for command in ("*RST", "*CLS", *dialect.setup, ":INIT:CONT OFF", ":UNIT:POW DBM", ":FREQ:SPAN:FULL"):
            link.send(command)
        self._wait_until_done(link.timeout_s)
        self._require_no_errors()
        self._confirm(Choice(":UNIT:POW", "DBM"))
        self.highest_hz = link.ask_number(":FREQ:STOP?", lowest=1.0)
        self.reference_dbm = self._read_reference_dbm()

    def sweep(self, settings: SweepSettings) -> Trace:
        """One sweep, in dBm. While it overloads, it is repeated with more headroom for as long as there is any."""
        trace = self._sweep_once(settings)
        while trace.overloaded and self._raise_reference():
            trace = self._sweep_once(settings)
        return trace

    def sweep_time_s(self, settings: SweepSettings) -> float:
        """What the analyser would take, with no sweep made."""
        self._apply(settings)
        return self._link.ask_number(":SWE:TIME?")

    def set_input(self, reference_dbm: float | None = None, *, preamplifier: bool = False) -> None:
        """By default the reference level is put over the strongest signal, which loads the mixer at any tuning."""
        if preamplifier:
            self._link.send(f"{self.dialect.preamplifier} ON")
            self._require_no_errors()
        if reference_dbm is None:
            # From the top down, since a compressed mixer would hide the very signal that overloads it.
            while self.reference_dbm < _LOUDEST_REFERENCE_DBM and self._raise_reference():
                pass
            rbw_hz = 1e6
            whole_range = self.sweep(SweepSettings(10 * rbw_hz, self.highest_hz, rbw_hz))
            wanted_dbm = _RANGE_STEP_DB * math.ceil(np.nanmax(whole_range.levels) / _RANGE_STEP_DB + 0.5)
            reference_dbm = max(wanted_dbm, _QUIETEST_REFERENCE_DBM)
        self._set_reference(reference_dbm)

    @contextlib.contextmanager
    def more_attenuation(self, extra_db: float) -> Iterator[float]:
        """Yields the attenuation that was really added, which is less at the end of the attenuator's range."""
        header = self.dialect.attenuation
        before_db = self._link.ask_number(f"{header}?")
        self._link.send(f"{header} {before_db + extra_db:g}")
        self._read_errors()
        try:
            yield self._link.ask_number(f"{header}?") - before_db
        finally:
            self._link.send(f"{header}:AUTO ON")

    def _sweep_once(self, asked: SweepSettings) -> Trace:
        link, dialect = self._link, self.dialect
        self._apply(asked)
        start_hz = link.ask_number(":FREQ:STAR?")
        stop_hz = link.ask_number(":FREQ:STOP?")
        rbw_hz = link.ask_number(f"{dialect.rbw}?", lowest=0.01)
        vbw_hz = link.ask_number(f"{dialect.vbw}?", lowest=0.01)
        if asked.channel_filter and not math.isclose(rbw_hz, asked.rbw_hz, rel_tol=1e-3):
            raise SettingRefusedError("the analyser has no channel filter of that width.")
        if stop_hz <= start_hz:
            raise SettingRefusedError(f"the analyser at {link.address} cannot sweep that span.")
        points = dialect.max_points
        if not dialect.points_are_fixed:
            points = round(link.ask_number(":SWE:POIN?", lowest=2, highest=dialect.max_points + 1))
        self._run(self._apply_sweep_time(asked.dwell_s * points))
        flagged = self._read_overload()
        levels = self._read_levels(points)
        return Trace(
            frequencies_hz=np.linspace(start_hz, stop_hz, points),
            levels=levels,
            unit="dBm",
            rbw_hz=rbw_hz,
            vbw_hz=vbw_hz,
            nbw_hz=replace(asked, rbw_hz=rbw_hz).nbw_hz,
            detector=asked.detector,
            sweep_kind="swept",
            overloaded=self._passes_reference(levels, start_hz, stop_hz, rbw_hz) if flagged is None else flagged,
            instrument=self.identity,
            time=datetime.now(UTC),
        )

    def _apply(self, asked: SweepSettings) -> None:
        dialect = self.dialect
        self._link.send("*CLS")
        self._select_detector_and_filter(asked)
        commands = [":SWE:TIME:AUTO ON"]
        # A start above the old stop moves the stop, and the reverse: the second start settles both orders.
        start = f":FREQ:STAR {asked.start_hz:.12g}"
        commands += [start, f":FREQ:STOP {asked.stop_hz:.12g}", start, f"{dialect.rbw} {asked.rbw_hz:.12g}"]
        commands.append(f"{dialect.vbw} {asked.vbw_hz or 3 * asked.rbw_hz:.12g}")
        if not dialect.points_are_fixed:
            commands.append(f":SWE:POIN {min(max(asked.points, 101), dialect.max_points)}")
        for command in commands:
            self._link.send(command)
        self._require_no_errors()

    def _select_detector_and_filter(self, asked: SweepSettings) -> None:
        """The filter is left alone until a CISPR one is needed, since an analyser without them may lack the command."""
        if asked.emi_filter or asked.detector == "quasi-peak":
            self._choose(self.dialect.emi_filter)
            self._special_filter_is_on = True
        for choice in self.dialect.detectors[asked.detector]:
            self._choose(choice)
        # Only now, because the quasi-peak detector holds the CISPR filter on.
        if asked.channel_filter:
            if self.dialect.channel_filter is None:
                raise SettingRefusedError("the analyser has no channel filters.")
            self._special_filter_is_on = True
            self._choose(self.dialect.channel_filter)
        elif self._special_filter_is_on and not asked.emi_filter:
            self._choose(self.dialect.normal_filter)
            self._special_filter_is_on = False

    def _choose(self, choice: Choice) -> None:
        self._link.send(f"{choice.header} {choice.value}")
        self._require_no_errors()
        self._confirm(choice)

    def _apply_sweep_time(self, least_s: float) -> float:
        if self._read_sweep_time_s() < least_s:
            self._link.send(f":SWE:TIME {least_s:.6g}")
            self._require_no_errors()
        return self._read_sweep_time_s()

    def _read_sweep_time_s(self) -> float:
        return self._link.ask_number(":SWE:TIME?", highest=_LONGEST_SWEEP_S)

    def _run(self, sweep_time_s: float) -> None:
        due = time.monotonic() + 1.1 * sweep_time_s
        self._link.send(":INIT:IMM")
        self._wait_until_done(2 * sweep_time_s)
        if self.dialect.may_report_completion_early:
            time.sleep(max(0.0, due - time.monotonic()))
        self._require_no_errors()

    def _wait_until_done(self, extra_time_s: float) -> None:
        answer = self._link.ask("*OPC?", extra_time_s=extra_time_s)
        if answer.lstrip("+") != "1":
            raise self._link.nonsense("*OPC?", answer, "1")

    def _read_levels(self, points: int) -> Floats:
        link, query = self._link, self.dialect.trace_query
        levels = (link.ask_block_of_floats if self.dialect.trace_is_binary else link.ask_listed_floats)(query, points)
        lowest, highest = _CREDIBLE_LEVELS_DBM
        credible = (levels > lowest) & (levels < highest)
        # A measured trace always scatters. A flat one is filler, and swapped bytes leave few credible values.
        if credible.mean() < 0.9 or np.ptp(levels[credible]) == 0:
            raise link.nonsense(query, f"{levels[0]:g}, {levels[1]:g}, …", "a measured trace")
        return np.where(credible, levels, np.nan)

    def _read_overload(self) -> bool | None:
        """The event register keeps an overload that has passed, and the condition one that began earlier."""
        register = self.dialect.overload_register
        if register is None:
            return None
        states = [int(self._link.ask_number(f"{register}{part}?", highest=2**16)) for part in (":COND", "")]
        return any(state & self.dialect.overload_bits for state in states)

    def _passes_reference(self, levels: Floats, start_hz: float, stop_hz: float, rbw_hz: float) -> bool:
        """All that shows of an overload with no register. The analyser's own oscillator near 0 Hz does not count."""
        beyond_oscillator = np.linspace(start_hz, stop_hz, levels.size) >= 3 * rbw_hz
        return bool((levels[beyond_oscillator] > self.reference_dbm).any())

    def _raise_reference(self) -> bool:
        before_dbm = self.reference_dbm
        self._set_reference(before_dbm + _RANGE_STEP_DB)
        return self.reference_dbm > before_dbm

    def _set_reference(self, reference_dbm: float) -> None:
        self._link.send(f"{self.dialect.reference_level} {reference_dbm:g}")
        self._read_errors()  # Past the end of its range the level is clamped or refused: the read-back tells.
        self.reference_dbm = self._read_reference_dbm()

    def _read_reference_dbm(self) -> float:
        return self._link.ask_number(f"{self.dialect.reference_level}?", *_CREDIBLE_LEVELS_DBM)

    def _confirm(self, choice: Choice) -> None:
        answer = self._link.ask(f"{choice.header}?")
        if not choice.is_confirmed_by(answer):
            raise SettingRefusedError(
                f"the analyser at {self._link.address} was sent {choice.header} {choice.value} and kept "
                f"{answer[:40]!r}. It may lack that option."
            )

    def _require_no_errors(self) -> None:
        if errors := self._read_errors():
            raise SettingRefusedError(f"the analyser at {self._link.address} reports {'; '.join(errors[:3])}.")

    def _read_errors(self) -> list[str]:
        if not self.dialect.has_error_queue:
            status = int(self._link.ask_number("*ESR?", highest=256))
            return [f"an error (event status {status})"] if status & _EVENT_STATUS_ERROR_BITS else []
        errors: list[str] = []
        for _ in range(_LONGEST_ERROR_QUEUE):
            answer = self._link.ask(":SYST:ERR?")
            entry = _ERROR_ENTRY.fullmatch(answer)
            if entry is None:
                raise self._link.nonsense(":SYST:ERR?", answer, "an error code")
            if int(entry[1]) == 0:
                return errors
            errors.append(answer[:120])
        raise self._link.nonsense(":SYST:ERR?", errors[-1], "the end of the error queue")
