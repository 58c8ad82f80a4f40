"""Which places a corrected log withdraws."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from bandwarden.events.base import key_for
from bandwarden.events.surveys import LogEntry, PlaceEvaluated
from bandwarden.models import Model
from bandwarden.stations import folded_name
from bandwarden.survey_context import SurveyContext
from bandwarden.survey_results import by_time
from bandwarden_coverage.zone_state import Listing, reference_to

_SAME_OUTING_S = 6 * 3600


class Scope(Model):
    """What a survey is about."""

    name: str
    frequencies_hz: tuple[float, float] | None = None
    """The wanted signal's and the interferer's."""

    @classmethod
    def of(cls, survey: SurveyContext) -> Scope:
        frequencies_hz = survey.station.frequency_hz, survey.interference.frequency_hz
        return cls(name=folded_name(survey.name), frequencies_hz=frequencies_hz)

    def may_correct(self, other: Scope) -> bool:
        """Wide sweeps can serve two surveys, which then differ in both their name and their channels."""
        return self.name == other.name or (self.frequencies_hz or ()) == other.frequencies_hz


class StoredLog(NamedTuple):
    sequence: int
    survey_key: str
    entries: tuple[LogEntry, ...]


Listings = dict[tuple[str, str], dict[str, Listing]]
"""By survey key and zone, then by the reference to a place."""


def listings_between(origin: str, log: StoredLog, others: Iterable[StoredLog]) -> Listings:
    """Two logs of one source that share a place's sweeps are versions of one log, and the later replaces the earlier.

    Logs that share none, such as those of two days, add up.
    """
    listings: Listings = defaultdict(dict)
    for entry in log.entries:
        listings[log.survey_key, entry.zone][reference_to(origin, entry.place_key)] = Listing(log.sequence, False)
    own_sweeps = {entry.sweeps_key for entry in log.entries} - {None}
    for other in others:
        if own_sweeps.isdisjoint(entry.sweeps_key for entry in other.entries):
            continue
        earlier, later = sorted((log, other))
        kept = {(later.survey_key, entry.place_key) for entry in later.entries}
        for version in (earlier, later):
            for entry in version.entries:
                listing = Listing(later.sequence, (version.survey_key, entry.place_key) not in kept)
                in_zone, reference = listings[version.survey_key, entry.zone], reference_to(origin, entry.place_key)
                in_zone[reference] = max(listing, in_zone.get(reference, listing))
    return listings


def struck_out(log: StoredLog, listed: Sequence[PlaceEvaluated], alone: Mapping[str, PlaceEvaluated]) -> list[str]:
    """Of the places that the source sent alone before its log, those that the log has changed or dropped.

    A changed one has sweeps that are in the log. A dropped one is of the same survey and the same outing.
    """
    scope, sweeps = Scope.of(listed[0].survey), {entry.sweeps_key for entry in log.entries}
    changed = {
        reference
        for reference, event in alone.items()
        if key_for([file.sha256 for file in event.place.files]) in sweeps and scope.may_correct(Scope.of(event.survey))
    }
    surveys = {log.survey_key, *(alone[reference].survey.key for reference in changed)}
    times_s = [by_time(event.place)[0] for event in (*listed, *map(alone.__getitem__, changed)) if event.place.time]
    return [
        reference
        for reference, event in alone.items()
        if reference in changed
        or (
            event.survey.key in surveys
            and any(abs(by_time(event.place)[0] - time_s) <= _SAME_OUTING_S for time_s in times_s)
        )
    ]
