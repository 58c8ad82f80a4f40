"""For a rehearsal: what the maker and the lab would have written into a blank plan."""

from __future__ import annotations

from bandwarden_emc.checked_plan import Entry, Plan
from bandwarden_emc.land_mobile.planning.conditions import condition_of
from bandwarden_emc.land_mobile.planning.radio import Radio
from bandwarden_emc.land_mobile.planning.requirements import RECEIVER_TESTS
from bandwarden_emc.land_mobile.planning.tables import RadioMeasurement, SpuriousMeasurement
from bandwarden_workflows.rig.folder import Table
from bandwarden_workflows.rig.land_mobile.planning import calibrating_entry

_MEAN_UNDER_MAXIMUM_DB = 1.8
_FIRST_IF_HZ = 10.7e6
_CONDITIONS = {
    "temperature": "23 °C", "humidity": "50 %", "supply_drift": "0.1 %", "site": "Simulated open site",
    "site_certificate_valid": True, "distance": "10 m", "height": "1.5 m", "equipment_size": "0.3 m",
    "test_antenna_size": "0.5 m", "fixture_loss": "24 dB", "fixture_vswr": 1.2, "meets_annex_b": True,
}  # fmt: skip
_DECLARATIONS = {"mutes_on_unlock": True, "test_signals": "Simulated messages, and A-M3"}
_UNCERTAINTIES: dict[str, str | list[str]] = {
    "frequency-error": "0.05 ppm", "attack-time": "2 %", "release-time": "2 %", "transients": ["2 %", "50 Hz", "1 dB"],
}  # fmt: skip
_SUBSTITUTION = {"cable_loss": "1.8 dB", "antenna_gain": "0 dBd"}


def filled_in(plan: Plan, document: Table) -> Table:
    radio, tables = Radio.of(plan), list(document.get("measurement", []))
    for entry in plan.entries_of(RadioMeasurement):
        if not entry.table.is_made():
            given = tables[entry.number - 1]
            tables[entry.number - 1] = _after(given, _measurement(radio, entry))
    stand_ins = {"equipment": _equipment(radio), "declarations": _DECLARATIONS, "conditions": _CONDITIONS}
    parts = {name: _after(document.get(name, {}), keys) for name, keys in stand_ins.items()}
    return document | parts | ({"measurement": tables} if tables else {})


def _after(given: Table, added: Table) -> Table:
    return given | {key: value for key, value in added.items() if key not in given}


def _equipment(radio: Radio) -> Table:
    declared, keys = radio.declared, {"name": "Simulated radio", "supply_voltage": "7.4 V"}
    added: Table = keys | {"supply": "other" if declared.supply_range_v else "lithium"}
    if declared.supply_range_v:
        added["supply_voltage"] = f"{sum(declared.supply_range_v) / 2:g} V"
    elif declared.supply == "other":
        added["supply_range"] = [f"{share * (declared.supply_v or 7.4):.3g} V" for share in (0.9, 1.1)]
    for key, rated_dbm in (("average", radio.plan.equipment.power_dbm), ("lowest_average", declared.lowest_power_dbm)):
        if rated_dbm is not None:
            added[f"{key}_power"] = f"{rated_dbm - _MEAN_UNDER_MAXIMUM_DB:.1f} dBm"
    first_hz = abs(next(iter(declared.intermediate_frequencies_hz), _FIRST_IF_HZ))
    oscillator_hz = declared.local_oscillator_hz or radio.receive_hz + first_hz
    return added | {
        "local_oscillator": f"{oscillator_hz / 1e6:.12g} MHz",
        "intermediate_frequencies": [f"{abs(oscillator_hz - radio.receive_hz) / 1e6:.12g} MHz", "455 kHz"],
        "switching_range": "2 MHz",
    }


def _measurement(radio: Radio, entry: Entry[RadioMeasurement]) -> Table:
    test, plan = entry.table.test, radio.plan
    is_change = test in ("radiated-power", "sensitivity") and condition_of(radio, entry, receives=False).is_extreme
    added: Table = {"uncertainty": _UNCERTAINTIES.get(test, "0.5 dB" if is_change else "1 dB")}
    if isinstance(entry.table, SpuriousMeasurement):
        added["corrections"] = ["20 dB"]
    elif test == "radiated-power" and not is_change:
        stated = (table.get("substitution") for table in plan.head.measurement if table["test"] == test)
        added["substitution"] = next(filter(None, stated), _SUBSTITUTION)
    elif test in RECEIVER_TESTS and radio.declared.antenna_class and not (is_change or calibrating_entry(plan, entry)):
        # The generators then reach from well under the sensitivity to over the highest level.
        added["calibration"] = f"{radio.wanted_level_dbuv_m() - 5:.0f} dB"
    return added
