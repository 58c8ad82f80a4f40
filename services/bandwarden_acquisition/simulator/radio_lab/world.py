"""The radio, the open site and the fixture: what reaches the analyser and the receiver as things stand."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from bandwarden.models import Floats
from bandwarden_acquisition.simulator.radio_lab.receiver import MESSAGE_BITS, MOST_CORRECTED_BITS, Receiver, Signal
from bandwarden_acquisition.simulator.radio_lab.transmitter import KEYED_MODES, ROOM_C, Emission, Transmitter
from bandwarden_acquisition.simulator.scene import Line, Scene

_DISTANCE_M, _TABLE_HEIGHT_M = 10.0, 1.5
_FIXTURE_AND_PAD_DB = 44.0
_FLOOR_DBM_PER_HZ = -165.0
"""Behind a preamplifier."""
_GROUND_REFLECTION = {"vertical": 0.4, "horizontal": -0.6}
_CROSS_POLAR_DB = -11.0
_EMF_DBUV_AT_0_DBM = 113.01
_LIGHT_M_PER_S, _FREE_SPACE_OHM, _DIPOLE_GAIN = 299_792_458.0, 376.73, 1.64


class Field(NamedTuple):
    frequency_hz: float
    dbuv_m: float
    carries_data: bool = False


@dataclass(frozen=True)
class SimulatedRadio:
    spacing_hz: float = 12.5e3
    transmitter: Transmitter = field(default_factory=Transmitter)
    receiver: Receiver = field(default_factory=Receiver)
    towards_deg: float = 77.0
    pattern_depth: float = 0.25
    antenna_efficiency_db: float = -3.0
    oscillator_leak_dbm: float = -66.0
    emissions: tuple[Emission, ...] = ()

    def pattern_db(self, off_axis_deg: float) -> float:
        """A whip beside the radio's case, whose reflection lowers the field behind it."""
        depth = self.pattern_depth
        return 20 * math.log10((1 + depth * math.cos(math.radians(off_axis_deg))) / (1 + depth))

    def mean_pattern_db(self) -> float:
        return 10 * math.log10((1 + self.pattern_depth**2 / 2) / (1 + self.pattern_depth) ** 2)

    def signal_of(self, arriving: Field, tuned_hz: float) -> Signal:
        """Power density times the aperture, which is at most that on the tuned channel."""
        wavelength_m = _LIGHT_M_PER_S / max(tuned_hz, arriving.frequency_hz)
        aperture_m2 = _DIPOLE_GAIN * 10 ** (self.antenna_efficiency_db / 10) * wavelength_m**2 / (4 * math.pi)
        watts_per_m2 = 10 ** ((arriving.dbuv_m - 120) / 10) / _FREE_SPACE_OHM
        return Signal(arriving.frequency_hz, 1e3 * watts_per_m2 * aperture_m2, arriving.carries_data)


@dataclass
class Source:
    """A generator's connector."""

    frequency_hz: float = 1e9
    level_dbm: float = -30.0
    is_on: bool = False
    carries_data: bool = False
    highest_emitted_dbm: float = -math.inf


