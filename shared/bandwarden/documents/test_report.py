"""The test report: the conclusion, what was tested and how, each result, a place to sign, and an annex."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterator

from bandwarden.documents import wording
from bandwarden.documents.annex import add_annex
from bandwarden.documents.blocks import Column, Document
from bandwarden.documents.first_page import add_conclusion, add_grounds
from bandwarden.documents.plan_keys import as_facts, in_line, key_label, title_of, value_text
from bandwarden.documents.result_section import (
    add_result,
    limit_text,
    margin_text,
    measured_text,
    result_status,
)
from bandwarden.documents.translation import Translator, capitalised
from bandwarden.documents.typesetting import typeset
from bandwarden.events.verdicts import PlanJudged
from bandwarden.sentences import showing
from bandwarden.verdicts import Plot, Result, Verdict

# The regulations require these of each measurement. One declaration may state them for all.
_SET_UP_KEYS = {"configuration": "configuration", "mode": "mode", "signal": "test_signals"}
# The whole name stands under the equipment, and must not crowd the first page.
_MOST_SUBJECT_CHARACTERS = 200


def render_test_report(
    judged: PlanJudged, language: str = "en", lab_name: str | None = None, logo: bytes | None = None
) -> bytes:
    """The PDF. `lab_name` and `logo` (PNG or JPEG) replace those of the plan's [lab]."""
    return typeset(_test_report(judged, language), *_letterhead(judged, lab_name, logo))


def render_test_report_docx(
    judged: PlanJudged, language: str = "en", lab_name: str | None = None, logo: bytes | None = None
) -> bytes:
    """The same report as a Word file."""
    from bandwarden.documents.word import as_word

    return as_word(_test_report(judged, language), *_letterhead(judged, lab_name, logo))


def _letterhead(judged: PlanJudged, lab_name: str | None, logo: bytes | None) -> tuple[str | None, bytes | None]:
    return lab_name or judged.verdict.lab.name, logo or (judged.logo.content if judged.logo else None)


def _test_report(judged: PlanJudged, language: str) -> Document:
    t, verdict = Translator(language), judged.verdict
    subject = " · ".join(filter(None, (verdict.lab.report_number, verdict.equipment.get("name") or verdict.plan.name)))
    if len(subject) > _MOST_SUBJECT_CHARACTERS:
        subject = f"{subject[:_MOST_SUBJECT_CHARACTERS]}…"
    document = Document(t, t("Test report"), subject)
    add_conclusion(document, verdict)
    _add_regulation(document, judged)
    add_grounds(document, verdict)
    _add_identification(document, verdict)
    _add_summary(document, verdict)
    _add_missing(document, verdict)
    _add_withdrawn(document, verdict)
    _add_set_up(document, verdict)
    _add_method(document, verdict)
    _add_results(document, judged)
    document.signatures((t("Tested by"), verdict.lab.engineer), (t("Approved by"), verdict.lab.approver))
    add_annex(document, verdict)
    return document


def _add_regulation(document: Document, judged: PlanJudged) -> None:
    t, regulation = document.t, judged.verdict.regulation
    own_pack = None if regulation.built_in else t("The user's own pack, not one of the built-in regulations")
    document.facts(
        [
            (t("Regulation"), regulation.titles.get(t.language, regulation.title)),
            (t("Source of the limits"), own_pack),
            (t("Latest measurement"), wording.moment(judged.time)),
        ]
    )


def _add_identification(document: Document, verdict: Verdict) -> None:
    t, lab = document.t, verdict.lab
    facts = [
        (t("Report number"), lab.report_number),
        (t("Customer"), lab.customer),
        (t("Laboratory's address"), lab.address),
        (t("Accreditation"), lab.accreditation),
    ]
    if any(value for _, value in facts):
        document.heading(t("Laboratory and customer"))
        document.facts(facts)
    document.heading(t("Equipment under test"))
    document.facts(as_facts(t, verdict.equipment) or [(t("Name"), t("not stated"))])


def _add_summary(document: Document, verdict: Verdict) -> None:
    t = document.t
    columns = [
        Column(t("Clause"), 0.7),
        Column(t("Test"), 2),
        Column(t("Measured"), 0, numeric=True),
        Column(t("Limit"), 0, numeric=True),
        Column(t("Margin"), 0, numeric=True),
        Column(t("Result"), 0),
    ]
    rows = [
        (
            t.sentence(result.clause).replace(", ", ",\n", 1),
            "\n".join(filter(None, (title_of(t, result), in_line(t, result.condition)))),
            measured_text(t, result),
            limit_text(result),
            margin_text(result, result.unit),
            result_status(t, result),
        )
        for result in _by_clause(verdict)
    ]
    if rows:
        document.heading(t("Summary by clause"))
        document.table(columns, rows)


