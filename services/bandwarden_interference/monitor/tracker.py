"""One fixed station's conditions and occupancy, followed from sweep to sweep."""

from __future__ import annotations

import math
from datetime import UTC, datetime

import numpy as np

from bandwarden.events.monitoring import FILLED_SHARE, Site, SweepMeasured
from bandwarden.models import Floats
from bandwarden.traces import LevelUnit
from bandwarden_interference.monitor.licences import Licences, RegisterIndex
from bandwarden_interference.monitor.spectrum import Flags, Raster, Readings, raster_of
from bandwarden_interference.monitor.state import KINDS, Condition, HourCount, StationState

SWEEPS_TO_CHANGE = 3
_LEVEL_RAISE_DB = 6.0
_LEVEL_CLEAR_DB = 3.0
_FIELD_HYSTERESIS_DB = 2.0
_SWEEPS_TO_LEARN = 5
_USUAL_MEMORY_S = 86400.0
_NEW_USUAL_AFTER_S = 7 * 86400.0
_MAX_CHANNELS = 600
_MAX_ENDED_HOURS = 12
_OFF_AIR, _LEVEL, _SHOULDERS, _UNLICENSED, _FIELD = range(len(KINDS))
_COLUMNS = {
    "level_db": np.nan, "usual_db": 0.0, "usual_sweeps": 0.0, "usual_at_s": 0.0, "over_dbuv_m": np.nan,
    "over_at_s": 0.0, "known": 0.0, "occupied": 0.0,
}  # fmt: skip


