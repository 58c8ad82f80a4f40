"""Normal and extreme conditions (§2.1.2), from the declared supply."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

from bandwarden.errors import suggest
from bandwarden.units import format_frequency
from bandwarden_emc.checked_plan import Entry
from bandwarden_emc.land_mobile.planning.radio import PowerSetting, Radio
from bandwarden_emc.land_mobile.planning.tables import RadioMeasurement, SupplyLevel
from bandwarden_emc.land_mobile.validity.site import site_of

_OTHER_SUPPLY = "other"


class Condition(NamedTuple):
    """What tells one result of a test from another. None is the normal or the declared value."""

    power_setting: PowerSetting = "highest"
    temperature_c: float | None = None
    supply: SupplyLevel | float = "normal"
    frequency_hz: float | None = None

    @property
    def is_extreme(self) -> bool:
        return self.temperature_c is not None or self.supply != "normal"


@dataclass(frozen=True)
class Supply:
    volts: dict[SupplyLevel, float]
    """Empty where the plan does not declare enough."""
    tolerance: float

    @classmethod
    def of(cls, radio: Radio) -> Supply:
        declared, rules, plan = radio.declared, radio.conditions, radio.plan
        kinds = (*rules.supplies, _OTHER_SUPPLY)
        if declared.supply not in (None, *kinds):
            raise plan.error(("equipment", "supply"), "unknown kind of supply", suggest(declared.supply or "", kinds))
        factors, nominal_v = rules.supplies.get(declared.supply or ""), declared.supply_v
        if factors and declared.supply_range_v:
            cure = f'Remove it, or write supply = "{_OTHER_SUPPLY}".'
            raise plan.error(("equipment", "supply_range"), "the regulation sets this supply's extremes", cure)
        volts: dict[SupplyLevel, float] = {}
        if nominal_v and factors:
            volts = {"normal": nominal_v * factors.normal, "low": nominal_v * factors.low}
            volts["high"] = nominal_v * factors.high
        elif nominal_v and declared.supply_range_v:
            volts = {"normal": nominal_v, "low": min(declared.supply_range_v), "high": max(declared.supply_range_v)}
            if not volts["low"] <= nominal_v <= volts["high"]:
                raise plan.error(("equipment", "supply_range"), "does not hold supply_voltage")
        return cls(volts, rules.supply_tolerance_percent / 100)

    def level_of(self, supply: SupplyLevel | float) -> SupplyLevel | float:
        """The first named level that has this voltage. A battery's high supply is its normal one."""
        volts = supply if isinstance(supply, float) else self.volts.get(supply)
        if volts is None:
            return supply
        near = (name for name, named in self.volts.items() if round(abs(volts / named - 1), 9) <= self.tolerance)
        return next(near, supply)

    def reaches(self, supply: SupplyLevel | float, wanted: SupplyLevel) -> bool:
        """A voltage beyond an extreme stands for that extreme."""
        if isinstance(supply, float):
            return supply < self.volts["low"] if wanted == "low" else wanted == "high" and supply > self.volts["high"]
        return supply == self.level_of(wanted)

    def text(self, supply: SupplyLevel | float) -> str:
        """As a plan writes it."""
        volts = supply if isinstance(supply, float) else self.volts.get(supply)
        return str(supply) if volts is None else f"{volts:.6g} V"


def temperature_of(radio: Radio, table: RadioMeasurement) -> float | None:
    return site_of(radio.plan).temperature_c if table.temperature_c is None else table.temperature_c


def condition_of(radio: Radio, entry: Entry[RadioMeasurement], *, receives: bool) -> Condition:
    table, supply = entry.table, Supply.of(radio)
    if isinstance(table.supply, float) and not supply.volts:
        cure = 'Declare supply and supply_voltage under [equipment], or write "normal", "low" or "high" here.'
        raise radio.plan.error(entry.path("supply"), "a voltage means nothing while the supply is undeclared", cure)
    if table.power_setting == "lowest":
        radio.rated_dbm("lowest")
    temperature_c, (coolest_c, warmest_c) = temperature_of(radio, table), radio.conditions.normal_temperature_c
    level = supply.level_of(table.supply)
    is_normal = temperature_c is None or (coolest_c <= temperature_c <= warmest_c and level == "normal")
    is_declared = table.frequency_hz == (radio.receive_hz if receives else radio.transmit_hz)
    return Condition(
        "highest" if receives else table.power_setting,
        None if is_normal else temperature_c,
        level,
        None if is_declared else table.frequency_hz,
    )


def as_plan_keys(radio: Radio, condition: Condition, *, is_keyed: bool) -> dict[str, str]:
    keys = {}
    if condition.frequency_hz:
        keys["frequency"] = format_frequency(condition.frequency_hz)
    if radio.declared.lowest_power_dbm is not None and is_keyed:
        keys["power_setting"] = str(condition.power_setting)
    if condition.temperature_c is not None:
        keys["temperature"] = f"{condition.temperature_c:g} °C"
    if condition.is_extreme:
        keys["supply"] = Supply.of(radio).text(condition.supply)
    return keys