def _add_missing(document: Document, verdict: Verdict) -> None:
    t = document.t
    document.heading(t("What is missing"))
    if verdict.missing:
        document.paragraph(t("The regulation requires these, and the plan lacks them:"))
        document.bullets(t.sentence(item.text) for item in verdict.missing)
    else:
        document.paragraph(t("The plan holds every measurement that the regulation requires."))


def _add_withdrawn(document: Document, verdict: Verdict) -> None:
    t = document.t
    rows = []
    for record in showing.withdrawn_measurements(verdict):
        settings = {key: value for key, value in record.settings.items() if key != "withdrawn"}
        rows.append((str(record.number), record.test, record.withdrawn or "", in_line(t, settings)))
    if rows:
        document.heading(t("Withdrawn measurements"))
        document.paragraph(t("The plan withdraws these, and no result rests on them."))
        recorded = Column(t("As recorded in the plan and its files"), 1.3)
        document.table([Column(t("No."), 0), Column(t("Test"), 0.6), Column(t("Cause")), recorded], rows)


def _add_set_up(document: Document, verdict: Verdict) -> None:
    t = document.t
    used = [
        (t("Temperatures used"), _values_used(t, verdict, "temperature", verdict.conditions.get("temperature"))),
        (t("Supplies used"), _values_used(t, verdict, "supply", verdict.equipment.get("supply_voltage"))),
    ]
    for title, facts in (
        (t("Maker's declarations"), as_facts(t, verdict.declarations)),
        (t("Test conditions"), as_facts(t, verdict.conditions) + [fact for fact in used if fact[1]]),
    ):
        document.heading(title)
        document.facts(facts)
        if not facts:
            document.paragraph(t("The plan records none."))
    document.bullets(_set_up_not_stated(t, verdict))
    document.heading(t("Instruments used"))
    document.table(
        [Column(t("Instrument"), 2), Column(t("Serial number")), Column(t("Calibration valid until"))],
        (
            (one.name, one.serial or t("not stated"), one.calibrated_until or t("not stated"))
            for one in verdict.instruments
        ),
    )
    if not verdict.instruments:
        document.paragraph(t("The plan records none."))


def _set_up_not_stated(t: Translator, verdict: Verdict) -> Iterator[str]:
    for_all, total = verdict.declarations.keys() | verdict.conditions.keys(), len(verdict.measurements)
    for key, declaration in _SET_UP_KEYS.items():
        count = sum(key not in record.settings for record in verdict.measurements)
        if count and not for_all & {key, declaration}:
            item = capitalised(key_label(t, key))
            yield t(
                "{item}: not stated in {count} of the measurements ({total} in all).",
                item=item,
                count=count,
                total=total,
            )


def _values_used(t: Translator, verdict: Verdict, key: str, normal: str | None) -> str:
    """Empty if no measurement names its own. A result's condition has the voltage where a measurement says "low"."""
    own = {record.number: record.settings for record in verdict.measurements}
    tables = [own.get(number, {}) | result.condition for result in verdict.results for number in result.measurements]
    if not any(key in table for table in tables):
        return ""
    values = (table.get(key, normal or t.term("normal")) for table in tables)
    return "; ".join(dict.fromkeys(value_text(t, key, value) for value in values))


def _add_method(document: Document, verdict: Verdict) -> None:
    t = document.t
    document.heading(t("Bounds and uncertainty"))
    document.paragraph(
        t(
            "Each reading gives a lower and an upper bound on the quantity that the limit is stated for. A result"
            " passes when every upper bound meets the limit over the whole required range, fails when a lower bound is"
            " outside it, and is otherwise inconclusive. A margin is positive on the good side. Each result gives its"
            " expanded uncertainty where the plan states one."
        )
    )
    document.paragraph(
        t(
            "A measured value or a margin with ≤ or ≥ is a bound: the data proves only that much. Where the reading"
            " differs from its bound, both are given."
        )
    )
    if verdict.rulings:
        document.heading(t("Rulings on the regulation's text"))
        document.paragraph(
            t("The text is misprinted or silent on these points, and the results rest on these readings:")
        )
        document.bullets(map(t.sentence, verdict.rulings))


def _add_results(document: Document, judged: PlanJudged) -> None:
    verdict = judged.verdict
    if not verdict.results:
        return
    plots: dict[int, list[Plot]] = defaultdict(list)
    for plot in judged.plots:
        plots[id(verdict.results[plot.result])].append(plot)
    records = {record.number: record for record in verdict.measurements}
    document.heading(document.t("Results"))
    for result in _by_clause(verdict):
        add_result(document, result, plots[id(result)], records)


def _by_clause(verdict: Verdict) -> list[Result]:
    return sorted(verdict.results, key=lambda result: [int(part) for part in re.findall(r"[0-9]{1,9}", result.clause)])
