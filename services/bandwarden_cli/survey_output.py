"""A survey's result in a terminal."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from bandwarden.cases import Case, Finding
from bandwarden.geography.geodesy import Position, format_position
from bandwarden.sentences.survey_departures import with_cures
from bandwarden.survey_results import PlaceResult, SurveyResult, ZoneResult
from bandwarden.units import format_frequency
from bandwarden_cli.output import print_json, print_table, printable
from bandwarden_workflows.surveys import SurveyOutcome, SurveySent


def print_survey(outcome: SurveyOutcome | SurveySent, as_json: bool, *, every_place: bool = False) -> None:
    if as_json:
        print_json(outcome.document())
    elif isinstance(outcome, SurveySent):
        print(printable(f"Sent {outcome.name}: {outcome.places} places, id {outcome.id}"))
    else:
        _print_coverage(outcome.result, every_place=every_place)
        _print_findings(outcome.findings)
        for case in outcome.cases:
            _print_case(case)
        if isinstance(outcome.comparison, str):
            _print_heading(f"No prediction could be made: {outcome.comparison}")
        elif outcome.comparison:
            from bandwarden_cli.prediction_output import print_comparison

            _print_heading("Predicted coverage")
            print_comparison(outcome.comparison, every_place=every_place)


def _print_coverage(result: SurveyResult, *, every_place: bool) -> None:
    survey, station, emed = result.survey, result.survey.station, result.survey.emed
    print(printable(f"{survey.name}: {station.name}, {format_frequency(station.frequency_hz)}, {station.mode}"))
    print(
        f"E_med {emed.emed_dbuv_m:.1f} dBµV/m ({emed.reception} reception, {emed.locations_percent:g} % of locations)"
    )
    _print_notes(survey.notes)
    if result.zones:
        print()
        header = ("Zone", "Status", "Covered places", "Rejected", "Field (dBµV/m)", "Normalised (dBµV/m)")
        print_table(header, map(_zone_row, result.zones))
    for zone in (*result.zones, *result.interferer_only_zones):
        places = (*zone.places, *zone.interferer_places)
        if (remarks := [*with_cures(zone.notes, zone.faults), *_remarks(places)]) or every_place:
            _print_heading(f"Zone {zone.name}")
        if every_place:
            columns = ("Place", "Signal", "Status", "Field", "σ (dB)", "Channel", "Normalised", "Azimuth (°)")
            print_table(columns, map(_place_row, places), indent="  ")
        _print_notes(remarks)


def _zone_row(zone: ZoneResult) -> Sequence[object]:
    fields = (_bounded(value, zone.upper_bound_only) for value in (zone.field_dbuv_m, zone.normalised_dbuv_m))
    rejected = len(zone.places) - zone.valid_places
    return zone.name, zone.status, f"{zone.covered_places} of {zone.valid_places}", rejected, *fields


def _place_row(place: PlaceResult) -> Sequence[object]:
    return (
        place.name, place.signal, place.status, _bounded(place.field_dbuv_m, place.upper_bound_only),
        _tenths(place.sigma_db), place.channel_type, _bounded(place.normalised_dbuv_m, place.upper_bound_only),
        _tenths(place.azimuth_deg),
    )  # fmt: skip


def _remarks(places: Iterable[PlaceResult]) -> list[str]:
    """Each sentence once, with the places that it concerns."""
    names: dict[tuple[str, str], list[str]] = {}
    for place in places:
        kind = "" if place.signal == "wanted" else " (interferer)"
        for label, sentences in ((f"{kind}, rejected", with_cures(place.reasons, place.faults)), (kind, place.notes)):
            for sentence in sentences:
                names.setdefault((label, sentence), []).append(place.name)
    return [f"Place {', '.join(concerned)}{label}: {sentence}" for (label, sentence), concerned in names.items()]


def _print_findings(findings: Sequence[Finding]) -> None:
    if not findings:
        return
    first = findings[0]
    threshold = f"threshold {_tenths(first.threshold_dbuv_m)} dBµV/m ({first.threshold_name})"
    _print_heading(f"Interference on {format_frequency(first.frequency_hz)}, {threshold}")
    rows = (
        (each.zone, each.status, each.valid_places, _bounded(each.field_dbuv_m, each.upper_bound_only),
         _tenths(each.bearing_deg), _bounded(each.effect.usable_dbuv_m if each.effect else None, each.upper_bound_only))
        for each in findings
    )  # fmt: skip
    print_table(("Zone", "Status", "Valid places", "Field (dBµV/m)", "Bearing (°)", "Usable field (dBµV/m)"), rows)
    _print_notes(f"Zone {each.zone}: {note}" for each in findings for note in with_cures(each.notes, each.faults))


def _print_case(case: Case) -> None:
    _print_heading(f"Case {case.id}: {case.status}, from {', '.join(each.zone for each in case.findings)}")
    lines = []
    if source := case.position:
        where = format_position(Position(source.latitude_deg, source.longitude_deg))
        axes = f"{source.semi_major_m / 1e3:.1f} × {source.semi_minor_m / 1e3:.1f} km"
        lines.append(
            f"The bearings cross at {where}; the {source.confidence_percent:g} % ellipse has half-axes of {axes}."
        )
    if case.candidates:
        names = (
            f"{each.name} ({each.administration})" if each.administration else each.name for each in case.candidates[:3]
        )
        lines.append(f"Candidates, the likeliest first: {', '.join(names)}.")
        lines += [f"They are ranked by bearing and by predicted field. {' '.join(case.prediction_notes[:2])}"] * bool(
            case.prediction_notes
        )
    lines.append(
        f"The report is a draft. It lacks: {', '.join(case.missing)}."
        if case.draft
        else "The report holds all seven items."
    )
    _print_notes([*lines, *case.notes])


def _print_heading(text: str) -> None:
    print(f"\n{printable(text)}")


def _print_notes(notes: Iterable[str]) -> None:
    for note in notes:
        print(f"  - {printable(note)}")


def _tenths(value: float | None) -> str:
    return "" if value is None else f"{value:.1f}"


def _bounded(value: float | None, is_upper_bound: bool) -> str:
    return f"≤ {value:.1f}" if is_upper_bound and value is not None else _tenths(value)
