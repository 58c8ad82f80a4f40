"""The signal in a view, measured on the mean power of its sweeps. No I/O."""

from __future__ import annotations

from collections import defaultdict
from datetime import datetime
from typing import Literal

import numpy as np

from bandwarden.models import Model
from bandwarden.radio.signals import Doubt, Signal, measure_signal
from bandwarden.radio.spectrum import noise_bandwidth_of_filter_hz
from bandwarden_archive.hourly.statistics import Totals
from bandwarden_console.waterfall.picture import step_hz
from bandwarden_console.waterfall.spectra import Kept, Source, Spectrum, View

ReceiverDoubt = Literal["overloaded", "no-power", "average-detector", "sparse"]


class Measurement(Model):
    signal: Signal | None
    """Null where the first doubt says why there is none."""
    doubts: list[Doubt | ReceiverDoubt]
    unit: str
    rbw_hz: float | None
    detector: str | None
    source: Source
    sweeps: int
    since: datetime
    until: datetime


def measurement_of(kept: Kept, view: View) -> Measurement:
    spectra = _of_one_setting(kept, view)
    raster, axis_hz = spectra[0].raster, spectra[0].frequencies_hz
    inside = slice(int(np.searchsorted(axis_hz, view.low_hz)), int(np.searchsorted(axis_hz, view.high_hz, "right")))
    totals = Totals(axis_hz[inside].size)
    for each in spectra:
        levels = each.levels[inside]
        levels = np.where(np.isfinite(levels), levels, np.float32(np.nan))
        totals.add_summary(levels, levels, levels, np.isfinite(levels) * np.float32(each.sweeps))
    nbw_hz = raster.nbw_hz or (raster.rbw_hz and noise_bandwidth_of_filter_hz(raster.rbw_hz))
    gives_power = bool(nbw_hz) and raster.detector not in ("peak", "quasi-peak")
    mean = totals.mean().astype(np.float64)
    signal, doubts = measure_signal(axis_hz[inside], mean, nbw_hz if gives_power else None, raster.rbw_hz)
    holds: dict[ReceiverDoubt, bool] = {
        "overloaded": any(each.overloaded_sweeps for each in spectra),
        "no-power": not gives_power,
        "average-detector": gives_power and raster.detector == "average",
        "sparse": gives_power and raster.detector != "rms" and step_hz(raster) > 1.01 * (nbw_hz or 0),
    }
    return Measurement(
        signal=signal,
        doubts=[*doubts, *(doubt for doubt, is_so in holds.items() if is_so and (signal or doubt == "overloaded"))],
        unit=raster.unit,
        rbw_hz=raster.rbw_hz,
        detector=raster.detector,
        source=kept.source,
        sweeps=sum(each.sweeps for each in spectra),
        since=spectra[0].time,
        until=spectra[-1].until,
    )


def _of_one_setting(kept: Kept, view: View) -> list[Spectrum]:
    """Levels in different RBWs have no mean. Of the settings that cover most of the span, the most used one counts."""
    alike = defaultdict(list)
    for each in kept.spectra:
        alike[id(each.frequencies_hz)].append(each)

    def merit(spectra: list[Spectrum]) -> tuple[float, int, float]:
        raster = spectra[0].raster
        covered_hz = min(raster.stop_hz, view.high_hz) - max(raster.start_hz, view.low_hz)
        share = round(covered_hz / (view.high_hz - view.low_hz), 1)
        return share, sum(each.sweeps for each in spectra), -step_hz(raster)

    return max(alike.values(), key=merit)
