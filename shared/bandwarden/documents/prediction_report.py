"""Predicted coverage and its comparison with measurements: as documents of their own, and as a part of a protocol."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from bandwarden.cases import Case
from bandwarden.documents import wording
from bandwarden.documents.blocks import Column, Document
from bandwarden.documents.map_background import captioned
from bandwarden.documents.prediction_map import agreement_svg, coverage_svg
from bandwarden.documents.translation import Translator
from bandwarden.documents.typesetting import typeset
from bandwarden.documents.wording import FIELD, coordinates, distance, number, yes_or_no
from bandwarden.documents.zone_section import bounded
from bandwarden.geography.line_files import Line
from bandwarden.geography.map_features import Feature
from bandwarden.predictions import MODEL, BorderPrediction, ComparedPoint, Comparison, CoverageMap
from bandwarden.terrain.ground import Terrain

_MOST_ROWS = 1000


class SurveyPrediction(NamedTuple):
    comparison: Comparison | str
    """Or why there is none."""
    terrain: Terrain
    border: Sequence[Line] = ()


def render_coverage_report(
    maps: Iterable[CoverageMap], terrain: Terrain, border: Sequence[Line], skipped: Sequence[str], language: str = "en"
) -> bytes:
    """The PDF. `skipped` is read after the last map."""
    t = Translator(language)
    document = _opened(Document(t, t("Predicted coverage"), MODEL), terrain.is_simulated)
    for coverage in maps:
        _add_station_heading(document, coverage)
        _add_coverage(document, coverage, coverage_svg(t, coverage, terrain, border))
    document.bullets(map(t.sentence, skipped), t("Stations with no prediction"))
    return typeset(document, None, None)


def render_comparison_report(
    name: str,
    comparisons: Sequence[Comparison],
    terrain: Terrain,
    border: Sequence[Line] = (),
    language: str = "en",
    simulated: bool = False,
    zones: Sequence[Feature] = (),
) -> bytes:
    t = Translator(language)
    document = _opened(Document(t, t("Measured against predicted"), name), terrain.is_simulated)
    if simulated:
        wording.mark_simulated(document)
    for comparison in comparisons:
        _add_station_heading(document, comparison.coverage)
        _add_comparison(document, comparison, terrain, border, zones)
    return typeset(document, None, None)


def add_prediction(document: Document, prediction: SurveyPrediction, zones: Sequence[Feature]) -> None:
    """The protocol's own section."""
    t = document.t
    document.heading(t("Predicted coverage"))
    if isinstance(prediction.comparison, str):
        document.paragraph(f"{t('No prediction could be made.')} {t.sentence(prediction.comparison)}")
    else:
        _add_comparison(document, prediction.comparison, prediction.terrain, prediction.border, zones)


def _add_comparison(
    document: Document, comparison: Comparison, terrain: Terrain, border: Sequence[Line], zones: Sequence[Feature]
) -> None:
    t, agreement, edge = document.t, comparison.agreement, comparison.redrawn
    _add_coverage(
        document, comparison.coverage, coverage_svg(t, comparison.coverage, terrain, border, zones, comparison)
    )
    document.heading(t("Measured against predicted"), 2)
    if agreement:
        document.facts(
            [
                (t("Zones compared") if agreement.over == "zones" else t("Places compared"), str(agreement.count)),
                (t("Bias (measured less predicted)"), number(agreement.bias_db, "dB", signed=True)),
                (t("Spread (standard deviation)"), number(agreement.spread_db, "dB")),
                (t("Correlation"), t.figures(number(agreement.correlation, "", 2))),
                (t("Covered area with the bias"), edge and _area(edge.area_km2)),
                (
                    t("With the spread taken off, and added"),
                    edge and f"{_area(edge.inner_km2)} – {_area(edge.outer_km2)}",
                ),
            ]
        )
    document.bullets(map(t.sentence, comparison.notes))
    if any(place.predicted_dbuv_m is not None for place in comparison.places):
        document.figure(agreement_svg(t, comparison), t("Measured against predicted"))
    _add_points(document, t("Zone"), comparison.zones)
    _add_points(document, t("Place"), comparison.places)


