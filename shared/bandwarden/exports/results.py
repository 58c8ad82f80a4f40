"""Verdicts and surveys as xlsx and CSV. Column names are the JSON's keys, and numbers stay numbers."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from datetime import date

from pydantic import BaseModel

from bandwarden.cases import Finding
from bandwarden.exports.sheets import Sheet, Value, to_csv, to_xlsx
from bandwarden.files import FileHash
from bandwarden.sentences.showing import assumption_text, bound_of, margin_sign, withdrawn_measurements
from bandwarden.sentences.simulated import survey_is_simulated, verdict_is_simulated
from bandwarden.sentences.survey_departures import gathered
from bandwarden.survey_results import PlaceResult, SurveyResult
from bandwarden.verdicts import Emission, Result, Verdict

_RESULT = (
    "clause", "test", "condition", "outcome", "margin", "unit", "measured", "limit", "level_unit", "frequency_hz",
    "uncertainty", "notes", "rulings",
)  # fmt: skip
_EMISSION = ("frequency_hz", "measured", "limit", "margin", "outcome", "detector", "bandwidth_hz", "measurement")
# Programs may read columns by position, so these stand last, and so must any new one.
_BOUND = ("bound", "reading", "margin_bound")
_CAVEATS = ("assumes", *_BOUND, "faults")
_FAULT = ("measurement", "kind", "reason", "cure")
_STRETCH = ("start_hz", "stop_hz", "cause", "reason", "cure")
_POSITION = ("latitude_deg", "longitude_deg", "altitude_m")
_ZONE = (
    "name", "status", "field_dbuv_m", "normalised_dbuv_m", "upper_bound_only", "covered_places", "valid_places",
    *_POSITION, "station_distance_m", "notes",
)  # fmt: skip
_PLACE = (
    "zone", "name", "signal", "status", "field_dbuv_m", "sigma_db", "channel_type", "normalised_dbuv_m", "margin_db",
    "upper_bound_only", "azimuth_deg", *_POSITION, "height_m", "time", "sweeps", "reasons", "notes", "remark",
)  # fmt: skip
_FINDING = (
    "zone", "status", "frequency_hz", "field_dbuv_m", "threshold_dbuv_m", "threshold_name", "bearing_deg",
    "valid_places", "wanted_field_dbuv_m", *_POSITION, "notes", "upper_bound_only", "wanted_upper_bound_only",
)  # fmt: skip


def verdict_csv(verdict: Verdict) -> bytes:
    """One row a result, and one with the outcome "missing" or "withdrawn" for each such item."""
    return to_csv(_results(verdict, _standing(verdict)))


def verdict_xlsx(verdict: Verdict) -> bytes:
    regulation = verdict.regulation
    summary = {
        "outcome": verdict.outcome,
        "assumes": _value(verdict.assumes),
        **_standing(verdict),
        "missing": len(verdict.missing),
        "regulation_title": regulation.title,
        "pack_version": regulation.version,
        "pack_sha256": regulation.sha256,
        "product_version": verdict.product_version,
        "faults": sum(len(result.faults) for result in verdict.results),
        "withdrawn": len(withdrawn_measurements(verdict)),
        **{str(name): assumption_text(name) for name in verdict.assumes},
    }
    of_result = ("test", "condition", "level_unit")
    results, named = verdict.results, of_result[:2]
    emissions = [
        [*_row(r, of_result), *_row(one, _EMISSION), *_bound(one), _value(r.assumes)]
        for r in results
        for one in r.emissions
    ]
    stretches = [
        [*_row(r, named), *_row(one, _STRETCH), _value(r.assumes)] for r in results for one in r.open_stretches
    ]
    faults = [_row(r, named) + _row(one, _FAULT) for r in results for one in r.faults]
    return to_xlsx(
        [
            Sheet("Summary", ("key", "value"), list(summary.items())),
            _results(verdict, {}),
            Sheet("Worst points", (*of_result, *_EMISSION, *_BOUND, "assumes"), emissions),
            Sheet("Open stretches", (*named, *_STRETCH, "assumes"), stretches),
            _sheet("Measurements", verdict.measurements, ("number", "test", "settings", "withdrawn")),
            _files((verdict.plan, *verdict.files)),
            Sheet("Faults", (*named, *_FAULT), faults),
        ]
    )


def survey_csv(result: SurveyResult) -> bytes:
    """One row a place, with its zone's status."""
    zones = (*result.zones, *result.interferer_only_zones)
    status_of = {zone.name: zone.status for zone in result.zones}
    rows = [
        [*_row(place, _PLACE), status_of.get(zone.name)]
        for zone in zones
        for place in (*zone.places, *zone.interferer_places)
    ]
    return to_csv(_with_columns(Sheet("Places", (*_PLACE, "zone_status"), rows), _about_survey(result)))


