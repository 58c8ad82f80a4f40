"""What is stored of a fixed station."""

from __future__ import annotations

from typing import Literal

from pydantic import AwareDatetime

from bandwarden.events.monitoring import Site, StationHealth
from bandwarden.models import Floats, Model
from bandwarden.traces import Detector, LevelUnit
from bandwarden_interference.stations.clock import Clock

Kind = Literal[
    "TransmitterOffAir", "TransmitterLevelChanged", "ShouldersOverMask", "UnlicensedSignal", "FieldOverThreshold"
]
KINDS: tuple[Kind, ...] = (
    "TransmitterOffAir",
    "TransmitterLevelChanged",
    "ShouldersOverMask",
    "UnlicensedSignal",
    "FieldOverThreshold",
)


class Condition(Model):
    kind: Kind
    frequency_hz: float
    firing: bool
    streak: int
    """How many sweeps in a row have spoken for the other state."""
    transmitter: str | None = None


class HourCount(Model):
    hour: AwareDatetime
    sweeps: int
    channels_hz: tuple[float, ...]
    known: Floats
    occupied: Floats


class StationState(Model):
    """All that the sweeps so far have shown. Each array has one value for each of `count.channels_hz`."""

    site: Site
    unit: LevelUnit
    swept_at: AwareDatetime
    """By the station's clock, corrected where that is wrong. It never goes back."""
    heard_at: AwareDatetime
    """By the server's clock."""
    sweep_id: str
    silent: bool
    retired: bool = False
    """Silent for so long that no alert about it stands."""
    conditions: tuple[Condition, ...]
    level_db: Floats
    usual_db: Floats
    usual_sweeps: Floats
    usual_at_s: Floats
    """When the level was last near the usual one, in seconds since 1970."""
    over_dbuv_m: Floats
    over_at_s: Floats
    """The latest field over the threshold, and when it was measured."""
    count: HourCount
    ended_hours: tuple[HourCount, ...] = ()
    clock: Clock | None = None
    catching_up: bool = False
    """The sweeps are old and newer ones are coming, so what they show may be over."""
    overloaded: bool = False
    reading: tuple[float | None, Detector | None] | None = None
    """The RBW and the detector that the usual levels were learnt with."""

    @property
    def progress(self) -> tuple[float, bool, bool, bool]:
        return self.swept_at.timestamp(), not self.catching_up, self.silent, self.retired

    def health(self) -> StationHealth:
        clock = self.clock or Clock()
        return StationHealth(
            site=self.site,
            silent=self.silent,
            retired=self.retired,
            clock_error_s=round(-clock.offset_s),
            backlog=self.catching_up or clock.is_stuck,
            overloaded=self.overloaded,
        )
