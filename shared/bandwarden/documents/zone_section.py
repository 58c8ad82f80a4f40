"""One zone of the survey protocol: its places, why any was rejected, and their spectra."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence

from matplotlib.axes import Axes

from bandwarden.documents.blocks import Cell, Column, Document
from bandwarden.documents.canvas import BLUE, GREY, PURPLE, draw_svg
from bandwarden.documents.thinning import thin
from bandwarden.documents.translation import Translator
from bandwarden.documents.wording import FIELD, coordinates, moment, number, status
from bandwarden.survey_results import PlaceResult, ZoneResult


def bounded(value: float | None, is_upper_bound: bool, unit: str = "") -> str:
    return f"≤\u00a0{number(value, unit)}" if is_upper_bound and value is not None else number(value, unit)


def add_zone(document: Document, zone: ZoneResult) -> None:
    t = document.t
    title = t("Zone {name}", name=zone.name)
    document.heading(f"{title}: {status(t, zone.status).text.lower()}" if zone.places else title, level=2)
    document.bullets(map(t.sentence, zone.notes))
    for places, label in ((zone.places, t("Wanted signal")), (zone.interferer_places, t("Interfering signal"))):
        document.table(_columns(t), (_row(t, place) for place in places), label)
        document.bullets(_by_sentence(t, [(p, p.reasons) for p in places]), t("Reasons for rejection"))
        document.bullets((*_by_sentence(t, [(p, p.notes) for p in places]), *_remarks(t, places)), t("Notes"))
    if measured := [place for place in (*zone.places, *zone.interferer_places) if place.spectrum]:
        svg = draw_svg(t, lambda axes: draw_spectra(axes, t, measured), height_inches=1.8)
        document.figure(
            svg, t("Zone {name}: the median spectrum of each place, as the field in the RBW.", name=zone.name)
        )


def _columns(t: Translator) -> list[Column]:
    return [
        Column(t("Place")),
        Column(t("Result"), 0),
        Column(f"{t('Position (WGS84)')}\n{t('Time')}", 0),
        Column(f"{t('Antenna')}\nm", 0, numeric=True),
        Column(t("Azimuth"), 0, numeric=True),
        Column(f"E\n{FIELD}", 0, numeric=True),
        Column("σ\ndB", 0, numeric=True),
        Column(t("Channel"), 0),
        Column(f"E_norm\n{FIELD}", 0, numeric=True),
        Column(f"{t('Margin')}\ndB", 0, numeric=True),
    ]


def _row(t: Translator, place: PlaceResult) -> tuple[Cell, ...]:
    channel_types = {"gauss": t("Gauss"), "rice": t("Rice"), "rayleigh": t("Rayleigh"), None: ""}
    return (
        place.name,
        status(t, place.status),
        "\n".join(filter(None, (coordinates(place.latitude_deg, place.longitude_deg), moment(place.time)))),
        number(place.height_m) + (f"\n{t('on a roof')}" if place.on_roof else ""),
        number(place.azimuth_deg, "°", 0),
        bounded(place.field_dbuv_m, place.upper_bound_only),
        number(place.sigma_db, decimals=2),
        channel_types[place.channel_type],
        bounded(place.normalised_dbuv_m, place.upper_bound_only),
        bounded(place.margin_db, place.upper_bound_only),
    )


def _by_sentence(t: Translator, said: Sequence[tuple[PlaceResult, Sequence[str]]]) -> Iterator[str]:
    """Each sentence once, with all the places that it concerns."""
    names: dict[str, list[str]] = defaultdict(list)
    for place, sentences in said:
        for sentence in sentences:
            names[sentence].append(place.name)
    for sentence, places in names.items():
        where = t("Place {name}", name=places[0]) if len(places) == 1 else t("Places {names}", names=", ".join(places))
        yield f"{where}: {t.sentence(sentence)}"


def _remarks(t: Translator, places: Sequence[PlaceResult]) -> Iterator[str]:
    for place in places:
        if place.remark:
            yield t("Place {name}, the operator's remark: {remark}", name=place.name, remark=place.remark)


def draw_spectra(axes: Axes, t: Translator, places: Sequence[PlaceResult]) -> None:
    for place in places:
        if place.spectrum is None:
            continue
        if not place.is_valid:
            colour, dashes, label = GREY, ":", t("Rejected")
        elif place.signal == "wanted":
            colour, dashes, label = BLUE, "-", t("Wanted signal")
        else:
            colour, dashes, label = PURPLE, "--", t("Interfering signal")
        frequencies_hz, levels = thin(place.spectrum.frequencies_hz, place.spectrum.levels_dbuv_m, 300)
        axes.plot(frequencies_hz / 1e6, levels, color=colour, linestyle=dashes, linewidth=0.5, label=label)
    axes.set(xlabel=f"{t('Frequency')}, MHz", ylabel=FIELD)
    axes.margins(x=0)
