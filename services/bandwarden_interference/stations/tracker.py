"""One fixed station's conditions and occupancy, followed from sweep to sweep."""

from __future__ import annotations

from dataclasses import replace
from datetime import UTC, datetime, timedelta

import numpy as np

from bandwarden.events.monitoring import Site, SweepMeasured
from bandwarden.traces import Detector, LevelUnit
from bandwarden_interference.stations.clock import TOLERANCE_S, Clock
from bandwarden_interference.stations.conditions import (
    BLANK_VALUES,
    LEVEL,
    SWEEPS_TO_CHANGE,
    Channels,
    Expected,
    Trial,
    judge,
)
from bandwarden_interference.stations.licences import RegisterIndex
from bandwarden_interference.stations.spectrum import Raster, raster_of
from bandwarden_interference.stations.state import KINDS, Condition, HourCount, StationState

_NEW_USUAL_AFTER_S = 7 * 86400.0
_MAX_CHANNELS = 600
_MAX_ENDED_HOURS = 12
_TICK = timedelta(microseconds=1)
_BLANK = Channels(
    np.array([*BLANK_VALUES.values()])[:, None], np.zeros((len(KINDS), 1), bool), np.zeros((len(KINDS), 1), np.int8)
)


class Tracker:
    """`StationState` as arrays that are changed in place, since a network sends hundreds of sweeps a second."""

    def __init__(self, site: Site, unit: LevelUnit) -> None:
        self.site, self._unit = site, unit
        self.swept_at = self.heard_at = datetime.fromtimestamp(0, UTC)
        self.silent = self.retired = False
        self.catching_up = False
        self._clock, self._has_news = Clock(), False
        self._overloaded, self._overload_streak = False, 0
        self._reading: tuple[float | None, Detector | None] | None = None
        self._sweep_id = ""
        self._hour = self._sweeps = 0
        self._ended_hours: list[HourCount] = []
        self._channels_hz: tuple[float, ...] = ()
        self._channels = Channels.of(blank[:, :0] for blank in _BLANK.arrays())
        self._prepared_for: object = None
        self._names: dict[float, str | None] = {}
        self._raster: Raster
        self._expected: Expected

    @classmethod
    def restored(cls, state: StationState) -> Tracker:
        self = cls(state.site, state.unit)
        self.swept_at, self.heard_at = state.swept_at, state.heard_at
        self.silent, self.retired = state.silent, state.retired
        self._clock = replace(state.clock) if state.clock else Clock(last_s=state.swept_at.timestamp())
        self.catching_up, self._overloaded, self._reading = state.catching_up, state.overloaded, state.reading
        self._sweep_id, self._sweeps = state.sweep_id, state.count.sweeps
        self._hour = int(state.count.hour.timestamp() // 3600)
        self._watch(state.count.channels_hz)
        for name, column in self._channels.named().items():
            column[:] = getattr(state.count if name in HourCount.model_fields else state, name)
        for condition in state.conditions:
            cell = KINDS.index(condition.kind), self._channels_hz.index(condition.frequency_hz)
            self._channels.firing[cell], self._channels.streaks[cell] = condition.firing, condition.streak
            self._names[condition.frequency_hz] = condition.transmitter
        return self

    def state(self) -> StationState:
        values = self._channels.named()
        conditions = [
            Condition(
                kind=KINDS[row],
                frequency_hz=self._channels_hz[column],
                firing=bool(self._channels.firing[row, column]),
                streak=int(self._channels.streaks[row, column]),
                transmitter=self._names.get(self._channels_hz[column]),
            )
            for row, column in np.argwhere(self._channels.firing | (self._channels.streaks > 0)).tolist()
        ]
        return StationState(
            site=self.site,
            unit=self._unit,
            swept_at=self.swept_at,
            heard_at=self.heard_at,
            sweep_id=self._sweep_id,
            silent=self.silent,
            retired=self.retired,
            clock=replace(self._clock),
            catching_up=self.catching_up,
            overloaded=self._overloaded,
            reading=self._reading,
            conditions=tuple(conditions),
            count=self._count(),
            ended_hours=tuple(self._ended_hours),
            **{name: values[name].copy() for name in values.keys() & StationState.model_fields},
        )

    def forget_ended_hours(self) -> None:
        self._ended_hours.clear()

    def retire(self) -> None:
        """Should it come back, its conditions start anew."""
        self.retired = True
        self._channels.firing[:] = self._channels.streaks[:] = 0

    def dated(self, sweep: SweepMeasured, stored_at: datetime, now_s: float) -> SweepMeasured | None:
        """The sweep at the time that it was really taken, or None if it is a repeat."""
        clock = self._clock
        before = clock.offset_s, clock.is_stuck, self.catching_up
        self._has_news |= not clock.last_s  # A new station is listed at once.
        time_s = clock.read(sweep.time.timestamp(), stored_at.timestamp())
        if time_s is None:
            return None
        self.catching_up = now_s - time_s > TOLERANCE_S and not clock.is_stuck
        self._has_news |= before != (clock.offset_s, clock.is_stuck, self.catching_up)
        if not clock.offset_s and sweep.time > self.swept_at:
            return sweep
        return sweep.model_copy(update={"time": max(datetime.fromtimestamp(time_s, UTC), self.swept_at + _TICK)})

    def observe(self, sweep: SweepMeasured, sweep_id: str, heard_at: datetime, register: RegisterIndex) -> bool:
        """Takes in and judges a sweep by itself. Returns whether the result should be stored at once."""
        trial, is_urgent = self.admit(sweep, sweep_id, heard_at, register)
        return (trial is not None and judge([trial])[0]) or is_urgent

    def admit(
        self, sweep: SweepMeasured, sweep_id: str, heard_at: datetime, register: RegisterIndex
    ) -> tuple[Trial | None, bool]:
        """Takes in a sweep later than `swept_at`. Gives what is left to `judge`, and whether to store it regardless."""
        has_news, time_s = self.silent or self._has_news, sweep.time.timestamp()
        self.swept_at, self.heard_at, self._sweep_id = sweep.time, heard_at, sweep_id
        self.silent = self.retired = self._has_news = False
        if time_s // 3600 != self._hour:
            self._start_hour(time_s, sweep)
        if sweep.task_id:
            return None, has_news
        self._overload_streak = self._overload_streak + 1 if sweep.overloaded != self._overloaded else 0
        if self._overload_streak >= SWEEPS_TO_CHANGE:
            self._overloaded, self._overload_streak, has_news = sweep.overloaded, 0, True
        is_even = sweep.uneven_frequencies_hz is None
        axis = (sweep.start_hz, sweep.stop_hz, len(sweep.levels_f32), is_even)
        setup = (register, vars(sweep.site), sweep.unit, axis, sweep.rbw_hz, sweep.detector)
        if setup != self._prepared_for:
            has_news |= sweep.site != self.site
            self._prepare(sweep, register)
            self._prepared_for = setup
        elif not is_even:
            self._raster = raster_of(sweep, self._channels_hz)
        self._sweeps += 1
        # An overloaded receiver makes signals of its own.
        trial = None if sweep.overloaded else Trial(sweep, self._raster, self._expected, self._channels)
        return trial, has_news or len(self._ended_hours) >= _MAX_ENDED_HOURS

    def _count(self) -> HourCount:
        return HourCount(
            hour=datetime.fromtimestamp(self._hour * 3600, UTC),
            sweeps=self._sweeps,
            channels_hz=self._channels_hz,
            known=self._channels.named()["known"].copy(),
            occupied=self._channels.named()["occupied"].copy(),
        )

    def _start_hour(self, time_s: float, sweep: SweepMeasured) -> None:
        columns = self._channels.named()
        if self._sweeps:
            self._ended_hours.append(self._count())
        has_lasted = time_s - columns["usual_at_s"] > _NEW_USUAL_AFTER_S
        columns["usual_sweeps"][self._channels.firing[LEVEL] & has_lasted] = 0
        seen_hz = {channel for channel, known in zip(self._channels_hz, columns["known"], strict=True) if known}
        columns["known"][:] = columns["occupied"][:] = 0
        self._hour, self._sweeps = int(time_s // 3600), 0
        self._watch(tuple(sorted({*seen_hz, *sweep.channels_hz()})))

    def _prepare(self, sweep: SweepMeasured, register: RegisterIndex) -> None:
        """A sweep that was cut short drops no channel: one is dropped only after an hour with no reading."""
        reading = sweep.rbw_hz, sweep.detector
        if sweep.unit != self._unit or self._reading not in (None, reading):
            self._channels.named()["usual_sweeps"][:] = 0
        # Channels of another band or width cannot be judged by this one's rules.
        is_alike = (self.site.band, self.site.channel_width_hz) == (sweep.site.band, sweep.site.channel_width_hz)
        self.site, self._unit, self._reading = sweep.site, sweep.unit, reading
        channels_hz = {*(self._channels_hz if is_alike else ()), *sweep.channels_hz()}
        self._watch(tuple(sorted(channels_hz if len(channels_hz) <= _MAX_CHANNELS else set(sweep.channels_hz()))))
        self._raster = raster_of(sweep, self._channels_hz)
        flags, names = register.licences_at(self.site, self._channels_hz)
        self._names = {channel: name for channel, name in zip(self._channels_hz, names, strict=True) if name}
        thresholds = np.array([self.site.threshold_at(channel) for channel in self._channels_hz], dtype=np.float64)
        # On a channel that one of its own transmitters uses, the station cannot tell the wanted signal from another.
        self._expected = Expected(flags, np.where(flags[4] | np.isnan(thresholds), np.inf, thresholds))

    def _watch(self, channels_hz: tuple[float, ...]) -> None:
        if channels_hz == self._channels_hz:
            return
        before = {channel: column for column, channel in enumerate(self._channels_hz)}
        # A new channel takes its values from one more column, which holds the blanks.
        taken = np.array([before.get(channel, len(before)) for channel in channels_hz], dtype=np.intp)
        widened = map(np.hstack, zip(self._channels.arrays(), _BLANK.arrays(), strict=True))
        self._channels = Channels.of(each.take(taken, axis=1) for each in widened)
        self._channels_hz, self._prepared_for = channels_hz, None