def survey_xlsx(result: SurveyResult, findings: Sequence[Finding] = ()) -> bytes:
    survey, places = result.survey, _places(result)
    summary = {
        **_about_survey(result),
        "station": survey.station.name,
        "frequency_hz": survey.station.frequency_hz,
        "instruments": survey.kit.instruments,
        "threshold_dbuv_m": survey.interference.threshold_dbuv_m,
        "threshold_source": survey.interference.threshold_source,
        "notes": _value(survey.notes),
        "product_version": survey.product_version,
    }
    return to_xlsx(
        [
            Sheet("Summary", ("key", "value"), list(summary.items())),
            _sheet("Zones", result.zones, _ZONE),
            _sheet("Places", places, _PLACE),
            _sheet("Interference", findings, _FINDING),
            _departures(result, findings),
            _sheet("E_med", survey.emed.terms, ("symbol", "name", "value_db")),
            _files((*survey.files, *result.files, *(file for place in places for file in place.files))),
        ]
    )


def _standing(verdict: Verdict) -> dict[str, Value]:
    """On every row of the CSV, so that no row read alone suggests more than the plan proves."""
    return {
        "equipment": verdict.equipment.get("name"),
        "regulation": verdict.regulation.id,
        "decision_rule": verdict.decision_rule,
        "conformant": verdict.conformant,
        "simulated": verdict_is_simulated(verdict),
    }


def _about_survey(result: SurveyResult) -> dict[str, Value]:
    survey = result.survey
    return {"survey": survey.name, "emed_dbuv_m": result.emed_dbuv_m, "simulated": survey_is_simulated(survey)}


def _results(verdict: Verdict, constants: Mapping[str, Value]) -> Sheet:
    rows = [[*_row(result, _RESULT), *constants.values(), *_caveats(result)] for result in verdict.results]
    others = [dict(item) | {"outcome": "missing", "notes": item.text} for item in verdict.missing]
    others += [
        {"test": one.test, "condition": {"number": str(one.number)}, "outcome": "withdrawn", "notes": one.withdrawn}
        for one in withdrawn_measurements(verdict)
    ]
    for values in others:
        rows.append([*(_value(values.get(key)) for key in _RESULT), *constants.values(), *(None for _ in _CAVEATS)])
    return Sheet("Results", (*_RESULT, *constants, *_CAVEATS), rows)


def _caveats(result: Result) -> list[Value]:
    faults = tuple(f"{fault.reason} {fault.cure}" for fault in result.faults)
    return [_value(result.assumes), *_bound(result), _value(faults)]


def _bound(figures: Result | Emission) -> list[Value]:
    margin_bound = {"≤": "upper", "≥": "lower"}.get(margin_sign(figures)) if figures.margin is not None else None
    return [bound_of(figures), figures.reading, margin_bound]


def _departures(result: SurveyResult, findings: Sequence[Finding]) -> Sheet:
    found = gathered((*result.departures, *(each for finding in findings for each in finding.own_departures)))
    rows = [
        (each.kind, each.signal, each.places or None, "; ".join(each.zones), each.text, each.cure) for each in found
    ]
    return Sheet("Departures", ("kind", "signal", "places", "zones", "text", "cure"), rows)


def _places(result: SurveyResult) -> list[PlaceResult]:
    zones = (*result.zones, *result.interferer_only_zones)
    return [place for zone in zones for place in (*zone.places, *zone.interferer_places)]


def _files(files: Iterable[FileHash]) -> Sheet:
    return _sheet("Files", dict.fromkeys(files), ("name", "sha256"))


def _sheet(name: str, models: Iterable[BaseModel], keys: Sequence[str]) -> Sheet:
    return Sheet(name, keys, [_row(model, keys) for model in models])


def _with_columns(sheet: Sheet, constants: Mapping[str, Value]) -> Sheet:
    return Sheet(sheet.name, (*sheet.header, *constants), [(*row, *constants.values()) for row in sheet.rows])


def _row(model: BaseModel, keys: Sequence[str]) -> list[Value]:
    return [_value(getattr(model, key)) for key in keys]


def _value(value: Value | date | tuple[str, ...] | dict[str, str]) -> Value:
    if isinstance(value, dict):
        return "; ".join(f"{key} = {text}" for key, text in value.items()) or None
    if isinstance(value, tuple):
        return " ".join(value) or None
    return value.isoformat() if isinstance(value, date) else value
