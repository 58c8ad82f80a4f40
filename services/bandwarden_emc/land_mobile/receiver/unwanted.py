"""The receiver against unwanted signals (§2.3.3 to §2.3.7). Each reading is judged against its own limit."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from bandwarden.sentences.messages import Catalogue
from bandwarden.units import format_frequency
from bandwarden_emc.land_mobile.criteria import Criterion, Finding, Group, Uncertainty, between, exactly
from bandwarden_emc.land_mobile.planning.radio import Radio
from bandwarden_emc.land_mobile.planning.responses import RESPONSE_KEYS, response_schedule
from bandwarden_emc.land_mobile.planning.tables import ResponseMeasurement, UnwantedMeasurement
from bandwarden_emc.land_mobile.readings.levels import Spot, format_offset, offsets_gap, receiver_spots

say = Catalogue("regulations")

_SAME_OFFSET_CHANNELS = 0.02
_SET_UP_OF_THE_TEXT = {"spurious-response": "radiated", "blocking": "radiated"}


def offsets_hz(radio: Radio, test: str) -> list[float]:
    """Where the test's unwanted signal stands. Intermodulation's second signal stands twice as far out."""
    rules = radio.receiver
    distances_hz = {
        "co-channel-rejection": [0.0, radio.spacing_hz * rules.co_channel_offset_percent / 100],
        "selectivity": [radio.spacing_hz],
        "intermodulation": [rules.intermodulation_offset_hz],
        "blocking": rules.blocking_offsets_hz,
    }[test]
    return sorted({sign * distance_hz + 0.0 for distance_hz in distances_hz for sign in (1, -1)})


def co_channel_rejection(group: Group[UnwantedMeasurement]) -> Finding:
    radio, finding = group.radio, Finding()
    spots = _at_offsets(group, receiver_spots(group, finding), finding)
    for spot in spots:
        ratio_db = spot.level.value - (0.0 if spot.level.unit == "dB" else radio.wanted_level_dbuv_m())
        name = say("name_ratio_at", offset=format_offset(spot.stated_offset_hz(group)))
        finding.criteria += between(
            name, exactly(ratio_db), radio.channel.co_channel_db, "dB", _uncertainty(group, spot)
        )
    finding.reported = min(finding.criteria[::2], key=lambda criterion: criterion.value, default=None)
    return finding


def selectivity(group: Group[UnwantedMeasurement]) -> Finding:
    finding = Finding(rulings=[say("ruling_selectivity")])
    return _withstood(group, _at_offsets(group, receiver_spots(group, finding), finding), finding)


def intermodulation(group: Group[UnwantedMeasurement]) -> Finding:
    finding, near_hz = Finding(), group.radio.receiver.intermodulation_offset_hz
    spots = []
    for spot in receiver_spots(group, finding):
        # A pair of signals may be named by either of its two offsets.
        offset_hz = spot.stated_offset_hz(group)
        spots.append(replace(spot, offset_hz=offset_hz / 2) if abs(offset_hz) > 1.5 * near_hz else spot)
    return _withstood(group, _at_offsets(group, spots, finding), finding)


def blocking(group: Group[UnwantedMeasurement]) -> Finding:
    radio, finding = group.radio, Finding(rulings=[say("ruling_blocking_offsets")])
    share, distances_hz = radio.receiver.blocking_offset_tolerance_percent / 100, radio.receiver.blocking_offsets_hz
    schedule = response_schedule(radio) if group.condition.frequency_hz is None else None
    responses_hz = [response.frequency_hz - radio.receive_hz for response in schedule.responses] if schedule else []
    judged = []
    for spot in receiver_spots(group, finding):
        offset_hz = spot.stated_offset_hz(group)
        if not min(distances_hz) * (1 - share) <= abs(offset_hz) <= max(distances_hz) * (1 + share):
            finding.notes.append(say("offset_not_asked", offset=format_offset(offset_hz)))
        elif _any_near(responses_hz, offset_hz, radio.spacing_hz):
            finding.notes.append(say("on_a_response", offset=format_offset(offset_hz)))
        else:
            judged.append(spot)
    measured_hz = [spot.stated_offset_hz(group) for spot in judged]
    wanted_hz = offsets_hz(radio, group.test)
    finding.gaps += offsets_gap(each for each in wanted_hz if not _any_near(measured_hz, each, abs(each) * share))
    return _withstood(group, judged, finding)


def spurious_response(group: Group[ResponseMeasurement]) -> Finding:
    radio, finding = group.radio, Finding()
    spots = receiver_spots(group, finding)
    measured_hz = [radio.receive_hz + spot.stated_offset_hz(group) for spot in spots]
    if (schedule := response_schedule(radio)) is None:
        finding.gaps.append(say("declare", keys=RESPONSE_KEYS))
        return _withstood(group, spots, finding)
    responses_hz = (response.frequency_hz for response in schedule.responses)
    if unmeasured_hz := [each for each in responses_hz if not _any_near(measured_hz, each, radio.spacing_hz)]:
        finding.gaps.append(say("frequencies_missing", frequencies=", ".join(map(format_frequency, unmeasured_hz))))
    reached_hz, stop_hz = schedule.search_hz
    for low_hz, high_hz in sorted(sorted(entry.table.searched_hz or (0.0, 0.0)) for entry in group.entries):
        reached_hz = max(reached_hz, high_hz) if low_hz <= reached_hz + 1 else reached_hz
    if reached_hz < stop_hz - 1:
        finding.gaps.append(say("search_missing", start=format_frequency(reached_hz), stop=format_frequency(stop_hz)))
    return _withstood(group, spots, finding)


def _any_near(frequencies_hz: Sequence[float], wanted_hz: float, tolerance_hz: float) -> bool:
    return any(abs(frequency_hz - wanted_hz) <= tolerance_hz for frequency_hz in frequencies_hz)


def _at_offsets(group: Group[UnwantedMeasurement], spots: list[Spot], finding: Finding) -> list[Spot]:
    """Those at the offsets that the test names. An offset with no reading is a gap."""
    wanted_hz, tolerance_hz = offsets_hz(group.radio, group.test), group.radio.spacing_hz * _SAME_OFFSET_CHANNELS
    measured_hz = [spot.stated_offset_hz(group) for spot in spots]
    finding.gaps += offsets_gap(each for each in wanted_hz if not _any_near(measured_hz, each, tolerance_hz))
    strays_hz = {each for each in measured_hz if not _any_near(wanted_hz, each, tolerance_hz)}
    finding.notes += [say("offset_not_asked", offset=format_offset(each)) for each in sorted(strays_hz)]
    return [spot for spot in spots if spot.offset_hz not in strays_hz]


def _withstood(group: Group[UnwantedMeasurement], spots: list[Spot], finding: Finding) -> Finding:
    radio = group.radio
    finding.rulings.append(say("ruling_unwanted_frequency"))
    for spot in spots:
        unwanted_hz, field = radio.receive_hz + spot.stated_offset_hz(group), spot.level.value
        if spot.level.unit == "dB":
            field += radio.wanted_level_dbuv_m()
            finding.notes.append(say("wanted_level", field=radio.wanted_level_dbuv_m()))
        limit = radio.withstand_limit_dbuv_m(group.test, unwanted_hz, extreme=group.extreme_limits)
        name, uncertainty = say("name_level_at", frequency=format_frequency(unwanted_hz)), _uncertainty(group, spot)
        finding.criteria.append(
            Criterion(name, exactly(field), limit, "dBuV/m", uncertainty, at_least=True, frequency_hz=unwanted_hz)
        )
    return finding


def is_radiated(test: str, table: object) -> bool:
    return (getattr(table, "set_up", None) or _SET_UP_OF_THE_TEXT.get(test)) == "radiated"


def _uncertainty(group: Group[UnwantedMeasurement], spot: Spot) -> Uncertainty:
    rules = group.radio.uncertainty
    radiated = is_radiated(group.test, spot.entry.table)
    two_signals_db = rules.two_signals_radiated_db if radiated else rules.two_signals_fixture_db
    return Uncertainty.of([spot.entry], rules.three_signals_db if group.test == "intermodulation" else two_signals_db)
