"""A swept analyser: a Gaussian filter moves across each point's bin, and a detector reduces what it passes."""

from __future__ import annotations

import math

import numpy as np

from bandwarden.models import Floats
from bandwarden.traces import Trace
from bandwarden_acquisition.instruments.settings import SweepSettings
from bandwarden_acquisition.simulator.scene import Line, Scene, Spectrum

SIMULATED_INSTRUMENT = "Bandwarden simulated analyser"
_FILTER_REACH_SIGMAS = 9.0
_FINEST_GRID_HZ = 1e3
# The power of a pulsed line reads as its duty to this exponent. Quasi-peak's is a rough stand-in for CISPR's curve.
_DUTY_EXPONENT = {"peak": 0.0, "sample": 0.0, "quasi-peak": 0.5, "rms": 1.0, "average": 2.0}
# What Gaussian noise reads over its power: π/4 for the mean of its envelope, and about 5 dB on a quasi-peak meter.
_NOISE_GAIN = {"rms": 1.0, "average": math.pi / 4, "quasi-peak": 3.0}
_FEWEST_PEAK_SAMPLES = 20.0
# A lone pulse of length T moves CISPR's critically damped 160 ms meter by T / (e × 160 ms).
_METER_MEMORY_S = math.e * 0.16
_erfc = np.vectorize(math.erfc, otypes=[np.float64])


def sweep_time_s(settings: SweepSettings) -> float:
    """The filter needs 2.5 / RBW to settle on each RBW of the span."""
    settling_s = 2.5 * (settings.stop_hz - settings.start_hz) / settings.rbw_hz**2
    return max(settling_s, settings.dwell_s * settings.points)


def simulate_sweep(
    scene: Scene, settings: SweepSettings, random: np.random.Generator, *, cispr_average: bool = False
) -> Trace:
    """One sweep in dBm, exactly as set. Noise scatters less the longer that each point is dwelt on.

    The plain average is that of each point's own slice of time. The CISPR one is a meter that remembers.
    """
    frequencies_hz = np.linspace(settings.start_hz, settings.stop_hz, settings.points)
    noise_mw = np.full(settings.points, 10 ** (scene.floor_dbm_per_hz / 10) * settings.nbw_hz)
    for spectrum in scene.spectra:
        _add_spectrum(noise_mw, spectrum, frequencies_hz, settings)
    lines_mw = np.zeros(settings.points)
    for line in scene.lines:
        bins = _bins_reached(line.frequency_hz, line.frequency_hz, frequencies_hz, settings)
        if bins.start < bins.stop:
            pulsing = _pulse_gain(line, bins, settings, random, cispr_average)
            lines_mw[bins] += _filter_gain(line, frequencies_hz[bins], settings) * 10 ** (line.level_dbm / 10) * pulsing
    return Trace(
        frequencies_hz=frequencies_hz,
        levels=10 * np.log10(_detect(lines_mw, noise_mw, settings, random)),
        unit="dBm",
        rbw_hz=settings.rbw_hz,
        vbw_hz=settings.vbw_hz or 3 * settings.rbw_hz,
        nbw_hz=settings.nbw_hz,
        detector=settings.detector,
        sweep_kind="swept",
        instrument=SIMULATED_INSTRUMENT,
    )


def _sigma_hz(settings: SweepSettings) -> float:
    """Of the filter's power response exp(−x² / 2σ²), whose area is the noise bandwidth."""
    return settings.nbw_hz / math.sqrt(2 * math.pi)


def _bins_reached(low_hz: float, high_hz: float, frequencies_hz: Floats, settings: SweepSettings) -> slice:
    reach_hz = _FILTER_REACH_SIGMAS * _sigma_hz(settings) + settings.step_hz
    return slice(*np.searchsorted(frequencies_hz, [low_hz - reach_hz, high_hz + reach_hz]))


