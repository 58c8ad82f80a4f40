"""What is stored of a fixed station."""

from __future__ import annotations

from typing import Literal

from pydantic import AwareDatetime

from bandwarden.events.monitoring import Site
from bandwarden.models import Floats, Model
from bandwarden.traces import LevelUnit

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
    """By the station's clock. A sweep that is no later changes nothing, so any may be replayed."""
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

    @property
    def progress(self) -> tuple[float, bool, bool]:
        return self.swept_at.timestamp(), self.silent, self.retired
