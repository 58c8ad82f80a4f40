"""The parts that make the interference report a letter: its parties, complaint and requests, times and spectra."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from datetime import UTC
from functools import partial
from itertools import groupby

import numpy as np
from matplotlib.axes import Axes

from bandwarden.cases import Candidate, Case, Finding, Period
from bandwarden.documents import wording
from bandwarden.documents.blocks import Column, Document
from bandwarden.documents.canvas import PURPLE, draw_svg
from bandwarden.documents.thinning import thin
from bandwarden.documents.translation import Translator
from bandwarden.documents.wording import FIELD, coordinates, moment, number
from bandwarden.documents.zone_section import bounded, draw_spectra
from bandwarden.events.monitoring import SweepMeasured
from bandwarden.letters import Grounds, Letter
from bandwarden.stations import folded_name

_TO_FILL_IN = "… " * 24
_MOST_PERIODS, _MOST_SPECTRA = 20, 6
_CHANNELS_SHOWN = 2


def add_parties(document: Document, case: Case, letter: Letter, grounds: Mapping[str, Grounds]) -> None:
    """The addressee is never guessed from a candidate, whose rank proves nothing."""
    t = document.t
    named = ", ".join(dict.fromkeys(filter(None, (each.administration for each in grounds.values()))))
    suffering = ", ".join(dict.fromkeys(filter(None, (finding.wanted_station for finding in case.findings))))
    document.facts(
        [
            (t("Addressee"), letter.to or _TO_FILL_IN),
            (t("Complaining administration"), letter.sender or named or _TO_FILL_IN),
            (t("Station that suffers"), suffering or _TO_FILL_IN),
            (t("Our reference"), letter.reference),
            (t("Date of the letter"), letter.date.isoformat() if letter.date else None),
        ]
    )


def add_complaint(document: Document, case: Case, letter: Letter) -> None:
    """A case that is merged or withdrawn complains of nothing, and one that is resolved asks for nothing."""
    t, items = document.t, case.items
    finding = next((each for each in case.findings if each.zone == items.zone and each.is_interference), None)
    if finding is None or case.state in ("merged", "withdrawn"):
        return
    document.paragraph(" ".join(_complaint(t, case, finding)))
    if case.state == "resolved" and not letter.action:
        document.paragraph(t("The case is resolved, and no action is requested."))
        return
    requests = [line for line in (letter.action or "").splitlines() if line.strip()] or list(_requests(t, case))
    requests += [t("Please reply by {date}.", date=letter.reply_by.isoformat())] if letter.reply_by else []
    document.bullets(requests, t("Action requested"))


def _complaint(t: Translator, case: Case, finding: Finding) -> Iterator[str]:
    channel = wording.channel(t, case.items.frequency_hz, case.items.channel)
    if case.status == "confirmed":
        yield t("We report interference to reception on {channel}.", channel=channel)
    else:
        yield t("We suspect interference to reception on {channel}.", channel=channel)
    if finding.field_dbuv_m is not None and finding.threshold_dbuv_m is not None:
        yield t(
            "At {zone} we measured an interfering field of {field} on {frequency}, against a threshold of {threshold}"
            " ({name}).",
            zone=finding.zone,
            field=bounded(finding.field_dbuv_m, finding.upper_bound_only, FIELD),
            frequency=wording.frequency(finding.frequency_hz),
            threshold=number(finding.threshold_dbuv_m, FIELD),
            name=t.sentence(finding.threshold_name),
        )
    if finding.measured:
        yield t("Time of these measurements: {period}.", period=_period(finding.measured))
    if finding.wanted_station and finding.wanted_field_dbuv_m is not None:
        field = bounded(finding.wanted_field_dbuv_m, finding.wanted_upper_bound_only, FIELD)
        yield t("The field of {station} there was {field}.", station=finding.wanted_station, field=field)
    if likeliest := _likeliest(case):
        name = ", ".join(filter(None, (likeliest.name, likeliest.administration)))
        yield t("The bearings fit the station {station}. This is a lead, not proof.", station=name)


def _likeliest(case: Case) -> Candidate | None:
    return next((each for each in case.candidates[:1] if each.fits_bearings), None)


def _requests(t: Translator, case: Case) -> Iterator[str]:
    yield t("Please acknowledge this report.")
    yield t("Please identify the source, and send us its position, power, antenna pattern and hours of operation.")
    if case.status == "confirmed":
        yield t("Please bring its field at these places down to the threshold, and tell us what was done.")
    else:
        yield t("Please join us in further measurements, to confirm the interference or to rule it out.")


def add_stations(document: Document, grounds: Mapping[str, Grounds]) -> None:
    t = document.t
    stations = {
        (folded_name(survey.station.name), survey.station.frequency_hz): survey.station
        for each in grounds.values()
        if (survey := each.survey)
    }
    if stations:
        document.heading(t("Station that suffers"))
    for station in stations.values():
        erp = None if station.erp_dbm is None else number(station.erp_dbm - 30, "dBW")
        document.facts(
            [
                (t("Station"), station.name),
                (t("Administration"), station.administration),
                (t("Position (WGS84)"), coordinates(station.latitude_deg, station.longitude_deg)),
                (t("Frequency"), wording.channel(t, station.frequency_hz, station.channel)),
                (t("Mode"), station.mode),
                (t("Effective radiated power"), erp),
                (t("Polarisation"), t.sentence(station.polarisation or "")),
                (t("Transmitting antenna height"), number(station.antenna_height_m, "m", 0)),
            ]
        )


def add_times(document: Document, findings: Sequence[Finding]) -> None:
    t = document.t
    if rows := [(each.zone, "\n".join(_times(t, each))) for each in findings if each.exceeded]:
        document.heading(t("Dates and times"))
        document.paragraph(t("The field was read over the threshold at these times. Other times are not excluded."))
        document.table([Column(t("Zone")), Column(t("Time"), 3)], rows)


def _times(t: Translator, finding: Finding) -> list[str]:
    """A survey's readings are moments, so each day's are counted and not given as one unbroken period."""
    if finding.source == "station":
        lines = list(map(_period, finding.exceeded))
    else:
        days = (list(day) for _, day in groupby(finding.exceeded, lambda each: each.start.astimezone(UTC).date()))
        lines = [
            t(
                "{period}; readings: {count}",
                period=_period(Period(start=day[0].start, end=day[-1].end)),
                count=len(day),
            )
            for day in days
        ]
    earlier = [t("Earlier periods: {count}", count=len(lines) - _MOST_PERIODS)] * (len(lines) > _MOST_PERIODS)
    return earlier + lines[-_MOST_PERIODS:]


def _period(period: Period) -> str:
    start, end = moment(period.start), moment(period.end)
    day = start.partition(" ")[0]
    return start if start == end else f"{start.removesuffix(' UTC')} – {end.removeprefix(f'{day} ')}"


def add_spectra(document: Document, case: Case, grounds: Mapping[str, Grounds]) -> None:
    """The zone of the seven items comes first."""
    t, figures = document.t, []
    for finding in sorted(case.findings, key=lambda each: (each.zone != case.items.zone, not each.is_interference)):
        own = grounds.get(finding.key, Grounds())
        places = [place for place in own.places if place.spectrum]
        if any(place.signal == "interferer" for place in places):
            caption = t("Zone {name}: the median spectrum of each place, as the field in the RBW.", name=finding.zone)
            figures.append((partial(draw_spectra, t=t, places=places), caption))
        elif own.sweep:
            caption = t(
                "{name}: the sweep of {time}, as the field in the RBW.", name=finding.zone, time=moment(own.sweep.time)
            )
            figures.append((partial(_draw_sweep, t=t, sweep=own.sweep, centre_hz=finding.frequency_hz), caption))
    document.heading(t("Spectrum"))
    for draw, caption in figures[:_MOST_SPECTRA]:
        document.figure(draw_svg(t, draw, height_inches=1.9), caption)
    if (left_out := len(case.findings) - len(figures[:_MOST_SPECTRA])) > 0:
        document.paragraph(t("Findings whose spectrum is not shown here: {count}.", count=left_out))


def _draw_sweep(axes: Axes, t: Translator, sweep: SweepMeasured, centre_hz: float) -> None:
    trace, width_hz = sweep.trace(), sweep.site.channel_width_hz
    is_near = np.abs(trace.frequencies_hz - centre_hz) <= _CHANNELS_SHOWN * width_hz
    frequencies_hz, levels = thin(trace.frequencies_hz[is_near], trace.levels[is_near], 600)
    axes.plot(frequencies_hz / 1e6, levels, color=PURPLE)
    axes.axvspan((centre_hz - width_hz / 2) / 1e6, (centre_hz + width_hz / 2) / 1e6, color=PURPLE, alpha=0.08)
    axes.set(xlabel=f"{t('Frequency')}, MHz", ylabel=wording.unit_symbol(sweep.unit))
    axes.margins(x=0)
