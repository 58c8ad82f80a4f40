"""Which places a corrected log withdraws."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

from bandwarden.events.surveys import LogEntry
from bandwarden_coverage.zone_state import Listing, reference_to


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