def add_candidate_fields(document: Document, case: Case) -> None:
    t = document.t
    columns = [
        Column(t("Station"), 2),
        Column(t("Zone"), 2),
        Column(t("Measured field, dBµV/m"), numeric=True),
        Column(t("Predicted field, dBµV/m"), numeric=True),
        Column(t("Difference, dB"), numeric=True),
    ]
    rows = (
        (candidate.name, each.zone, bounded(each.measured_dbuv_m, each.upper_bound_only),
         number(each.predicted_dbuv_m), bounded(each.error_db, each.upper_bound_only))
        for candidate in case.candidates
        for each in candidate.fields
    )  # fmt: skip
    document.table(columns, rows, t("The field of each candidate, as predicted at each zone"), compact=True)
    document.bullets(map(t.sentence, case.prediction_notes))


def _opened(document: Document, is_simulated: bool) -> Document:
    document.stamps += [document.t("Prediction"), *[document.t("Simulated terrain")] * is_simulated]
    return document


def _add_station_heading(document: Document, coverage: CoverageMap) -> None:
    station = coverage.summary.station
    document.heading(f"{station.name}, {wording.channel(document.t, station.frequency_hz, station.channel)}")


def _add_coverage(document: Document, coverage: CoverageMap, svg: bytes) -> None:
    t, summary, station = document.t, coverage.summary, coverage.summary.station
    document.figure(svg, captioned(t, t("A prediction by {model}, not a measurement.", model=MODEL)))
    document.facts(
        [
            (t("Position (WGS84)"), coordinates(station.latitude_deg, station.longitude_deg)),
            (t("Effective radiated power"), None if station.erp_dbm is None else number(station.erp_dbm - 30, "dBW")),
            (t("Transmitting antenna height"), number(station.antenna_height_m, "m", 0)),
            ("E_med", number(summary.emed_dbuv_m, FIELD)),
            (t("Predicted area at E_med or more"), _area(summary.covered_km2)),
            (t("Lost to co-channel stations"), _area(summary.lost_km2) if summary.interferers else None),
            (t("Co-channel stations"), ", ".join(summary.interferers)),
            (t("Terrain not known"), _area(summary.unknown_km2) if summary.unknown_km2 else None),
            (t("Farthest covered point"), distance(summary.farthest_km * 1e3)),
        ]
    )
    if summary.border:
        _add_border(document, summary.border)
    document.bullets(map(t.sentence, (*summary.assumptions, *summary.notes)), t("The model and its assumptions"))


def _add_border(document: Document, border: BorderPrediction) -> None:
    t = document.t
    document.paragraph(
        t(
            "Of {checked} of border, {over} is predicted to be over {threshold} for {time} % of the time.",
            checked=number(border.checked_km, "km"),
            over=number(border.over_km, "km"),
            threshold=f"{number(border.threshold_dbuv_m, FIELD)} ({t.sentence(border.threshold_name)})",
            time=t.figures(f"{border.time_percent:g}"),
        )
    )
    columns = [
        Column(t("Border line")),
        Column(t("Along the line, km"), numeric=True),
        Column(f"{t('Highest field')}\n{FIELD}", numeric=True),
        Column(t("Position (WGS84)"), 0),
    ]
    rows = (
        (
            each.line,
            f"{each.start_km:.1f}–{each.end_km:.1f}",
            number(each.highest_dbuv_m),
            coordinates(*each.highest_at),
        )
        for each in border.stretches
    )
    document.table(columns, rows)


def _add_points(document: Document, kind: str, points: Sequence[ComparedPoint]) -> None:
    t = document.t
    columns = [
        Column(kind, 2),
        Column(t("Distance"), numeric=True),
        Column(t("In line of sight")),
        Column(t("Measured field, dBµV/m"), numeric=True),
        Column(t("Predicted field, dBµV/m"), numeric=True),
        Column(t("Difference, dB"), numeric=True),
    ]
    rows = (
        (
            ", ".join(filter(None, (point.zone, point.name))),
            distance(point.distance_km * 1e3),
            yes_or_no(t, point.line_of_sight),
            bounded(point.measured_dbuv_m, point.upper_bound_only),
            number(point.predicted_dbuv_m),
            bounded(point.difference_db, point.upper_bound_only),
        )
        for point in points[:_MOST_ROWS]
    )
    document.table(columns, rows, compact=True)
    if len(points) > _MOST_ROWS:
        document.paragraph(t("These are the first {count} rows. The exports hold them all.", count=_MOST_ROWS))


def _area(area_km2: float) -> str:
    return number(area_km2, "km²", 0 if area_km2 >= 100 else 1)
