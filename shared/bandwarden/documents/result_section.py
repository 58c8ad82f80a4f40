"""One result of the test report: its figures, faults, plots, worst points and open stretches."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Mapping, Sequence

from bandwarden.documents.blocks import Cell, Column, Document, Styled
from bandwarden.documents.plan_keys import in_line, title_of, value_text
from bandwarden.documents.result_plot import detail_svg, plot_svg
from bandwarden.documents.translation import Translator, capitalised
from bandwarden.documents.wording import assumptions, frequency, number, status, unit_symbol
from bandwarden.sentences import showing
from bandwarden.verdicts import Emission, MeasurementRecord, Plot, Result


def amount(value: float | None, unit: str | None, *, signed: bool = False) -> str:
    if value is None:
        return ""
    if unit == "s":
        return number(value * 1e3, "ms", 3, signed=signed)
    if unit == "Hz":
        return number(value, unit, 1, signed=signed)
    if unit and unit.startswith("dB"):
        return number(value, unit, 2, signed=signed)
    symbol = "" if unit == "messages" else unit_symbol(unit or "")
    return f"{value:{'+' if signed else ''}.4g} {symbol}".replace("-", "−").strip()


def result_status(t: Translator, result: Result) -> Styled:
    remark = t("faulty measurement") if showing.is_open_by_fault(result) else assumptions(t, result.assumes)
    return status(t, result.outcome)._replace(remark=remark)


def limit_text(result: Result) -> str:
    return _after(showing.limit_sign(result), amount(result.limit, result.level_unit))


def measured_text(t: Translator, result: Result) -> str:
    """A bound has its sign, and under it the reading that it comes from."""
    text = _after(showing.level_sign(result), amount(result.measured, result.level_unit))
    reading = amount(showing.differing_reading(result), result.level_unit)
    return f"{text}\n{t('reading {level}', level=reading)}".strip() if reading else text


def margin_text(figures: Result | Emission, unit: str) -> str:
    return _after(showing.margin_sign(figures), amount(figures.margin, unit, signed=True))


def _after(sign: str, figure: str) -> str:
    return f"{sign}\u00a0{figure}" if sign and figure else figure


def add_result(
    document: Document, result: Result, plots: Sequence[Plot], records: Mapping[int, MeasurementRecord]
) -> None:
    t = document.t
    own_records = [records[number] for number in result.measurements if number in records]
    with document.together():
        document.heading(f"{title_of(t, result)} ({t.sentence(result.clause)})", level=2)
        if result.condition:
            document.paragraph(capitalised(in_line(t, result.condition)))
        _add_figures(document, result, own_records)
    _add_faults(document, result)
    document.bullets((t.sentence(showing.assumption_text(name)) for name in result.assumes), t("Assumptions"))
    document.bullets(map(t.sentence, result.notes), t("Notes"))
    # The legend names the detector of a single limit line, and may name several that decide it.
    limit_lines = {curve.label for plot in plots for curve in plot.curves if curve.role == "limit"}
    _add_points(document, result, result.emissions, t("Worst points"), name_detector=len(limit_lines) != 1)
    _add_points(document, result, result.finals, t("Final readings"), name_detector=True)
    for plot in plots:
        _add_plot(document, plot, result)
    _add_open_stretches(document, result)
    if own_records:
        document.paragraph(t("Measurements in the annex: {numbers}.", numbers=_spans(result.measurements)))


def _spans(numbers: Iterable[int]) -> str:
    """Such as "1–4, 9"."""
    by_run = itertools.groupby(enumerate(sorted(set(numbers))), lambda pair: pair[1] - pair[0])
    runs = ([number for _, number in run] for _, run in by_run)
    return ", ".join(f"{run[0]}–{run[-1]}" if run[1:] else str(run[0]) for run in runs)


def _uncertainty_text(t: Translator, result: Result, records: Sequence[MeasurementRecord]) -> str:
    """The result has it only in the margin's unit. In any other unit, it is given as the plan wrote it."""
    if result.uncertainty is not None:
        return amount(result.uncertainty, result.unit)
    stated = dict.fromkeys(value_text(t, "uncertainty", one.settings.get("uncertainty", "")) for one in records)
    return "; ".join(filter(None, stated)) or t("not stated")


def _add_figures(document: Document, result: Result, records: Sequence[MeasurementRecord]) -> None:
    t = document.t
    figures: dict[str, Cell] = {
        t("Result"): result_status(t, result),
        t("Measured"): measured_text(t, result),
        t("Limit"): limit_text(result),
        t("Margin"): margin_text(result, result.unit),
        t("At the frequency"): frequency(result.frequency_hz),
        t("Expanded uncertainty"): _uncertainty_text(t, result, records),
    }
    shares = (1.25, 1.2, 1, 0.85, 0.9, 1.2)
    document.table([Column(*column) for column in zip(figures, shares, strict=True)], [list(figures.values())])


def _add_faults(document: Document, result: Result) -> None:
    t = document.t
    columns = [Column(t("Measurement"), 0), Column(t("Cause")), Column(t("What settles it"))]
    rows = ((str(one.measurement or ""), t.sentence(one.reason), t.sentence(one.cure)) for one in result.faults)
    document.table(columns, rows, t("Faults"))


def _add_plot(document: Document, plot: Plot, result: Result) -> None:
    t = document.t
    caption = ": ".join(dict.fromkeys(filter(None, (title_of(t, result), t.sentence(plot.title)))))
    condition = f" ({in_line(t, result.condition)})" if result.condition else ""
    document.figure(plot_svg(t, plot, result), caption + condition)
    if svg := detail_svg(t, plot, result):
        document.figure(svg, t("The upper part of the range at a larger scale."))


def _add_points(
    document: Document, result: Result, emissions: Sequence[Emission], label: str, *, name_detector: bool
) -> None:
    t, unit = document.t, unit_symbol(result.level_unit or "")
    columns = [
        Column(t("No."), 0),
        Column(t("Frequency"), numeric=True),
        Column(f"{t('Reading')},\n{unit}", numeric=True),
        Column(f"{t('Measured')},\n{unit}", numeric=True),
        Column(f"{t('Limit')},\n{unit}", numeric=True),
        Column(f"{t('Margin')},\ndB", 0.8, numeric=True),
        Column(t("The limit's detector"), 1.1),
        Column(t("Reference bandwidth"), numeric=True),
        Column(t("Result"), 0),
    ]
    rows = (
        (
            str(rank),
            frequency(emission.frequency_hz),
            number(showing.differing_reading(emission), decimals=2),
            _after(showing.level_sign(emission), number(emission.measured, decimals=2)),
            number(emission.limit, decimals=2),
            _after(showing.margin_sign(emission), number(emission.margin, decimals=2, signed=True)),
            value_text(t, "detector", emission.detector) if name_detector else "",
            frequency(emission.bandwidth_hz),
            status(t, emission.outcome),
        )
        for rank, emission in enumerate(emissions, 1)
    )
    document.table(columns, rows, label)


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
    document.table(
        columns, rows, t("Sweeps that would remove the assumption") if result.assumes else t("Open stretches")
    )
