"""The fields of a plan's head, chosen by what the regulation's pack uses."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

from bandwarden.units import format_frequency
from bandwarden_console.language import _, figures, translator
from bandwarden_console.workbench.forms import Field, field_like
from bandwarden_emc.emissions.planning.conditions import trace_test
from bandwarden_emc.pack import Pack

LEVEL_UNITS = ("dBm", "dBuV", "dBuV/m")
FREQUENCY_UNITS = ("Hz", "kHz", "MHz", "GHz")


def units(*names: str) -> list[tuple[str, str]]:
    return [(name, figures(f"1 {name.replace('uV', 'µV')}")[2:]) for name in names]


def terms(*words: str) -> list[tuple[str, str]]:
    t = translator()
    return [(word, word.upper() if word in ("ac", "dc", "rms") else t.term(word)) for word in words]


def as_they_are(*words: str) -> list[tuple[str, str]]:
    return [(word, word) for word in words]


def detectors() -> list[tuple[str, str]]:
    return terms("peak", "quasi-peak", "average", "rms", "sample")


def equipment_fields(pack: Pack | None) -> list[Field]:
    """With no pack, for the lab's own limits before their file is read."""
    fields = [Field("name", is_needed=True), Field("maker"), Field("model"), Field("serial")]
    if pack is None:
        return [
            *fields,
            Field("frequency", example="650 MHz", is_rare=True),
            Field("power", example="1 kW", is_rare=True),
        ]
    fields += _radio_fields() if "land-mobile" in pack.methods() else _emission_fields(pack)
    if "immunity" in pack.methods():
        kinds = terms("signal", "control", "modulation", "data", "telecom", "ac", "dc")
        columns = [Field("name", example="ASI"), Field("kind", choices=kinds), Field("cable_length", unit="m")]
        fields += [
            Field("backup_supply", "flag"),
            Field("port", "rows", columns=columns, may_be_empty=True, title=_("Other ports, for the immunity tests")),
        ]
    return fields


def _emission_fields(pack: Pack) -> Iterator[Field]:
    tests = [trace_test(pack, test) for test in pack.tests_of("traces")]
    if classes := dict.fromkeys(name for test in tests for name in test.class_names):
        yield Field("class", choices=as_they_are(*classes), is_needed=True)
    if any(test.uses_output for test in tests):
        yield from _transmitter_fields(pack)
    if masks := dict.fromkeys(name for test in tests for name in test.mask_names):
        yield Field("mask", choices=terms(*masks), hint=_("If empty: non-critical."))
    if any(test.top for test in tests):
        yield Field("highest_frequency", example="1 GHz", hint=_("The fastest clock inside."))
    if any(test.required == "each-network-port" for test in tests):
        yield Field("network_ports", "list", "LAN1; LAN2", may_be_empty=True)
    if any(test.uses_drawn_power for test in tests):
        yield Field("ac_power", example="3 kVA", hint=_("Drawn from the mains."))
        yield Field("dc_power", example="150 W", hint=_("Only if it has a DC input."))
        yield Field("dc_lines", "list", "+; -", is_rare=True)
    elif any(test.required == "each-power-line" for test in tests):
        yield Field("mains_powered", "flag", hint=_("If empty: yes."))
    if any(test.required == "each-power-line" for test in tests):
        yield Field("ac_lines", "list", "L1; L2; L3; N", is_rare=True)


def _transmitter_fields(pack: Pack) -> Iterator[Field]:
    centres_hz = pack.channel_centres_hz().items()
    channels = [(str(number), f"{number} · {figures(format_frequency(hz))}") for number, hz in centres_hz]
    ends = _("The lowest and the highest. For a fixed frequency, give only one.")
    if channels:
        yield Field("channel", "number", choices=channels, title=_("Channel"))
        yield Field("channel_range", "pair", choices=channels, hint=ends)
    yield Field("frequency", example="650 MHz", is_rare=bool(channels))
    yield Field("frequency_range", "pair", "474 MHz; 858 MHz", hint=ends, is_rare=bool(channels))
    yield Field("power", example="1 kW", is_needed=True, hint=_("The declared output power."))
    yield Field("measured_power", example="980 W", is_rare=True)
    yield Field("output_filter", is_rare=True)


