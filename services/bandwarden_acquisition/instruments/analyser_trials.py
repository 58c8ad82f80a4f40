"""Everything that the driver asks of an analyser, as short trials that need no signal at its input."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from bandwarden.traces import Detector
from bandwarden.units import format_frequency
from bandwarden_acquisition.instruments.analyser import QUIETEST_REFERENCE_DBM, Analyser
from bandwarden_acquisition.instruments.dialects import Dialect
from bandwarden_acquisition.instruments.scanning import ATTENUATION_TEST_DB, own_noise_dbm
from bandwarden_acquisition.instruments.settings import SettingRefusedError, SweepSettings

Trial = Callable[[Analyser], str]
"""Gives what it found. It raises SettingRefusedError for what the analyser lacks or does wrongly."""

_PLAIN = SweepSettings(100e6, 110e6, 100e3, points=201, dwell_s=2e-3)
_CISPR = SweepSettings(100e6, 100.24e6, 120e3, points=101, emi_filter=True, dwell_s=5e-3)
_DETECTORS: tuple[Detector, ...] = ("peak", "sample", "average", "rms")
# The mean of noise's envelope lies 1.05 dB under its power, and the mean of its logarithm 2.51 dB.
_RMS_OVER_AVERAGE_DB = (0.5, 1.8)


class NotTriedError(Exception):
    """The trial could harm the analyser, or is for a mode that it need not have."""


def trials_of(dialect: Dialect, *, dc_coupling: bool) -> Iterator[tuple[str, Trial]]:
    yield "preset, gain, offset and tables", _input_state
    yield "reference level", _reference
    for detector in _DETECTORS:
        yield f"{detector} detector", partial(_sweep, replace(_PLAIN, detector=detector))
    yield "RMS against average", _rms_against_average
    yield "most points", partial(_sweep, replace(_PLAIN, points=dialect.max_points, dwell_s=0.0))
    yield "attenuator", _attenuator
    yield "max hold", _hold
    for rbw_hz in (200.0, 9e3, 120e3):
        narrow = replace(_CISPR, stop_hz=_CISPR.start_hz + 2 * rbw_hz, rbw_hz=rbw_hz)
        yield f"CISPR filter of {format_frequency(rbw_hz)}", partial(_sweep, narrow)
    quasi_peak = replace(_CISPR, detector="quasi-peak")
    yield "quasi-peak detector", partial(_sweep, quasi_peak)
    if dialect.cispr_average:
        yield "CISPR average detector", _cispr_average
    yield "normal filter after a CISPR one", partial(_sweep, _PLAIN)
    if dialect.channel_filter:
        flat = SweepSettings(100e6, 100.1e6, 4e3, "rms", points=101, channel_filter=True)
        yield "channel filter of 4 kHz", partial(_sweep, flat)
    if dialect.has_fine_rbws:
        yield "RBW of 3.6 kHz", partial(_sweep, SweepSettings(100e6, 100.1e6, 3.6e3, "rms", points=101))
    if dialect.has_time_domain_scan:
        yield "time-domain scan", partial(_sweep, replace(quasi_peak, stop_hz=110e6, dwell_s=1.0, time_domain=True))
    yield "preamplifier", _preamplifier
    if dialect.coupling:
        yield "DC coupling", partial(_dc_coupling, is_allowed=dc_coupling)


def _input_state(analyser: Analyser) -> str:
    if analyser.input.doubts:
        raise SettingRefusedError(" ".join(analyser.input.doubts))
    ends = f"{format_frequency(analyser.lowest_hz)} to {format_frequency(analyser.highest_hz)}"
    return " ".join([f"{'AC coupled, ' * analyser.input.is_ac_coupled}{ends}.", *analyser.input.cleared])


def _reference(analyser: Analyser) -> str:
    analyser.set_input()
    return f"{analyser.reference_dbm:g} dBm"


def _sweep(settings: SweepSettings, analyser: Analyser) -> str:
    trace = analyser.sweep(settings)
    if trace.rbw_hz != settings.rbw_hz:
        raise SettingRefusedError(f"it applied an RBW of {format_frequency(trace.rbw_hz or 0.0)}.")
    return f"{trace.levels.size} points, median {np.nanmedian(trace.levels):.1f} dBm{', overloaded' * trace.overloaded}"


def _rms_against_average(analyser: Analyser) -> str:
    """An RMS detector that averages voltages or decibels would read every mask low."""
    rms = analyser.sweep(replace(_PLAIN, detector="rms"))
    average = analyser.sweep(replace(_PLAIN, detector="average"))
    difference_db = float(np.nanmedian(rms.levels - average.levels))
    found = f"RMS reads noise {difference_db:.2f} dB over average"
    if not _RMS_OVER_AVERAGE_DB[0] < difference_db < _RMS_OVER_AVERAGE_DB[1]:
        raise SettingRefusedError(f"{found}, and 1.05 dB is due. Is a signal at the input?")
    return found


def _attenuator(analyser: Analyser) -> str:
    settings = replace(_PLAIN, detector="rms")
    normal = analyser.sweep(settings)
    with analyser.more_attenuation(ATTENUATION_TEST_DB) as added_db:
        noise_dbm = own_noise_dbm(normal, analyser.sweep(settings))
    if added_db != ATTENUATION_TEST_DB or noise_dbm is None:
        raise SettingRefusedError(f"it added {added_db:g} dB, and its noise must rise by {ATTENUATION_TEST_DB:g} dB.")
    return f"own noise {noise_dbm - 10 * np.log10(settings.nbw_hz):.0f} dBm in 1 Hz"


def _hold(analyser: Analyser) -> str:
    return analyser.hold(replace(_PLAIN, dwell_s=0.0), lambda: None, before=lambda: None).notes[-1].partition(". ")[0]


def _cispr_average(analyser: Analyser) -> str:
    trace = analyser.sweep(replace(_CISPR, detector="average", cispr_average=True))
    if lacks := set(trace.notes) - set(analyser.input.doubts):
        raise SettingRefusedError(" ".join(lacks))
    return f"median {np.nanmedian(trace.levels):.1f} dBm"


def _preamplifier(analyser: Analyser) -> str:
    analyser.set_input()
    if analyser.reference_dbm > QUIETEST_REFERENCE_DBM:
        raise NotTriedError("a strong signal is at the input.")
    analyser.set_input(analyser.reference_dbm, preamplifier=True)
    try:
        return _sweep(_PLAIN, analyser)
    finally:
        analyser.set_input(analyser.reference_dbm)


def _dc_coupling(analyser: Analyser, *, is_allowed: bool) -> str:
    if not analyser.input.is_ac_coupled:
        return "it is not AC coupled after a preset"
    if not is_allowed:
        raise NotTriedError("a DC voltage at the input would destroy it. If there is none, add --dc-coupling.")
    known = len(analyser.input.doubts)
    analyser.couple_dc()
    analyser.close()
    if doubts := analyser.input.doubts[known:]:
        raise SettingRefusedError(doubts[0])
    return "switched to DC, and back"
