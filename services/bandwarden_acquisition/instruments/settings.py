"""What is asked of an analyser, and the ways in which it can fail to deliver."""

from __future__ import annotations

from dataclasses import dataclass

from bandwarden.errors import UnavailableError
from bandwarden.traces import Detector

NBW_PER_RBW_3_DB = 1.065
NBW_PER_RBW_6_DB = 0.753


class InstrumentError(UnavailableError):
    """The analyser is out of reach, has stopped answering, or answers nonsense."""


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

    @property
    def step_hz(self) -> float:
        return (self.stop_hz - self.start_hz) / (self.points - 1)

    @property
    def nbw_hz(self) -> float:
        return self.rbw_hz * (NBW_PER_RBW_6_DB if self.emi_filter else NBW_PER_RBW_3_DB)
