"""Limit lines as they apply to one piece of equipment: plain numbers, with the excluded bands cut out."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from bandwarden.models import Floats
from bandwarden.sentences.messages import Catalogue
from bandwarden.traces import Detector, LevelUnit
from bandwarden.verdicts import Curve, ScanSettings

say = Catalogue("emc")

SLIVER_HZ = 0.01
"""Narrower intervals come from rounding."""
OSCILLATOR_RBWS = 3
"""Below this many RBWs an analyser reads its own oscillator."""


@dataclass(frozen=True)
class Segment:
    """A straight stretch of a limit. An open end leaves that very frequency to its neighbour."""

    start_hz: float
    stop_hz: float
    start_level: float
    stop_level: float
    bandwidth_hz: float
    detector: Detector = "rms"
    log_slope: bool = False
    open_start: bool = False
    open_stop: bool = False
    noise_like: bool = False
    as_read: bool = False
    """A peak reading, or one by its own detector, decides with no change for its bandwidth."""
    must_be_scanned: bool = True
    """False beyond the required range, where a reading can fail but none is needed."""
    sum_from_hz: float = 0.0
    """Where a sum over its bandwidth stops: the start of a range so low that no trace could hold a whole window."""

    def level_at(self, frequencies_hz: Floats) -> Floats:
        """Beyond an end, the level at that end."""
        if self.start_level == self.stop_level:
            return np.broadcast_to(np.float64(self.start_level), frequencies_hz.shape)
        ends_hz = np.array([self.start_hz, self.stop_hz])
        if self.log_slope:
            frequencies_hz, ends_hz = np.log(np.maximum(frequencies_hz, self.start_hz)), np.log(ends_hz)
        return np.asarray(np.interp(frequencies_hz, ends_hz, [self.start_level, self.stop_level]))

    def holds(self, frequencies_hz: Floats) -> NDArray[np.bool_]:
        from_hz = self.start_hz + (SLIVER_HZ if self.open_start else -SLIVER_HZ)
        to_hz = self.stop_hz + (-SLIVER_HZ if self.open_stop else SLIVER_HZ)
        return (from_hz < frequencies_hz) & (frequencies_hz < to_hz)

    def part(self, start_hz: float, stop_hz: float, *, open_cuts: bool = False) -> Segment | None:
        """What lies between two frequencies, if anything does."""
        start, stop = max(start_hz, self.start_hz), min(stop_hz, self.stop_hz)
        if start >= stop:
            return None
        levels = self.level_at(np.array([start, stop]))
        return replace(
            self,
            start_hz=start,
            stop_hz=stop,
            start_level=float(levels[0]),
            stop_level=float(levels[1]),
            open_start=(open_cuts and start == start_hz) or (self.open_start and start == self.start_hz),
            open_stop=(open_cuts and stop == stop_hz) or (self.open_stop and stop == self.stop_hz),
        )


@dataclass(frozen=True)
class Limits:
    """All the limits of one test. Segments with one detector form one line, and do not overlap."""

    unit: LevelUnit
    segments: tuple[Segment, ...]
    guides: tuple[Segment, ...] = ()
    """Drawn, not judged."""
    zero_dbm: float | None = None
    """For a relative mask, the power that results and plots call 0 dBc. The segments themselves are in dBm."""
    rulings: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    reference_dbm: float | None = None
    """The power that any limit in dBc was resolved with."""

    @property
    def shown_unit(self) -> str:
        return self.unit if self.zero_dbm is None else "dBc"

    def lines(self) -> dict[Detector, list[Segment]]:
        lines: dict[Detector, list[Segment]] = {}
        for segment in sorted(self.segments, key=lambda segment: segment.start_hz):
            lines.setdefault(segment.detector, []).append(segment)
        return lines

    def moved(self, shift_db: float) -> Limits:
        segments = (
            replace(segment, start_level=segment.start_level + shift_db, stop_level=segment.stop_level + shift_db)
            for segment in self.segments
        )
        return replace(self, segments=tuple(segments))

    def curves(self) -> list[Curve]:
        """In `shown_unit`."""
        zero = self.zero_dbm or 0.0
        curves = [
            Curve(label=say("curve_limit", detector=say(f"detector_{detector}")), role="limit", **_outline(line, zero))
            for detector, line in self.lines().items()
        ]
        if self.guides:
            curves.append(Curve(label=say("curve_guide"), role="guide", **_outline(self.guides, zero)))
        return curves

    def scans(self) -> list[ScanSettings]:
        """Sweeps that cover every limit in its own bandwidth and detector, in order of frequency."""
        scans: list[ScanSettings] = []
        for line in self.lines().values():
            for index, segment in enumerate(one for one in line if one.must_be_scanned):
                start_hz = segment.start_hz
                if index and (scans[-1].stop_hz, scans[-1].rbw_hz) == (start_hz, segment.bandwidth_hz):
                    start_hz = scans.pop().start_hz
                scans += scans_of(start_hz, segment.stop_hz, segment)
        return sorted(scans, key=lambda scan: scan.start_hz)


def scans_of(start_hz: float, stop_hz: float, segment: Segment, steps: int = 4) -> list[ScanSettings]:
    """The sweeps that decide a stretch, with `steps` points to an RBW.

    Where the analyser would read its own oscillator, a narrower RBW is summed.
    """
    rbw_hz, clear_hz = segment.bandwidth_hz, OSCILLATOR_RBWS * segment.bandwidth_hz
    if not 0 < start_hz < clear_hz or segment.detector != "rms":
        return [_scan(start_hz, stop_hz, rbw_hz, segment.detector, steps)]
    # The sum at each end needs the points half a bandwidth beyond it.
    from_hz = max(start_hz - rbw_hz / 2, min(segment.sum_from_hz or rbw_hz / 2, start_hz))
    narrow_hz = _usual_rbw_hz(from_hz / OSCILLATOR_RBWS)
    low = _scan(from_hz, min(stop_hz, clear_hz) + rbw_hz / 2, narrow_hz, "rms", steps)
    return [low, _scan(clear_hz, stop_hz, rbw_hz, "rms", steps)] if stop_hz > clear_hz else [low]


def summed_scan(start_hz: float, stop_hz: float, segment: Segment) -> ScanSettings:
    """An RMS sweep whose filter is narrow enough to keep a strong neighbour out."""
    reach_hz = segment.bandwidth_hz
    return _scan(max(start_hz - reach_hz, start_hz / 2), stop_hz + reach_hz, _usual_rbw_hz(reach_hz / 10), "rms", 4)


def _usual_rbw_hz(widest_hz: float) -> float:
    decade_hz = 10.0 ** math.floor(math.log10(widest_hz))
    return decade_hz * (3 if widest_hz >= 3 * decade_hz else 1)


def _scan(start_hz: float, stop_hz: float, rbw_hz: float, detector: Detector, steps: int) -> ScanSettings:
    step_hz = rbw_hz / steps
    points = math.ceil(round((stop_hz - start_hz) / step_hz, 6)) + 1
    return ScanSettings(
        start_hz=start_hz, stop_hz=stop_hz, rbw_hz=rbw_hz, detector=detector, max_step_hz=step_hz, points=points
    )


def without_band(
    segments: Iterable[Segment], start_hz: float, stop_hz: float, *, edges_judged: bool = False
) -> tuple[Segment, ...]:
    sides = ((-math.inf, start_hz), (stop_hz, math.inf))
    parts = (segment.part(*side, open_cuts=not edges_judged) for segment in segments for side in sides)
    return tuple(part for part in parts if part)


def _outline(line: Iterable[Segment], zero: float) -> dict[str, Floats]:
    x: list[float] = []
    y: list[float] = []
    for segment in line:
        if x and x[-1] < segment.start_hz:
            x.append(x[-1])
            y.append(math.nan)
        is_curved = segment.log_slope and segment.start_level != segment.stop_level
        frequencies_hz = np.linspace(segment.start_hz, segment.stop_hz, 65 if is_curved else 2)
        x += frequencies_hz.tolist()
        y += (segment.level_at(frequencies_hz) - zero).tolist()
    return {"x": np.array(x), "y": np.array(y)}
