"""Reading every file that a plan names. The plan is read loosely here; the EMC analysis validates it."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import Any, Literal

from bandwarden.errors import BadInputError
from bandwarden.events.plans import MeasuredFile, PlanMeasured
from bandwarden.files import FileOpener, OriginalFile
from bandwarden.inputs.own_limits import names_own_limits
from bandwarden.inputs.size_limits import MAX_FILE_BYTES, MAX_PLAN_MEASUREMENTS, refuse_above
from bandwarden.inputs.toml_input import parse_toml
from bandwarden.units import MINUS_SIGNS
from bandwarden_acquisition.readers import read_correction, read_time_record, read_traces
from bandwarden_acquisition.readers.choose import read_iq_spectra

Role = Literal["traces", "correction", "time_record", "table", "original"]

MAX_PLAN_BYTES = 4 * MAX_FILE_BYTES
_NUMBER_AND_UNIT = re.compile(
    r"(?i)\s*[-+]?[.,]?\d[\d.,]*+(?:e[-+]?\d+)?\s*(?:(?:db|дб)[^\d._-]{0,9}|\w{0,2}(?:[wvв]|вт)(?:/\w)?)?\s*"
)
_TIME_DOMAIN_TESTS = ("attack-time", "release-time", "transients")
_ROLE_UNLESS_QUANTITY: dict[str, Role] = {
    "corrections": "correction",
    "filter": "correction",
    "calibration": "correction",
    "noise_floor": "traces",
}


def measure_plan(plan: OriginalFile, open_file: FileOpener) -> PlanMeasured:
    """Opens each named file once, and reads it once for each use that the plan makes of it."""
    originals: dict[str, OriginalFile] = {}
    total_bytes = 0

    def open_once(name: str) -> OriginalFile:
        nonlocal total_bytes
        if name not in originals:
            originals[name] = open_file(name)
            total_bytes += len(originals[name].content)
            refuse_above(total_bytes, MAX_PLAN_BYTES, "bytes in all of a plan's files", plan.name)
        return originals[name]

    contents: dict[str, dict[str, Any]] = {}
    for name, role in _named_files(parse_toml(plan), plan.name):
        original, found = open_once(name), contents.setdefault(name, {})
        if role != "original" and role not in found:
            found[role] = _read(original, role, open_once)
    files = {name: MeasuredFile(original=original, **contents.get(name, {})) for name, original in originals.items()}
    return PlanMeasured(plan=plan, files=files)


def _read(file: OriginalFile, role: Role, open_file: FileOpener) -> object:
    if role == "traces":
        return tuple(read_iq_spectra(file, open_file) or read_traces(file))
    if role == "correction":
        return read_correction(file, with_columns=True)
    if role == "time_record":
        return read_time_record(file, open_file)
    from bandwarden.tables import read_table

    return read_table(file).as_text()


def _named_files(document: dict[str, Any], plan_name: str) -> Iterator[tuple[str, Role]]:
    measurements = document.get("measurement", [])
    if not isinstance(measurements, list):
        raise BadInputError("'measurement' is not a list", file=plan_name, cure="Head each one [[measurement]].")
    refuse_above(len(measurements), MAX_PLAN_MEASUREMENTS, "measurements a plan", plan_name)
    yield from ((name, "original") for name in _texts(document, "regulation") if names_own_limits(name))
    yield from ((name, "original") for name in _texts(document.get("lab"), "logo"))
    for measurement in measurements:
        is_over_time = any(test in _TIME_DOMAIN_TESTS for test in _texts(measurement, "test"))
        yield from ((name, "time_record" if is_over_time else "traces") for name in _texts(measurement, "file"))
        for key, role in _ROLE_UNLESS_QUANTITY.items():
            yield from ((name, role) for name in _texts(measurement, key) if not _is_quantity(name))
        for key in ("trials", "record"):
            if isinstance(measurement, dict) and isinstance(measurement.get(key), str):
                yield measurement[key], "table"


def _texts(table: object, key: str) -> list[str]:
    value = table.get(key) if isinstance(table, dict) else None
    return [entry for entry in (value if isinstance(value, list) else [value]) if isinstance(entry, str)]


def _is_quantity(text: str) -> bool:
    """A mistyped one too ("2 dBx", "3"), so that the message about it speaks of a unit and not of a missing file."""
    return _NUMBER_AND_UNIT.fullmatch(text[:200].translate(MINUS_SIGNS)) is not None
