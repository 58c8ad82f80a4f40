"""What a plan leaves in doubt: which limit applies, and whether two measurements are really two."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

from bandwarden.sentences.messages import Catalogue
from bandwarden_emc.checked_plan import Entry
from bandwarden_emc.land_mobile.criteria import Group
from bandwarden_emc.land_mobile.planning.tables import RadioMeasurement

say = Catalogue("regulations")

_TESTS_WITH_EXTREME_LIMITS = ("adjacent-channel-power", "sensitivity", "selectivity")


def other_readings(group: Group[RadioMeasurement]) -> Iterator[tuple[Group[RadioMeasurement], str]]:
    """The group under each other limit that may be the one meant, with what to say if that changes the outcome."""
    radio, temperature_c = group.radio, group.condition.temperature_c
    coldest_c, hottest_c = radio.conditions.extreme_temperature_c
    is_between = group.condition.is_extreme and (temperature_c is None or coldest_c < temperature_c < hottest_c)
    variants = [group]
    if is_between and group.test in _TESTS_WITH_EXTREME_LIMITS:
        variants.append(replace(group, extreme_limits=False))
        yield variants[-1], say("between_conditions")
    if (fitting := radio.declared.class_by_length()) and fitting != radio.declared.antenna_class:
        refitted = replace(radio, declared=radio.declared.model_copy(update={"antenna_class": fitting}))
        for variant in variants:
            yield replace(variant, radio=refitted), say("class_decides", fitting=fitting.upper())


def without_copies(entries: Sequence[Entry[RadioMeasurement]]) -> list[Entry[RadioMeasurement]]:
    """A measurement that is pasted twice adds no directions."""
    kept: list[Entry[RadioMeasurement]] = []
    for entry in entries:
        if all(entry.table != other.table for other in kept):
            kept.append(entry)
    return kept


def ambiguity_notes(group: Group[RadioMeasurement]) -> list[str]:
    declared = group.radio.declared
    if group.test == "sensitivity" and (fitting := declared.class_by_length()) and fitting != declared.antenna_class:
        return [say("class_differs", fitting=fitting.upper())]
    return []
