"""From a pack's tables and the declared equipment to limit lines. Pure: no trace is needed."""

from __future__ import annotations

import operator
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import cast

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


def limits_for(
    plan: Plan,
    test: str,
    condition: Condition | None = None,
    *,
    reference_dbm: float | None = None,
    alternative: str | None = None,
) -> Limits:
    """By default at the equipment's frequency and first power port, with 0 dBc from the declared power.

    Field limits are for the pack's distance. `alternative` names a ruling whose other reading is taken instead.
    """
    if condition is None:
        condition = Condition(plan.equipment.frequency_hz, port=next(iter(power_ports(plan).values()), None))
    return _Resolver(plan, test, trace_test(plan.pack, test), condition, reference_dbm, alternative).limits()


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
    units: set[str] = field(default_factory=set)
    rulings: list[str | None] = field(default_factory=list)

    def limits(self) -> Limits:
        test = self.test
        whole = tuple(self._mask_segments() if test.mask else filter(None, map(self._row_segment, test.limit)))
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
            notes=tuple(row.note for row in test.limit if row.note and self._holds(row.when)),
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

    def _row_segment(self, row: LimitRow) -> Segment | None:
        other = row.alternative if row.alternative and row.alternative.ruling == self.alternative else None
        if not self._holds(row.when) or (other and other.omit):
            return None
        start, stop = (self._level(level) for level in (other.level if other and other.level else row.level))
        if row.ceiling:
            start, stop = (min(level, self._level(row.ceiling)) for level in (start, stop))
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

    def _holds(self, when: When | None) -> bool:
        if when is None:
            return True
        if when.mask and when.mask.lower() != self._mask_name():
            return False
        port = self.condition.port
        if when.port or when.drawn_over or when.drawn_up_to:
            if port is None:
                raise self._undeclared("ac_power", "150 VA")
            is_in_class = (when.drawn_over or 0) < port.drawn_va <= (when.drawn_up_to or port.drawn_va)
            if when.port not in (None, port.kind) or not is_in_class:
                return False
        bounds = (when.power_over, when.power_from, when.power_up_to, when.power_under)
        return all(
            bound_dbm is None or holds(round(self._power_dbm() - bound_dbm, 9), 0)
            for bound_dbm, holds in zip(bounds, (operator.gt, operator.ge, operator.le, operator.lt), strict=True)
        )

    def _mask_name(self) -> str:
        return self.plan.equipment_as(Transmitter).mask or self.test.mask_names[0]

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
