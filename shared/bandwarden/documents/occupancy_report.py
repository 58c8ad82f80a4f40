"""The occupancy of a station or of the network in a period, which for a month is the monthly report."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import BoundaryNorm, ListedColormap

from bandwarden.documents import wording
from bandwarden.documents.blocks import Column, Document
from bandwarden.documents.canvas import GREY, draw_svg, short_label
from bandwarden.documents.occupancy_wording import method_notes, period_facts
from bandwarden.documents.translation import Translator
from bandwarden.documents.typesetting import typeset
from bandwarden.occupancy import HOURS_A_DAY, Channel, Occupancy, percent_text

_ROWS_A_MAP, _MOST_COLUMN_LABELS = 50, 45
_ROW_INCHES, _FRAME_INCHES = 0.125, 0.95
# The first shade is for a channel that was never occupied, so that the rarest use still shows.
_SHADES = ("#eef1f5", "#cfe1f6", "#a3c6ee", "#6ba1de", "#1f5fa8")
_EDGES = (0, 1e-12, 25 + 1e-9, 50 + 1e-9, 75 + 1e-9, 101)

_Row = tuple[str, Sequence[float | None]]


def render_occupancy_report(
    occupancy: Occupancy, language: str = "en", lab_name: str | None = None, logo: bytes | None = None
) -> bytes:
    t, period = Translator(language), occupancy.period
    is_monthly = occupancy.is_network and period.month and not occupancy.frequency_hz
    who = t("Whole network") if occupancy.is_network else ", ".join(each.name for each in occupancy.stations[:5])
    when = period.month or f"{period.since:%Y-%m-%d} – {period.until:%Y-%m-%d}"
    title = t("Monthly occupancy report") if is_monthly else t("Occupancy report")
    document = Document(t, title, f"{who}, {when}" if who else when)
    if occupancy.simulated:
        wording.mark_simulated(document)
    document.facts(period_facts(t, occupancy))
    document.bullets(method_notes(t, occupancy), t("Method"))
    if occupancy.channels:
        _add_channels(document, occupancy)
    else:
        document.paragraph(t("Nothing was counted in this period."))
    if occupancy.stations:
        _add_stations(document, occupancy)
    return typeset(document, lab_name, logo)


def _add_channels(document: Document, occupancy: Occupancy) -> None:
    t, channels = document.t, occupancy.channels
    document.heading(t("By channel"))
    hearing = Counter(key for each in occupancy.stations for key, own in each.channels.items() if own.all_occupied)
    busy = {channel: counts for channel, counts in channels.items() if hearing[channel]}
    rows = [(_label(t, channel), counts.percent_by_hour()) for channel, counts in busy.items()]
    _add_hour_maps(document, occupancy, rows, t("The channels that were ever occupied, by hour of the day."))
    titles = (
        t("Samples"),
        t("Fewest samples in an hour of the day"),
        t("Occupancy, %"),
        t("Stations that found it occupied"),
    )
    document.table(
        [Column(t("Channel")), *(Column(title, numeric=True) for title in titles)],
        (
            [
                _label(t, channel),
                str(counts.all_samples),
                str(counts.samples.min()),
                percent_text(counts.percent, 1),
                str(hearing[channel]) if len(occupancy.stations) > 1 else "",
            ]
            for channel, counts in channels.items()
        ),
        compact=True,
    )


def _add_stations(document: Document, occupancy: Occupancy) -> None:
    t, counting = document.t, [station for station in occupancy.stations if station.channels]
    document.heading(t("By station"))
    busy = [channel for channel, counts in occupancy.channels.items() if counts.all_occupied]
    if len(counting) > 1 and occupancy.frequency_hz:
        rows: list[_Row] = [(station.name, station.counts.percent_by_hour()) for station in counting]
        _add_hour_maps(document, occupancy, rows, t("Each station, by hour of the day."))
    elif len(counting) > 1 and busy:
        rows = [(s.name, [s.channels[key].percent if key in s.channels else None for key in busy]) for s in counting]
        columns = [str(channel.number or f"{channel.frequency_hz / 1e6:.9g}") for channel in busy]
        caption = t("Each station, by the channels that were ever occupied.")
        _add_maps(document, rows, columns, t("Channel number, or frequency in MHz"), caption)
    figures = (t("Hours counted"), t("Share of the period, %"), t("Sweeps"))
    document.table(
        [
            Column(t("Station"), 2),
            Column(t("Source"), 1.2),
            *(Column(title, numeric=True) for title in figures),
            Column(t("Busiest channel"), 1.3),
            Column(t("Occupancy, %"), 1.1, numeric=True),
        ],
        (
            [
                station.name,
                station.origin,
                str(station.hours),
                percent_text(min(100 * station.hours / occupancy.hours, 100) if occupancy.hours else None),
                str(station.sweeps),
                _label(t, station.busiest) if station.busiest else "",
                percent_text(station.channels[station.busiest].percent, 1) if station.busiest else "",
            ]
            for station in occupancy.stations
        ),
        compact=True,
    )


def _label(t: Translator, channel: Channel) -> str:
    frequency = t.figures(wording.frequency(channel.frequency_hz))
    return f"{channel.number} · {frequency}" if channel.number else frequency


def _add_hour_maps(document: Document, occupancy: Occupancy, rows: Sequence[_Row], caption: str) -> None:
    title = document.t("Hour of the day, {zone}", zone=occupancy.period.zone)
    _add_maps(document, rows, [f"{hour:02}" for hour in range(HOURS_A_DAY)], title, caption)


def _add_maps(document: Document, rows: Sequence[_Row], columns: Sequence[str], title: str, caption: str) -> None:
    t = document.t
    # Figures in the cells of hundreds of rows would take minutes to draw. The workbook has them.
    has_figures = len(rows) <= _ROWS_A_MAP and len(columns) <= HOURS_A_DAY
    for first in range(0, len(rows), _ROWS_A_MAP):
        svg = _map_svg(t, rows[first : first + _ROWS_A_MAP], columns, title, has_figures)
        document.figure(svg, f"{caption} {t('A hatched cell has no sample.')}")


def _map_svg(t: Translator, rows: Sequence[_Row], columns: Sequence[str], title: str, has_figures: bool) -> bytes:
    percents = np.array([values for _, values in rows], float)

    def draw(axes: Axes) -> None:
        axes.patch.set(hatch="//////", edgecolor=GREY)
        shades, is_wide = ListedColormap(_SHADES), len(columns) > _MOST_COLUMN_LABELS
        lines = {"edgecolor": "white", "linewidth": 0 if is_wide else 0.4}
        norm = BoundaryNorm(_EDGES, len(_SHADES))
        axes.pcolormesh(np.ma.masked_invalid(percents), cmap=shades, norm=norm, rasterized=is_wide).set(**lines)
        for shade, label in zip(_SHADES, ("0 %", "≤ 25 %", "≤ 50 %", "≤ 75 %", "≤ 100 %"), strict=True):
            axes.fill([], [], color=shade, label=label)
        for row, (name, values) in enumerate(rows):
            # Not as ticks, whose figures are rewritten for the language: a name stays as it is.
            place = {"xy": (0, row + 0.5), "xytext": (-4, 0), "textcoords": "offset points"}
            axes.annotate(short_label(name), **place, ha="right", va="center", size=6.5)  # type: ignore[arg-type]
            for column, percent in enumerate(values if has_figures else ()):
                if percent:
                    text, colour = percent_text(percent), "white" if percent > 75 else "black"
                    middle = (column + 0.5, row + 0.55)
                    axes.text(*middle, text, ha="center", va="center", size=5.5, color=colour, in_layout=False)
        shown = range(0, len(columns), -(-len(columns) // _MOST_COLUMN_LABELS))
        labels = [columns[index] for index in shown]
        axes.set_xticks([index + 0.5 for index in shown], labels, size=6.5, rotation=90 * (max(map(len, labels)) > 2))
        axes.set(xlabel=title, xlim=(0, len(columns)), ylim=(len(rows), 0), yticks=[])
        axes.tick_params(length=0)
        axes.grid(False)

    return draw_svg(t, draw, _FRAME_INCHES + _ROW_INCHES * len(rows))
