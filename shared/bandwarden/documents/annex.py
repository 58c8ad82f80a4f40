"""The test report's annex, in small type: each measurement's settings and each file's hash, once."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence

from bandwarden.documents import wording
from bandwarden.documents.blocks import Column, Document, Styled
from bandwarden.documents.plan_keys import in_line
from bandwarden.documents.translation import Translator
from bandwarden.verdicts import MeasurementRecord, Verdict


def add_annex(document: Document, verdict: Verdict) -> None:
    t, regulation = document.t, verdict.regulation
    document.heading(t("Annex: measurements and files"))
    columns = [Column(t("No."), 0), Column(t("As recorded in the plan and its files"))]
    by_test: dict[str, list[MeasurementRecord]] = defaultdict(list)
    for record in verdict.measurements:
        if record.withdrawn is None:
            by_test[record.test].append(record)
    titles = {result.test: result.title for result in verdict.results}
    rows = (row for test, own in by_test.items() for row in _rows(t, t.sentence(titles.get(test) or test), own))
    document.table(columns, rows, t("Measurements"), compact=True)
    document.label(t("Evidence"))
    document.facts(
        [
            (t("Evaluated by"), f"Bandwarden {verdict.product_version}"),
            (t("Regulation pack and version"), f"{regulation.id}, {regulation.version}"),
            (t("SHA-256 of the pack"), Styled(regulation.sha256, "hash")),
        ]
    )
    wording.add_hashes(document, (verdict.plan, *verdict.files))


def _rows(t: Translator, title: str, records: Sequence[MeasurementRecord]) -> Iterator[tuple[str, str]]:
    """What all of a test's measurements share stands once, above them."""
    first, *others = records
    shared = {key: value for key, value in first.settings.items() if all(o.settings.get(key) == value for o in others)}
    if not others:
        yield str(first.number), _one_line(f"{title}. {in_line(t, shared)}")
        return
    yield "", _one_line(f"{title}. {t('In each')}: {in_line(t, shared)}" if shared else title)
    for record in records:
        own = {key: value for key, value in record.settings.items() if key not in shared}
        yield str(record.number), _one_line(in_line(t, own))


def _one_line(text: str) -> str:
    return text.replace(":\n", ": ").replace("\n", " | ")
