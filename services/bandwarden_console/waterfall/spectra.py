"""What the archive keeps of a period: its sweeps while they are few and whole, and else its hourly summaries."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from itertools import accumulate
from typing import Any, Literal

from sqlalchemy import Connection, select

from bandwarden.events.monitoring import SweepMeasured
from bandwarden.models import Floats
from bandwarden_archive.hourly.reading import Raster, read_hours
from bandwarden_archive.hourly.statistics import Levels, Statistic
from bandwarden_archive.hourly.summarising import read_sweeps
from bandwarden_archive.store.entries import label, to_us
from bandwarden_archive.store.schema import payloads, records

MOST_SWEEPS = 2000
"""A whole hour at the usual interval of 2 s."""
_MOST_BYTES = 128 * 2**20
_HOUR = timedelta(hours=1)

Source = Literal["sweeps", "hours"]


@dataclass(frozen=True)
class View:
    origin: str
    site: str
    since: datetime | None
    """None asks for the last sweeps."""
    until: datetime | None
    low_hz: float = 0.0
    high_hz: float = math.inf


@dataclass(frozen=True)
class Spectrum:
    """One sweep, or one hour's sweeps on one raster."""

    time: datetime
    until: datetime
    raster: Raster
    sweeps: int
    overloaded_sweeps: int
    frequencies_hz: Floats
    """Spectra with the same frequencies share the array."""
    levels: Levels


@dataclass(frozen=True)
class Kept:
    source: Source
    spectra: list[Spectrum]
    """Oldest first. Each reaches into the span."""
    is_cut: bool = False
    """Only the newest of the period's sweeps were read, since they have no summary yet."""


def kept_of(connection: Connection, view: View, *, columns: int, statistic: Statistic, last: int = MOST_SWEEPS) -> Kept:
    most = MOST_SWEEPS if view.since else last
    found = _newest(connection, view, most + 1)
    whole = [row for row in found[:most] if row.is_kept]
    before = accumulate((row.size for row in whole), initial=0)
    seqs = [row.seq for row, bytes_before in zip(whole, before, strict=False) if bytes_before <= _MOST_BYTES]
    is_cut = view.since is not None and len(seqs) < len(found)
    if is_cut and (hours := _hours(connection, view, columns, statistic)):
        return Kept("hours", hours)
    return Kept("sweeps", _sweeps(connection, seqs, view), is_cut)


def _newest(connection: Connection, view: View, count: int) -> Sequence[Any]:
    is_kept = select(payloads.c.seq).where(payloads.c.seq == records.c.seq).exists()
    query = select(records.c.seq, records.c.size, is_kept.label("is_kept"))
    # The sum keeps the databases on the index by origin.
    query = query.where(records.c.origin == label(view.origin), records.c.place + "" == label(view.site))
    query = query.where(records.c.type == SweepMeasured.TYPE)
    if view.since:
        query = query.where(records.c.time_us >= to_us(view.since))
    if view.until:
        query = query.where(records.c.time_us < to_us(view.until))
    return connection.execute(query.order_by(records.c.time_us.desc(), records.c.seq.desc()).limit(count)).all()


def _hours(connection: Connection, view: View, columns: int, statistic: Statistic) -> list[Spectrum]:
    hours = read_hours(
        connection,
        view.origin,
        view.site,
        view.since or datetime.min.replace(tzinfo=UTC),
        view.until or datetime.max.replace(tzinfo=UTC),
        low_hz=view.low_hz,
        high_hz=view.high_hz,
        columns=columns,
        statistic=statistic,
    )
    return [
        Spectrum(h.hour, h.hour + _HOUR, h.raster, h.sweeps, h.overloaded_sweeps, h.frequencies_hz, h.levels)
        for h in hours
    ]


def _sweeps(connection: Connection, seqs: Sequence[int], view: View) -> list[Spectrum]:
    spectra, axes = [], dict[tuple[Raster, bytes], Floats]()
    for batch in read_sweeps(connection, records.c.seq.in_(seqs)):
        for sweep in batch:
            if sweep.start_hz >= view.high_hz or sweep.stop_hz <= view.low_hz:
                continue
            levels, uneven = sweep.levels(), sweep.uneven_frequencies_hz
            settings = (sweep.unit, sweep.rbw_hz, sweep.nbw_hz, sweep.detector, bool(sweep.task_id))
            raster = Raster(sweep.start_hz, sweep.stop_hz, levels.size, *settings)
            if (key := (raster, b"" if uneven is None else uneven.tobytes())) not in axes:
                axes[key] = sweep.frequencies_hz()
            until = sweep.time + timedelta(seconds=sweep.site.interval_s)
            spectra.append(Spectrum(sweep.time, until, raster, 1, sweep.overloaded, axes[key], levels))
    return sorted(spectra, key=lambda each: each.time)
