"""How busy the channels were in a period, by station, channel and hour of the day. No I/O."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta, tzinfo
from functools import cached_property
from typing import NamedTuple, Self
from zoneinfo import ZoneInfo, available_timezones

import numpy as np
from numpy.typing import NDArray

from bandwarden.errors import BadInputError
from bandwarden.stations import channel_centre_hz, parse_channel
from bandwarden.units import parse_frequency_hz

HOURS_A_DAY = 24
_YEARS = range(1971, 3000)


class Period(NamedTuple):
    """It holds the UTC hours that begin within it."""

    since: datetime
    until: datetime
    zone: str

    @classmethod
    def of(cls, month: str | None, since: datetime | None, until: datetime | None, zone: str) -> Self:
        """A time with no zone of its own is in `zone`. With no month and no times, it is this month."""
        clock = _clock(zone)
        if month and (since or until):
            raise BadInputError("both a month and a start or an end are given", cure="Give one or the other.")
        if not (since or until):
            since, until = _month(month or f"{datetime.now(clock):%Y-%m}")
        if since is None:
            raise BadInputError("the period has an end and no start", cure="Give its start too.")
        times = (since, until or datetime.now(UTC).replace(second=0, microsecond=0) + timedelta(minutes=1))
        if any(time.year not in _YEARS for time in times):
            raise BadInputError(f"the period must lie in the years {_YEARS[0]} to {_YEARS[-1]}")
        since, until = (time.astimezone(clock) if time.tzinfo else time.replace(tzinfo=clock) for time in times)
        if until.timestamp() <= since.timestamp():
            raise BadInputError("the period does not end after it starts", cure="Give a later end.")
        return cls(since, until, zone)

    @property
    def month(self) -> str | None:
        """Such as 2026-03, if it is exactly that month."""
        name = f"{self.since:%Y-%m}"
        return name if _month(name) == (self.since.replace(tzinfo=None), self.until.replace(tzinfo=None)) else None

    @property
    def minutes_past(self) -> int:
        """Where the UTC hours begin on this zone's clock: 30 in India."""
        return int((self.since.utcoffset() or timedelta()).total_seconds() // 60 % 60)

    def hours_begun(self, now: datetime) -> int:
        end_s = min(self.until.timestamp(), now.timestamp())
        return max(int(-self.since.timestamp() // 3600 - -end_s // 3600), 0)

    def hour_of_day(self, time: datetime) -> int:
        return time.astimezone(self.since.tzinfo).hour


def _clock(zone: str) -> tzinfo:
    if zone != "UTC" and zone not in available_timezones():
        raise BadInputError(f"there is no time zone {zone!r:.60}", cure="Write it like Asia/Ho_Chi_Minh, or UTC.")
    return UTC if zone == "UTC" else ZoneInfo(zone)


def _month(name: str) -> tuple[datetime, datetime]:
    if not re.fullmatch(r"[12][0-9]{3}-(0[1-9]|1[0-2])", name):
        raise BadInputError(f"{name!r:.40} is not a month", cure="Write it like 2026-03.")
    start = datetime.fromisoformat(f"{name}-01")
    return start, (start + timedelta(days=31)).replace(day=1)


class Channel(NamedTuple):
    frequency_hz: float
    number: int | None


def parse_channel_hz(text: str) -> float:
    """From a television channel's number, or any channel's centre with its unit."""
    try:
        return channel_centre_hz(parse_channel(text))
    except ValueError:
        pass
    try:
        return parse_frequency_hz(text)
    except ValueError:
        cure = 'Give a television channel (6 to 12, 21 to 69), or a frequency such as "98.1 MHz".'
        raise BadInputError(f"{text!r:.40} is not a channel", cure=cure) from None


class Counts(NamedTuple):
    """For each hour of the day. A sample is a sweep in which a channel could be told occupied or free."""

    samples: NDArray[np.int64]
    occupied: NDArray[np.int64]

    @classmethod
    def pooled(cls, parts: Iterable[Counts]) -> Self:
        samples, occupied = np.zeros((2, HOURS_A_DAY), np.int64)
        for part in parts:
            samples += part.samples
            occupied += part.occupied
        return cls(samples, occupied)

    @property
    def all_samples(self) -> int:
        return int(self.samples.sum())

    @property
    def all_occupied(self) -> int:
        return int(self.occupied.sum())

    @property
    def percent(self) -> float | None:
        """None with no sample: that is not the same as free."""
        return 100 * self.all_occupied / samples if (samples := self.all_samples) else None

    def percent_by_hour(self) -> list[float | None]:
        pairs = zip(self.occupied.tolist(), self.samples.tolist(), strict=True)
        return [100 * occupied / samples if samples else None for occupied, samples in pairs]


def percent_text(percent: float | None, decimals: int = 0) -> str:
    """Only never and always are written as 0 and 100."""
    if percent is None:
        return "–"
    step = 10.0**-decimals
    if 0 < percent < step:
        return f"<{step:.{decimals}f}"
    return f">{100 - step:.{decimals}f}" if 100 - step < percent < 100 else f"{percent:.{decimals}f}"


@dataclass(frozen=True)
class StationOccupancy:
    origin: str
    name: str
    simulated: bool
    hours: int
    """Those in which it counted."""
    sweeps: int
    channels: dict[Channel, Counts]
    """By rising frequency."""

    @cached_property
    def counts(self) -> Counts:
        return Counts.pooled(self.channels.values())

    @cached_property
    def busiest(self) -> Channel | None:
        shares = {channel: counts.percent or 0 for channel, counts in self.channels.items()}
        return max(shares, key=shares.__getitem__) if any(shares.values()) else None


@dataclass(frozen=True)
class Occupancy:
    period: Period
    hours: int
    """Those of the period that have begun."""
    stations: list[StationOccupancy]
    is_network: bool
    """No station was chosen."""
    frequency_hz: float | None
    """Of the one channel that was chosen."""

    @property
    def simulated(self) -> bool:
        return any(station.simulated for station in self.stations)

    @cached_property
    def channels(self) -> dict[Channel, Counts]:
        """The samples of all stations together, by rising frequency."""
        parts = defaultdict(list)
        for station in self.stations:
            for channel, counts in station.channels.items():
                parts[channel].append(counts)
        return {channel: Counts.pooled(parts[channel]) for channel in sorted(parts, key=lambda each: each.frequency_hz)}
