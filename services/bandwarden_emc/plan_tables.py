"""The tables of a plan that every regulation shares."""

from __future__ import annotations

from datetime import date
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from bandwarden.inputs.toml_input import InputModel
from bandwarden.stations import parse_channel
from bandwarden.units import DrawnPowerVa, FrequencyHz, LengthM, PowerDbm
from bandwarden.verdicts import DecisionRule


def as_written(value: object) -> str:
    """A TOML value as text for a report."""
    if isinstance(value, dict):
        return ", ".join(f"{key} = {as_written(inner)}" for key, inner in value.items())
    if isinstance(value, list):
        return ("; " if any(isinstance(inner, dict) for inner in value) else ", ").join(map(as_written, value))
    return str(value).lower() if isinstance(value, bool) else str(value)


def _plain_text(value: object) -> object:
    return as_written(value) if isinstance(value, int | float | date) else value


def _lower_case(value: object) -> object:
    return value.strip().lower() if isinstance(value, str) else value


def _reason(value: object) -> str:
    if not isinstance(value, str) or not value.strip():
        raise ValueError('needs the reason, as in withdrawn = "The cable was loose"')
    return value


Text = Annotated[str, BeforeValidator(_plain_text)]
"""A serial number or a date may be written with no quotes."""
AnyCase = BeforeValidator(_lower_case)
InstrumentRole = Literal["analyser", "generator", "turntable", "mast"]
ChannelNumber = Annotated[int, BeforeValidator(parse_channel)]


class PowerPort(InputModel):
    name: str
    kind: Annotated[Literal["ac", "dc"], AnyCase]
    power_va: DrawnPowerVa = Field(alias="power")
    lines: list[str] | None = Field(None, min_length=1)
    wired_to_input: bool = False
    """An AC output that is wired straight to the input."""


class Equipment(InputModel):
    name: Text = ""
    maker: Text | None = None
    model: Text | None = None
    serial: Text | None = None
    frequency_hz: FrequencyHz | None = Field(None, alias="frequency")
    """Once a plan is read, this also holds the centre of `channel`."""
    channel: ChannelNumber | None = None
    frequency_range_hz: tuple[FrequencyHz, FrequencyHz] | None = Field(None, alias="frequency_range")
    """The lowest and the highest operating frequency, also from `channel_range`. They may be the same."""
    channel_range: tuple[ChannelNumber, ChannelNumber] | None = None
    power_dbm: PowerDbm | None = Field(None, alias="power")
    measured_power_dbm: PowerDbm | None = Field(None, alias="measured_power")
    """A power meter's reading of what `power` declares."""


class Measurement(InputModel):
    """The keys of every [[measurement]]. Each method adds its own."""

    test: str
    configuration: Text | None = None
    mode: Text | None = None
    signal: Text | None = None
    comment: Text | None = None
    date: Text | None = None
    withdrawn: Annotated[str, BeforeValidator(_reason)] | None = None


class LabTable(InputModel):
    name: Text | None = None
    address: Text | None = None
    accreditation: Text | None = None
    engineer: Text | None = None
    approver: Text | None = None
    report_number: Text | None = None
    customer: Text | None = None
    logo: str | None = None


class InstrumentTable(InputModel):
    name: Text
    serial: Text | None = None
    calibrated_until: Text | None = None
    tests: list[str] | None = Field(None, min_length=1)
    """Those that it was used for, if not all."""
    role: Annotated[InstrumentRole, AnyCase] | None = None
    address: str | None = None
    """Only `acquire` opens it, and only from a plan that its user named on the command line."""
    safe_dbm: PowerDbm | None = Field(None, alias="safe_level")
    """The most that a generator may give."""
    heights_m: tuple[LengthM, LengthM] | None = Field(None, alias="heights")
    """The range of a mast."""


class PlanHead(InputModel):
    regulation: str
    limit: dict[str, Any] = Field(default_factory=dict)
    """What a limit line from a table is stated for."""
    decision_rule: Annotated[DecisionRule, AnyCase] = "simple"
    strict: bool = False
    """Refuses a pass that rests on an assumption."""
    equipment: dict[str, Any]
    declarations: dict[str, Any] = Field(default_factory=dict)
    conditions: dict[str, Any] = Field(default_factory=dict)
    lab: dict[str, Any] = Field(default_factory=dict)
    instrument: list[dict[str, Any]] = Field(default_factory=list)
    measurement: list[dict[str, Any]] = Field(default_factory=list)
