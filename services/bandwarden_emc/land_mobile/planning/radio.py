"""The radio that a plan declares, and the limits that apply to it."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Annotated, Literal, TypeVar

from pydantic import BeforeValidator, Field

from bandwarden.inputs.toml_input import InputModel
from bandwarden.units import VOLTS_PER, FrequencyHz, LengthM, OffsetHz, PowerDbm, format_frequency, scaled_parser
from bandwarden_emc.checked_plan import Plan, operating_frequency_hz
from bandwarden_emc.land_mobile.planning import rules
from bandwarden_emc.plan_tables import AnyCase

PowerSetting = Literal["highest", "lowest"]
parse_supply_v = scaled_parser(VOLTS_PER, "12 V", positive=True)
SupplyV = Annotated[float, BeforeValidator(parse_supply_v)]
T = TypeVar("T")

_CLASS_B_LONGEST_M = 0.2


class RadioTable(InputModel):
    """The keys of [equipment] that the land mobile tests add."""

    spacing_hz: FrequencyHz = Field(alias="channel_spacing")
    role: Annotated[Literal["transceiver", "transmitter", "receiver"], AnyCase] = "transceiver"
    average_power_dbm: PowerDbm | None = Field(None, alias="average_power")
    lowest_power_dbm: PowerDbm | None = Field(None, alias="lowest_power")
    lowest_average_power_dbm: PowerDbm | None = Field(None, alias="lowest_average_power")
    power_ceiling_dbm: PowerDbm | None = Field(None, alias="power_ceiling")
    handportable: bool = False
    standby: bool = True
    unmodulated_carrier: bool = True
    supply: Annotated[str, AnyCase] | None = None
    supply_v: SupplyV | None = Field(None, alias="supply_voltage")
    supply_range_v: tuple[SupplyV, SupplyV] | None = Field(None, alias="supply_range")
    antenna_class: Annotated[Literal["a", "b", "c", "d"], AnyCase] | None = None
    antenna_length_m: LengthM | None = Field(None, alias="antenna_length", ge=0)
    receive_frequency_hz: FrequencyHz | None = Field(None, alias="receive_frequency")
    local_oscillator_hz: FrequencyHz | None = Field(None, alias="local_oscillator", ge=1e6)
    intermediate_frequencies_hz: list[OffsetHz] = Field(default_factory=list, alias="intermediate_frequencies")
    switching_range_hz: OffsetHz | None = Field(None, alias="switching_range", ge=0)

    def class_by_length(self) -> str | None:
        """§2.3.1.2. Class D is any other antenna, so no length contradicts it."""
        if self.antenna_length_m is None or self.antenna_class in (None, "d"):
            return self.antenna_class
        return "a" if self.antenna_length_m == 0 else "b" if self.antenna_length_m <= _CLASS_B_LONGEST_M else "c"


@dataclass(frozen=True)
class Radio:
    plan: Plan
    declared: RadioTable
    channel: rules.SpacingRules
    transmit_hz: float
    receive_hz: float
    measured_dbm: tuple[tuple[PowerSetting, float], ...] = ()
    """The powers that the plan measures, each with its setting."""

    @classmethod
    def of(cls, plan: Plan) -> Radio:
        """Refuses a radio outside the regulation's scope."""
        declared, frequency_hz = plan.equipment_as(RadioTable), plan.equipment.frequency_hz
        if frequency_hz is None:
            raise plan.error(("equipment",), "the key 'frequency' is missing", "Add the nominal carrier frequency.")
        path = ("equipment", "receive_frequency")
        receive_hz = operating_frequency_hz(plan.pack, plan.file, path, declared.receive_frequency_hz, None)
        return cls(plan, declared, _channel_rules(plan, declared), frequency_hz, receive_hz or frequency_hz)

    def tuned_to(self, frequency_hz: float | None) -> Radio:
        return self if frequency_hz is None else replace(self, transmit_hz=frequency_hz, receive_hz=frequency_hz)

    @property
    def spacing_hz(self) -> float:
        return self.channel.spacing_hz

    @property
    def conditions(self) -> rules.ConditionRules:
        return self.plan.pack.shared_table("conditions", rules.ConditionRules)

    @property
    def uncertainty(self) -> rules.UncertaintyRules:
        return self.plan.pack.shared_table("uncertainty", rules.UncertaintyRules)

    @property
    def power(self) -> rules.PowerRules:
        return self.plan.pack.shared_table("power", rules.PowerRules)

    @property
    def keying(self) -> rules.KeyingRules:
        return self.plan.pack.shared_table("keying", rules.KeyingRules)

    @property
    def receiver(self) -> rules.ReceiverRules:
        return self.plan.pack.shared_table("receiver", rules.ReceiverRules)

    @property
    def modulation_allowance_hz(self) -> float:
        """What both frequency tolerances of keying grow by where modulation cannot be switched off."""
        return 0.0 if self.declared.unmodulated_carrier else self.spacing_hz / 2

    def rated_dbm(self, setting: PowerSetting) -> float:
        if setting == "lowest":
            return self._needed(self.declared.lowest_power_dbm, "lowest_power", "0.5 W")
        return self._needed(self.plan.equipment.power_dbm, "power", "5 W")

    def carrier_dbm(self, setting: PowerSetting) -> float:
        """The highest of the rated and the measured powers, which makes a floor in watts the strictest ratio."""
        return max([self.rated_dbm(setting), *(dbm for own, dbm in self.measured_dbm if own == setting)])

    def rated_average_dbm(self, setting: PowerSetting) -> float | None:
        return self.declared.lowest_average_power_dbm if setting == "lowest" else self.declared.average_power_dbm

    def frequency_error_limits_hz(self) -> tuple[float, float] | None:
        """Inside the reduced temperature range, and outside it. None where the table sets no limit."""
        for band in self.channel.frequency_error:
            if self.transmit_hz < band.below_hz or self.transmit_hz <= band.to_hz:
                has_own_supply = self.declared.handportable and self.declared.supply != "mains"
                return band.limit_hz, (band.handportable_hz if has_own_supply else None) or band.limit_hz
        return None

    def adjacent_limit_dbc(self, setting: PowerSetting, *, extreme: bool = False) -> float:
        if extreme:
            return self.channel.adjacent_power_extreme_dbc
        return max(self.channel.adjacent_power_dbc, self.power.adjacent_floor_dbm - self.carrier_dbm(setting))

    def transient_adjacent_limit_dbc(self, setting: PowerSetting) -> float:
        floor_dbc = self.keying.adjacent_floor_dbm - self.carrier_dbm(setting)
        return max(self.channel.adjacent_power_transient_dbc, floor_dbc)

    def sensitivity_limit_dbuv_m(self, *, extreme: bool = False) -> float:
        """Class C takes K = 20 log((l + 20) / 40) off class B's limit while l < 15000 / f − 20, in cm and MHz."""
        table = self.plan.pack.shared_table("sensitivity", rules.SensitivityRules)
        antenna_class = self._needed(self.declared.antenna_class, "antenna_class", "B")
        bands = table.classes_a_d if antenna_class in "ad" else table.class_b
        limit = next((band for band in bands if self.receive_hz <= band.to_hz), bands[-1]).limit_dbuv_m
        if antenna_class == "c" and self.receive_hz <= table.length_correction_to_hz:
            length_cm = round(100 * self._needed(self.declared.antenna_length_m, "antenna_length", "45 cm"), 9)
            if length_cm < 15_000e6 / self.receive_hz - 20:
                limit -= 20 * math.log10((length_cm + 20) / 40)
        return limit + (table.extreme_allowance_db if extreme else 0.0)

    def wanted_level_dbuv_m(self) -> float:
        return self.sensitivity_limit_dbuv_m() + self.receiver.wanted_over_sensitivity_db

    def withstand_limit_dbuv_m(self, test: str, unwanted_hz: float, *, extreme: bool = False) -> float:
        level = {
            "selectivity": self.channel.selectivity,
            "spurious-response": self.receiver.spurious_response,
            "intermodulation": self.receiver.intermodulation,
            "blocking": self.receiver.blocking,
        }[test]
        is_flat = unwanted_hz <= self.receiver.flat_to_hz
        limit = level.flat_dbuv_m if is_flat else level.sloped_dbuv_m + 20 * math.log10(unwanted_hz / 1e6)
        return limit - (self.receiver.selectivity_extreme_allowance_db if extreme and test == "selectivity" else 0.0)

    def _needed(self, value: T | None, key: str, example: str) -> T:
        if value is None:
            raise self.plan.error(("equipment",), f"the key '{key}' is missing", f'Add it, as in {key} = "{example}".')
        return value


def _channel_rules(plan: Plan, declared: RadioTable) -> rules.SpacingRules:
    spacings = {row.spacing_hz: row for row in plan.pack.shared_table("channels", rules.ChannelRules).spacings}
    if declared.spacing_hz not in spacings:
        head = plan.pack.head
        cause = (
            f"{format_frequency(declared.spacing_hz)} is outside the scope of {head.id}"
            f"{f' ({head.scope.clause})' if head.scope else ''}, which covers "
            + " and ".join(map(format_frequency, sorted(spacings)))
        )
        raise plan.error(("equipment", "channel_spacing"), cause, "Check the spacing and the regulation.")
    return spacings[declared.spacing_hz]
