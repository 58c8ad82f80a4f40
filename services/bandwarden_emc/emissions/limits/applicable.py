"""From a pack's tables and the declared equipment to limit lines. Pure: no trace is needed."""

from __future__ import annotations

import math
import operator
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import NamedTuple, cast

from bandwarden.errors import BadInputError
from bandwarden.inputs.toml_input import error_at
from bandwarden.sentences.messages import templates_of
from bandwarden.traces import Detector, LevelUnit
from bandwarden.units import Quantity, format_frequency
from bandwarden_emc.checked_plan import Plan
from bandwarden_emc.emissions.limits.lines import Limits, Segment, without_band
from bandwarden_emc.emissions.limits.pack_tables import LevelClass, LimitRow, TraceTest, When
from bandwarden_emc.emissions.planning.conditions import Condition, power_ports, trace_test
from bandwarden_emc.emissions.planning.tables import Transmitter


class Site(NamedTuple):
    """What the limits of a result take from its measurements."""

    distance_m: float | None = None
    """The distance to state them for. By default each row keeps its own."""
    scans: tuple[tuple[float, float, float | None], ...] = ()
    """Each trace's first and last frequency, and the distance that it was taken at."""

    def measured_at_m(self, start_hz: float, stop_hz: float) -> float | None:
        """The longest, since it prevails."""
        inside = (distance_m for first, last, distance_m in self.scans if first < stop_hz and last > start_hz)
        return max(filter(None, inside), default=self.distance_m)


def limits_for(
    plan: Plan,
    test: str,
    condition: Condition | None = None,
    *,
    reference_dbm: float | None = None,
    alternative: str | None = None,
    site: Site = Site(),  # noqa: B008
) -> Limits:
    """By default at the equipment's frequency and first power port, with 0 dBc from the declared power.

    Field limits are for the pack's distance. `alternative` names a ruling whose other reading is taken instead.
    """
    if condition is None:
        condition = Condition(plan.equipment.frequency_hz, port=next(iter(power_ports(plan).values()), None))
    return _Resolver(plan, test, trace_test(plan.pack, test), condition, reference_dbm, alternative, site).limits()


def ruling_text(key_or_sentence: str) -> str:
    """Built-in packs name a sentence of the catalogue; a user's pack writes its own."""
    return templates_of("emc").get(f"ruling_{key_or_sentence}", key_or_sentence)


