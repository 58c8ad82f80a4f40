"""The fields of one measurement. Its test's own model says which keys there are."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any

from bandwarden.documents.plan_keys import key_label, value_text
from bandwarden_console.language import _, figures, translator
from bandwarden_console.workbench.forms import Field, as_json
from bandwarden_console.workbench.head_fields import FREQUENCY_UNITS, LEVEL_UNITS, as_they_are, detectors, terms, units
from bandwarden_emc.checked_plan import Plan
from bandwarden_workflows.jobs.dropping import waiting_of
from bandwarden_workflows.jobs.guessing import cases_of, keys_of
from bandwarden_workflows.jobs.job import Job
from bandwarden_workflows.jobs.kept_files import base_name
from bandwarden_workflows.jobs.lab_book import LabBook

_NO_CORRECTION = ["0 dB"]
_EXAMPLES = {
    "rbw": "100 kHz", "nbw": "105 kHz", "impedance": "75 ohm", "calibration": "-30 dBm", "noise_floor": "-100 dBm",
    "frequency": "650 MHz", "to_frequency": "658 MHz", "reference": "60 dBm", "measured_power": "980 W",
    "measured": "160.0003 MHz", "offset": "300 Hz", "key_on": "5 ms", "key_off": "65 ms", "supply": "6.3 V",
}  # fmt: skip
_WITH_UNITS = {"distance": "10 m", "height": "1.5 m", "temperature": "-20 °C", "humidity": "50 %", "change": "-1.3 dB"}
_FILE_KEYS = ("file", "record", "trials")


def condition_text(condition: Mapping[str, str]) -> str:
    t = translator()
    shown = {key: value_text(t, key, value) for key, value in condition.items()}
    shown |= {
        key: figures(shown[key]) for key in ("frequency", "to_frequency", "temperature", "supply") if key in shown
    }
    speaks_for_itself = ("frequency", "temperature", "mode", "condition")
    return ", ".join(
        text if key in speaks_for_itself else f"{key_label(t, key)}: {text}" for key, text in shown.items()
    )


def path_text(corrections: Any) -> str:
    return " + ".join(one if one.endswith("dB/m") else base_name(one) for one in corrections)


def no_path_text() -> str:
    return _("Choose a path, or say that it needs no correction.")


def path_field(job: Job, book: LabBook, plan: Plan) -> Field:
    """A named path, one that the job has used, or none; and beside it constants and the tables that were dropped."""
    named = {as_json(book.corrections_in(job, path)): path["name"] for path in book.read()["path"]}
    waiting = waiting_of(job)
    used = (one.get("corrections") for one in (*plan.head.measurement, *waiting["file"]))
    others = {as_json(one): path_text(one) for one in used if one and as_json(one) not in named}
    choices = named | others | {as_json(_NO_CORRECTION): _("No correction (0 dB)")}
    return Field(
        "corrections", "path", choices=list(choices.items()), ticks=waiting["tables"], unit="dB", title=_("Path")
    )


def case_field(plan: Plan, test: str) -> Field:
    choices = [(as_json(case), condition_text(case) or _("normal conditions")) for case in cases_of(plan, test)]
    return Field("case", "json", choices=choices, title=_("Condition"))


def measurement_fields(job: Job, book: LabBook, plan: Plan, test: str, first: Collection[str]) -> list[Field]:
    """The keys in `first` lead, in that order, and the others are rare."""
    is_radio, keys = plan.pack.tests[test].method == "land-mobile", keys_of(plan, test)
    special = {field.key: field for field in (*_special_fields(), path_field(job, book, plan), _readings(test))}
    if is_radio:
        example = {"frequency-error": "10 Hz", "transients": "5 %; 100 Hz; 3 dB"}.get(
            test, "5 %" if "key_on" in keys else ""
        )
        special["uncertainty"] = Field("uncertainty", "some", example or "3 dB", unit="" if example else "dB")
    if is_radio and "corrections" not in keys:
        special["calibration"] = Field("calibration", example="20 dB", unit="dB", hint=_("From emf to field strength."))
    if test == "spurious" and is_radio:
        special["mode"] = Field("mode", choices=terms("operating", "standby"))
    # A detector's straight line is a nested table, which only a plan written by hand can give.
    hidden = {"test", "withdrawn", *(("detector", "discriminator") if "discriminator" in keys else ())}
    names = dict.fromkeys(one[key] for one in plan.head.measurement for key in _FILE_KEYS if key in one)
    special |= {key: Field(key, choices=[(name, base_name(name)) for name in names]) for key in _FILE_KEYS}
    ordered = [*(key for key in first if key in keys), *(key for key in keys if key not in first)]
    fields = (special.get(key) or Field(key, example=_EXAMPLES.get(key, "")) for key in ordered if key not in hidden)
    return [replace(field, is_rare=field.key not in first) for field in fields]


def _special_fields() -> list[Field]:
    antenna = [Field("cable_loss", unit="dB"), Field("antenna_gain", unit="dBd")]
    return [
        *(Field(key, example=example, unit=example.split()[1]) for key, example in _WITH_UNITS.items()),
        *(Field(key, "flag") for key in ("max_hold", "overloaded")),
        *(Field(key, "number") for key in ("channel", "to_channel")),
        Field("uncertainty", example="2.5 dB", unit="dB"),
        Field("date", "date"),
        Field("detector", choices=detectors()),
        Field("unit", choices=units(*LEVEL_UNITS, "dB")),
        Field("frequency_unit", choices=units(*FREQUENCY_UNITS)),
        Field("rbw_shape", choices=as_they_are("3 dB", "6 dB")),
        Field("sweep", choices=terms("swept", "stepped", "fft")),
        Field("averaging", choices=terms("power", "log")),
        Field("polarisation", choices=terms("horizontal", "vertical")),
        Field("power_setting", choices=terms("highest", "lowest")),
        Field("set_up", choices=terms("fixture", "radiated")),
        Field("searched", "pair", "140 MHz; 220 MHz"),
        Field("span", "pair", "0 ms; 80 ms"),
        Field("substitution", "rows", columns=antenna, is_one_row=True),
    ]


def _readings(test: str) -> Field:
    offset, frequency = Field("offset", unit="kHz"), Field("frequency", unit="MHz")
    power, strength = Field("level", unit="dBm"), Field("level", unit="dBuV/m")
    direction, ratio = Field("direction", unit="°"), Field("ratio", unit="dB")
    counts = [Field(key, "number") for key in ("messages", "lost", "bit_error_ratio")]
    columns, rows = {
        "radiated-power": ([power, direction], 8),
        "sensitivity": ([strength, direction], 8),
        "adjacent-channel-power": ([offset, Field("level", unit="dBc")], 2),
        "transients": ([Field("edge", choices=terms("key-on", "key-off")), offset, Field("level", unit="dBc")], 4),
        "spurious": ([frequency, power], 3),
        "receiver-spurious": ([frequency, power], 3),
        "high-level-errors": ([ratio, *counts, Field("duration", unit="s")], 2),
        "co-channel-rejection": ([offset, ratio], 3),
        "spurious-response": ([frequency, strength], 6),
        "blocking": ([Field("offset", unit="MHz"), strength], 8),
    }.get(test, ([offset, strength], 2))
    return Field("readings", "rows", columns=columns, least_rows=rows, title=_("Readings"))


def final_reading_fields() -> list[Field]:
    """For a test of traces, whose typed readings become a file."""
    columns = [Field("frequency", unit="MHz"), Field("level"), Field("detector", choices=detectors()[:4])]
    return [
        Field("rbw", example="9 kHz", is_needed=True),
        Field("unit", choices=units(*LEVEL_UNITS), is_needed=True),
        Field("readings", "rows", columns=columns, least_rows=4, title=_("Readings")),
    ]
