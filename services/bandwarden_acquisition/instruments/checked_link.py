"""Commands that are confirmed as they are sent, for the drivers that have an error queue."""

from __future__ import annotations

import math

from bandwarden_acquisition.instruments.link import Link
from bandwarden_acquisition.instruments.settings import SettingRefusedError


def obey(link: Link, *commands: str) -> None:
    """Returns once each command has taken effect."""
    for command in commands:
        link.send(command)
        _require_no_error(link, command, link.ask("*OPC?;:SYST:ERR?").partition(";")[2])


def set_number(link: Link, header: str, value: float, tolerance: float) -> float:
    """Sets it, reads it back and checks for errors in one exchange, since a search repeats this thousands of times."""
    command = f"{header} {value:.12g}"
    answer = link.ask(f"{command};*OPC?;{header}?;:SYST:ERR?")
    try:
        _, applied_text, error = answer.split(";", 2)
        applied = float(applied_text)
    except ValueError:
        raise link.nonsense(f"{header}?", answer, "a number") from None
    _require_no_error(link, command, error)
    if not math.isclose(applied, value, rel_tol=0.0, abs_tol=tolerance):
        raise SettingRefusedError(f"the {link.noun} at {link.address} was sent {command} and kept {applied:.12g}.")
    return applied


def _require_no_error(link: Link, command: str, entry: str) -> None:
    code = entry.partition(",")[0].strip().lstrip("+-")
    if not code.isdigit():
        raise link.nonsense(":SYST:ERR?", entry, "an error code")
    if int(code):
        link.send("*CLS")
        raise SettingRefusedError(f"the {link.noun} at {link.address} refused {command}: {entry[:120]}.")