@dataclass
class World:
    radio: SimulatedRadio
    sources: list[Source] = field(default_factory=lambda: [Source(), Source(), Source()])
    seed: int = 0
    heights_m: tuple[float, float] = (1.0, 4.0)
    site_loss_db: Callable[[float], float] = lambda frequency_hz: 20.0
    """From a dipole's input to the analyser, with the test antenna at its best height."""
    field_over_emf_db: Callable[[float], float] = lambda frequency_hz: 20.0
    calibrated_at_m: float = 1.5
    """On the site the field is as calibrated only at this height, and vertically polarised."""
    substitution_gain_db: float = -1.8
    wiring: str = "none"
    azimuth_deg: float = 0.0
    height_m: float = 1.0
    polarisation: str = "horizontal"
    temperature_c: float = ROOM_C
    supply_ratio: float = 1.0
    mode: str = "off"
    tuned_hz: float = 160e6
    power_setting: str = "highest"
    keying_edges: list[bool] = field(default_factory=list)
    """Each change of the keying line: True where it rose."""

    def __post_init__(self) -> None:
        self._random = np.random.default_rng(self.seed)
        self._stall = 0.5

    def switch(self, mode: str, frequency_hz: float, power_setting: str) -> None:
        if (mode in KEYED_MODES) != (self.mode in KEYED_MODES):
            self.keying_edges.append(mode in KEYED_MODES)
        self.mode, self.tuned_hz, self.power_setting = mode, frequency_hz, power_setting

    def message(self) -> bool | float:
        """An overloaded receiver's gain control hunts, and loses messages at a steady rate."""
        stalls, self._stall = divmod(self._stall + self.radio.receiver.lost_share(self._signals()), 1.0)
        return not stalls and bool(
            self._random.binomial(MESSAGE_BITS, self.bit_error_ratio(0.0)) <= MOST_CORRECTED_BITS
        )

    def bit_error_ratio(self, duration_s: float) -> float:
        if self.mode != "receive":
            return 0.5
        radio = self.radio
        return radio.receiver.bit_error_ratio(self._signals(), self.tuned_hz, radio.spacing_hz, self.temperature_c)

    def carrier(self) -> Line:
        """As the analyser would see it."""
        transmitter = self.radio.transmitter
        frequency_hz = transmitter.frequency_hz(self.tuned_hz, self.temperature_c)
        erp_dbm = transmitter.power_dbm(self.power_setting, self.temperature_c, self.supply_ratio)
        return self._at_the_analyser(Emission(frequency_hz, erp_dbm, self.radio.towards_deg))

    def scene(self) -> Scene:
        if self.wiring == "substitution":
            source = self.sources[0]
            level_dbm = source.level_dbm + self.substitution_gain_db + self._site_gain_db(source.frequency_hz)
            return Scene((), (Line(source.frequency_hz, level_dbm),) if source.is_on else (), _FLOOR_DBM_PER_HZ)
        radio, carrier = self.radio, self.carrier()
        harmonics = enumerate(radio.transmitter.harmonics_dbm, 2)
        leak = (radio.receiver.oscillator_hz(self.tuned_hz), radio.oscillator_leak_dbm, 310.0, ("standby", "receive"))
        emissions = [
            *radio.emissions,
            *(Emission(order * carrier.frequency_hz, erp_dbm) for order, erp_dbm in harmonics),
            Emission(*leak),
        ]
        lines = tuple(self._at_the_analyser(emission) for emission in emissions if self.mode in emission.modes)
        if self.mode == "modulated":
            spectrum = radio.transmitter.modulated(carrier.frequency_hz, carrier.level_dbm, radio.spacing_hz)
            return Scene((spectrum,), lines, _FLOOR_DBM_PER_HZ)
        return Scene((), (carrier, *lines) if self.mode == "carrier" else lines, _FLOOR_DBM_PER_HZ)

    def _at_the_analyser(self, emission: Emission) -> Line:
        gain_db = -300.0
        if self.wiring == "fixture-analyser":
            gain_db = -_FIXTURE_AND_PAD_DB
        elif self.wiring == "site-analyser":
            gain_db = self._site_gain_db(emission.frequency_hz) + self._pattern_db(emission.towards_deg)
        return Line(emission.frequency_hz, emission.erp_dbm + gain_db)

    def _site_gain_db(self, frequency_hz: float) -> float:
        best_db = _best_rays_db(frequency_hz, self.heights_m, self.polarisation)
        return _rays_db(frequency_hz, self.height_m, self.polarisation) - best_db - self.site_loss_db(frequency_hz)

    def _pattern_db(self, towards_deg: float) -> float:
        is_crossed = self.polarisation == "horizontal"
        return self.radio.pattern_db(self.azimuth_deg - towards_deg) + is_crossed * _CROSS_POLAR_DB

    def _signals(self) -> list[Signal]:
        sources = self.sources if self.wiring.endswith("generators") else []
        return [self.radio.signal_of(self._field_of(source), self.tuned_hz) for source in sources if source.is_on]

    def _field_of(self, source: Source) -> Field:
        frequency_hz = source.frequency_hz
        dbuv_m = source.level_dbm + _EMF_DBUV_AT_0_DBM + self.field_over_emf_db(frequency_hz)
        if self.wiring == "site-generators":
            dbuv_m += _rays_db(frequency_hz, self.height_m, self.polarisation) + self._pattern_db(
                self.radio.towards_deg
            )
            dbuv_m -= _rays_db(frequency_hz, self.calibrated_at_m, "vertical")
        return Field(frequency_hz, dbuv_m, source.carries_data)


@lru_cache(maxsize=256)
def _rays_db(frequency_hz: float, height_m: float, polarisation: str) -> float:
    return float(_two_rays_db(frequency_hz, np.array(height_m), polarisation))


@lru_cache(maxsize=256)
def _best_rays_db(frequency_hz: float, heights_m: tuple[float, float], polarisation: str) -> float:
    return float(_two_rays_db(frequency_hz, np.linspace(*heights_m, 1201), polarisation).max())


def _two_rays_db(frequency_hz: float, heights_m: Floats, polarisation: str) -> Floats:
    """The direct wave and the one from the ground."""
    radians_per_m = 2 * math.pi * frequency_hz / _LIGHT_M_PER_S
    direct_m, reflected_m = (np.hypot(_DISTANCE_M, heights_m + side * _TABLE_HEIGHT_M) for side in (-1, 1))
    reflected = _GROUND_REFLECTION[polarisation] * np.exp(-1j * radians_per_m * (reflected_m - direct_m))
    return np.asarray(20 * np.log10(np.abs(1 / direct_m + reflected / reflected_m)))
