"""One result of the test report: its figures, plots, worst points, open stretches and measurements."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from bandwarden.documents.blocks import Column, Document
from bandwarden.documents.plan_keys import in_line, key_label, title_of, value_text
from bandwarden.documents.result_plot import plot_svg
from bandwarden.documents.translation import Translator, capitalised
from bandwarden.documents.wording import frequency, number, status, unit_symbol
from bandwarden.verdicts import MeasurementRecord, Plot, Result

_SET_UP_KEYS = ("configuration", "mode", "signal")


def amount(value: float | None, unit: str | None, *, signed: bool = False) -> str:
    if value is None:
        return ""
    if unit == "s":
        return number(value * 1e3, "ms", 3, signed=signed)
    if unit == "Hz":
        return number(value, unit, 1, signed=signed)
    if unit and unit.startswith("dB"):
        return number(value, unit, 2, signed=signed)
    return f"{value:{'+' if signed else ''}.4g} {unit_symbol(unit or '')}".replace("-", "−").strip()


def add_result(
    document: Document, result: Result, plots: Sequence[Plot], records: Mapping[int, MeasurementRecord]
) -> None:
    t = document.t
    own_records = [records[number] for number in result.measurements if number in records]
    document.heading(f"{title_of(t, result)} ({t.sentence(result.clause)})", level=2)
    document.facts(
        [
            (t("Condition"), in_line(t, result.condition)),
            (t("Result"), status(t, result.outcome)),
            (t("Measured"), amount(result.measured, result.level_unit)),
            (t("Limit"), amount(result.limit, result.level_unit)),
            (t("Margin"), amount(result.margin, result.unit, signed=True)),
            (t("At the frequency"), frequency(result.frequency_hz)),
            (t("Expanded uncertainty"), amount(result.uncertainty, result.unit) or t("not stated")),
            (t("Configuration, mode and test signal"), _set_up(t, own_records)),
        ]
    )
    for plot in plots:
        caption = ": ".join(dict.fromkeys(filter(None, (title_of(t, result), t.sentence(plot.title)))))
        condition = f" ({in_line(t, result.condition)})" if result.condition else ""
        document.figure(plot_svg(t, plot, result), caption + condition)
    _add_worst_points(document, result)
    _add_open_stretches(document, result)
    document.bullets(map(t.sentence, result.notes), t("Notes"))
    add_measurements(document, own_records)


def add_measurements(document: Document, records: Sequence[MeasurementRecord]) -> None:
    t = document.t
    columns = [Column(t("No."), 0), Column(t("As recorded in the plan and its files"))]
    rows = ((str(record.number), in_line(t, record.settings) or record.test) for record in records)
    document.table(columns, rows, t("Measurements"))


def _set_up(t: Translator, records: Sequence[MeasurementRecord]) -> str:
    """The regulations require these three in the report, so one that the plan leaves out is shown as such."""
    if not any(key in record.settings for record in records for key in _SET_UP_KEYS):
        return t("not stated") if records else ""
    lines = []
    for key in _SET_UP_KEYS:
        values = dict.fromkeys(value_text(t, key, record.settings[key]) for record in records if key in record.settings)
        lines.append(f"{capitalised(key_label(t, key))}: {'; '.join(values) or t('not stated')}")
    return "\n".join(lines)


def _add_worst_points(document: Document, result: Result) -> None:
    t, unit = document.t, unit_symbol(result.level_unit or "")
    columns = [
        Column(t("No."), 0),
        Column(t("Frequency"), numeric=True),
        Column(f"{t('Measured')}, {unit}", numeric=True),
        Column(f"{t('Limit')}, {unit}", numeric=True),
        Column(f"{t('Margin')}, dB", 0.8, numeric=True),
        Column(t("The limit's detector and bandwidth"), 1.4),
        Column(t("Result"), 0),
    ]
    rows = (
        (
            str(rank),
            frequency(emission.frequency_hz),
            number(emission.measured, decimals=2),
            number(emission.limit, decimals=2),
            number(emission.margin, decimals=2, signed=True),
            f"{value_text(t, 'detector', emission.detector)}, {frequency(emission.bandwidth_hz)}",
            status(t, emission.outcome),
        )
        for rank, emission in enumerate(result.emissions, 1)
    )
    document.table(columns, rows, t("Worst points"))


def _add_open_stretches(document: Document, result: Result) -> None:
    t = document.t
    columns = [
        Column(t("From"), 0, True),
        Column(t("To"), 0, True),
        Column(t("Cause")),
        Column(t("What settles it"), 1.3),
    ]
    rows = (
        (frequency(stretch.start_hz), frequency(stretch.stop_hz), t.sentence(stretch.reason), t.sentence(stretch.cure))
        for stretch in result.open_stretches
    )
    document.table(columns, rows, t("Open stretches"))
