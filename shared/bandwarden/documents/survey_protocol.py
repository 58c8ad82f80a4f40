"""The survey protocol: the station and kit, the terms of E_med, a map of the zones, and every place."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Sequence

from bandwarden.cases import Finding
from bandwarden.documents import wording
from bandwarden.documents.blocks import Column, Document
from bandwarden.documents.findings import add_departures, add_findings
from bandwarden.documents.map_background import captioned
from bandwarden.documents.map_plot import map_svg
from bandwarden.documents.plan_keys import value_text
from bandwarden.documents.prediction_report import SurveyPrediction, add_prediction
from bandwarden.documents.translation import Translator, capitalised
from bandwarden.documents.typesetting import typeset
from bandwarden.documents.wording import FIELD, coordinates, frequency, number, status
from bandwarden.documents.zone_section import add_zone, bounded
from bandwarden.geography.geodesy import course
from bandwarden.geography.map_features import Feature, zone_features
from bandwarden.sentences.simulated import survey_is_simulated
from bandwarden.sentences.survey_departures import gathered
from bandwarden.survey_context import SurveyContext
from bandwarden.survey_results import SurveyResult


def render_survey_protocol(
    result: SurveyResult,
    language: str = "en",
    lab_name: str | None = None,
    logo: bytes | None = None,
    findings: Sequence[Finding] = (),
    on_progress: Callable[[int, int], None] | None = None,
    prediction: SurveyPrediction | None = None,
) -> bytes:
    """The PDF. `logo` is a PNG or JPEG picture, and `findings` what the interferer's places showed.

    `on_progress` is told how many of how many zones are drawn.
    """
    t, survey = Translator(language), result.survey
    zones = (*result.zones, *result.interferer_only_zones)
    document = Document(t, t("Field-strength survey protocol"), survey.name)
    if survey_is_simulated(survey):
        wording.mark_simulated(document)
    _add_outcome(document, result, findings)
    _add_coverage(document, result)
    _add_station_and_kit(document, survey)
    _add_emed(document, survey)
    if findings:
        document.heading(t("Interference"))
        add_findings(document, findings)
    if prediction:
        add_prediction(
            document, prediction, [each for each in zone_features(survey, result.zones) if each.kind == "zone"]
        )
    document.heading(t("Places, zone by zone"))
    document.paragraph(
        t(
            "E is the median field over a place's sweeps, σ the spread of its spectrum, and E_norm the field normalised"
            " to a Rayleigh channel. The margin is E_norm − E_med. The sign ≤ marks an upper bound: no signal stood"
            " over the noise, or the sweeps are peak or max-hold."
        )
    )
    for done, zone in enumerate(zones, 1):
        add_zone(document, zone)
        if on_progress:
            on_progress(done, len(zones))
    document.heading(t("Evidence"))
    document.facts([(t("Evaluated by"), f"Bandwarden {survey.product_version}")])
    of_places = (file for zone in zones for place in (*zone.places, *zone.interferer_places) for file in place.files)
    wording.add_hashes(document, (*survey.files, *result.files, *of_places))
    document.signatures((t("Measured by"), survey.operator), (t("Approved by"), None))
    return typeset(document, lab_name, logo)


def _add_outcome(document: Document, result: SurveyResult, findings: Sequence[Finding]) -> None:
    t, counts = document.t, Counter(zone.status for zone in result.zones)
    document.heading(t("Result"))
    document.paragraph(
        t(
            "Small zones covered: {covered}; not covered: {not_covered}; undetermined: {undetermined}. E_med: {emed}.",
            covered=counts["covered"],
            not_covered=counts["not-covered"],
            undetermined=counts["undetermined"],
            emed=number(result.emed_dbuv_m, FIELD),
        )
        if result.zones
        else t("The wanted signal was not measured.")
    )
    if found := Counter(finding.status for finding in findings):
        criterion = result.survey.interference
        document.paragraph(
            t(
                "Zones with interference confirmed: {confirmed}; suspected: {suspected}; below the threshold: {below};"
                " undetermined: {undetermined}. Threshold: {threshold}.",
                confirmed=found["confirmed"],
                suspected=found["suspected"],
                below=found["below-threshold"],
                undetermined=found["undetermined"],
                threshold=f"{number(criterion.threshold_dbuv_m, FIELD)} ({t.sentence(criterion.threshold_source)})",
            )
        )
    of_findings = (departure for finding in findings for departure in finding.own_departures)
    add_departures(document, gathered((*result.departures, *of_findings)))


def _add_coverage(document: Document, result: SurveyResult) -> None:
    t = document.t
    if not result.zones:
        return
    document.heading(t("Coverage"))
    columns = [
        Column(t("Zone"), 1.3),
        Column(t("Result"), 0),
        Column(t("Position (WGS84)"), 0),
        Column(t("Distance"), 0, numeric=True),
        Column(f"E\n{FIELD}", 0, numeric=True),
        Column(f"E_norm\n{FIELD}", 0, numeric=True),
        Column(t("Places covered / valid"), numeric=True),
    ]
    rows = (
        (
            zone.name,
            status(t, zone.status),
            coordinates(zone.latitude_deg, zone.longitude_deg),
            wording.distance(zone.station_distance_m),
            bounded(zone.field_dbuv_m, zone.upper_bound_only),
            bounded(zone.normalised_dbuv_m, zone.upper_bound_only),
            f"{zone.covered_places} / {zone.valid_places}",
        )
        for zone in result.zones
    )
    document.table(columns, rows)
    document.paragraph(
        t(
            "Decision rule: a place is covered when its normalised field is at least E_med, with no guard band. The"
            " majority of at least 10 valid places decides a zone."
        )
    )
    features = [feature for feature in zone_features(result.survey, result.zones) if feature.kind != "place"]
    document.figure(map_svg(t, features), captioned(t, t("The station and the small zones (WGS84).")))
    if _is_crowded(features):
        document.figure(map_svg(t, features[1:]), t("The small zones at a larger scale."))


def _is_crowded(features: Sequence[Feature]) -> bool:
    """Whether the zones would overlap on a map that also holds the station, which is the first feature."""
    station, *zones = (feature.positions[0] for feature in features)
    if len(zones) < 2:
        return False
    return max(course(zones[0], zone).distance_m for zone in zones) < course(zones[0], station).distance_m / 2


def _add_station_and_kit(document: Document, survey: SurveyContext) -> None:
    t, station, kit, criterion = document.t, survey.station, survey.kit, survey.interference
    not_stated = t("not stated")
    document.heading(t("Station and measuring kit"))
    document.facts(
        [
            (t("Method"), t("RCC method for measuring DVB-T/T2 field strength")),
            (t("Administration"), survey.administration),
            (t("Measured by"), survey.operator),
            (t("Wanted station"), ", ".join(filter(None, (station.name, station.administration)))),
            (t("Position (WGS84)"), coordinates(station.latitude_deg, station.longitude_deg)),
            (t("Frequency"), wording.channel(t, station.frequency_hz, station.channel)),
            (t("Mode"), station.mode),
            (t("Effective radiated power"), None if station.erp_dbm is None else number(station.erp_dbm - 30, "dBW")),
            (t("Polarisation"), t.sentence(station.polarisation or "")),
            (t("Transmitting antenna height"), number(station.antenna_height_m, "m", 0)),
            (t("Instruments used"), kit.instruments or not_stated),
            (t("Calibration valid until"), str(kit.calibrated_until or not_stated)),
            (t("Error of the kit"), number(kit.error_db, "dB") or not_stated),
            (t("Antenna factor and cable loss"), number(kit.correction_db, "dB/m")),
            (
                t("Detector and RBW"),
                ", ".join(filter(None, (value_text(t, "detector", kit.detector or ""), frequency(kit.rbw_hz)))),
            ),
            (t("Signal bandwidth"), frequency(survey.bandwidth_hz)),
            (t("Magnetic declination"), number(survey.declination_deg, "°", signed=True) or t("World Magnetic Model")),
            (
                t("Interference threshold"),
                f"{number(criterion.threshold_dbuv_m, FIELD)} ({t.sentence(criterion.threshold_source)})",
            ),
        ]
    )


def _add_emed(document: Document, survey: SurveyContext) -> None:
    t, emed, ratios = document.t, survey.emed, survey.carrier_to_noise
    document.heading(t("Minimum median field strength, E_med"))
    document.facts(
        [
            (t("Reception"), f"{emed.system.upper()}, {t.sentence(emed.reception)}"),
            (t("Share of locations"), f"{emed.locations_percent:g} %"),
            (
                t("C/N: Gauss, Rice, Rayleigh"),
                ", ".join(number(ratio, "dB") for ratio in (ratios.gauss_db, ratios.rice_db, ratios.rayleigh_db)),
            ),
        ]
    )
    terms = [(x.symbol, capitalised(t.sentence(x.name)), number(x.value_db, "dB", 2, signed=True)) for x in emed.terms]
    total = ("E_med", t("Sum of the terms"), number(emed.emed_dbuv_m, FIELD, 2))
    document.table([Column(t("Symbol"), 0), Column(t("Term")), Column(t("Value"), 0, numeric=True)], [*terms, total])
