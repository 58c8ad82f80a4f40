"""The TOML of a new survey, with the keys that are still to be filled in as comments."""

from __future__ import annotations

from collections.abc import Mapping

import tomli_w

from bandwarden.errors import BadInputError
from bandwarden.register.rows import frequency_text
from bandwarden.stations import Station
from bandwarden_coverage.modes import carrier_to_noise, parse_mode

REGISTER = "stations.csv"
_EXAMPLES: dict[str, dict[str, tuple[object, str]]] = {
    "survey": {
        "name": ("", "The same in every van that works on it"),
        "places": ("", "The log. measure-place writes it."),
        "register": ("", "The stations on this channel"),
        "administration": ("Ours", "For the documents. Default: the station's."),
        "operator": ("A. Name", ""),
    },
    "station": {
        "name": ("", "A key that is left out comes from the register"),
        "frequency": ("", ""),
        "antenna_size": ("8 m", "These three set the near zone"),
        "tilt": ("0.5 deg", ""),
        "beamwidth": ("4 deg", "In the vertical plane"),
    },
    "kit": {
        "instruments": ("Analyser and antenna, with serial numbers", "An interference report needs it"),
        "corrections": (["antenna.csv", "2.5 dB"], "REQUIRED: the antenna factor, and the cable's loss"),
        "analyser_error": ("0.5 dB", "From the certificates"),
        "antenna_error": ("2.5 dB", ""),
    },
    "interference": {
        "threshold": ("50 dBuV/m", "An agreement's own field. Default: GE06's."),
        "agreement": ("Its name and date", ""),
    },
}


def survey_template(station: Station, given: Mapping[str, Mapping[str, object]]) -> str:
    """`given` holds values by table and key."""
    name = station.name
    own: dict[str, dict[str, object]] = {
        "survey": {"name": f"{name:.150}, {frequency_text(station.frequency_hz)}", "places": "places.csv"},
        "station": {"name": name, "frequency": frequency_text(station.frequency_hz)} | _mode_keys(station, given),
    }
    own["survey"]["register"] = REGISTER
    lines = ["# A field-strength survey. Fill in what you know, and remove its #. See docs/surveys.md for every key."]
    for table, examples in _EXAMPLES.items():
        values = own.get(table, {}) | {key: value for key, value in given.get(table, {}).items() if value}
        values.pop("mode", None)
        lines += ["", f"[{table}]"]
        for key in examples | values:
            example, remark = examples.get(key, ("", ""))
            line = f"{key} = {_written(values[key])}" if key in values else f"# {key} = {_written(example)}"
            lines.append(f"{line}  # {remark}" if remark else line)
    return "\n".join(lines) + "\n"


def _mode_keys(station: Station, given: Mapping[str, Mapping[str, object]]) -> dict[str, object]:
    """E_med decides every zone, so no mode is assumed."""
    typed = given.get("station", {}).get("mode")
    try:
        carrier_to_noise(mode := parse_mode(str(typed or station.mode or "")))
    except BadInputError as error:
        cure = 'Give it like --mode "DVB-T2 64-QAM 3/4 32k-extended PP4".'
        raise BadInputError(f"the mode of {station.name} is not known: {error.cause}", cure=cure) from None
    return mode.model_dump(exclude_none=True) if typed else {}


def _written(value: object) -> str:
    if isinstance(value, list):
        return f"[{', '.join(map(_written, value))}]"
    return tomli_w.dumps({"v": value}).removeprefix("v = ").rstrip("\n")
