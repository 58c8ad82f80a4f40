"""A transmission mode, with the C/N that it needs (Annex Б) and the bandwidth that it fills (Annex А)."""

from __future__ import annotations

import csv
import re
from functools import cache
from pathlib import Path

from bandwarden.errors import BadInputError
from bandwarden.inputs.survey_plan import Fft, ModeKeys
from bandwarden.survey_context import CarrierToNoise

_BANDWIDTH_HZ: dict[Fft | None, float] = {"8k-extended": 7.71e6, "16k-extended": 7.77e6, "32k-extended": 7.77e6}
_TABLES = {
    "dvb-t": ("cn-dvbt.csv", ("modulation", "alpha", "stream", "code_rate")),
    "dvb-t2": ("cn-dvbt2.csv", ("modulation", "code_rate", "pilot_pattern", "ldpc")),
}
_IN_TEXT = {
    "system": r"dvb-?t2?",
    "modulation": r"qpsk|(?:16|64|256)[- ]?qam",
    "code_rate": r"\d/\d",
    "fft": r"(?:1|2|4|8|16|32)k(?:[- ]?ext(?:ended)?|e)?",
    "pilot_pattern": r"pp\d",
    "ldpc": r"64800|16200",
    "alpha": r"(?:alpha|α) ?=? ?[124]",
    "stream": r"hp|lp",
}


def occupied_bandwidth_hz(fft: Fft | None) -> float:
    return _BANDWIDTH_HZ.get(fft, 7.61e6)


def parse_mode(text: str) -> ModeKeys:
    """The parts of a register's "DVB-T2 64-QAM 3/4 32k-extended PP4", in any order."""
    matches = {key: re.search(rf"\b(?:{pattern})\b", text.lower()) for key, pattern in _IN_TEXT.items()}
    keys: dict[str, object] = {key: match[0] for key, match in matches.items() if match}
    for key, written in keys.items():
        if key in ("ldpc", "alpha"):
            keys[key] = int(re.sub(r"\D", "", str(written)))
        elif key == "system":
            keys[key] = str(written).replace("dvbt", "dvb-t")
        elif key == "fft":
            keys[key] = re.sub(r"k.+", "k-extended", str(written))
    try:
        return ModeKeys.model_validate(keys)
    except ValueError:
        raise BadInputError(f"there is no mode '{text:.80}'", cure="Correct it in the register.") from None


def describe_mode(mode: ModeKeys) -> str:
    parts = (
        mode.system and mode.system.upper(), mode.modulation, mode.alpha and f"alpha={mode.alpha}",
        mode.stream and mode.stream.upper(), mode.code_rate, mode.fft, mode.pilot_pattern, mode.ldpc,
    )  # fmt: skip
    return " ".join(str(part) for part in parts if part)


def carrier_to_noise(mode: ModeKeys) -> CarrierToNoise:
    """Raises BadInputError that names the first key which is missing or has no row, with the values that have."""
    if mode.system is None:
        raise BadInputError("`system` is missing", cure="Give dvb-t or dvb-t2.")
    file_name, keys = _TABLES[mode.system]
    given = mode.model_dump(include={"alpha", "stream", "modulation", "code_rate", "pilot_pattern", "ldpc"})
    if foreign := [key for key, value in given.items() if value is not None and key not in keys]:
        raise BadInputError(f"{mode.system.upper()} has no `{foreign[0]}`", cure="Leave it out.")
    if mode.system == "dvb-t" and mode.fft not in (None, "2k", "4k", "8k"):
        raise BadInputError(f"DVB-T has no `fft` {mode.fft}", cure="Use 2k, 4k or 8k.")
    given["ldpc"] = mode.ldpc or 64800
    rows = _rows(file_name)
    for key in keys:
        choices = ", ".join(dict.fromkeys(row[key] or "none" for row in rows))
        rows = [row for row in rows if row[key] == str(given[key] or "")]
        if not rows:
            cause = f"`{key}` is missing" if given[key] is None else f"this mode has no `{key}` {given[key]!s:.20}"
            raise BadInputError(cause, cure=f"Use one of: {choices}.")
    return CarrierToNoise.model_validate(rows[0])


@cache
def _rows(file_name: str) -> list[dict[str, str]]:
    text = (Path(__file__).with_name("tables") / file_name).read_text(encoding="utf-8")
    return list(csv.DictReader(text.splitlines()))