def _radio_fields() -> list[Field]:
    supplies = terms("mains", "lead-acid", "leclanche", "lithium", "mercury", "nicd", "other")
    for_responses = _("For the test of spurious responses.")
    return [
        Field("frequency", example="160 MHz", is_needed=True),
        Field("channel_spacing", choices=[(one, figures(one)) for one in ("12.5 kHz", "25 kHz")], is_needed=True),
        Field("power", example="5 W", hint=_("The declared output power.")),
        Field("average_power", example="35 dBm"),
        Field("antenna_class", choices=as_they_are(*"ABCD")),
        Field("supply", choices=supplies),
        Field("supply_voltage", example="7.4 V", unit="V"),
        Field("handportable", "flag"),
        Field("local_oscillator", example="181.4 MHz", hint=for_responses),
        Field("intermediate_frequencies", "list", "21.4 MHz; 455 kHz"),
        Field("switching_range", example="10 MHz"),
        Field("role", choices=terms("transceiver", "transmitter", "receiver"), is_rare=True),
        Field("frequency_range", "pair", "156 MHz; 174 MHz", is_rare=True),
        Field("receive_frequency", example="165 MHz", is_rare=True),
        Field("lowest_power", example="1 W", is_rare=True),
        Field("lowest_average_power", example="28 dBm", is_rare=True),
        Field("power_ceiling", example="5 W", is_rare=True),
        Field("antenna_length", example="15 cm", is_rare=True),
        Field("supply_range", "pair", "6.5 V; 8.4 V", is_rare=True),
        Field("standby", "flag", is_rare=True),
        Field("unmodulated_carrier", "flag", is_rare=True),
    ]


def limit_fields() -> list[Field]:
    return [
        Field("detector", choices=detectors()[:4]),
        Field("bandwidth", example="120 kHz", title=_("Bandwidth")),
        Field("unit", choices=units(*LEVEL_UNITS)),
        Field("frequency_unit", choices=units(*FREQUENCY_UNITS)),
        Field("slope", choices=[("linear", _("linear")), ("log", _("logarithmic"))], title=_("Frequency scale")),
        Field("distance", example="10 m", unit="m"),
    ]


def condition_fields(pack: Pack) -> list[Field]:
    fields = [
        Field("date", "date", title=_("Day of the measurements")),
        Field("temperature", example="23 °C", unit="°C"),
        Field("humidity", example="50 %", unit="%"),
    ]
    if "land-mobile" not in pack.methods():
        stated = {key for test in pack.tests.values() for key in test.states}
        hints = {
            "configuration": _("How the equipment was connected."),
            "mode": _("What it was doing."),
            "signal": _("The test signal."),
        }
        return [*fields, *(Field(key, hint=hint, is_rare=key not in stated) for key, hint in hints.items())]
    return [
        *fields,
        Field("distance", example="10 m", unit="m"),
        Field("height", example="1.5 m", unit="m"),
        Field("site"),
        Field("site_certificate_valid", "flag"),
        Field("equipment_size", example="0.3 m", unit="m"),
        Field("test_antenna_size", example="0.9 m", unit="m"),
        Field("fixture_loss", "list", "24 dB; 25 dB", unit="dB"),
        Field("fixture_vswr", "number", "1.3"),
        Field("supply_drift", example="0.5 %", unit="%"),
        Field("mains_frequency", example="50 Hz", unit="Hz"),
        Field("meets_annex_b", "flag"),
    ]


def declaration_fields(pack: Pack) -> list[Field]:
    fields: list[Field] = []
    if "immunity" in pack.methods():
        fields += map(Field, ("functions_assessed", "monitoring", "ancillary_equipment", "environment"))
    if "land-mobile" in pack.methods():
        fields += [Field("mutes_on_unlock", "flag"), Field("test_signals")]
    return fields


def lab_fields() -> list[Field]:
    return [
        Field("name", title=_("Laboratory")),
        Field("address", title=_("Laboratory's address")),
        Field("accreditation", title=_("Accreditation")),
        Field("engineer", title=_("Tested by")),
        Field("approver", title=_("Approved by")),
    ]


def report_fields() -> list[Field]:
    return [Field("report_number", title=_("Report number")), Field("customer", title=_("Customer")), *lab_fields()]


def rule_fields() -> list[Field]:
    rules = [
        ("simple", _("Simple: the reading against the limit")),
        ("guard-band", _("With the uncertainty as a guard band")),
    ]
    return [
        Field("decision_rule", choices=rules, title=_("Decision rule"), hint=_("If empty: simple.")),
        Field("strict", "flag", title=_("Refuse a pass that rests on an assumption")),
    ]


def with_own_keys(fields: list[Field], table: Mapping[str, Any]) -> list[Field]:
    """What a plan written by hand adds. A nested table has no field, and stays as it is."""
    known = {field.key for field in fields}

    def is_flat(value: Any) -> bool:
        return not any(isinstance(inner, dict | list) for inner in (value if isinstance(value, list) else [value]))

    return [*fields, *(field_like(key, value) for key, value in table.items() if key not in known and is_flat(value))]
