"""From the file that someone hands in, whether a plan, a survey or a lone trace, to its events."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Literal

from bandwarden.events.base import Event
from bandwarden.events.plans import FileMeasured
from bandwarden.files import FileOpener, OriginalFile
from bandwarden.inputs.toml_input import parse_toml

EntryKind = Literal["plan", "survey", "file"]


def is_toml(name: str) -> bool:
    return name.lower().endswith(".toml")


def kind_of(entry: OriginalFile) -> EntryKind:
    if not is_toml(entry.name):
        return "file"
    return "survey" if "survey" in parse_toml(entry) else "plan"


def events_of(entry: OriginalFile, open_file: FileOpener) -> Iterable[Event]:
    kind = kind_of(entry)
    if kind == "survey":
        from bandwarden_acquisition.surveys import survey_events

        return survey_events(entry, open_file)
    if kind == "plan":
        from bandwarden_acquisition.plans import measure_plan

        return [measure_plan(entry, open_file)]
    from bandwarden_acquisition.readers import read_any

    return [FileMeasured(file=read_any(entry, open_file))]
