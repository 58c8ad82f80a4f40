"""What a plan says about a trace, and about the transmitter that it was taken of."""

from __future__ import annotations

from typing import Annotated, Literal

from pydantic import AfterValidator, BeforeValidator, Field

from bandwarden.inputs.toml_input import InputModel
from bandwarden.traces import Averaging, Detector, LevelUnit, SweepKind
from bandwarden.units import (
    AnyLevel,
    Db,
    DrawnPowerVa,
    FrequencyHz,
    LengthM,
    PowerDbm,
    canonical_unit,
    scaled_parser,
)
from bandwarden_emc.plan_tables import AnyCase, ChannelNumber, Measurement, PowerPort, Text

_DETECTOR_NAMES = {"qp": "quasi-peak", "quasipeak": "quasi-peak", "av": "average", "avg": "average", "pk": "peak"}
_DETECTOR_NAMES |= {"auto-peak": "peak", "max-peak": "peak"}
_POLARISATION_NAMES = {"h": "horizontal", "v": "vertical"}


def _spelling(names: dict[str, str]) -> BeforeValidator:
    def respell(value: object) -> object:
        word = "-".join(value.lower().split()) if isinstance(value, str) else None
        return value if word is None else names.get(word, word)

    return BeforeValidator(respell)


def _unit_name(value: object) -> object:
    return (canonical_unit(value) or value) if isinstance(value, str) else value


def _positive(value: float) -> float:
    if value <= 0:
        raise ValueError("must be more than zero")
    return value


DetectorName = Annotated[Detector, _spelling(_DETECTOR_NAMES)]
Polarisation = Annotated[Literal["horizontal", "vertical"], _spelling(_POLARISATION_NAMES)]
DistanceM = Annotated[LengthM, AfterValidator(_positive)]
UncertaintyDb = Annotated[Db, AfterValidator(_positive)]
ImpedanceOhm = Annotated[float, BeforeValidator(scaled_parser({"ohm": 1.0}, "75 ohm", positive=True))]


class TraceKeys(Measurement):
    """The keys that turn a file into corrected readings. Any method's measurement may extend them."""

    file: str | None = None
    trace: Annotated[int, Field(strict=True, ge=1)] | str | None = None
    rbw_hz: FrequencyHz | None = Field(None, alias="rbw")
    nbw_hz: FrequencyHz | None = Field(None, alias="nbw")
    rbw_shape: Literal["3 dB", "6 dB"] | None = None
    detector: DetectorName | None = None
    unit: Annotated[LevelUnit, BeforeValidator(_unit_name)] | None = None
    frequency_unit: Annotated[Literal["Hz", "kHz", "MHz", "GHz"], BeforeValidator(_unit_name)] | None = None
    sweep: Annotated[SweepKind, AnyCase] | None = None
    averaging: Annotated[Averaging, AnyCase] | None = None
    max_hold: bool = False
    overloaded: bool = False
    impedance_ohm: ImpedanceOhm | None = Field(None, alias="impedance")
    calibration: AnyLevel | None = None
    """What 0 dB of an uncalibrated trace stands for."""
    corrections: list[str] = Field(default_factory=list, max_length=100)
    filter: str | None = None
    noise_floor: str | None = None
    uncertainty_db: UncertaintyDb | None = Field(None, alias="uncertainty")


class TraceMeasurement(TraceKeys):
    frequency_hz: FrequencyHz | None = Field(None, alias="frequency")
    channel: ChannelNumber | None = None
    to_frequency_hz: FrequencyHz | None = Field(None, alias="to_frequency")
    to_channel: ChannelNumber | None = None
    reference_dbm: PowerDbm | None = Field(None, alias="reference")
    measured_power_dbm: PowerDbm | None = Field(None, alias="measured_power")
    distance_m: DistanceM | None = Field(None, alias="distance")
    polarisation: Polarisation | None = None
    port: str | None = None
    line: Text | None = None
    condition: Text | None = None
    """Any name. Measurements with different names are judged apart."""


class Transmitter(InputModel):
    """The keys of [equipment] that trace tests add."""

    mask: Annotated[str, AnyCase] | None = None
    ac_power_va: DrawnPowerVa | None = Field(None, alias="ac_power")
    dc_power_w: DrawnPowerVa | None = Field(None, alias="dc_power")
    ac_lines: list[str] | None = Field(None, min_length=1)
    dc_lines: list[str] | None = Field(None, min_length=1)
    power_port: list[PowerPort] = Field(default_factory=list)
    equipment_class: Text | None = Field(None, alias="class")
    highest_frequency_hz: FrequencyHz | None = Field(None, alias="highest_frequency")
    """The fastest clock inside it."""
    network_ports: list[Text] | None = Field(None, max_length=100)
    mains_powered: bool = True
    output_filter: Text | None = None
