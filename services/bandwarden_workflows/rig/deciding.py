"""Measuring one set-up until its result is decided, or until no sweep could decide it."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, replace

from bandwarden.units import format_frequency
from bandwarden.verdicts import Emission, Result
from bandwarden_acquisition.instruments import SettingRefusedError, SweepSettings
from bandwarden_workflows.rig import sweep_choice
from bandwarden_workflows.rig.bench import Bench, Taken, described
from bandwarden_workflows.rig.emission_spots import Spot, point_at, spot_at, spots_within, without
from bandwarden_workflows.rig.folder import Table
from bandwarden_workflows.rig.own_noise import CURE, OwnNoise
from bandwarden_workflows.rig.setups import Setup
from bandwarden_workflows.rig.sweep_choice import Stretch, crowds_joined, final_sweep, is_long, merged, stretches_within

_MOST_ROUNDS, _MOST_POINT_ROUNDS = 24, 3
_NEAR_DB = 10.0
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

    def __post_init__(self) -> None:
        self._noise = OwnNoise(self.setup, self.bench, self.obstacles)
        self._files: dict[int, str] = {}
        self._tried: list[Stretch] = []
        self._searched: list[Stretch] = []
        self._point_rounds = 0
        self._has_time_domain = self.bench.analyser.dialect.has_time_domain_scan

    def tables(self) -> list[Table]:
        return [self._table(taken) for taken in self.taken.values()]

    def run(self) -> Result | None:
        """None if not even one sweep could be taken."""
        self._take_first_sweeps()
        if not self.taken:
            return None
        result = self._judged()
        for _ in range(_MOST_ROUNDS):
            if not (self._test_noise(result) or self._measure_more(result)):
                break
            result = self._judged()
        else:
            self.obstacles.append(f"Stopped after {_MOST_ROUNDS} rounds of final readings.")
        self._explain(result)
        return result

    def _take_first_sweeps(self) -> None:
        for ways in sweep_choice.first_sweeps(self.setup.limits, self.bench.analyser.dialect):
            self._take(ways, "prescan" if ways[0].detector == "peak" else "mask")

    def _judged(self) -> Result:
        result, self._files = self.judge(next(iter(self.taken)))
        return result

    def _test_noise(self, result: Result) -> bool:
        failing = ((self._source(one), one.frequency_hz) for one in result.emissions if one.outcome == "fail")
        changes = [self._noise.test(taken, frequency_hz) for taken, frequency_hz in failing if taken]
        return any(changes)

    def _measure_more(self, result: Result) -> bool:
        before = len(self.taken)
        still_open = self._untried(self._open(result))
        unsearched = [stretch for stretch in still_open if not self._is_searched(stretch)]
        still_open = [*crowds_joined(unsearched), *(stretch for stretch in still_open if stretch not in unsearched)]
        emissions = [*self._listed_without_finals(result), *self._emissions_in(still_open)]
        for stretch in self._untried(emissions):
            self._take_final(stretch)
        for stretch in still_open:
            self._measure_stretch(stretch)
        if len(self.taken) == before and result.outcome == "pass":
            self._measure_floor(result)
        if len(self.taken) == before and result.outcome == "pass":
            self._measure_points(result)
        return len(self.taken) > before

    def _listed_without_finals(self, result: Result) -> Iterator[Stretch]:
        """A prescan gives only an upper bound and a bin, so those nearest the limit are measured even if they pass."""
        if self._tried and not any(self._rough_source(one) for one in result.emissions[:1]):
            return
        for emission in result.emissions:
            if taken := self._rough_source(emission):
                # A mask's trace is all slopes and noise. Its worst point is read again once, and each that fails.
                is_mask = taken.purpose == "mask"
                spot = None if is_mask else spot_at(taken.trace, emission.frequency_hz)
                is_first = is_mask and not self._tried and emission is result.emissions[0]
                if spot or is_first or emission.outcome == "fail":
                    yield from self._stretches_at(spot or point_at(taken.trace, emission.frequency_hz), emission)

    def _emissions_in(self, stretches: list[Stretch]) -> Iterator[Stretch]:
        """A wide RMS sweep is too quick to average pulses: it would miss them, or read their tops."""
        prescans = [taken.trace for taken in self.taken.values() if taken.purpose == "prescan"]
        for stretch in stretches:
            if stretch.detector == "rms" and not stretch.is_slow:
                for spot in spots_within(prescans, stretch):
                    yield from self._stretches_at(spot, stretch)

    def _stretches_at(self, spot: Spot, like: Emission | Stretch) -> Iterator[Stretch]:
        return (replace(one, is_emission=True) for one in stretches_within(self.setup.limits, like.detector, *spot))

    def _open(self, result: Result) -> Iterator[Stretch]:
        for stretch in result.open_stretches:
            if stretch.cause not in _CAUSES_IN_THE_SET_UP or stretch.settings.longer_dwell:
                # One frequency alone can be open, where two limits meet.
                ends_hz = (stretch.start_hz - 1, stretch.stop_hz + 1)
                yield from stretches_within(self.setup.limits, stretch.settings.detector, *ends_hz)

    def _untried(self, wanted: Iterable[Stretch]) -> list[Stretch]:
        return merged(stretch for stretch in wanted if not any(tried.holds(stretch) for tried in self._tried))

    def _is_searched(self, stretch: Stretch) -> bool:
        return any(searched.holds(stretch) for searched in self._searched)

    def _measure_stretch(self, whole: Stretch) -> None:
        """Where a final reading would be long, a quicker search comes first, and then a test of whether it can pass."""
        if any(tried.holds(whole) for tried in self._tried):
            return
        parts = [whole]
        if whole.detector == "rms" and not whole.is_slow:
            parts = list(without(whole, (tried for tried in self._tried if tried.is_emission)))
        final, search = final_sweep(whole), sweep_choice.search_sweep(whole)
        if is_long(final) and search and not self._is_searched(whole):
            self._searched.append(whole)
            for part in parts:
                self._take([sweep_choice.search_sweep(part) or final_sweep(part)], "search")
            return
        self._tried.append(whole)
        if not (is_long(final) and self._noise.rules_out_a_pass(whole, final)):
            for part in parts:
                self._take_final(part)

    def _measure_floor(self, result: Result) -> None:
        """The worst point may be the prescan's noise. Only a final reading of its whole range can replace that."""
        worst = next(iter(result.emissions), None)
        if not worst or not self._prescan_of(worst):
            return
        ranges = stretches_within(self.setup.limits, worst.detector, 0.0, self.bench.analyser.highest_hz)
        own = [one for one in ranges if one.start_hz <= worst.frequency_hz <= one.stop_hz]
        if not any(is_long(sweep_choice.search_sweep(one) or final_sweep(one)) for one in ranges):
            for stretch in self._untried(self._emissions_in(own)):
                self._take_final(stretch)
            for stretch in own:
                if not self._is_searched(stretch):
                    self._measure_stretch(stretch)
        else:
            for stretch in self._untried(own):
                self._take_in_time_domain(stretch)

    def _measure_points(self, result: Result) -> None:
        """The ends of a wide hump stand out from nothing. On noise this would never end, so it has few rounds."""
        prescanned = [(one, taken) for one in result.emissions if (taken := self._prescan_of(one))]
        if self._point_rounds < _MOST_POINT_ROUNDS and prescanned and prescanned[0][0] is result.emissions[0]:
            self._point_rounds += 1
            near = (
                (one, point_at(taken.trace, one.frequency_hz)) for one, taken in prescanned if one.margin < _NEAR_DB
            )
            for stretch in self._untried(part for one, spot in near for part in self._stretches_at(spot, one)):
                self._take_final(stretch)

    def _take_final(self, stretch: Stretch) -> None:
        if stretch.is_narrow or not self._take_in_time_domain(stretch):
            self._tried.append(stretch)
            self._take([final_sweep(stretch)], "final")

    def _take_in_time_domain(self, stretch: Stretch) -> bool:
        """A receiver that lacks the option is asked only once."""
        scan = sweep_choice.time_domain_scan(stretch)
        if not scan or not self._has_time_domain:
            return False
        try:
            taken = self.bench.take(scan, "final")
        except SettingRefusedError:
            self._has_time_domain = False
            return False
        self.taken[taken.file] = taken
        self._tried.append(stretch)
        return True

    def _take(self, ways: list[SweepSettings], purpose: str) -> None:
        """By the first way that the analyser has."""
        for way in ways:
            try:
                if len(self.taken) >= _MOST_SWEEPS:
                    raise SettingRefusedError(f"one measurement has at most {_MOST_SWEEPS} sweeps.")
                taken = self.bench.take(way, purpose)
            except SettingRefusedError as error:
                if way is ways[-1]:
                    self.obstacles.append(f"Could not measure {described(way)}: {error}")
            else:
                self.taken[taken.file] = taken
                return

    def _explain(self, result: Result) -> None:
        if self._noise.floors_dbm and any(stretch.cause == "noise-floor" for stretch in result.open_stretches):
            self.obstacles.append(f"The analyser's own noise leaves a part of the range open. {CURE}")
        for worst in result.emissions[:1] if result.outcome == "pass" else ():
            if self._prescan_of(worst):
                self.obstacles.append(
                    f"The worst point, at {format_frequency(worst.frequency_hz)}, is the peak prescan's upper bound. "
                    "It passes with no final reading."
                )

    def _source(self, emission: Emission) -> Taken | None:
        return self.taken.get(self._files[emission.measurement])

    def _rough_source(self, emission: Emission) -> Taken | None:
        """Its trace, if that is not a final reading."""
        taken = self._source(emission)
        is_rough = taken and (taken.purpose in ("search", "mask") or taken.settings.detector != emission.detector)
        return taken if is_rough and not emission.as_read else None

    def _prescan_of(self, emission: Emission) -> Taken | None:
        taken = self._rough_source(emission)
        return taken if taken and taken.purpose == "prescan" else None

    def _table(self, taken: Taken) -> Table:
        floor_dbm = self._noise.floors_dbm.get(taken.file)
        measured_floor = {} if floor_dbm is None else {"noise_floor": f"{floor_dbm:.2f} dBm"}
        return self.setup.table_for(taken.file, taken.trace.rbw_hz) | measured_floor