@dataclass
class _Resolver:
    plan: Plan
    name: str
    test: TraceTest
    condition: Condition
    reference_dbm: float | None
    alternative: str | None
    site: Site
    units: set[str] = field(default_factory=set)
    rulings: list[str | None] = field(default_factory=list)
    notes: list[str | None] = field(default_factory=list)

    def limits(self) -> Limits:
        test = self.test
        whole = tuple(
            self._mask_segments() if test.mask else (part for row in test.limit for part in self._row_segments(row))
        )
        lowest_hz = min((segment.start_hz for segment in whole), default=0.0)
        segments = tuple(replace(one, sum_from_hz=lowest_hz) if lowest_hz < one.bandwidth_hz else one for one in whole)
        guides: tuple[Segment, ...] = ()
        if test.exclude_hz:
            for centre_hz in filter(None, (self._centre_hz(), self.condition.to_frequency_hz)):
                band_hz = (centre_hz - test.exclude_hz, centre_hz + test.exclude_hz)
                segments = without_band(segments, *band_hz, edges_judged=bool(test.mask))
                guides += tuple(filter(None, (segment.part(*band_hz) for segment in whole if test.mask)))
        units = {"dBm" if unit == "dBc" else unit for unit in self.units} or {"dBm"}
        if len(units) > 1:
            raise self._pack_error(f"its limits mix {' and '.join(sorted(units))}", "Use one kind of unit in a test.")
        limits = Limits(
            unit=cast(LevelUnit, units.pop()),
            segments=segments,
            guides=guides,
            zero_dbm=self._zero_dbm() if test.mask and self.units == {"dBc"} else None,
            rulings=tuple(dict.fromkeys(ruling_text(key) for key in (*test.rulings, *self.rulings) if key)),
            notes=tuple(dict.fromkeys(filter(None, self.notes))),
            reference_dbm=self._zero_dbm() if "dBc" in self.units else None,
        )
        self._refuse_overlap(limits)
        return limits

    def _refuse_overlap(self, limits: Limits) -> None:
        for detector, line in limits.lines().items():
            for left, right in pairwise(line):
                if right.start_hz < left.stop_hz:
                    cause = f"two {detector} limits overlap at {format_frequency(right.start_hz)}"
                    raise self._pack_error(cause, "Split the range, or tell the rows apart with 'when'.")

    def _row_segments(self, row: LimitRow) -> list[Segment]:
        """Beyond the top of the range a row applies only as far as something was measured."""
        segment = self._row_segment(row)
        if segment is None:
            return []
        parts: list[Segment | None] = [segment]
        if self.test.top:
            measured_hz = max((last_hz for _, last_hz, _ in self.site.scans), default=0.0)
            top_hz = self._top_hz(measured_hz)
            beyond = segment.part(top_hz, measured_hz * (1 + 1e-6)) if measured_hz > top_hz else None
            parts = [segment.part(0.0, top_hz), beyond and replace(beyond, must_be_scanned=False)]
        self.notes += [row.note] if any(parts) else []
        return list(filter(None, parts))

    def _top_hz(self, measured_hz: float) -> float:
        highest_hz = self.plan.equipment_as(Transmitter).highest_frequency_hz
        if highest_hz is None:
            return max(measured_hz, min(row.to_hz for row in self.test.top))
        self.notes.append(self.test.top_note)
        row = next(
            (row for row in self.test.top if highest_hz <= (row.highest_up_to_hz or math.inf)), self.test.top[-1]
        )
        return min(row.to_hz, (row.times or math.inf) * highest_hz)

    def _row_segment(self, row: LimitRow) -> Segment | None:
        other = row.alternative if row.alternative and row.alternative.ruling == self.alternative else None
        if not self._holds(row.when, self.site.measured_at_m(row.start_hz, row.to_hz)) or (other and other.omit):
            return None
        start, stop = (self._level(level) for level in (other.level if other and other.level else row.level))
        if row.ceiling:
            start, stop = (min(level, self._level(row.ceiling)) for level in (start, stop))
        if self.test.has_row_distances and self.site.distance_m:
            shift_db = 20 * math.log10((row.distance_m or cast(float, self.test.distance_m)) / self.site.distance_m)
            start, stop = start + shift_db, stop + shift_db
        segment = self._segment(row.start_hz, row.to_hz, start, stop, row.bandwidth_hz, row.detector)
        return replace(segment, log_slope=row.slope == "log", open_start=row.over_hz is not None)

    def _mask_segments(self) -> Iterator[Segment]:
        mask = next((mask for mask in self.test.mask if self._holds(mask.when)), None)
        if mask is None:
            return
        self.rulings.append(mask.ruling)
        points = [(offset_hz, self._level(level)) for offset_hz, level in mask.points]
        if mask.symmetric:
            points = [(-offset_hz, level) for offset_hz, level in reversed(points)] + points
        centre_hz = self._centre_hz()
        for (start_hz, start), (stop_hz, stop) in pairwise(points):
            if start_hz < stop_hz:
                yield self._segment(centre_hz + start_hz, centre_hz + stop_hz, start, stop)

    def _segment(
        self,
        start_hz: float,
        stop_hz: float,
        start: float,
        stop: float,
        bandwidth_hz: float | None = None,
        detector: Detector | None = None,
    ) -> Segment:
        test = self.test
        return Segment(
            *(start_hz, stop_hz, start, stop),
            bandwidth_hz=cast(float, bandwidth_hz or test.bandwidth_hz),
            detector=cast(Detector, detector or test.detector),
            noise_like=test.noise_like,
            as_read=test.as_read,
        )

    def _level(self, level: Quantity | str) -> float:
        if isinstance(level, str):
            chosen = next((row for row in self.test.levels[level] if self._holds(row.when)), None)
            if chosen is None:
                raise self._pack_error(f"no class of the level '{level}' fits this equipment", "Add one.")
            level = self._of_class(chosen)
        self.units.add(level.unit)
        return level.value + (self._zero_dbm() if level.unit == "dBc" else 0.0)

    def _of_class(self, row: LevelClass) -> Quantity:
        self.rulings.append(row.ruling)
        value = row.value.value
        if row.at_power is not None:
            value += row.per_db * (self._power_dbm() - row.at_power)
        value = max(value, row.least.value) if row.least else value
        return Quantity(min(value, row.most.value) if row.most else value, row.value.unit)

    def _holds(self, when: When | None, distance_m: float | None = None) -> bool:
        if when is None:
            return True
        at_m = distance_m or self.site.distance_m or self.test.distance_m or math.inf
        if not (when.distance_over or 0) < at_m <= (when.distance_up_to or math.inf):
            return False
        if when.equipment_class and when.equipment_class.upper() != self._class_name():
            return False
        if when.mask and when.mask.lower() != self._mask_name():
            return False
        port = self.condition.port
        if when.port or when.drawn_over or when.drawn_up_to:
            if port is None:
                raise self._undeclared("ac_power", "150 VA")
            is_in_class = (when.drawn_over or -1) < port.drawn_va <= (when.drawn_up_to or port.drawn_va)
            if when.port not in (None, port.kind) or not is_in_class:
                return False
        bounds = (when.power_over, when.power_from, when.power_up_to, when.power_under)
        return all(
            bound_dbm is None or holds(round(self._power_dbm() - bound_dbm, 9), 0)
            for bound_dbm, holds in zip(bounds, (operator.gt, operator.ge, operator.le, operator.lt), strict=True)
        )

    def _mask_name(self) -> str:
        return self.plan.equipment_as(Transmitter).mask or self.test.mask_names[0]

    def _class_name(self) -> str:
        if (name := self.plan.equipment_as(Transmitter).equipment_class) is None:
            raise self._undeclared("class", self.test.class_names[-1])
        return name.strip().upper()

    def _zero_dbm(self) -> float:
        return self._power_dbm() + self.test.reference_offset_db if self.reference_dbm is None else self.reference_dbm

    def _power_dbm(self) -> float:
        if self.plan.equipment.power_dbm is None:
            raise self._undeclared("power", "1 kW")
        return self.plan.equipment.power_dbm

    def _centre_hz(self) -> float:
        if self.condition.frequency_hz is None:
            raise self._undeclared("frequency", "650 MHz")
        return self.condition.frequency_hz

    def _undeclared(self, key: str, example: str) -> BadInputError:
        cause = f"the test '{self.name}' needs the key '{key}'"
        return self.plan.error(("equipment",), cause, f'Add it, such as {key} = "{example}".')

    def _pack_error(self, cause: str, cure: str) -> BadInputError:
        return error_at(self.plan.pack.file, ("test", self.name), cause, cure)
