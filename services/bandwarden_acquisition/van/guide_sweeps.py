"""The sweeps of one place, with the settings of the RCC method's Annex А."""

from __future__ import annotations

import time
from collections.abc import Iterator

from bandwarden.survey_results import SWEEPS_A_PLACE
from bandwarden.traces import Trace
from bandwarden_acquisition.instruments import Analyser, SweepSettings

SWEEP_INTERVAL_S = 2.0
_SPAN_HZ = 10e6
_DEFAULT_RBW_HZ = 100e3
_POINTS = 501
_DWELL_S = 2e-3  # Long enough that noise adds little to σ, and short enough for one sweep every 2 s.


def sweep_place(analyser: Analyser, centre_hz: float, rbw_hz: float | None, interval_s: float) -> Iterator[Trace]:
    start_hz, stop_hz = centre_hz - _SPAN_HZ / 2, centre_hz + _SPAN_HZ / 2
    settings = SweepSettings(start_hz, stop_hz, rbw_hz or _DEFAULT_RBW_HZ, "rms", _POINTS, dwell_s=_DWELL_S)
    due = time.monotonic()
    for _ in range(SWEEPS_A_PLACE):
        time.sleep(max(0.0, due - time.monotonic()))
        due = max(due, time.monotonic() - interval_s / 10) + interval_s
        yield analyser.sweep(settings)
