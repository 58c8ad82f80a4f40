"""What the occupancy report and its workbook both say."""

from __future__ import annotations

from bandwarden.documents.translation import Translator
from bandwarden.documents.wording import frequency
from bandwarden.occupancy import Occupancy


def period_facts(t: Translator, occupancy: Occupancy) -> list[tuple[str, str]]:
    period, counting = occupancy.period, sum(station.hours > 0 for station in occupancy.stations)
    facts = [
        (t("Start of the period"), f"{period.since:%Y-%m-%d %H:%M}"),
        (t("End of the period"), f"{period.until:%Y-%m-%d %H:%M}"),
        (t("Time zone"), period.zone),
        (t("Hours in the period so far"), str(occupancy.hours)),
        (t("Stations that counted"), str(counting)),
    ]
    if missed := len(occupancy.stations) - counting:
        facts.append((t("Stations with no count"), str(missed)))
    if occupancy.frequency_hz:
        facts.append((t("Channel"), t.figures(frequency(occupancy.frequency_hz))))
    return facts


def method_notes(t: Translator, occupancy: Occupancy) -> list[str]:
    notes = [
        t("A sample is a sweep in which a channel could be told occupied or free."),
        t("A channel is occupied from 6 dB over the noise floor, and free under 3 dB."),
        t("Occupancy is the occupied samples as a percentage of all samples."),
    ]
    if len(occupancy.stations) > 1:
        notes.append(t("Where stations are taken together, one that sweeps faster has more weight."))
    if minutes := occupancy.period.minutes_past:
        notes.append(t("In this time zone each counted hour begins at minute {minutes}.", minutes=minutes))
    return notes
