"""Where a survey departs from the method, gathered by kind so that a first page can hold it all.

A sentence's kind is its key in a catalogue. So results that were archived with sentences alone are gathered too.
"""

from __future__ import annotations

import string
from collections.abc import Callable, Iterable, Iterator
from functools import cache, lru_cache
from typing import TYPE_CHECKING, Literal

from bandwarden.models import Model
from bandwarden.sentences.messages import Catalogue, templates_of
from bandwarden.verdicts import Fault

if TYPE_CHECKING:
    from bandwarden.survey_results import ZoneResult

say = Catalogue("coverage")

_NO_DEPARTURE = ("position-from-track", "position-from-sweeps")
_NAMED_ZONES = 5


class Departure(Model):
    """One kind of fault or note, with all that it concerns."""

    kind: str
    text: str
    varies: bool = False
    """`text` is that of the first place or zone, and others have other figures."""
    cure: str | None = None
    """Only for a fault: what rejects a place, or keeps a zone from being decided."""
    signal: Literal["wanted", "interferer"] | None = None
    """None where it concerns whole zones or, with no `zones`, the kit."""
    places: int = 0
    zones: tuple[str, ...] = ()

    def sentence(self, translate: Callable[[str], str] = str) -> str:
        zones = ", ".join(self.zones[:_NAMED_ZONES]) + (", …" if len(self.zones) > _NAMED_ZONES else "")
        key = f"departure_{self.signal}{'_rejected' if self.cure else ''}" if self.signal else "departure_zones"
        where = say(key, count=self.places, zones=zones) if zones else None
        parts = (where, say("departure_example") if self.varies else None, self.text, self.cure)
        return " ".join(translate(part) for part in parts if part)


def fault_of(reason: str, area: str = "coverage") -> Fault:
    """The cure of the sentence KEY is the catalogue's `cure_KEY`, where it has one."""
    key = _key_of(reason, area)
    cure = templates_of(area).get(f"cure_{key}") or say("cure_other")
    return Fault(kind=key.replace("_", "-"), reason=reason, cure=cure)


def with_cures(sentences: Iterable[str], faults: Iterable[Fault]) -> list[str]:
    """Each sentence that is a fault's reason is followed by its cure."""
    cured = {fault.reason: f"{fault.reason} {fault.cure}" for fault in faults}
    return [cured.get(sentence, sentence) for sentence in sentences]


def departures_of(zones: Iterable[ZoneResult], survey_notes: Iterable[str]) -> tuple[Departure, ...]:
    found = [departure for zone in zones for departure in _in_zone(zone)]
    return gathered([*found, *(Departure(kind=_kind_of(note), text=note) for note in survey_notes)])


def departure_of(fault: Fault, zone: str) -> Departure:
    return Departure(kind=fault.kind, text=fault.reason, cure=fault.cure, zones=(zone,))


def gathered(departures: Iterable[Departure]) -> tuple[Departure, ...]:
    """One of each kind: the faults of zones, then those of places, then the notes."""
    groups: dict[tuple[object, ...], list[Departure]] = {}
    for each in departures:
        groups.setdefault((each.kind, each.signal, each.cure), []).append(each)
    merged = (
        group[0].model_copy(
            update={
                "varies": any(each.varies or each.text != group[0].text for each in group),
                "places": sum(each.places for each in group),
                "zones": tuple(dict.fromkeys(zone for each in group for zone in each.zones)),
            }
        )
        for group in groups.values()
        if group[0].kind not in _NO_DEPARTURE
    )
    return tuple(sorted(merged, key=lambda each: (each.cure is None, each.signal is not None)))


def _in_zone(zone: ZoneResult) -> Iterator[Departure]:
    yield from (departure_of(fault, zone.name) for fault in zone.faults)
    reasons = {fault.reason for fault in zone.faults}
    yield from (
        Departure(kind=_kind_of(note), text=note, zones=(zone.name,)) for note in zone.notes if note not in reasons
    )
    for place in (*zone.places, *zone.interferer_places):
        said: dict[str, tuple[str, str | None]] = {_kind_of(note): (note, None) for note in place.notes}
        said |= {fault.kind: (fault.reason, fault.cure) for fault in place.faults or map(fault_of, place.reasons)}
        for kind, (text, cure) in said.items():
            yield Departure(kind=kind, text=text, cure=cure, signal=place.signal, places=1, zones=(zone.name,))


def _kind_of(sentence: str) -> str:
    return _key_of(sentence, "coverage").replace("_", "-")


@lru_cache(maxsize=1024)
def _key_of(sentence: str, area: str) -> str:
    """A sentence that another release worded is a kind of its own."""
    return next((key for key, literals in _literals(area) if _is_made_of(sentence, literals)), sentence)


@cache
def _literals(area: str) -> list[tuple[str, list[str]]]:
    """The fixed text of each template, the longest first, so that a general one never takes a special one's place."""
    found = [(key, [part[0] for part in string.Formatter().parse(text)]) for key, text in templates_of(area).items()]
    return sorted(found, key=lambda each: -sum(map(len, each[1])))


def _is_made_of(sentence: str, literals: list[str]) -> bool:
    rest = sentence
    for literal in filter(None, literals):
        _, found, rest = rest.partition(literal)
        if not found:
            return False
    return sentence.startswith(literals[0])
