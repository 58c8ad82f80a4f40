"""Measurements that take more than one sweep."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from bandwarden.traces import Trace
from bandwarden_acquisition.instruments.analyser import Analyser
from bandwarden_acquisition.instruments.settings import SettingRefusedError, SweepSettings

ATTENUATION_TEST_DB = 10.0
_LEAST_RISE_DB = 1.0
# Well under the longest sweep time of any of the analysers, which some would shorten with no error.
_LONGEST_PART_S = 1000.0
_CARRIER_OVER_NOISE_DB = 10.0


def scan(analyser: Analyser, settings: SweepSettings, on_part: Callable[[int, int], None] | None = None) -> Trace:
    """One trace with at least the points asked for, joined from as many sweeps as the analyser needs for them."""
    dialect = analyser.dialect
    parts = math.ceil(settings.points / dialect.max_points)
    if not dialect.points_are_fixed:
        parts = max(parts, min(math.ceil(settings.points * settings.dwell_s / _LONGEST_PART_S), settings.points // 101))
    if parts == 1 or settings.time_domain:
        return analyser.sweep(settings)
    points = dialect.max_points if dialect.points_are_fixed else math.ceil(settings.points / parts)
    grid_hz = np.linspace(settings.start_hz, settings.stop_hz, parts * points).reshape(parts, points)
    traces: list[Trace] = []
    for part_hz in grid_hz:
        if on_part:
            on_part(len(traces), parts)
        traces.append(analyser.sweep(replace(settings, start_hz=part_hz[0], stop_hz=part_hz[-1], points=points)))
    frequencies_hz = np.concatenate([trace.frequencies_hz for trace in traces])
    if len({trace.rbw_hz for trace in traces}) > 1 or (np.diff(frequencies_hz) <= 0).any():
        raise SettingRefusedError("the analyser changed its RBW or its span between the parts of one scan.")
    joined = {
        "frequencies_hz": frequencies_hz,
        "levels": np.concatenate([trace.levels for trace in traces]),
        "overloaded": any(trace.overloaded for trace in traces),
    }
    return traces[0].model_copy(update=joined)


def own_noise_dbm(normal: Trace, attenuated: Trace) -> float | None:
    """The analyser's noise in `normal`, from the same sweep with ATTENUATION_TEST_DB more attenuation.

    The display makes up for the attenuator, so a signal S reads the same while the noise N rises tenfold:
    N = ((S + 10 N) − (S + N)) / 9, over the quietest quarter of the points. None if the rise is too small to trust.
    """
    before_mw, after_mw = 10 ** (normal.levels / 10), 10 ** (attenuated.levels / 10)
    both_mw = before_mw * after_mw
    quiet = both_mw <= np.nanquantile(both_mw, 0.25)
    mean_before_mw, mean_after_mw = before_mw[quiet].mean(), after_mw[quiet].mean()
    if not mean_after_mw > mean_before_mw * 10 ** (_LEAST_RISE_DB / 10):
        return None
    return 10 * math.log10((mean_after_mw - mean_before_mw) / (10 ** (ATTENUATION_TEST_DB / 10) - 1))


def shows_a_signal(trace: Trace, centre_hz: float, width_hz: float) -> bool:
    """Whether anything in the channel stands clear of what lies around it."""
    inside = np.abs(trace.frequencies_hz - centre_hz) <= width_hz / 2
    return bool(np.nanmax(trace.levels[inside]) > np.nanmedian(trace.levels[~inside]) + _CARRIER_OVER_NOISE_DB)
