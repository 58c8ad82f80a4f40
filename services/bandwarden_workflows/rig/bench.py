"""Taking a set-up's sweeps, each saved at once. One that the folder already holds is not taken again."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

from bandwarden.events.base import key_for
from bandwarden.traces import Trace
from bandwarden.units import format_frequency
from bandwarden_acquisition.instruments import Analyser, SettingRefusedError, SweepSettings
from bandwarden_acquisition.instruments.scanning import ATTENUATION_TEST_DB, own_noise_dbm, scan
from bandwarden_workflows.operator import Operator, stop_if_asked
from bandwarden_workflows.rig.folder import OutputFolder
from bandwarden_workflows.rig.sweep_choice import without_emi_filter

_MOST_POINTS_A_SCAN = 1_000_000
_NOISE_TEST_POINTS = 201


@dataclass(frozen=True)
class Taken:
    file: str
    settings: SweepSettings
    trace: Trace


@dataclass
class Bench:
    analyser: Analyser
    folder: OutputFolder
    subfolder: str
    dwell_scale: float
    prepare: Callable[[], None]
    """Called before the first sweep that is really taken."""
    operator: Operator
    on_trace: Callable[[Trace], None] | None = None
    reused: int = 0
    _is_prepared: bool = False

    def take(self, settings: SweepSettings, purpose: str) -> Taken:
        """Raises SettingRefusedError, with the reason, for a sweep that this analyser cannot take."""
        highest_hz = self.analyser.highest_hz
        if settings.start_hz >= highest_hz:
            raise SettingRefusedError(f"the analyser ends at {format_frequency(highest_hz)}.")
        if settings.points > _MOST_POINTS_A_SCAN:
            raise SettingRefusedError(f"it would take {settings.points:,} points. Lower the analyser's noise instead.")
        asked = replace(
            settings, stop_hz=min(settings.stop_hz, highest_hz), dwell_s=settings.dwell_s * self.dwell_scale
        )
        return self._saved(asked, purpose, lambda: self._scan(asked))

    def own_noise_dbm(self, settings: SweepSettings) -> float | None:
        """The analyser's noise with these settings, found with the attenuator. None if it does not show."""
        dwell_s = settings.dwell_s * settings.points / _NOISE_TEST_POINTS / 10
        quick = replace(settings, points=_NOISE_TEST_POINTS, dwell_s=max(dwell_s, settings.dwell_s))

        def attenuated() -> Trace:
            with self.analyser.more_attenuation(ATTENUATION_TEST_DB) as added_db:
                trace = self._scan(quick) if abs(added_db - ATTENUATION_TEST_DB) < 0.01 else None
            if trace is None:
                raise SettingRefusedError("the attenuator has no more range.")
            return trace

        normal = self._saved(quick, "noise-test", lambda: self._scan(quick))
        return own_noise_dbm(normal.trace, self._saved(quick, "noise-test-attenuated", attenuated).trace)

    def _saved(self, settings: SweepSettings, purpose: str, measure: Callable[[], Trace]) -> Taken:
        span = f"{settings.start_hz / 1e6:.3f}-{settings.stop_hz / 1e6:.3f}mhz"
        file = f"{self.subfolder}/{purpose}-{span}-{settings.detector}-{key_for(settings)[:6]}.csv"
        is_new = not self.folder.holds(file)
        stop_if_asked(self.operator)
        if is_new and not self._is_prepared:
            self.prepare()
            self._is_prepared = True
        self.operator.tell(f"  {purpose}: {described(settings)}{'' if is_new else ' (taken earlier)'}")
        if is_new:
            self.folder.save_trace(file, measure())
        self.reused += not is_new
        trace = self.folder.load_trace(file)
        if self.on_trace:
            self.on_trace(trace)
        return Taken(file, settings, trace)

    def _scan(self, settings: SweepSettings) -> Trace:
        try:
            return scan(self.analyser, settings, self._start_part)
        except SettingRefusedError:
            if not settings.emi_filter or settings.detector == "quasi-peak":
                raise
            return self._scan(without_emi_filter(settings))

    def _start_part(self, done: int, parts: int) -> None:
        stop_if_asked(self.operator)
        self.operator.progress(f"    part {done + 1} of {parts}", done, parts)


def described(settings: SweepSettings) -> str:
    span = f"{format_frequency(settings.start_hz)} to {format_frequency(settings.stop_hz)}"
    least_s = settings.dwell_s * settings.points
    duration = f", at least {least_s:.0f} s on a real analyser" if least_s >= 10 else ""
    return f"{span}, {settings.detector}, RBW {format_frequency(settings.rbw_hz)}{duration}"
