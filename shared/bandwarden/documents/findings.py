"""Departures from the method and interference findings, as the protocol and the report both show them."""

from __future__ import annotations

from collections.abc import Sequence

from bandwarden.cases import Finding
from bandwarden.documents.blocks import Cell, Column, Document
from bandwarden.documents.translation import Translator
from bandwarden.documents.wording import FIELD, frequency, moment, number, status
from bandwarden.documents.zone_section import bounded
from bandwarden.sentences.survey_departures import Departure


def add_departures(document: Document, departures: Sequence[Departure]) -> None:
    """For the first page: they bear on the outcome."""
    t = document.t
    document.bullets((departure.sentence(t.sentence) for departure in departures), t("Departures from the method"))


def add_findings(document: Document, findings: Sequence[Finding]) -> None:
    t = document.t
    columns = [
        Column(t("Zone")),
        Column(t("Finding"), 0),
        Column(t("Frequency"), 0, numeric=True),
        Column(f"{t('Field')}\n{FIELD}", 0, numeric=True),
        Column(f"{t('Threshold')}\n{FIELD}", 0, numeric=True),
        Column(t("Azimuth"), 0, numeric=True),
        Column(t("Valid places"), 0.7, numeric=True),
        Column(t("Time"), 0),
    ]
    document.table(columns, (_row(t, finding) for finding in findings))
    if names := dict.fromkeys(t.sentence(finding.threshold_name) for finding in findings if finding.threshold_name):
        document.paragraph(t("Threshold used: {names}.", names="; ".join(names)))
    _add_effects(document, findings)
    document.bullets((f"{f.zone}: {t.sentence(note)}" for f in findings for note in f.notes), t("Notes"))


def _row(t: Translator, finding: Finding) -> tuple[Cell, ...]:
    times = (finding.measured.start, finding.measured.end) if finding.measured else ()
    return (
        finding.zone,
        status(t, finding.status),
        frequency(finding.frequency_hz),
        bounded(finding.field_dbuv_m, finding.upper_bound_only),
        number(finding.threshold_dbuv_m),
        number(finding.bearing_deg, "°"),
        str(finding.valid_places) if finding.source == "survey" else "",
        " –\n".join(dict.fromkeys(map(moment, times))),
    )


def _add_effects(document: Document, findings: Sequence[Finding]) -> None:
    t = document.t
    titles = (
        f"{t('Wanted field')}\n{FIELD}",
        f"{t('Protection ratio')}\ndB",
        f"{t('Antenna discrimination')}\ndB",
        f"{t('Nuisance field')}\n{FIELD}",
        f"E_med\n{FIELD}",
        f"{t('Usable field')}\n{FIELD}",
    )
    rows = []
    for finding in findings:
        if effect := finding.effect:
            values = (
                bounded(finding.wanted_field_dbuv_m, finding.wanted_upper_bound_only),
                number(effect.protection_ratio_db),
                number(effect.discrimination_db),
                bounded(effect.nuisance_dbuv_m, finding.upper_bound_only),
                number(effect.emed_dbuv_m),
                bounded(effect.usable_dbuv_m, finding.upper_bound_only),
            )
            rows.append((finding.zone, *values))
    columns = [Column(t("Zone")), *(Column(title, numeric=True) for title in titles)]
    document.table(columns, rows, t("Effect on viewers"))
