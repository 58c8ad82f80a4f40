"""Monitoring sweeps in the exchange format of ITU-R SM.1809: `Key value` lines, an empty line, one line a sweep."""

from __future__ import annotations

import itertools
from collections.abc import Iterable
from datetime import UTC, timedelta

import numpy as np

from bandwarden.documents.blocks import plain
from bandwarden.errors import BadInputError
from bandwarden.events.monitoring import SweepMeasured

# Lines hold only a time of day, so a reader finds the next day by the clock going back.
_LONGEST_PAUSE = timedelta(hours=22)
_MOST_OFFSET_IN_STEPS = 0.1
_DETECTORS = {"peak": "Peak", "quasi-peak": "Quasi-Peak", "average": "Average", "rms": "RMS", "sample": "Sample"}


def to_sm1809(sweeps: Iterable[SweepMeasured]) -> bytes:
    """One station's sweeps with one set of settings, in order of time (UTC). Overloaded sweeps are left out."""
    given = sorted(sweeps, key=lambda sweep: sweep.time)
    usable = [sweep for sweep in given if not sweep.overloaded]
    if not usable:
        raise BadInputError("there is no sweep to export, or all are overloaded", cure="Choose another time span.")
    first = usable[0]
    for earlier, later in itertools.pairwise(usable):
        when = f"{later.time.astimezone(UTC):%Y-%m-%d %H:%M:%S} UTC"
        if _settings(later) != _settings(first):
            cause = f"an SM.1809 file holds one station and one set of settings, and they change at {when}"
            raise BadInputError(cause, cure="Export the sweeps before and after it separately.")
        if later.time - earlier.time > _LONGEST_PAUSE:
            cause = f"SM.1809 cannot date the sweeps after the long pause that ends at {when}"
            raise BadInputError(cause, cure="Export the sweeps before and after it separately.")
    header = _header(first, left_out=len(given) - len(usable))
    lines = [f"{key} {' '.join(plain(value).split())}" for key, value in header.items() if value]
    return "\r\n".join([*lines, "", *map(_line, usable), ""]).encode()


def _settings(sweep: SweepMeasured) -> tuple[object, ...]:
    site = sweep.site
    place = (site.name, site.latitude_deg, site.longitude_deg, site.simulated)
    return (*place, sweep.start_hz, sweep.stop_hz, len(sweep.levels_f32), sweep.unit, sweep.rbw_hz, sweep.detector)


def _header(sweep: SweepMeasured, left_out: int) -> dict[str, str]:
    site = sweep.site
    notes = ["Times are UTC."]
    notes += ["Simulated data."] * site.simulated
    notes += ["Levels are uncalibrated."] * (sweep.unit == "dB")
    notes += [f"Overloaded sweeps left out: {left_out}."] * bool(left_out)
    return {
        "FileType": "Common exchange format V2.0",
        "LocationName": site.name,
        "Latitude": _sexagesimal(site.latitude_deg, 2, "NS"),
        "Longitude": _sexagesimal(site.longitude_deg, 3, "EW"),
        "FreqStart": _kilohertz(sweep.start_hz),
        "FreqStop": _kilohertz(sweep.stop_hz),
        "AntennaType": site.instruments or "",
        "FilterBandwidth": _kilohertz(sweep.rbw_hz),
        "LevelUnits": sweep.unit,
        "Date": f"{sweep.time.astimezone(UTC):%Y-%m-%d}",
        "DataPoints": str(sweep.levels().size),
        "ScanTime": f"{site.interval_s:g}",
        "Detector": _DETECTORS.get(sweep.detector or "", ""),
        "Note": " ".join(notes),
    }


def _line(sweep: SweepMeasured) -> str:
    if (axis := sweep.uneven_frequencies_hz) is not None:
        even, step_hz = np.linspace(axis[0], axis[-1], axis.size, retstep=True)
        if np.abs(axis - even).max() > _MOST_OFFSET_IN_STEPS * step_hz:
            raise BadInputError("SM.1809 holds only evenly spaced points, and these sweeps' are not")
    levels = np.where(np.isfinite(sweep.levels()), sweep.levels(), np.nan)
    return f"{sweep.time.astimezone(UTC):%H:%M:%S}," + ",".join(f"{level:.2f}" for level in levels.tolist())


def _kilohertz(frequency_hz: float | None) -> str:
    return "" if frequency_hz is None else f"{frequency_hz / 1e3:.13g}"


def _sexagesimal(degrees: float | None, digits: int, hemispheres: str) -> str:
    if degrees is None:
        return ""
    minutes, seconds = divmod(round(abs(degrees) * 3600), 60)
    return f"{minutes // 60:0{digits}}.{minutes % 60:02}.{seconds:02}{hemispheres[degrees < 0]}"
