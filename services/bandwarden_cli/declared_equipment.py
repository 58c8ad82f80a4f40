"""The equipment that `new`, `limits` and `schedule` work on: from a plan, from flags, or from both."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import tomli_w

from bandwarden.errors import BadInputError, suggest
from bandwarden.files import OriginalFile, opener_in_folder, read_original
from bandwarden.inputs.toml_input import parse_toml
from bandwarden_emc.checked_plan import Plan
from bandwarden_emc.limit_line import LimitKeys
from bandwarden_emc.plan import read_plan

EQUIPMENT_FLAGS = {"ignore_unknown_options": True}
FLAGS_HELP = """Each key of a plan's [equipment] is also a flag: --frequency 650MHz or --channel 43, --power 1kW,
--frequency-range 474MHz,858MHz, --ac-power 3kVA, --mask critical, --port NAME:KIND[:CABLE-LENGTH] (repeat it),
--channel-spacing 12.5kHz, --antenna-class B, --supply lithium, --supply-voltage 7.4V, --handportable, --no-standby,
--class B, --highest-frequency 1GHz, --network-ports LAN1,LAN2 (or none), --no-mains-powered.
So is each key of [limit], for a limit line from a table: --limit-detector quasi-peak, --limit-bandwidth 120kHz."""

_FLAGS_NAME = "command line"
_SWITCHES = ("handportable", "standby", "unmodulated_carrier", "backup_supply", "mains_powered")
_LISTS = (
    "network_ports",
    "frequency_range",
    "channel_range",
    "supply_range",
    "intermediate_frequencies",
    "ac_lines",
    "dc_lines",
)


@dataclass(frozen=True)
class Declaration:
    document: dict[str, Any]
    folder: Path
    """What the name of a user's pack is relative to."""
    file: OriginalFile | None = None
    """The plan, while no flag changes it. Messages then name its lines."""

    def plan(self, stand_ins: dict[str, Any] | None = None) -> Plan:
        return read_plan(self.plan_file(stand_ins), opener_in_folder(self.folder))

    def plan_file(self, stand_ins: dict[str, Any] | None = None) -> OriginalFile:
        if self.file and not stand_ins:
            return self.file
        document = self.document | {"equipment": self.equipment | (stand_ins or {}), "measurement": []}
        return OriginalFile.of(_FLAGS_NAME, tomli_w.dumps(document).encode(errors="replace"))

    def with_limit(self, keys: dict[str, Any]) -> Declaration:
        return Declaration(self.document | {"limit": self.limit | keys}, self.folder) if keys else self

    @property
    def equipment(self) -> dict[str, Any]:
        return self._table("equipment")

    @property
    def limit(self) -> dict[str, Any]:
        return self._table("limit")

    def _table(self, name: str) -> dict[str, Any]:
        table = self.document.get(name, {})
        return table if isinstance(table, dict) else {}


def declaration_of(arguments: Sequence[str], from_plan: Path | None = None) -> Declaration:
    """The one argument that is no flag names a regulation, a user's pack, a limit line or a plan."""
    names, flags = _split(arguments)
    known = [f"limit_{field.alias or name}" for name, field in LimitKeys.model_fields.items()]
    if unknown := next((key for key in flags if key.startswith("limit") and key not in known), None):
        raise BadInputError(f"unknown flag {_flag(unknown):.60}", cure=suggest(_flag(unknown), map(_flag, known)))
    limit = {key.removeprefix("limit_"): flags.pop(key) for key in known if key in flags}
    return _declaration_of(names, flags, from_plan).with_limit(limit)


