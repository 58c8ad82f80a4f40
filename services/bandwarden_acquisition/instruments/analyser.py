"""The one driver. It trusts nothing that it sent: a trace carries only what the analyser says that it applied."""

from __future__ import annotations

import contextlib
import math
import time
from collections.abc import Callable, Iterator
from dataclasses import replace
from datetime import UTC, datetime
from functools import partial

import numpy as np

from bandwarden.models import Floats
from bandwarden.traces import Trace
from bandwarden_acquisition.instruments.dialects import Choice
from bandwarden_acquisition.instruments.level_settings import AC_COUPLED_FROM_HZ, clear_level_settings
from bandwarden_acquisition.instruments.link import Link
from bandwarden_acquisition.instruments.session import CREDIBLE_LEVELS_DBM, Session
from bandwarden_acquisition.instruments.settings import InstrumentError, SettingRefusedError, SweepSettings
from bandwarden_acquisition.instruments.time_domain import scan_in_time_domain

DEFAULT_TIMEOUT_S = 10.0
QUIETEST_REFERENCE_DBM, _LOUDEST_REFERENCE_DBM = -30.0, 30.0
_LONGEST_SWEEP_S = 86400.0
_RANGE_STEP_DB = 10.0
_PLAIN_AVERAGE = "The analyser has no CISPR average detector. Its plain average may read pulses slower than 10 Hz low."
_AC_COUPLED = "The analyser's input was AC coupled, so levels under 10 MHz may read low."


@contextlib.contextmanager
def open_analyser(address: str, *, timeout_s: float = DEFAULT_TIMEOUT_S) -> Iterator[Analyser]:
    """Connects, picks the dialect from *IDN?, presets the analyser, and clears any gain, offset or table left on."""
    with contextlib.closing(Link(address, timeout_s)) as link, contextlib.closing(Analyser(link)) as analyser:
        yield analyser


