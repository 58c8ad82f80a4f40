"""Taking a set-up's sweeps, each saved at once. One that the folder already holds is not taken again."""

from __future__ import annotations

import math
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
DC_COUPLING_CURE = "Make sure that no DC voltage reaches it, which would destroy it, and add --dc-coupling."


@dataclass(frozen=True)
class Taken:
    file: str
    settings: SweepSettings
    trace: Trace
    purpose: str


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

    def take(
        self, settings: SweepSettings, purpose: str, measure: Callable[[SweepSettings], Trace] | None = None
    ) -> Taken:
        """Raises SettingRefusedError, with the reason, for a sweep that this analyser cannot take."""
        settings = self._in_range(settings)
        if settings.points > _MOST_POINTS_A_SCAN:
            raise SettingRefusedError(f"it would take {settings.points:,} points. Lower the analyser's noise instead.")
        asked = replace(settings, dwell_s=settings.dwell_s * self.dwell_scale)
        return self._saved(asked, purpose, lambda: (measure or self._scan)(asked))

    def _in_range(self, settings: SweepSettings) -> SweepSettings:
        """Its step stays as it was, or becomes finer."""
        lowest_hz, highest_hz = self.analyser.lowest_hz, self.analyser.highest_hz
        if settings.start_hz >= highest_hz:
            raise SettingRefusedError(f"the analyser ends at {format_frequency(highest_hz)}.")
        if settings.stop_hz <= lowest_hz + settings.rbw_hz:
            raise SettingRefusedError(f"the analyser's input is AC coupled. {DC_COUPLING_CURE}")
        start_hz, stop_hz = max(settings.start_hz, lowest_hz), min(settings.stop_hz, highest_hz)
        points = max(math.ceil(round((stop_hz - start_hz) / settings.step_hz, 6)) + 1, min(settings.points, 101))
        return replace(settings, start_hz=start_hz, stop_hz=stop_hz, points=points)

    def own_noise_dbm(self, settings: SweepSettings) -> float | None:
        """The analyser's noise with these settings, found with the attenuator. None if it does not show."""
        quick = self._in_range(settings)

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
        label = f"{purpose}-time-domain" if settings.time_domain else purpose
        file = f"{self.subfolder}/{label}-{span}-{settings.detector}-{key_for(settings)[:6]}.csv"
        is_new = not self.folder.holds(file)
        stop_if_asked(self.operator)
        if is_new and not self._is_prepared:
            self.prepare()
            # An operator who stops at a prompt has not done what it asks.
            stop_if_asked(self.operator)
            self._is_prepared = True
        self.operator.tell(f"  {purpose}: {described(settings)}{'' if is_new else ' (taken earlier)'}")
        if is_new:
            self.folder.save_trace(file, measure())
        self.reused += not is_new
        trace = self.folder.load_trace(file)
        if self.on_trace:
            self.on_trace(trace)
        return Taken(file, settings, trace, purpose)

    def _scan(self, settings: SweepSettings) -> Trace:
        try:
            return scan(self.analyser, settings, self._start_part)
        except SettingRefusedError:
            if not settings.emi_filter or settings.detector == "quasi-peak" or settings.time_domain:
                raise
            return self._scan(without_emi_filter(settings))

    def _start_part(self, done: int, parts: int) -> None:
        stop_if_asked(self.operator)
        self.operator.progress(f"    part {done + 1} of {parts}", done, parts)


def described(settings: SweepSettings) -> str:
    span = f"{format_frequency(settings.start_hz)} to {format_frequency(settings.stop_hz)}"
    least_s = settings.dwell_s * settings.points
    duration = f", at least {least_s:.0f} s on a real analyser" if least_s >= 10 else ""
    duration = ", in the time domain" if settings.time_domain else duration
    return f"{span}, {settings.detector}, RBW {format_frequency(settings.rbw_hz)}{duration}"
