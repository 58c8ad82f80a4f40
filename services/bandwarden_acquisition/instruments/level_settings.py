"""The settings that change every level, some of which outlive a preset. Each is read, and cleared if it is on."""

from __future__ import annotations

import re
from dataclasses import dataclass, field

from bandwarden_acquisition.instruments.dialects import LevelSetting
from bandwarden_acquisition.instruments.session import Session
from bandwarden_acquisition.instruments.settings import InstrumentError

AC_COUPLED_FROM_HZ = 10e6
"""The highest of the frequencies from which the makers specify an AC coupled input."""
_TABLE_NAME = re.compile(r"[\w .+()-]+")


@dataclass
class InputState:
    cleared: list[str] = field(default_factory=list)
    """What the last user had left on, as sentences."""
    doubts: list[str] = field(default_factory=list)
    """What could not be confirmed, as sentences."""
    is_ac_coupled: bool = False


def clear_level_settings(session: Session) -> InputState:
    state = InputState()
    for setting in session.dialect.level_settings:
        found = session.ask_if_known(setting.query)
        if found is None:
            state.doubts.append(f"The analyser did not report its {setting.name}, which would change every level.")
        elif not _is_neutral(setting, found):
            _clear(session, setting, found)
            state.cleared.append(f"The analyser's {setting.name} was left at {found[:40]}, and is now cleared.")
    if header := session.dialect.coupling:
        coupling = session.ask_if_known(f"{header}?")
        state.is_ac_coupled = coupling is not None and not coupling.upper().startswith("DC")
        if coupling is None:
            state.doubts.append("The analyser did not report its coupling. If it is AC, levels under 10 MHz read low.")
    return state


def _clear(session: Session, setting: LevelSetting, found: str) -> None:
    for name in _TABLE_NAME.findall(found) if setting.selector else [""]:
        if setting.selector:
            session.link.send(f"{setting.selector} '{name}'")
        session.link.send(setting.clear)
    session.read_errors()  # Only the read-back counts.
    if not _is_neutral(setting, kept := session.link.ask(setting.query)):
        raise InstrumentError(
            f"the analyser at {session.link.address} keeps its {setting.name} at {kept[:40]}, which would change "
            "every level. Clear it on the front panel."
        )


def _is_neutral(setting: LevelSetting, answer: str) -> bool:
    word = answer.strip("'\" ").upper()
    if setting.selector:
        return not word
    try:
        return float({"OFF": "0"}.get(word, word)) == setting.neutral
    except ValueError:
        return False