def _declaration_of(names: list[str], flags: dict[str, Any], from_plan: Path | None) -> Declaration:
    if len(names) > 1 or not (names or from_plan):
        cure = "Name one, such as vn-dvbt, and write values with no space or in quotes, as in --power 1kW."
        raise BadInputError(f"expected one regulation or plan, and got {len(names)}", cure=cure)
    if (
        from_plan is None
        and names[0].lower().endswith(".toml")
        and "test" not in parse_toml(read_original(Path(names[0])))
    ):
        from_plan = Path(names.pop())
    if from_plan is None:
        return Declaration({"regulation": names[0], "equipment": flags}, Path())
    file = read_original(from_plan)
    declared = Declaration(parse_toml(file), from_plan.parent, file)
    if not (names or flags):
        return declared
    replaced = ("frequency", "channel") if flags.keys() & {"frequency", "channel"} else ()
    equipment = {key: value for key, value in declared.equipment.items() if key not in replaced} | flags
    document = declared.document | {"equipment": equipment} | ({"regulation": names[0]} if names else {})
    if names:
        document.pop("limit", None)  # It described the plan's own limit line.
    return Declaration(document, Path() if names else from_plan.parent)


def in_flags(error: BadInputError) -> BadInputError:
    """A message about the plan that the flags stand for, in the flags' words."""
    if error.file != _FLAGS_NAME:
        return error

    prefix = "limit_" if error.cause.startswith("limit") else ""

    def flag_for(match: re.Match[str]) -> str:
        return "unknown flag " * match[0].startswith("unk") + _flag(prefix + match[1])

    def flagged(text: str) -> str:
        text = re.sub(r'(\w+) = ("[^"]*") under \[limit\]', r"limit_\1 = \2", text)
        text = re.sub(r"^limit: (?=is )", "a flag that starts with --limit ", text)
        for pattern in (
            r"^(?:equipment|limit) (\w+)[ \d]*",
            r"(?:the|unknown) key '(\w+)'",
            r"(?<=mean )'(\w+)'",
            r"(\w+) =(?= )",
        ):
            text = re.sub(pattern, flag_for, text)
        return re.sub(r"^(?:equipment|limit|regulation|--[\w-]+(?=: unknown flag)): ", "", text)

    return BadInputError(flagged(error.cause), cure=error.cure and flagged(error.cure))


def _flag(key: str) -> str:
    return f"--{key.replace('_', '-')}"


def _split(arguments: Sequence[str]) -> tuple[list[str], dict[str, Any]]:
    names: list[str] = []
    flags: dict[str, Any] = {}
    rest = iter(arguments)
    for argument in rest:
        flag, has_value, text = argument.partition("=")
        key = flag.removeprefix("--").replace("-", "_")
        if not argument.startswith("--"):
            names.append(argument)
        elif key.removeprefix("no_") in _SWITCHES:
            if has_value:
                raise BadInputError(f"{flag} takes no value", cure=f"Write {flag} or --no-{flag[2:]}.")
            flags[key.removeprefix("no_")] = not key.startswith("no_")
        elif key == "port":
            flags.setdefault(key, []).append(_port(text if has_value else _next_value(flag, rest)))
        else:
            flags[key] = _value(key, text if has_value else _next_value(flag, rest))
    return names, flags


def _next_value(flag: str, rest: Iterator[str]) -> str:
    if (text := next(rest, "--")).startswith("--"):
        raise BadInputError(f"{flag} needs a value", cure="See --help for the flags.")
    return text


def _value(key: str, text: str) -> object:
    if key == "network_ports" and text.strip().lower() in ("", "none"):
        return []
    if key in _LISTS:
        return [_value(key.removesuffix("_range") + "_", part.strip()) for part in text.split(",")]
    return int(text) if key.rstrip("_") == "channel" and text.isdecimal() and len(text) < 9 else text


def _port(text: str) -> dict[str, str]:
    parts = text.split(":")
    if len(parts) not in (2, 3):
        raise BadInputError(f"--port: cannot read {text!r:.60}", cure="Write NAME:KIND or NAME:KIND:CABLE-LENGTH.")
    return dict(zip(("name", "kind", "cable_length"), parts, strict=False))
