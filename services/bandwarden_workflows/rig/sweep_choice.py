"""From the limits of a test, and from what is still open, to the sweeps to take. No I/O."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from itertools import groupby

from bandwarden.traces import Detector
from bandwarden.verdicts import ScanSettings
from bandwarden_acquisition.instruments import SweepSettings
from bandwarden_acquisition.instruments.dialects import Dialect
from bandwarden_emc.emissions.limits.lines import OSCILLATOR_RBWS, Limits, scans_of

_EVERY_ANALYSERS_RBWS_HZ = tuple(step * 10.0**power for power in range(7) for step in (1, 3))[:-1]
_CISPR_RBWS_HZ = (200.0, 9e3, 120e3)
_MOST_PRESCAN_POINTS = 8001
# A little under 1 / 1.065, which makes up for what the RMS detector averages away within a step.
_RBW_OF_LIKE_NOISE_BANDWIDTH = 0.9
_FEWEST_POINTS = 101
_NARROWEST_SPAN_HZ = 200.0
_NARROW_STRETCH_BANDWIDTHS = 200
# The time spent on each filter's width: a mains cycle for peak, and otherwise the meter's settling time.
_DWELL_S = {"peak": 0.02, "average": 1.0, "quasi-peak": 1.0}
# A prescan against a limit on mean power spans far more bandwidths, and waits for one pulse of rectified mains.
_MEAN_POWER_PRESCAN_DWELL_S = 0.01
# A point averages only its own slice of time. This holds whole cycles of both 50 Hz and 60 Hz.
_WHOLE_CYCLES_S = 0.1
_LONG_SWEEP_S = 600.0
_MOST_STRETCHES_APART = 10
_MOST_TIME_DOMAIN_BANDWIDTHS = 40_000
# N independent samples of noise scatter by 4.34 / √N dB: 0.43 dB in a wide scan and 0.14 dB in a final reading.
_WIDE_SAMPLES, _FINAL_SAMPLES = 100, 1000
_SEARCH_SAMPLES = 20
_NOISE_TEST_POINTS = 201
_NOISE_TEST_RBWS = 20


@dataclass(frozen=True, order=True)
class Stretch:
    """Frequencies to read in a limit's own detector and bandwidth."""

    detector: Detector
    bandwidth_hz: float
    widest_rbw_hz: float
    """Under the bandwidth only near 0 Hz, where a wider filter would pass the analyser's own oscillator."""
    start_hz: float
    stop_hz: float
    room_hz: tuple[float, float] = field(compare=False)
    """The range of its limit, beyond which another bandwidth may apply."""
    is_emission: bool = False

    @property
    def is_narrow(self) -> bool:
        return self.stop_hz - self.start_hz <= _NARROW_STRETCH_BANDWIDTHS * self.bandwidth_hz

    @property
    def is_slow(self) -> bool:
        """Whether each point of its final reading averages over whole cycles of the mains."""
        return self.is_emission or self.is_narrow

    def holds(self, other: Stretch) -> bool:
        return self.is_read_like(other) and self.start_hz <= other.start_hz and other.stop_hz <= self.stop_hz

    def is_read_like(self, other: Stretch) -> bool:
        return (self.detector, self.bandwidth_hz, self.widest_rbw_hz) == (
            other.detector,
            other.bandwidth_hz,
            other.widest_rbw_hz,
        )


def stretches_within(limits: Limits, detector: Detector, start_hz: float, stop_hz: float) -> list[Stretch]:
    return [
        Stretch(detector, part.bandwidth_hz, scan.rbw_hz, scan.start_hz, scan.stop_hz, (own.start_hz, own.stop_hz))
        for own in limits.segments
        if own.detector == detector and (part := own.part(start_hz, stop_hz))
        for scan in scans_of(part.start_hz, part.stop_hz, part)
    ]


def _is_mask(limits: Limits) -> bool:
    return limits.zero_dbm is not None or any(segment.noise_like for segment in limits.segments)


def first_sweeps(limits: Limits, dialect: Dialect) -> list[list[SweepSettings]]:
    """A peak prescan of each segment. A mask gets one RMS trace through the channel, which also gives its 0 dB.

    Each sweep is a list of ways to take it, the best first.
    """
    scans = limits.scans()
    if _is_mask(limits) and len({(scan.rbw_hz, scan.detector) for scan in scans}) == 1 and scans[0].detector == "rms":
        return [_mask_sweeps(scans[0].start_hz, scans[-1].stop_hz, scans[0].rbw_hz, dialect)]
    return [[prescan] for prescan in dict.fromkeys(_prescan(scan, dialect.max_points) for scan in scans)]