class Tracker:
    """`StationState` as arrays that are changed in place, since a network sends hundreds of sweeps a second."""

    def __init__(self, site: Site, unit: LevelUnit) -> None:
        self.site, self._unit = site, unit
        self.swept_at = self.heard_at = datetime.fromtimestamp(0, UTC)
        self.silent = False
        self._sweep_id = ""
        self._hour = self._sweeps = 0
        self._ended_hours: list[HourCount] = []
        self._channels_hz: tuple[float, ...] = ()
        self._columns: dict[str, Floats] = {name: np.empty(0) for name in _COLUMNS}
        self._firing = np.zeros((len(KINDS), 0), dtype=bool)
        self._streaks = np.zeros((len(KINDS), 0), dtype=np.int8)
        self._prepared_for: object = None
        self._names: dict[float, str | None] = {}
        self._raster: Raster
        self._licences: Licences
        self._thresholds_dbuv_m: Floats

    @classmethod
    def restored(cls, state: StationState) -> Tracker:
        self = cls(state.site, state.unit)
        self.swept_at, self.heard_at, self.silent = state.swept_at, state.heard_at, state.silent
        self._sweep_id, self._sweeps = state.sweep_id, state.count.sweeps
        self._hour = int(state.count.hour.timestamp() // 3600)
        self._watch(state.count.channels_hz)
        for name, column in self._columns.items():
            column[:] = getattr(state.count if name in HourCount.model_fields else state, name)
        for condition in state.conditions:
            cell = KINDS.index(condition.kind), self._channels_hz.index(condition.frequency_hz)
            self._firing[cell], self._streaks[cell] = condition.firing, condition.streak
            self._names[condition.frequency_hz] = condition.transmitter
        return self

    def state(self) -> StationState:
        conditions = [
            Condition(
                kind=KINDS[row],
                frequency_hz=self._channels_hz[column],
                firing=bool(self._firing[row, column]),
                streak=int(self._streaks[row, column]),
                transmitter=self._names.get(self._channels_hz[column]),
            )
            for row, column in np.argwhere(self._firing | (self._streaks > 0)).tolist()
        ]
        return StationState(
            site=self.site,
            unit=self._unit,
            swept_at=self.swept_at,
            heard_at=self.heard_at,
            sweep_id=self._sweep_id,
            silent=self.silent,
            conditions=tuple(conditions),
            count=self._count(),
            ended_hours=tuple(self._ended_hours),
            **{name: column.copy() for name, column in self._columns.items() if name in StationState.model_fields},
        )

    def forget_ended_hours(self) -> None:
        self._ended_hours.clear()

    def observe(self, sweep: SweepMeasured, sweep_id: str, heard_at: datetime, register: RegisterIndex) -> bool:
        """Takes in a sweep later than `swept_at`. Returns whether the result should be stored at once."""
        was_silent, time_s = self.silent, sweep.time.timestamp()
        self.swept_at, self.heard_at, self._sweep_id, self.silent = sweep.time, heard_at, sweep_id, False
        if time_s // 3600 != self._hour:
            self._start_hour(time_s, sweep)
        setup = (register, sweep.site, sweep.unit, sweep.start_hz, sweep.stop_hz, len(sweep.levels_f32), sweep.rbw_hz)
        if setup != self._prepared_for:
            self._prepare(sweep, register)
            self._prepared_for = setup
        elif sweep.uneven_frequencies_hz is not None:
            self._raster = raster_of(sweep, self._channels_hz)
        self._sweeps += 1
        # An overloaded receiver makes signals of its own.
        has_changed = not sweep.overloaded and self._judge(sweep, time_s)
        return has_changed or was_silent or len(self._ended_hours) >= _MAX_ENDED_HOURS

    def _judge(self, sweep: SweepMeasured, time_s: float) -> bool:
        licences, columns = self._licences, self._columns
        has_own = bool(licences.own.any())
        readings = self._raster.read(sweep.levels(), self.site.noise_floor, with_shoulders=has_own)
        columns["level_db"] = readings.level_db
        columns["known"] += readings.occupied | readings.quiet | readings.spill
        columns["occupied"] += readings.occupied
        raises, clears = np.zeros(self._firing.shape, dtype=bool), np.ones(self._firing.shape, dtype=bool)
        is_free = readings.quiet | readings.spill
        raises[_UNLICENSED] = readings.occupied & ~licences.registered
        clears[_UNLICENSED] = is_free | licences.registered
        if has_own:
            self._judge_transmitters(readings, time_s, raises, clears)
        if sweep.measures_field:
            field_dbuv_m = readings.level_db + 10 * math.log10(
                FILLED_SHARE * self.site.channel_width_hz / (sweep.nbw_hz or 1.0)
            )
            margin_db = field_dbuv_m - self._thresholds_dbuv_m
            over = raises[_FIELD] = readings.occupied & (margin_db > 0)
            clears[_FIELD] = is_free | (margin_db < -_FIELD_HYSTERESIS_DB)
            np.copyto(columns["over_dbuv_m"], field_dbuv_m, where=over)
            np.copyto(columns["over_at_s"], time_s, where=over)
        self._streaks += 1
        self._streaks *= np.where(self._firing, clears, raises)
        if self._streaks.max(initial=0) < SWEEPS_TO_CHANGE:
            return False
        changes = self._streaks >= SWEEPS_TO_CHANGE
        self._firing ^= changes
        self._streaks[changes] = 0
        return True

    def _judge_transmitters(self, readings: Readings, time_s: float, raises: Flags, clears: Flags) -> None:
        licences, columns = self._licences, self._columns
        is_other, on_air = ~licences.own, readings.occupied & licences.own
        is_learnt = columns["usual_sweeps"] >= _SWEEPS_TO_LEARN
        change_db = readings.level_db - columns["usual_db"]
        distance_db = np.abs(change_db)
        is_usual = on_air & (~is_learnt | (distance_db < _LEVEL_CLEAR_DB))
        raises[_OFF_AIR] = readings.quiet & licences.own & (licences.surely_heard | is_learnt)
        clears[_OFF_AIR] = readings.occupied | is_other
        raises[_LEVEL] = ~readings.quiet & licences.own & is_learnt & (distance_db > _LEVEL_RAISE_DB)
        clears[_LEVEL] = is_usual | readings.quiet | is_other
        if readings.shoulders:
            raises[_SHOULDERS] = readings.shoulders.over & on_air & licences.under_mask
            clears[_SHOULDERS] = readings.shoulders.under | ~licences.under_mask
        # A mean at first, then a moving one. Unusual sweeps are left out, so that a fault does not become usual.
        columns["usual_sweeps"] += is_usual
        memory = np.clip(columns["usual_sweeps"], 1, max(_USUAL_MEMORY_S / self.site.interval_s, _SWEEPS_TO_LEARN))
        np.add(columns["usual_db"], change_db / memory, out=columns["usual_db"], where=is_usual)
        np.copyto(columns["usual_at_s"], time_s, where=is_usual)

    def _count(self) -> HourCount:
        return HourCount(
            hour=datetime.fromtimestamp(self._hour * 3600, UTC),
            sweeps=self._sweeps,
            channels_hz=self._channels_hz,
            known=self._columns["known"].copy(),
            occupied=self._columns["occupied"].copy(),
        )

    def _start_hour(self, time_s: float, sweep: SweepMeasured) -> None:
        columns = self._columns
        if self._sweeps:
            self._ended_hours.append(self._count())
        columns["usual_sweeps"][self._firing[_LEVEL] & (time_s - columns["usual_at_s"] > _NEW_USUAL_AFTER_S)] = 0
        seen_hz = {channel for channel, known in zip(self._channels_hz, columns["known"], strict=True) if known}
        columns["known"][:] = columns["occupied"][:] = 0
        self._hour, self._sweeps, self._prepared_for = int(time_s // 3600), 0, None
        self._watch(tuple(sorted({*seen_hz, *sweep.channels_hz()})))

    def _prepare(self, sweep: SweepMeasured, register: RegisterIndex) -> None:
        """A sweep that was cut short drops no channel: one is dropped only after an hour with no reading."""
        if sweep.unit != self._unit:
            self._columns["usual_sweeps"][:] = 0
        self.site, self._unit = sweep.site, sweep.unit
        channels_hz = {*self._channels_hz, *sweep.channels_hz()}
        self._watch(tuple(sorted(channels_hz if len(channels_hz) <= _MAX_CHANNELS else set(sweep.channels_hz()))))
        self._raster = raster_of(sweep, self._channels_hz)
        self._licences = register.licences_at(self.site, self._channels_hz)
        self._names = {
            channel: name for channel, name in zip(self._channels_hz, self._licences.names, strict=True) if name
        }
        thresholds = np.array([self.site.threshold_at(channel) for channel in self._channels_hz], dtype=np.float64)
        # On a channel that one of its own transmitters uses, the station cannot tell the wanted signal from another.
        self._thresholds_dbuv_m = np.where(self._licences.own | np.isnan(thresholds), np.inf, thresholds)

    def _watch(self, channels_hz: tuple[float, ...]) -> None:
        if channels_hz == self._channels_hz:
            return
        before = {channel: column for column, channel in enumerate(self._channels_hz)}
        # A new channel takes its values from one more column, which holds the blanks.
        taken = np.array([before.get(channel, len(before)) for channel in channels_hz], dtype=np.intp)
        self._columns = {name: np.append(self._columns[name], blank)[taken] for name, blank in _COLUMNS.items()}
        self._firing = np.pad(self._firing, ((0, 0), (0, 1))).take(taken, axis=1)
        self._streaks = np.pad(self._streaks, ((0, 0), (0, 1))).take(taken, axis=1)
        self._channels_hz = channels_hz
