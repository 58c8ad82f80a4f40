"""The interference report: a letter with the seven mandatory items, and then the evidence for it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from bandwarden.cases import Case, Finding, ItemName
from bandwarden.documents import interference_letter, wording
from bandwarden.documents.blocks import Cell, Column, Document, Styled
from bandwarden.documents.findings import add_departures, add_findings
from bandwarden.documents.map_background import captioned
from bandwarden.documents.map_plot import map_svg
from bandwarden.documents.prediction_report import add_candidate_fields
from bandwarden.documents.translation import Translator
from bandwarden.documents.typesetting import typeset
from bandwarden.documents.wording import FIELD, coordinates, distance, moment, number, yes_or_no
from bandwarden.documents.zone_section import bounded
from bandwarden.files import FileHash
from bandwarden.geography.map_features import Feature, case_features
from bandwarden.letters import Grounds, Letter

# A station that the bearings rule out may be far away, and would shrink the rest of the map to a dot.
_CANDIDATES_ON_THE_MAP = 5


def render_interference_report(
    case: Case,
    language: str = "en",
    lab_name: str | None = None,
    logo: bytes | None = None,
    files: Sequence[FileHash] = (),
    letter: Letter | None = None,
    grounds: Mapping[str, Grounds] | None = None,
) -> bytes:
    """The PDF. `logo` is a PNG or JPEG picture, and `files` the originals that the case rests on.

    `grounds`, by the key of each finding, give the spectra, the station's data and its administration.
    """
    t, letter, grounds = Translator(language), letter or Letter(), grounds or {}
    subject = t("Case {id}: {channel}", id=case.id, channel=wording.channel(t, case.frequency_hz, case.channel))
    document = Document(t, t("Interference report"), subject)
    interference_letter.add_parties(document, case, letter, grounds)
    _add_standing(document, case)
    interference_letter.add_complaint(document, case, letter)
    add_departures(document, case.departures)
    _add_mandatory_items(document, case)
    document.signatures((t("Prepared by"), None), (t("Approved by"), letter.signer))
    document.page_break()
    interference_letter.add_stations(document, grounds)
    document.heading(t("Findings"))
    add_findings(document, case.findings)
    interference_letter.add_times(document, case.findings)
    interference_letter.add_spectra(document, case, grounds)
    _add_bearings(document, case)
    _add_candidates(document, case)
    _add_history(document, case)
    _add_evidence(document, case.findings, files)
    return typeset(document, lab_name, logo)


def _item_names(t: Translator) -> dict[ItemName, str]:
    return {
        "channel": t("Channel that suffers interference"),
        "position": t("Position (WGS84)"),
        "altitude": t("Height above sea level"),
        "interfering-field": t("Interfering field strength"),
        "wanted-field": t("Wanted field strength"),
        "azimuth": t("Azimuth of the strongest interference"),
        "instruments": t("Instruments used"),
    }


def _add_standing(document: Document, case: Case) -> None:
    t = document.t
    if case.draft:
        document.stamps.append(t("Draft"))
        items = "; ".join(_item_names(t)[name] for name in case.missing)
        document.banner(
            "open", t("Draft"), t("Not to be sent until these mandatory items are given: {items}.", items=items)
        )
    if case.state == "merged":
        text = t("This case was merged into case {id}, whose report replaces this one.", id=case.merged_into)
        document.banner("neutral", t("Case merged"), text)
    elif case.state == "withdrawn":
        document.banner("neutral", t("Case withdrawn"), t("Later measurements show no interference."))
    elif case.status == "confirmed":
        document.banner("bad", t("Interference confirmed"), t("The measured interfering field is over the threshold."))
    else:
        text = t("The measurements do not confirm interference. The findings below say why.")
        document.banner("open", t("Interference not confirmed"), text)
    if case.simulated:
        wording.mark_simulated(document)


def _add_mandatory_items(document: Document, case: Case) -> None:
    t, items = document.t, case.items
    values: dict[ItemName, str] = {
        "channel": wording.channel(t, items.frequency_hz, items.channel),
        "position": coordinates(items.latitude_deg, items.longitude_deg),
        "altitude": number(items.altitude_m, "m", 0),
        "interfering-field": bounded(items.interfering_field_dbuv_m, items.interfering_upper_bound_only, FIELD),
        "wanted-field": bounded(items.wanted_field_dbuv_m, items.wanted_upper_bound_only, FIELD),
        "azimuth": number(items.azimuth_deg, "°"),
        "instruments": items.instruments or "",
    }
    document.heading(t("Mandatory items"))
    document.paragraph(t("The seven items of §12 of the RCC method, as measured at {zone}.", zone=items.zone))
    document.facts(
        (f"{index}. {title}", Styled(t("Missing"), "open") if name in case.missing else values[name])
        for index, (name, title) in enumerate(_item_names(t).items(), 1)
    )


def _is_on_the_map(feature: Feature) -> bool:
    if feature.kind != "candidate":
        return True
    rank = feature.properties["rank"]
    return rank == 1 or (feature.properties["fits_bearings"] is True and rank in range(_CANDIDATES_ON_THE_MAP + 1))


def _add_bearings(document: Document, case: Case) -> None:
    t, position = document.t, case.position
    document.heading(t("Bearings and position of the source"))
    if features := list(filter(_is_on_the_map, case_features(case))):
        caption = t("Measuring sites, bearings and the likeliest stations (WGS84).")
        document.figure(map_svg(t, features), captioned(t, caption))
    document.table(
        [
            Column(t("Zone")),
            Column(t("Position (WGS84)")),
            Column(t("True azimuth"), numeric=True),
            Column(t("Standard uncertainty"), numeric=True),
        ],
        (
            (b.zone, coordinates(b.latitude_deg, b.longitude_deg), number(b.bearing_deg, "°"), number(b.sigma_deg, "°"))
            for b in case.bearings
        ),
    )
    if position:
        document.facts(
            [
                (t("Crossing of the bearings"), coordinates(position.latitude_deg, position.longitude_deg)),
                (
                    t("Semi-axes of the ellipse"),
                    f"{distance(position.semi_major_m)} × {distance(position.semi_minor_m)}",
                ),
                (t("Azimuth of the major axis"), number(position.major_azimuth_deg, "°", 0)),
                (t("Confidence"), number(position.confidence_percent, "%", 0)),
            ]
        )
    else:
        document.paragraph(t("The bearings give no position."))
    document.bullets(map(t.sentence, case.notes), t("Notes"))


def _add_candidates(document: Document, case: Case) -> None:
    t = document.t
    document.heading(t("Candidate stations"))
    if not case.candidates:
        document.paragraph(t("No registered station on this channel is known."))
        return
    document.paragraph(t("Registered stations on this channel, the likeliest first. A rank is a lead, not proof."))
    columns = [
        Column(t("No."), 0),
        Column(t("Station"), 1.5),
        Column(t("Administration"), 0),
        Column(t("Position (WGS84)"), 0),
        Column(t("Distance"), 0, numeric=True),
        Column(t("Bearing error"), numeric=True),
        Column(t("Fits the bearings")),
        Column(t("Inside the ellipse")),
    ]
    rows = (
        (
            str(rank),
            candidate.name,
            candidate.administration or "",
            coordinates(candidate.latitude_deg, candidate.longitude_deg, "\n"),
            distance(candidate.distance_m),
            number(candidate.bearing_error_deg, "°"),
            yes_or_no(t, candidate.fits_bearings),
            yes_or_no(t, candidate.inside_ellipse),
        )
        for rank, candidate in enumerate(case.candidates, 1)
    )
    document.table(columns, rows)
    add_candidate_fields(document, case)


def _add_history(document: Document, case: Case) -> None:
    t = document.t
    states = {"open": t("Case open"), "reported": t("Case reported"), "resolved": t("Case resolved")}
    rows: list[tuple[Cell, ...]] = []
    for change in case.history:
        comment = change.comment or ""
        rows.append(
            (moment(change.time), states[change.state], change.by or "", comment if change.by else t.sentence(comment))
        )
    if rows:
        document.heading(t("History of the case"))
        columns = [Column(t("Time"), 0), Column(t("State")), Column(t("Changed by")), Column(t("Comment"), 2.5)]
        document.table(columns, rows)


def _add_evidence(document: Document, findings: Sequence[Finding], files: Sequence[FileHash]) -> None:
    t = document.t
    rows = [(finding.zone, Styled(" ".join(finding.cites), "hash")) for finding in findings if finding.cites]
    if rows or files:
        document.heading(t("Evidence"))
        document.table([Column(t("Zone")), Column(t("Records in the archive"), 4)], rows)
        wording.add_hashes(document, files)