def held_sweeps(limits: Limits, dialect: Dialect) -> list[SweepSettings]:
    """One for each bandwidth, through any excluded band, and as fast as the analyser can sweep."""
    ranges = (list(alike) for _, alike in groupby(limits.scans(), key=lambda scan: scan.rbw_hz))
    scans = (alike[0].model_copy(update={"stop_hz": alike[-1].stop_hz}) for alike in ranges)
    return [replace(_prescan(scan, dialect.max_points), dwell_s=0.0) for scan in scans]


def _mask_sweeps(start_hz: float, stop_hz: float, bandwidth_hz: float, dialect: Dialect) -> list[SweepSettings]:
    """A mask is scaled as noise, so a line reads truly only if the noise bandwidth is the mask's own.

    A later final could not mend that: the mask trace's own lower bound would still stand.
    """
    rbw_hz = _rbw_at_most(bandwidth_hz)
    ways = [_stepped(start_hz, stop_hz, rbw_hz, "rms", step_hz=rbw_hz / 2)]
    fine = _stepped(start_hz, stop_hz, bandwidth_hz, "rms", step_hz=bandwidth_hz / 4)
    if rbw_hz != bandwidth_hz and dialect.channel_filter:
        ways.insert(0, replace(fine, channel_filter=True))
    elif rbw_hz != bandwidth_hz and dialect.has_fine_rbws:
        ways.insert(0, replace(fine, rbw_hz=_RBW_OF_LIKE_NOISE_BANDWIDTH * bandwidth_hz))
    return [replace(way, dwell_s=_WIDE_SAMPLES / way.nbw_hz) for way in ways]


def final_sweep(stretch: Stretch) -> SweepSettings:
    """In the limit's bandwidth where analysers have it, and otherwise in at most a third of it, to be summed."""
    bandwidth_hz, detector = stretch.bandwidth_hz, stretch.detector
    is_cispr = detector != "rms" and bandwidth_hz in _CISPR_RBWS_HZ
    if is_cispr or (bandwidth_hz in _EVERY_ANALYSERS_RBWS_HZ and bandwidth_hz <= stretch.widest_rbw_hz):
        rbw_hz, step_hz = bandwidth_hz, bandwidth_hz / (10 if stretch.is_slow else 5)
        start_hz, stop_hz = _inside_its_limit(stretch)
    else:
        rbw_hz = _rbw_at_most(min(bandwidth_hz / 3 if detector == "rms" else bandwidth_hz, stretch.widest_rbw_hz))
        step_hz = rbw_hz / 2
        # The sum at each end needs the points beyond it.
        start_hz = max(stretch.start_hz - bandwidth_hz, min(stretch.start_hz, OSCILLATOR_RBWS * rbw_hz))
        stop_hz = stretch.stop_hz + bandwidth_hz
    final = _stepped(start_hz, stop_hz, rbw_hz, detector, step_hz, emi_filter=is_cispr)
    samples = _FINAL_SAMPLES if stretch.is_slow else _WIDE_SAMPLES
    dwell_s = _DWELL_S.get(detector, samples / final.nbw_hz) * min(final.step_hz / bandwidth_hz, 1.0)
    if detector == "average" or (detector == "rms" and stretch.is_slow):
        dwell_s = _WHOLE_CYCLES_S * max(round(dwell_s / _WHOLE_CYCLES_S), 1)
    return replace(final, dwell_s=dwell_s, cispr_average=detector == "average")


def _inside_its_limit(stretch: Stretch) -> tuple[float, float]:
    """No point may fall under a neighbouring limit, whose narrower bandwidth this filter would overstate."""
    span_hz = max(stretch.stop_hz - stretch.start_hz, stretch.bandwidth_hz / 2, _NARROWEST_SPAN_HZ)
    start_hz = max(min(stretch.start_hz, stretch.room_hz[1] - span_hz), stretch.room_hz[0]) + 1
    return start_hz, max(min(start_hz + span_hz - 1, stretch.room_hz[1] - 1), start_hz + _NARROWEST_SPAN_HZ / 2)


def search_sweep(stretch: Stretch) -> SweepSettings | None:
    """For a bandwidth that is summed: a tenth of the final reading's time, for a bound a few dB wider."""
    rbw_hz = _rbw_at_most(stretch.widest_rbw_hz)
    if stretch.detector != "rms" or rbw_hz <= final_sweep(stretch).rbw_hz:
        return None
    reach_hz = stretch.bandwidth_hz
    search = _stepped(max(stretch.start_hz - reach_hz, 0.0), stretch.stop_hz + reach_hz, rbw_hz, "rms", rbw_hz)
    return replace(search, dwell_s=_SEARCH_SAMPLES / search.nbw_hz)


