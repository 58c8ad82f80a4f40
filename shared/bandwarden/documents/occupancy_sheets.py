"""Occupancy as a workbook."""

from __future__ import annotations

from bandwarden.documents.occupancy_wording import method_notes, period_facts
from bandwarden.documents.translation import Translator
from bandwarden.errors import BadInputError
from bandwarden.exports.sheets import Sheet, Value, to_xlsx
from bandwarden.occupancy import HOURS_A_DAY, Channel, Counts, Occupancy

_MOST_ROWS = 60_000


def occupancy_xlsx(occupancy: Occupancy, language: str = "en") -> bytes:
    """An hour with no sample has an empty cell, and not 0."""
    t, stations = Translator(language), occupancy.stations
    if (count := sum(len(station.channels) for station in stations)) > _MOST_ROWS:
        cause = f"these stations have {count:,} channels in all, and a workbook takes {_MOST_ROWS:,}"
        raise BadInputError(cause, cure="Choose a station or a channel, or take the PDF.")
    hours = [f"{hour:02}:{occupancy.period.minutes_past:02}" for hour in range(HOURS_A_DAY)]
    who, what = [t("Station"), t("Source")], [t("Channel"), t("Frequency, MHz"), t("Samples")]
    percent_header = [*what, t("Occupancy, %"), *hours]
    own = [(station, *each) for station in stations for each in station.channels.items()]
    facts = [*period_facts(t, occupancy), *((t("Method"), note) for note in method_notes(t, occupancy))]
    if occupancy.simulated:
        facts.insert(0, (t("Simulated data"), t("yes")))
    return to_xlsx(
        [
            Sheet(t("Period"), [t("Occupancy"), ""], facts),
            Sheet(t("By channel"), percent_header, [_percents(*each) for each in occupancy.channels.items()], 3),
            Sheet(
                t("By station"),
                [*who, t("Hours counted"), t("Sweeps"), t("Simulated data")],
                [[each.name, each.origin, each.hours, each.sweeps, each.simulated] for each in stations],
            ),
            Sheet(
                t("Occupancy by hour"),
                [*who, *percent_header],
                [[station.name, station.origin, *_percents(channel, counts)] for station, channel, counts in own],
                5,
            ),
            Sheet(
                t("Samples by hour"),
                [*who, *what, t("Occupied samples"), *hours],
                [
                    [each.name, each.origin, *_lead(channel, counts), counts.all_occupied, *counts.samples.tolist()]
                    for each, channel, counts in own
                ],
            ),
        ]
    )


def _lead(channel: Channel, counts: Counts) -> list[Value]:
    return [channel.number, channel.frequency_hz / 1e6, counts.all_samples]


def _percents(channel: Channel, counts: Counts) -> list[Value]:
    return [*_lead(channel, counts), counts.percent, *counts.percent_by_hour()]
