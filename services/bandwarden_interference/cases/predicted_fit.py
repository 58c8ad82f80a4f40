"""How well a candidate's predicted field fits what each zone measured."""

from __future__ import annotations

from collections.abc import Sequence

from bandwarden.cases import Candidate, Finding, PredictedField
from bandwarden.geography.geodesy import Position
from bandwarden.predictions import FieldPredictor, FieldsAtZones
from bandwarden.stations import Station

_MOST_ZONES = 10
# Buildings, trees and unknown patterns only take signal away, so a low reading says less against a station.
_SIGMA_IF_HIGHER_DB, _SIGMA_IF_LOWER_DB = 8.0, 16.0
_CHI2_IF_UNKNOWN = 2.0
_FITS_NOTHING_DBUV_M = 1000.0


def with_predicted_fields(
    candidate: Candidate, station: Station, findings: Sequence[Finding], predictor: FieldPredictor
) -> tuple[Candidate, float]:
    """Also gives χ² over the strongest zones. Where nothing can be compared, a station counts as a middling fit."""
    measured = [
        (finding, Position(finding.latitude_deg, finding.longitude_deg), finding.field_dbuv_m)
        for finding in findings
        if finding.field_dbuv_m is not None and finding.latitude_deg is not None and finding.longitude_deg is not None
    ]
    measured = sorted(measured, key=lambda each: (each[0].upper_bound_only, -each[2], each[0].key))[:_MOST_ZONES]
    if not measured:
        return candidate, 0.0
    predicted, notes = predictor(station, tuple(position for _, position, _ in measured))
    fields = tuple(
        PredictedField(
            zone=finding.zone,
            measured_dbuv_m=field_dbuv_m,
            upper_bound_only=finding.upper_bound_only,
            # Rounded, so that copies of the service on unlike processors give the same case.
            predicted_dbuv_m=None if predicted_dbuv_m is None else round(predicted_dbuv_m, 1),
        )
        for (finding, _, field_dbuv_m), predicted_dbuv_m in zip(measured, predicted, strict=True)
    )
    errors_db = [each.error_db for each in fields if each.error_db is not None and not each.upper_bound_only]
    mean_db = sum(errors_db) / len(errors_db) if errors_db else None
    chi2 = sum(_CHI2_IF_UNKNOWN if station.erp_dbm is None else _chi2(each) for each in fields)
    return candidate.model_copy(update={"fields": fields, "field_error_db": mean_db, "prediction_notes": notes}), chi2


def recorded_predictor(candidates: Sequence[Candidate]) -> FieldPredictor | None:
    """Gives a case's own predictions again, where its terrain is not at hand. A station that it dropped fits worst."""
    recorded = {(each.name, each.latitude_deg, each.longitude_deg): each for each in candidates if each.fields}

    def predict(station: Station, zones: tuple[Position, ...]) -> FieldsAtZones:
        candidate = recorded.get((station.name, *station.position))
        if candidate is None or len(candidate.fields) != len(zones):
            return FieldsAtZones([_FITS_NOTHING_DBUV_M] * len(zones), ())
        return FieldsAtZones([each.predicted_dbuv_m for each in candidate.fields], candidate.prediction_notes)

    return predict if recorded else None


def _chi2(field: PredictedField) -> float:
    if field.error_db is None:
        return _CHI2_IF_UNKNOWN
    if field.error_db > 0:
        return 0.0 if field.upper_bound_only else (field.error_db / _SIGMA_IF_HIGHER_DB) ** 2
    return (field.error_db / _SIGMA_IF_LOWER_DB) ** 2
