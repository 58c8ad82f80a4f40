"""Peak readings behind a video filter that is narrower than their RBW. It smooths pulses and noise away."""

from __future__ import annotations

from collections.abc import Sequence

from bandwarden.units import format_frequency
from bandwarden.verdicts import Outcome
from bandwarden_emc.emissions.deciding.assessment import assess
from bandwarden_emc.emissions.limits.lines import Limits
from bandwarden_emc.emissions.readings.corrected import Reading
from bandwarden_emc.validity.flaws import NO_FAILURE, Flaw, flaw


def video_flaws(limits: Limits, readings: Sequence[Reading], guard_db: float, outcome: Outcome) -> list[Flaw]:
    """None where the other readings decide without them."""
    smoothed = [reading for reading in readings if _is_smoothed(reading)]
    if not smoothed or outcome == "fail":
        return []
    sound = [reading for reading in readings if not _is_smoothed(reading)]
    if outcome == "pass" and sound and assess(limits, sound, guard_db).outcome == "pass":
        return []
    return [
        flaw(
            "narrow-video",
            reading.number,
            NO_FAILURE,
            file=reading.file,
            vbw=format_frequency(reading.trace.vbw_hz or 0.0),
            rbw=format_frequency(reading.rbw_hz),
        )
        for reading in smoothed
    ]


def _is_smoothed(reading: Reading) -> bool:
    return reading.detector == "peak" and 0 < (reading.trace.vbw_hz or 0.0) < reading.rbw_hz
