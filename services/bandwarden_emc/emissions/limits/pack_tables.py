"""A pack's tables for a trace test: numbers, units and names, with nothing to execute."""

from __future__ import annotations

from itertools import pairwise
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, PlainValidator, model_validator

from bandwarden.inputs.toml_input import InputModel
from bandwarden.units import Db, DrawnPowerVa, FrequencyHz, OffsetHz, PowerDbm, Quantity, parse_level, parse_quantity
from bandwarden_emc.emissions.planning.tables import DetectorName, DistanceM


def _limit_level(text: object) -> Quantity:
    quantity = parse_quantity(text, "-36 dBm")
    if quantity.unit != "dBc":
        quantity = Quantity(*parse_level(text))
    if quantity.unit == "dB" or abs(quantity.value) > 400:
        raise ValueError(f"{text!r} is not a limit: use dBm, dBc, dBuV or dBuV/m")
    return quantity


def _level_or_name(text: object) -> Quantity | str:
    return text if isinstance(text, str) and text[:1].isalpha() else _limit_level(text)


def _both_ends(value: object) -> object:
    return value if isinstance(value, list) else [value, value]


LimitLevel = Annotated[Quantity, PlainValidator(_limit_level)]
LevelOrName = Annotated[Quantity | str, PlainValidator(_level_or_name)]


class When(InputModel):
    """The equipment that a row applies to. Every key that is given must hold."""

    power_over: PowerDbm | None = None
    power_from: PowerDbm | None = None
    power_up_to: PowerDbm | None = None
    power_under: PowerDbm | None = None
    drawn_over: DrawnPowerVa | None = None
    drawn_up_to: DrawnPowerVa | None = None
    port: Literal["ac", "dc"] | None = None
    mask: str | None = None
    equipment_class: str | None = Field(None, alias="class")
    distance_over: DistanceM | None = None
    distance_up_to: DistanceM | None = None


class Top(InputModel):
    """Where the range that must be scanned ends: at `to`, or at `times` the highest frequency if that is lower."""

    highest_up_to_hz: FrequencyHz | None = Field(None, alias="highest_up_to")
    to_hz: FrequencyHz = Field(alias="to")
    times: float | None = Field(None, gt=0)


class LevelClass(InputModel):
    """value + per_db × (P − at_power), held between `least` and `most`."""

    when: When | None = None
    value: LimitLevel
    at_power: PowerDbm | None = None
    per_db: float = Field(0.0, ge=-100, le=100)
    least: LimitLevel | None = None
    most: LimitLevel | None = None
    ruling: str | None = None

    @model_validator(mode="after")
    def _is_complete(self) -> Self:
        if (self.at_power is None) != (self.per_db == 0):
            raise ValueError("at_power and per_db go together")
        if any(bound and bound.unit != self.value.unit for bound in (self.least, self.most)):
            raise ValueError("least and most need the unit of value")
        return self


class Alternative(InputModel):
    """Another reading of the text. It is never applied: its ruling is noted when it would change the outcome."""

    ruling: str
    level: Annotated[tuple[LevelOrName, LevelOrName], BeforeValidator(_both_ends)] | None = None
    omit: bool = False


class LimitRow(InputModel):
    when: When | None = None
    from_hz: FrequencyHz | None = Field(None, alias="from")
    over_hz: FrequencyHz | None = Field(None, alias="over")
    to_hz: FrequencyHz = Field(alias="to")
    level: Annotated[tuple[LevelOrName, LevelOrName], BeforeValidator(_both_ends)]
    ceiling: LimitLevel | None = None
    slope: Literal["linear", "log"] = "linear"
    detector: DetectorName | None = None
    bandwidth_hz: FrequencyHz | None = Field(None, alias="bandwidth")
    distance_m: DistanceM | None = Field(None, alias="distance")
    alternative: Alternative | None = None
    note: str | None = None

    @property
    def start_hz(self) -> float:
        return self.from_hz or self.over_hz or 0.0

    @model_validator(mode="after")
    def _has_a_range(self) -> Self:
        if (self.from_hz is None) == (self.over_hz is None):
            raise ValueError("give either 'from' or 'over'")
        if self.start_hz >= self.to_hz:
            raise ValueError("'to' must lie above the start")
        return self