class Analyser:
    def __init__(self, link: Link) -> None:
        self._link = link
        self._session = session = Session(link)
        self.identity, self.dialect = session.identity, session.dialect
        self._special_filter_is_on = self._cispr_detector_is_on = False
        self._preamplifier_is_on = self._was_switched_to_dc = False
        for command in ("*RST", "*CLS", *self.dialect.setup, ":INIT:CONT OFF", ":UNIT:POW DBM", ":FREQ:SPAN:FULL"):
            link.send(command)
        session.wait_until_done(link.timeout_s)
        session.obey()
        session.confirm(Choice(":UNIT:POW", "DBM"))
        self.input = clear_level_settings(session)
        self.highest_hz = link.ask_number(":FREQ:STOP?", lowest=1.0)
        self.reference_dbm = self._read_reference_dbm()

    @property
    def lowest_hz(self) -> float:
        """Where its levels begin to be specified."""
        return AC_COUPLED_FROM_HZ if self.input.is_ac_coupled else 0.0

    def close(self) -> None:
        """The next user must not find the input DC coupled."""
        if self._was_switched_to_dc:
            self._was_switched_to_dc, self.input.is_ac_coupled = False, True
            with contextlib.suppress(InstrumentError):
                self._session.obey(f"{self.dialect.coupling} AC")

    def couple_dc(self) -> None:
        """Only at the user's word: a DC voltage at the input then destroys the mixer."""
        if not self.input.is_ac_coupled or not self.dialect.coupling:
            return
        try:
            self._session.choose(Choice(self.dialect.coupling, "DC"))
            self._was_switched_to_dc = True
        except SettingRefusedError:
            self.input.doubts.append("The analyser has no DC coupling. Check the lowest frequency in its data sheet.")
        self.input.is_ac_coupled = False

    def sweep(self, settings: SweepSettings) -> Trace:
        """One sweep, in dBm. While it overloads, it is repeated with more headroom for as long as there is any."""
        if settings.time_domain:
            return self._with_headroom(partial(self._scan_in_time_domain, settings))
        return self._with_headroom(partial(self._sweep_once, settings, self._run))

    def hold(self, settings: SweepSettings, event: Callable[[], None], *, before: Callable[[], None]) -> Trace:
        """The highest levels of sweeps that run for as long as `event` does. An overload repeats it, and `before`."""
        sweep_times_s = []

        def run(sweep_time_s: float) -> None:
            sweep_times_s.append(sweep_time_s)
            self._run(sweep_time_s)  # It replaces whatever the trace held.
            self._session.choose(Choice(self.dialect.trace_mode, "MAXH"), Choice(":INIT:CONT", "ON", ("1",)))
            event()
            time.sleep(2 * sweep_time_s)
            self._link.send(":INIT:CONT OFF")
            self._session.wait_until_done(2 * sweep_time_s)

        def held() -> Trace:
            before()
            trace = self._sweep_once(settings, run)
            self._session.choose(Choice(self.dialect.trace_mode, "WRIT"))
            return trace

        trace = self._with_headroom(held)
        note = f"One sweep of the held trace took {sweep_times_s[-1]:.2g} s. A shorter emission may have been missed."
        return trace.model_copy(update={"max_hold": True, "notes": (*trace.notes, note)})

    def sweep_time_s(self, settings: SweepSettings) -> float:
        """What the analyser would take, with no sweep made."""
        self._link.send("*CLS")
        self._select_detector_and_filter(settings)
        self._tune(settings)
        return self._link.ask_number(":SWE:TIME?")

    def set_input(self, reference_dbm: float | None = None, *, preamplifier: bool = False) -> None:
        """By default the reference level is put over the strongest signal, which loads the mixer at any tuning."""
        if preamplifier != self._preamplifier_is_on:
            word, digit = ("ON", "1") if preamplifier else ("OFF", "0")
            self._session.choose(Choice(self.dialect.preamplifier, word, (digit,)))
            self._preamplifier_is_on = preamplifier
        if reference_dbm is None:
            # From the top down, since a compressed mixer would hide the very signal that overloads it.
            while self.reference_dbm < _LOUDEST_REFERENCE_DBM and self._raise_reference():
                pass
            rbw_hz = 1e6
            whole_range = self.sweep(SweepSettings(10 * rbw_hz, self.highest_hz, rbw_hz))
            wanted_dbm = _RANGE_STEP_DB * math.ceil(np.nanmax(whole_range.levels) / _RANGE_STEP_DB + 0.5)
            reference_dbm = max(wanted_dbm, QUIETEST_REFERENCE_DBM)
        self._set_reference(reference_dbm)

    @contextlib.contextmanager
    def more_attenuation(self, extra_db: float) -> Iterator[float]:
        """Yields the attenuation that was really added, which is less at the end of the attenuator's range."""
        header = self.dialect.attenuation
        before_db = self._link.ask_number(f"{header}?")
        self._link.send(f"{header} {before_db + extra_db:g}")
        self._session.read_errors()
        try:
            yield self._link.ask_number(f"{header}?") - before_db
        finally:
            self._link.send(f"{header}:AUTO ON")

    def _with_headroom(self, measure: Callable[[], Trace]) -> Trace:
        trace = measure()
        while trace.overloaded and self._raise_reference():
            trace = measure()
        doubts = [*self.input.doubts, *trace.notes, *[_AC_COUPLED] * bool(trace.frequencies_hz[0] < self.lowest_hz)]
        return trace.model_copy(update={"notes": tuple(dict.fromkeys(doubts))})

    def _scan_in_time_domain(self, asked: SweepSettings) -> Trace:
        return scan_in_time_domain(
            self._session, asked, preamplifier=self._preamplifier_is_on, is_dc_coupled=self._was_switched_to_dc
        )

    def _sweep_once(self, asked: SweepSettings, run: Callable[[float], None]) -> Trace:
        link, dialect = self._link, self.dialect
        link.send("*CLS")
        is_metered = asked.cispr_average and self._select_cispr_average()
        if is_metered:
            asked = replace(asked, emi_filter=True)
        else:
            self._select_detector_and_filter(asked)
        self._tune(asked)
        start_hz = link.ask_number(":FREQ:STAR?")
        stop_hz = link.ask_number(":FREQ:STOP?")
        rbw_hz = link.ask_number(f"{dialect.rbw}?", lowest=0.01)
        vbw_hz = link.ask_number(f"{dialect.vbw}?", lowest=0.01)
        if asked.channel_filter and not math.isclose(rbw_hz, asked.rbw_hz, rel_tol=1e-3):
            raise SettingRefusedError("the analyser has no channel filter of that width.")
        if stop_hz <= start_hz:
            raise self._session.refusal("cannot sweep that span.")
        points = dialect.max_points
        if not dialect.points_are_fixed:
            points = round(link.ask_number(":SWE:POIN?", lowest=2, highest=dialect.max_points + 1))
        run(self._apply_sweep_time(asked.dwell_s * points))
        flagged = self._session.read_overload()
        levels = self._session.read_levels(points)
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
            notes=(_PLAIN_AVERAGE,) if asked.cispr_average and not is_metered else (),
        )

    def _tune(self, asked: SweepSettings) -> None:
        dialect = self.dialect
        commands = [":SWE:TIME:AUTO ON"]
        # A start above the old stop moves the stop, and the reverse: the second start settles both orders.
        start = f":FREQ:STAR {asked.start_hz:.12g}"
        commands += [start, f":FREQ:STOP {asked.stop_hz:.12g}", start, f"{dialect.rbw} {asked.rbw_hz:.12g}"]
        commands.append(f"{dialect.vbw} {asked.vbw_hz or 3 * asked.rbw_hz:.12g}")
        if not dialect.points_are_fixed:
            commands.append(f":SWE:POIN {min(max(asked.points, 101), dialect.max_points)}")
        self._session.obey(*commands)

    def _select_cispr_average(self) -> bool:
        """False where the analyser lacks it, as one without its EMI option does."""
        if self.dialect.cispr_average:
            with contextlib.suppress(SettingRefusedError):
                self._select_cispr_detector(self.dialect.cispr_average)
                return True
        return False

    def _select_cispr_detector(self, choices: tuple[Choice, ...]) -> None:
        if not self._cispr_detector_is_on:
            self._select_emi_filter()
        self._session.choose(*choices)
        self._cispr_detector_is_on = True

    def _select_emi_filter(self) -> None:
        self._session.choose(self.dialect.emi_filter)
        self._special_filter_is_on = True

    def _select_detector_and_filter(self, asked: SweepSettings) -> None:
        """The filter is left alone until a CISPR one is needed, since an analyser without them may lack the command."""
        dialect, choose = self.dialect, self._session.choose
        if asked.detector == "quasi-peak":
            self._select_cispr_detector(dialect.detectors[asked.detector])
            return
        # The detector first, because a CISPR one holds its filter on.
        choose(*dialect.detectors[asked.detector])
        if self._cispr_detector_is_on:
            choose(*dialect.leaving_cispr_mode)
            self._cispr_detector_is_on = False
        if asked.channel_filter:
            if dialect.channel_filter is None:
                raise SettingRefusedError("the analyser has no channel filters.")
            self._special_filter_is_on = True
            choose(dialect.channel_filter)
        elif asked.emi_filter:
            self._select_emi_filter()
        elif self._special_filter_is_on:
            choose(dialect.normal_filter)
            self._special_filter_is_on = False

    def _apply_sweep_time(self, least_s: float) -> float:
        if self._read_sweep_time_s() < least_s:
            self._session.obey(f":SWE:TIME {least_s:.6g}")
        return self._read_sweep_time_s()

    def _read_sweep_time_s(self) -> float:
        return self._link.ask_number(":SWE:TIME?", highest=_LONGEST_SWEEP_S)

    def _run(self, sweep_time_s: float) -> None:
        due = time.monotonic() + 1.1 * sweep_time_s
        self._link.send(":INIT:IMM")
        self._session.wait_until_done(2 * sweep_time_s)
        if self.dialect.may_report_completion_early:
            time.sleep(max(0.0, due - time.monotonic()))
        self._session.obey()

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
        self._session.read_errors()  # Past the end of its range the level is clamped or refused: the read-back tells.
        self.reference_dbm = self._read_reference_dbm()

    def _read_reference_dbm(self) -> float:
        return self._link.ask_number(f"{self.dialect.reference_level}?", *CREDIBLE_LEVELS_DBM)