def time_domain_scan(stretch: Stretch) -> SweepSettings | None:
    final = final_sweep(stretch)
    if not final.emi_filter or final.stop_hz - final.start_hz > _MOST_TIME_DOMAIN_BANDWIDTHS * final.rbw_hz:
        return None
    return replace(final, dwell_s=_DWELL_S[final.detector], time_domain=True)


def noise_test_sweep(like: SweepSettings, around_hz: float) -> SweepSettings:
    """The same filter and detector, over enough bandwidths to see the floor beside a line."""
    span_hz = max((_NOISE_TEST_POINTS - 1) * min(like.step_hz, like.rbw_hz), _NOISE_TEST_RBWS * like.rbw_hz)
    start_hz = float(math.floor(max(around_hz - span_hz / 2, min(around_hz, OSCILLATOR_RBWS * like.rbw_hz))))
    # The peak of noise grows with the time on each point, and its mean does not.
    dwell_s = {"peak": like.dwell_s, "rms": _WIDE_SAMPLES / like.nbw_hz}.get(like.detector, _WHOLE_CYCLES_S)
    return replace(
        like,
        start_hz=start_hz,
        stop_hz=start_hz + span_hz,
        points=_NOISE_TEST_POINTS,
        dwell_s=dwell_s,
        time_domain=False,
    )


def is_long(settings: SweepSettings) -> bool:
    return settings.points * settings.dwell_s > _LONG_SWEEP_S


def without_emi_filter(settings: SweepSettings) -> SweepSettings:
    """For an analyser with no CISPR filters: the next wider filter, whose reading is still an upper bound."""
    rbw_hz = min(rbw_hz for rbw_hz in _EVERY_ANALYSERS_RBWS_HZ if rbw_hz >= settings.rbw_hz)
    return replace(settings, rbw_hz=rbw_hz, emi_filter=False)


def merged(stretches: Iterable[Stretch]) -> list[Stretch]:
    joined: list[Stretch] = []
    for stretch in sorted(stretches):
        last = joined[-1] if joined else None
        if last and last.is_read_like(stretch) and stretch.start_hz <= last.stop_hz + 2 * last.bandwidth_hz:
            room_hz = (last.room_hz[0], max(last.room_hz[1], stretch.room_hz[1]))
            joined[-1] = replace(last, stop_hz=max(last.stop_hz, stretch.stop_hz), room_hz=room_hz)
        else:
            joined.append(stretch)
    return joined


def crowds_joined(stretches: Iterable[Stretch]) -> Iterator[Stretch]:
    """Many RMS stretches under one limit are the tops of its noise, and one quick sweep takes them all."""
    for _, group in groupby(stretches, key=lambda one: (one.detector, one.widest_rbw_hz, one.room_hz)):
        alike = list(group)
        is_crowd = alike[0].detector == "rms" and len(alike) > _MOST_STRETCHES_APART
        yield from [replace(alike[0], stop_hz=alike[-1].stop_hz)] if is_crowd else alike


def _prescan(scan: ScanSettings, max_points: int) -> SweepSettings:
    """One sweep is enough at any step, since the peak detector keeps the highest level in each point's bin."""
    is_cispr = scan.detector != "rms" and scan.rbw_hz in _CISPR_RBWS_HZ
    rbw_hz = scan.rbw_hz if is_cispr else _rbw_at_most(scan.rbw_hz)
    prescan = _stepped(scan.start_hz, scan.stop_hz, rbw_hz, "peak", rbw_hz / 2, emi_filter=is_cispr)
    prescan = replace(prescan, points=min(prescan.points, max_points, _MOST_PRESCAN_POINTS))
    dwell_s = _MEAN_POWER_PRESCAN_DWELL_S if scan.detector == "rms" else _DWELL_S["peak"]
    return replace(prescan, dwell_s=dwell_s * prescan.step_hz / rbw_hz)


def _stepped(
    start_hz: float, stop_hz: float, rbw_hz: float, detector: Detector, step_hz: float, *, emi_filter: bool = False
) -> SweepSettings:
    start_hz, stop_hz = float(math.floor(start_hz)), float(math.ceil(stop_hz))
    points = max(math.ceil((stop_hz - start_hz) / step_hz) + 1, _FEWEST_POINTS)
    return SweepSettings(start_hz, stop_hz, rbw_hz, detector, points, emi_filter=emi_filter)


def _rbw_at_most(bandwidth_hz: float) -> float:
    return max((rbw_hz for rbw_hz in _EVERY_ANALYSERS_RBWS_HZ if rbw_hz <= bandwidth_hz), default=1.0)
