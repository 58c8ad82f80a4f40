"""Interference cases in a terminal."""

from __future__ import annotations

from collections.abc import Sequence
from datetime import UTC, datetime

from bandwarden.cases import Case, Position, ReportItems, StateChange
from bandwarden.geography import geodesy
from bandwarden.units import format_frequency
from bandwarden_cli.output import print_table, printable
from bandwarden_cli.prediction_output import print_notes

_YES_OR_NO = {True: "yes", False: "no", None: None}


def print_cases(cases: Sequence[Case]) -> None:
    if not cases:
        print("There are no such cases.")
        return
    rows = [
        (
            case.id,
            case.state,
            case.status + (", simulated" if case.simulated else ""),
            _channel(case.frequency_hz, case.channel),
            _time(case.history[0].time),
            len(case.findings),
            _position(case.position) if case.position else case.no_position,
            "draft" if case.draft else "complete",
        )
        for case in cases
    ]
    print_table(("Case", "State", "Status", "Channel", "Opened", "Findings", "Source", "Report"), rows)


def print_case(case: Case) -> None:
    print(f"Case {case.id}: {case.status} interference on {_channel(case.frequency_hz, case.channel)}, {case.state}")
    if case.draft:
        print(f"The report is a draft, which lacks: {', '.join(case.missing)}")
    for departure in case.departures:
        print(f"- {printable(departure.sentence())}")
    _section(("Mandatory item", f"At {case.items.zone}"), _item_rows(case.items))
    _section(
        ("Zone", "Status", "Places", "Field, dBµV/m", "Threshold", "Set by", "Bearing, °", "Nuisance", "Usable"),
        [
            (
                *(each.zone, each.status, each.valid_places, _field(each.field_dbuv_m, each.upper_bound_only)),
                *(_number(each.threshold_dbuv_m), each.threshold_name, _number(each.bearing_deg)),
                _field(each.effect.nuisance_dbuv_m if each.effect else None, each.upper_bound_only),
                _field(each.effect.usable_dbuv_m if each.effect else None, each.upper_bound_only),
            )
            for each in case.findings
        ],
    )
    if position := case.position:
        print(
            f"\nSource: {_position(position)}, in a {position.confidence_percent:g} % ellipse with semi-axes of "
            f"{position.semi_major_m / 1e3:.1f} and {position.semi_minor_m / 1e3:.1f} km, "
            f"the longer towards {position.major_azimuth_deg:.0f}°"
        )
    _section(
        (
            "Candidate",
            "Administration",
            "Distance, km",
            "Off the bearings, °",
            "In the ellipse",
            "Measured less predicted, dB",
        ),
        [
            (
                *(each.name, each.administration, _number((each.distance_m or 0) / 1e3)),
                *(_number(each.bearing_error_deg), _YES_OR_NO[each.inside_ellipse], _number(each.field_error_db)),
            )
            for each in case.candidates
        ],
    )
    print_notes(case.prediction_notes)
    _section(
        ("When", "State", "By", "Comment"),
        [(_time(change.time), change.state, _who(change), change.comment) for change in case.history],
    )
    shown = {departure.text for departure in case.departures if not departure.varies}
    notes = [
        *case.notes,
        *(f"{each.zone}: {note}" for each in case.findings for note in each.notes if note not in shown),
    ]
    print("".join(f"\n- {printable(note)}" for note in notes))


def _who(change: StateChange) -> str:
    if change.authenticated:
        return f"{change.by} (login)" + (f", for {change.stated_by}" if change.stated_by else "")
    return change.by or "measurement"


def _section(header: Sequence[str], rows: Sequence[Sequence[object]]) -> None:
    if rows:
        print()
        print_table(header, rows)


def _item_rows(items: ReportItems) -> list[tuple[str, str]]:
    values = {
        "Channel": _channel(items.frequency_hz, items.channel),
        "Position (WGS84)": _position(items),
        "Height above sea level": _number(items.altitude_m, " m"),
        "Interfering field": _field(items.interfering_field_dbuv_m, items.interfering_upper_bound_only, " dBµV/m"),
        "Wanted field": _field(items.wanted_field_dbuv_m, items.wanted_upper_bound_only, " dBµV/m"),
        "Azimuth": _number(items.azimuth_deg, "°"),
        "Instruments": items.instruments,
    }
    return [(name, value or "missing") for name, value in values.items()]


def _channel(frequency_hz: float, channel: int | None) -> str:
    return format_frequency(frequency_hz) + (f" (channel {channel})" if channel else "")


def _position(place: Position | ReportItems) -> str | None:
    if place.latitude_deg is None or place.longitude_deg is None:
        return None
    return geodesy.format_position(geodesy.Position(place.latitude_deg, place.longitude_deg))


def _number(value: float | None, unit: str = "") -> str | None:
    return None if value is None else f"{value:.1f}{unit}"


def _field(value: float | None, is_upper_bound: bool, unit: str = "") -> str | None:
    return f"≤ {_number(value, unit)}" if is_upper_bound and value is not None else _number(value, unit)


def _time(time: datetime | None) -> str | None:
    return time.astimezone(UTC).strftime("%Y-%m-%d %H:%M UTC") if time else None
