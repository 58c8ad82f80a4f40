"""Measuring one set-up until its result is decided, or until no sweep could decide it."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

from bandwarden.verdicts import Result
from bandwarden_acquisition.instruments import SettingRefusedError, SweepSettings
from bandwarden_workflows.rig.bench import Bench, Taken, described
from bandwarden_workflows.rig.folder import Table
from bandwarden_workflows.rig.setups import Setup
from bandwarden_workflows.rig.sweep_choice import Stretch, final_sweep, first_sweeps, merged, stretches_within

_MOST_ROUNDS = 12
_MOST_SWEEPS = 300
_CAUSES_IN_THE_SET_UP = ("noise-floor", "overloaded", "outside-table", "guard-band")

Judge = Callable[[str], tuple[Result, dict[int, str]]]
"""Gives the result that this file belongs to, and the file of each measurement's number."""


@dataclass
class Decider:
    """Each step follows from the traces alone, so that a second run retraces the first and then goes on."""

    setup: Setup
    bench: Bench
    judge: Judge
    taken: dict[str, Taken] = field(default_factory=dict)
    obstacles: list[str] = field(default_factory=list)
    _floors_dbm: dict[str, float | None] = field(default_factory=dict)
    _tried: list[Stretch] = field(default_factory=list)

    def tables(self) -> list[Table]:
        return [self._table(taken) for taken in self.taken.values()]

    def run(self) -> Result | None:
        """None if not even one sweep could be taken."""
        for ways in first_sweeps(self.setup.limits, self.bench.analyser.dialect):
            purpose = "prescan" if ways[0].detector == "peak" else "mask"
            for way in ways:
                if self._take(way, purpose):
                    break
        if not self.taken:
            return None
        result, files = self.judge(next(iter(self.taken)))
        strongest = list(self._strongest_emissions(result, files))
        for _ in range(_MOST_ROUNDS):
            if not (self._take_finals([*strongest, *self._open(result)]) or self._test_noise(result, files)):
                break
            result, files = self.judge(next(iter(self.taken)))
        else:
            self.obstacles.append(f"Stopped after {_MOST_ROUNDS} rounds of final readings.")
        return result

    def _strongest_emissions(self, result: Result, files: dict[int, str]) -> Iterator[Stretch]:
        """A prescan gives only an upper bound and a bin, so those nearest the limit are measured even if they pass."""
        if any(segment.as_read for segment in self.setup.limits.segments):
            return  # The peak reading itself decides.
        for emission in result.emissions:
            taken = self.taken.get(files[emission.measurement])
            if taken and taken.settings.detector != emission.detector:
                frequencies_hz = taken.trace.frequencies_hz
                reach_hz = 1.5 * float(frequencies_hz[1] - frequencies_hz[0]) + emission.bandwidth_hz
                around_hz = (emission.frequency_hz - reach_hz, emission.frequency_hz + reach_hz)
                yield from stretches_within(self.setup.limits, emission.detector, *around_hz)

    def _open(self, result: Result) -> Iterator[Stretch]:
        for stretch in result.open_stretches:
            if stretch.cause not in _CAUSES_IN_THE_SET_UP or stretch.settings.longer_dwell:
                # One frequency alone can be open, where two limits meet.
                ends_hz = (stretch.start_hz - 1, stretch.stop_hz + 1)
                yield from stretches_within(self.setup.limits, stretch.settings.detector, *ends_hz)

    def _take_finals(self, wanted: list[Stretch]) -> bool:
        new = merged(stretch for stretch in wanted if not any(tried.holds(stretch) for tried in self._tried))
        self._tried += new
        before = len(self.taken)
        for stretch in new:
            self._take(final_sweep(stretch), "final")
        return len(self.taken) > before

    def _test_noise(self, result: Result, files: dict[int, str]) -> bool:
        """The analyser's own noise must not fail a transmitter, so the traces that fail are tested for it."""
        failing = {files[emission.measurement] for emission in result.emissions if emission.outcome == "fail"}
        untested = sorted((failing & self.taken.keys()) - self._floors_dbm.keys())
        if "noise_floor" in self.setup.keys or not untested:
            return False
        for file in untested:
            self._floors_dbm[file] = None
            try:
                self._floors_dbm[file] = self.bench.own_noise_dbm(self.taken[file].settings)
            except SettingRefusedError as error:
                self.obstacles.append(f"Could not tell the analyser's noise from an emission in {file}: {error}")
        return any(self._floors_dbm[file] is not None for file in untested)

    def _take(self, settings: SweepSettings, purpose: str) -> bool:
        try:
            if len(self.taken) >= _MOST_SWEEPS:
                raise SettingRefusedError(f"one measurement has at most {_MOST_SWEEPS} sweeps.")
            taken = self.bench.take(settings, purpose)
        except SettingRefusedError as error:
            self.obstacles.append(f"Could not measure {described(settings)}: {error}")
            return False
        self.taken[taken.file] = taken
        return True

    def _table(self, taken: Taken) -> Table:
        floor_dbm = self._floors_dbm.get(taken.file)
        measured_floor = {} if floor_dbm is None else {"noise_floor": f"{floor_dbm:.2f} dBm"}
        return self.setup.table_for(taken.file, taken.trace.rbw_hz) | measured_floor
