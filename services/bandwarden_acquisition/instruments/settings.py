"""What is asked of an analyser, and the ways in which it can fail to deliver."""

from __future__ import annotations

from dataclasses import dataclass, field

from bandwarden.errors import UnavailableError
from bandwarden.radio.spectrum import noise_bandwidth_of_filter_hz
from bandwarden.traces import Detector


class InstrumentError(UnavailableError):
    """The analyser is out of reach, has stopped answering, or answers nonsense."""


class NoAnswerError(InstrumentError):
    """The time for an answer ran out."""


class SettingRefusedError(InstrumentError):
    """The analyser works, but cannot sweep as asked: it lacks the detector, the filter or the range."""


@dataclass(frozen=True)
class SweepSettings:
    """An analyser rounds these to what it has. The trace that comes back holds the values applied."""

    start_hz: float
    stop_hz: float
    rbw_hz: float
    detector: Detector = "peak"
    points: int = 1001
    vbw_hz: float | None = None
    """By default 3 × RBW, so that the video filter does not average."""
    emi_filter: bool = False
    """A CISPR filter, whose RBW is its width at −6 dB."""
    dwell_s: float = 0.0
    """The least time on each point. The sweep is never faster than the analyser's own choice."""
    # Saved traces are named by the repr, and a resumed run must find those that it has.
    channel_filter: bool = field(default=False, repr=False)
    """A flat filter with steep edges, whose RBW is also its noise bandwidth."""
    cispr_average: bool = field(default=False, repr=False)
    """With the average detector: CISPR's meter and its filter, where the analyser has them."""
    time_domain: bool = field(default=False, repr=False)
    """A receiver's time-domain scan in a CISPR filter. It chooses its own points, and reads each for `dwell_s`."""

    @property
    def step_hz(self) -> float:
        return (self.stop_hz - self.start_hz) / (self.points - 1)

    @property
    def nbw_hz(self) -> float:
        if self.channel_filter:
            return self.rbw_hz
        return noise_bandwidth_of_filter_hz(self.rbw_hz, "6 dB" if self.emi_filter else "3 dB")
