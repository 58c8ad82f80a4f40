"""What a pack and a plan say about immunity."""

from __future__ import annotations

from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from bandwarden.inputs.toml_input import InputModel
from bandwarden.units import VOLTS_PER, DurationS, FrequencyHz, LengthM, Percent, Quantity, UnitError, parse_quantity
from bandwarden_emc.plan_tables import AnyCase, Measurement, Text

PortKind = Annotated[Literal["enclosure", "ac", "dc", "signal", "control", "modulation", "data", "telecom"], AnyCase]
Coupling = Literal["line-to-line", "line-to-earth"]
_MOST_FREQUENCIES = 100_000


def stress_of(value: float, unit: str | None) -> Quantity:
    """In V, V/m or %."""
    if unit in VOLTS_PER:
        return Quantity(round(value * VOLTS_PER[unit], 9), "V")
    if unit not in ("V/m", "%"):
        raise UnitError(f"the unit is {unit or 'missing'}: use V, kV, V/m or %")
    return Quantity(value, unit)


class StepRule(InputModel):
    ports: list[PortKind] = Field(min_length=1)
    level: Annotated[Quantity, BeforeValidator(lambda text: stress_of(*parse_quantity(text, "2 kV")))]
    cable_over_m: LengthM | None = Field(None, alias="cable_over")
    both_polarities: bool = False
    coupling: Coupling | None = None
    duration_s: DurationS | None = Field(None, alias="duration")
    or_more: bool = False
    """The text asks for this level or any above, so a failure above it counts too."""
    criterion_needs_backup: bool = False


class SweepRule(InputModel):
    start_hz: FrequencyHz = Field(alias="from")
    stop_hz: FrequencyHz = Field(alias="to")
    step_hz: FrequencyHz | None = Field(None, alias="step")
    step_percent: Percent | None = Field(None, alias="relative_step", gt=0)

    @model_validator(mode="after")
    def _has_one_usable_step(self) -> Self:
        if (self.step_hz is None) == (self.step_percent is None) or self.start_hz >= self.stop_hz:
            raise ValueError("needs a rising range, and one of step and relative_step")
        if (self.stop_hz - self.start_hz) / self.step_at_hz(self.start_hz) > _MOST_FREQUENCIES:
            raise ValueError("has too fine a step")
        return self

    def step_at_hz(self, frequency_hz: float) -> float:
        return self.step_hz or frequency_hz * (self.step_percent or 0.0) / 100


class ImmunityRules(InputModel):
    criterion: str
    steps: list[StepRule] = Field(min_length=1)
    sweep: list[SweepRule] = Field(default_factory=list)
    rulings: list[str] = Field(default_factory=list)


class Port(InputModel):
    name: Text = Field(min_length=1)
    kind: PortKind
    cable_length_m: LengthM | None = Field(None, alias="cable_length", ge=0)
    """The longest that the maker allows. With none stated, it may be of any length."""


class Ports(InputModel):
    """The keys of [equipment] that the immunity tests add."""

    port: list[Port] = Field(default_factory=list)
    backup_supply: bool | None = None


class ImmunityMeasurement(Measurement):
    port: Text | None = None
    """With none, every port that the test applies to."""
    record: str | None = None