def _add_spectrum(noise_mw: Floats, spectrum: Spectrum, frequencies_hz: Floats, settings: SweepSettings) -> None:
    low_hz, high_hz = spectrum.frequencies_hz[0], spectrum.frequencies_hz[-1]
    bins = _bins_reached(low_hz, high_hz, frequencies_hz, settings)
    if bins.start == bins.stop:
        return
    sigma_hz = _sigma_hz(settings)
    grid_step_hz = max(min(sigma_hz / 4, 20e3), _FINEST_GRID_HZ, (high_hz - low_hz) / 1e5)
    reach = math.ceil(_FILTER_REACH_SIGMAS * sigma_hz / grid_step_hz)
    grid_hz = low_hz + grid_step_hz * np.arange(-reach, math.ceil((high_hz - low_hz) / grid_step_hz) + reach + 1)
    response = np.exp(-0.5 * (np.arange(-reach, reach + 1) * grid_step_hz / sigma_hz) ** 2)
    passed_mw = np.convolve(spectrum.density_mw_per_hz(grid_hz), response * settings.nbw_hz / response.sum(), "same")
    parts = 1 if settings.detector == "sample" else math.ceil(settings.step_hz / grid_step_hz)
    within_bin_hz = ((np.arange(parts) + 0.5) / parts - 0.5) * settings.step_hz
    seen_mw = np.interp(frequencies_hz[bins, None] + within_bin_hz, grid_hz, passed_mw, left=0.0, right=0.0)
    noise_mw[bins] += seen_mw.max(axis=1) if settings.detector in ("peak", "quasi-peak") else seen_mw.mean(axis=1)


def _pulse_gain(
    line: Line, bins: slice, settings: SweepSettings, random: np.random.Generator, cispr_average: bool
) -> Floats | float:
    exponent = _DUTY_EXPONENT[settings.detector]
    if not line.period_s or settings.detector == "quasi-peak":
        return float(line.duty**exponent)
    pulse_s = line.duty * line.period_s
    if cispr_average and settings.detector == "average":
        return min(max(line.duty, pulse_s / _METER_MEMORY_S), 1.0) ** 2
    dwell_s = sweep_time_s(settings) / settings.points
    # In a bin wider than the filter, the line is seen only while the filter passes over it.
    crossing = min(settings.nbw_hz / settings.step_hz, 1.0)
    starts_s = random.uniform(0, line.period_s) + dwell_s * np.arange(bins.start, bins.stop)
    periods, rests_s = np.divmod([starts_s, starts_s + dwell_s * crossing], line.period_s)
    on_until_s = periods * pulse_s + np.minimum(rests_s, pulse_s)
    share = np.clip((on_until_s[1] - on_until_s[0]) / (dwell_s * crossing), 0.0, 1.0)
    return np.asarray(np.where(share > 1e-9, share**exponent, 0.0))


def _filter_gain(line: Line, frequencies_hz: Floats, settings: SweepSettings) -> Floats:
    sigma_hz, step_hz = _sigma_hz(settings), settings.step_hz
    distance_hz = np.abs(frequencies_hz - line.frequency_hz)
    if settings.channel_filter:
        share = np.clip((settings.rbw_hz / 2 - distance_hz) / step_hz + 0.5, 0.0, min(settings.rbw_hz / step_hz, 1.0))
        gain = share if settings.detector == "rms" else share**2 if settings.detector == "average" else np.ceil(share)
    elif settings.detector == "rms":
        gain = _mean_over_bin(distance_hz, step_hz, sigma_hz)
    elif settings.detector == "average":
        gain = _mean_over_bin(distance_hz, step_hz, sigma_hz * math.sqrt(2)) ** 2
    else:
        nearest_hz = distance_hz if settings.detector == "sample" else np.maximum(distance_hz - step_hz / 2, 0.0)
        gain = np.exp(-0.5 * (nearest_hz / sigma_hz) ** 2)
    return np.asarray(gain)


def _mean_over_bin(distance_hz: Floats, step_hz: float, sigma_hz: float) -> Floats:
    near, far = ((distance_hz + side * step_hz / 2) / (sigma_hz * math.sqrt(2)) for side in (-1, 1))
    return np.asarray((_erfc(near) - _erfc(far)) * sigma_hz * math.sqrt(math.pi / 2) / step_hz)


def _detect(lines_mw: Floats, noise_mw: Floats, settings: SweepSettings, random: np.random.Generator) -> Floats:
    """Each bin holds about dwell × NBW independent samples of the noise, whose power is exponentially distributed."""
    samples = max(1.0, sweep_time_s(settings) / settings.points * settings.nbw_hz)
    if settings.detector == "peak":
        quantiles = np.log(random.uniform(1e-12, 1.0, settings.points)) / max(samples, _FEWEST_PEAK_SAMPLES)
        return np.asarray((np.sqrt(lines_mw) + np.sqrt(-noise_mw * np.log(-np.expm1(quantiles)))) ** 2)
    if settings.detector == "sample":
        samples = 1.0
    noise_mw = noise_mw * _NOISE_GAIN.get(settings.detector, 1.0)
    # The mean of |line + noise|² over the samples, which is a non-central chi-square.
    freedom = 2 * samples
    return np.asarray(noise_mw * random.noncentral_chisquare(freedom, freedom * lines_mw / noise_mw) / freedom)
