"""Figures as Vietnamese and Russian write them: with the decimal comma, and in Russian with its own unit symbols."""

from __future__ import annotations

import re

_RUSSIAN_UNITS = {
    "dB": "дБ", "dBm": "дБм", "dBW": "дБВт", "dBc": "дБн", "dBi": "дБи", "dBd": "дБд", "dB/m": "дБ/м",
    "dBµV": "дБ(мкВ)", "dBµV/m": "дБ(мкВ/м)", "dBµA": "дБ(мкА)", "dBµA/m": "дБ(мкА/м)", "dBpW": "дБ(пВт)",
    "Hz": "Гц", "kHz": "кГц", "MHz": "МГц", "GHz": "ГГц", "kbit/s": "кбит/с", "Mbit/s": "Мбит/с", "bit/s": "бит/с",
    "W": "Вт", "kW": "кВт", "mW": "мВт", "µW": "мкВт", "nW": "нВт", "pW": "пВт", "VA": "В·А", "kVA": "кВ·А",
    "V": "В", "kV": "кВ", "mV": "мВ", "µV": "мкВ", "V/m": "В/м", "A": "А", "mA": "мА", "ohm": "Ом", "Ω": "Ом",
    "s": "с", "ms": "мс", "µs": "мкс", "ns": "нс", "min": "мин", "h": "ч",
    "m": "м", "km": "км", "cm": "см", "mm": "мм", "km²": "км²", "km/h": "км/ч", "kPa": "кПа",
}  # fmt: skip
_RUSSIAN_UNITS |= {unit.replace("µ", "u"): russian for unit, russian in _RUSSIAN_UNITS.items()}
_SYMBOLS = sorted([*_RUSSIAN_UNITS, "dBFS", "ppm", "%", "°C"], key=len, reverse=True)
_UNIT = rf"(?:{'|'.join(map(re.escape, _SYMBOLS))})(?!\w)"
# Not a part of a clause, a version or a name such as "2.2.1" or "P.1812".
_NUMBER = r"(?<![\w.])\d+(?:\.\d+)?(?:e[-+−]?\d+)?"
_FIGURES = rf"{_NUMBER}(?:(?:[–/]|, | [–/] ){_NUMBER}){{0,9}}"

_ANY_FIGURE = re.compile(rf"{_FIGURES}(?:[ \u00a0]?{_UNIT}|°)|(?<=\}})[ \u00a0]{_UNIT}")
_JOINED_FIGURE = re.compile(rf"{_NUMBER}(?:\u00a0{_UNIT}|°)")
_LONE_NUMBER = re.compile(rf"^[≤≥<>±+−\-\s]{{0,4}}{_FIGURES}$", re.MULTILINE)
# A short symbol is also a letter or a word, so it counts only at the end of a heading, as in "Antenna, m".
_LONE_UNIT = re.compile(rf"(?<![\w/])(?=dB|[kMG]?Hz){_UNIT}|(?:(?<=, )|(?<=\n)){_UNIT}$")
_ONLY_FIGURES = re.compile(rf"(?:[≤≥±+−\-–,;/\s]*{_NUMBER}(?:[ \u00a0]?{_UNIT}|°)?(?![\d.]))+|(?=dB|[kMG]?Hz){_UNIT}")
_TO_TYPE = re.compile(r'(`[^`]*`|"[^"]*")')
_SYMBOL = re.compile(rf"(?<![^\W\d]){_UNIT}")
_MOST_FIGURE_CHARACTERS = 200


def localise(text: str, language: str) -> str:
    """For the product's own text, never for a name. What stands in quotes is to be typed, and stays as it is."""
    if language == "en":
        return text
    pieces = _TO_TYPE.split(text)
    for pattern in (_ANY_FIGURE, _LONE_NUMBER, _LONE_UNIT):
        pieces[::2] = [pattern.sub(lambda found: _written(found[0], language), piece) for piece in pieces[::2]]
    return "".join(pieces)


def localise_joined(text: str, language: str) -> str:
    """For text that may hold names: only the figures that `wording` joined to their unit with a no-break space."""
    return text if language == "en" else _JOINED_FIGURE.sub(lambda found: _written(found[0], language), text)


def is_only_figures(text: str) -> bool:
    return len(text) <= _MOST_FIGURE_CHARACTERS and _ONLY_FIGURES.fullmatch(text) is not None


def _written(figure: str, language: str) -> str:
    # With the decimal comma, a list of numbers needs another separator.
    figure = figure.replace(", ", "; ").replace(".", ",") if "." in figure else figure
    return _SYMBOL.sub(lambda unit: _RUSSIAN_UNITS.get(unit[0], unit[0]), figure) if language == "ru" else figure
