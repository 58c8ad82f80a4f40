"""Telling the analyser's own noise from the equipment's emissions, so that it neither fails a test nor wastes hours."""

from __future__ import annotations

import math
from dataclasses import dataclass, field

import numpy as np

from bandwarden.units import format_frequency
from bandwarden_acquisition.instruments import SettingRefusedError, SweepSettings
from bandwarden_workflows.rig.bench import Bench, Taken
from bandwarden_workflows.rig.setups import Setup
from bandwarden_workflows.rig.sweep_choice import Stretch, noise_test_sweep

# The highest point of a long final reading of noise lies about this far over the noise.
_SCATTER_DB = 2.0
CURE = "Use a path with less loss and a filter that rejects the carrier, or --preamplifier."


@dataclass
class OwnNoise:
    setup: Setup
    bench: Bench
    obstacles: list[str]
    floors_dbm: dict[str, float] = field(default_factory=dict)
    """By file. The noise varies with the frequency, so it is the highest that was found."""
    _tested: dict[str, list[SweepSettings]] = field(default_factory=dict)

    def test(self, taken: Taken, frequency_hz: float) -> bool:
        """Around a point that fails. True if the trace's floor has changed."""
        tested = self._tested.setdefault(taken.file, [])
        if "noise_floor" in self.setup.keys or any(one.start_hz <= frequency_hz <= one.stop_hz for one in tested):
            return False
        tested.append(noise_test_sweep(taken.settings, frequency_hz))
        try:
            floor_dbm = self.bench.own_noise_dbm(tested[-1])
        except SettingRefusedError as error:
            self.obstacles.append(f"Took the floor of {taken.file} for the analyser's own noise, untested: {error}")
            floor_dbm = float(np.nanquantile(taken.trace.levels, 0.25))
        if floor_dbm is None or floor_dbm <= self.floors_dbm.get(taken.file, -math.inf):
            return False
        self.floors_dbm[taken.file] = floor_dbm
        return True

    def rules_out_a_pass(self, stretch: Stretch, final: SweepSettings) -> bool:
        """Judged at its middle. If so, that is listed as an obstacle."""
        middle_hz = (stretch.start_hz + stretch.stop_hz) / 2
        try:
            floor_dbm = self.bench.own_noise_dbm(noise_test_sweep(final, middle_hz))
        except SettingRefusedError:
            return False
        if floor_dbm is None:
            return False
        if stretch.detector == "rms":
            floor_dbm += max(10 * math.log10(stretch.bandwidth_hz / final.nbw_hz), 0.0)
        at_hz = np.array([middle_hz])
        own = (one for one in self.setup.limits.segments if one.detector == stretch.detector and one.holds(at_hz)[0])
        limit = min((float(one.level_at(at_hz)[0]) for one in own), default=math.inf)
        excess_db = floor_dbm + self.setup.correction_db(middle_hz) - limit
        if not excess_db > -_SCATTER_DB:
            return False
        span = f"{format_frequency(stretch.start_hz)} to {format_frequency(stretch.stop_hz)}"
        self.obstacles.append(
            f"From {span} the analyser's own noise is at {excess_db:+.0f} dB from the limit, so the long final reading "
            f"could not pass and was left out. {CURE}"
        )
        return True