class Mask(InputModel):
    when: When | None = None
    points: list[tuple[OffsetHz, LevelOrName]] = Field(min_length=2, max_length=1000)
    symmetric: bool = False
    ruling: str | None = None

    @model_validator(mode="after")
    def _ascends(self) -> Self:
        if any(left[0] > right[0] for left, right in pairwise(self.points)) or self.points[0][0] == self.points[-1][0]:
            raise ValueError("the offsets of the points must ascend")
        if self.symmetric and self.points[0][0] < 0:
            raise ValueError("a symmetric mask gives only its upper side")
        return self


class TraceTest(InputModel):
    detector: DetectorName | None = None
    bandwidth_hz: FrequencyHz | None = Field(None, alias="bandwidth")
    exclude_hz: FrequencyHz | None = Field(None, alias="exclude")
    """Half the width of the band around the operating frequency that is not judged."""
    required: Literal["once", "across-range", "each-power-line", "each-network-port", "never"] = "once"
    reference: Literal["declared", "channel-power"] = "declared"
    reference_offset_db: Db = Field(0.0, alias="reference_offset")
    distance_m: DistanceM | None = Field(None, alias="distance")
    noise_like: bool = False
    as_read: bool = False
    retuning: bool = False
    rulings: list[str] = Field(default_factory=list)
    peak_ruling: str | None = None
    """Noted when a peak reading would have failed the quasi-peak limit."""
    top: list[Top] = Field(default_factory=list, max_length=100)
    top_note: str | None = None
    levels: dict[str, list[LevelClass]] = Field(default_factory=dict)
    limit: list[LimitRow] = Field(default_factory=list, max_length=1000)
    mask: list[Mask] = Field(default_factory=list)
    limits_of: str | None = None
    """Another test, whose `levels` and `limit` rows this one takes."""

    @model_validator(mode="after")
    def _has_limits(self) -> Self:
        if sum(map(bool, (self.limit, self.mask, self.limits_of))) != 1:
            raise ValueError("give one of 'limit', 'mask' and 'limits_of'")
        for key, value, of_rows in (
            ("detector", self.detector, [row.detector for row in self.limit]),
            ("bandwidth", self.bandwidth_hz, [row.bandwidth_hz for row in self.limit]),
        ):
            if value is None and (self.mask or None in of_rows):
                raise ValueError(f"the key '{key}' is missing, for the test or for each of its limits")
        if self.has_row_distances and self.distance_m is None:
            raise ValueError("a row with a 'distance' needs one for the test too")
        names = [level for row in self.limit for level in row.level]
        names += [level for row in self.limit if row.alternative for level in row.alternative.level or ()]
        names += [level for mask in self.mask for _, level in mask.points]
        for name in names:
            if isinstance(name, str) and name not in self.levels:
                raise ValueError(f"'{name:.80}' is neither a level with a unit nor a name under 'levels'")
        return self

    @property
    def has_row_distances(self) -> bool:
        return any(row.distance_m for row in self.limit)

    @property
    def mask_names(self) -> list[str]:
        """The first is the one that applies unless the plan declares another."""
        return list(dict.fromkeys(when.mask.lower() for when in self._whens() if when.mask))

    @property
    def class_names(self) -> list[str]:
        return sorted({when.equipment_class.upper() for when in self._whens() if when.equipment_class})

    @property
    def uses_drawn_power(self) -> bool:
        return any(when.drawn_over or when.drawn_up_to for when in self._whens())

    @property
    def uses_output(self) -> bool:
        """Whether its limits depend on a transmitter's frequency or power."""
        classes = [row for rows in self.levels.values() for row in rows]
        levels = [
            *(level for row in self.limit for level in (*row.level, row.ceiling)),
            *(row.value for row in classes),
        ]
        powers = [(one.power_over, one.power_from, one.power_up_to, one.power_under) for one in self._whens()]
        return bool(
            self.mask
            or self.exclude_hz
            or self.required == "across-range"
            or any(isinstance(level, Quantity) and level.unit == "dBc" for level in levels)
            or any(row.at_power is not None for row in classes)
            or any(bound is not None for bounds in powers for bound in bounds)
        )

    def _whens(self) -> list[When]:
        rows: list[Mask | LimitRow | LevelClass] = [*self.mask, *self.limit]
        rows += [row for classes in self.levels.values() for row in classes]
        return [row.when for row in rows if row.when]
