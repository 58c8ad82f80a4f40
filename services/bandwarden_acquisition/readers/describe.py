"""What an instrument's settings say about a trace, under each maker's names for them."""

from __future__ import annotations

import re
from datetime import datetime

from bandwarden.tables.dates import parse_time
from bandwarden.tables.headings import fold
from bandwarden.traces import Averaging, Detector
from bandwarden_acquisition.readers.points import Fields
from bandwarden_acquisition.readers.settings import Settings

POINTS_KEYS = ("number of points", "num points", "numberpoints", "values", "sweep points", "points", "datapoints")
RBW_KEYS = ("rbw", "resolution bandwidth", "res bw", "resolution bw", "полоса пч", fold("băng thông phân giải"))
DETECTOR_KEYS = (
    "trace detector",
    "scan detector",
    "detector",
    "detection",
    "detector type",
    "детектор",
    fold("bộ tách sóng"),
)
MODE_KEYS = ("trace mode", "trace type", "function", "trace processing function")
LEVEL_UNIT_KEYS = (
    "y unit",
    "y axis units",
    "y axis unit",
    "data unit",
    "level unit",
    "levelunits",
    "rfunit",
    "unit",
    "units",
)
AXIS_UNIT_KEYS = ("x unit", "x axis units", "x axis unit", "xunits", "freq unit", "frequency unit")

_DETECTOR_WORDS: dict[Detector, str] = {
    "peak": "peak pk maxpeak pospeak positivepeak positive pos autopeak pluspeak cisprpk cisprpeak ppeak peakmax "
    "пиковыи пик dinh",
    "quasi-peak": "quasipeak qp qpk qpeak quasi cisprqpk cisprqp cisprquasipeak квазипиковыи квазипик tuadinh",
    "average": "average av avg aver cav cisprav cispravg cispraverage emiaverage emiavg voltageavg voltageaverage "
    "videoavg videoaverage среднии среднее trungbinh",
    "rms": "rms rmsavg averagerms avgrms avgvrms averagevrms скз среднеквадратичныи hieudung",
    "sample": "sample samp smp выборка",
}
_DETECTOR_OF = {word: detector for detector, words in _DETECTOR_WORDS.items() for word in words.split()}
_NBW_PER_RBW = {"3db": 1.065, "normal3db": 1.065, "6db": 0.753, "cispr6db": 0.753, "cispr": 0.753, "emi": 0.753}
_MINIMUM_DETECTORS = ("minpeak", "negpeak", "negativepeak", "negative", "neg", "npeak", "minuspeak", "peakmin")
_NO = ("", "no", "off", "false", "0", "none", "ok")


def states_a_correction(settings: Settings) -> bool:
    """Keysight's amplitude corrections and R&S's transducer factors."""
    return "amplitude correction" in settings.values or settings.word("type") == "rstransducerfactor"


def detector_named(text: str) -> Detector | None:
    """None for one that bounds nothing, such as a negative peak."""
    return None if text.strip().startswith("-") else _DETECTOR_OF.get(fold(text).replace(" ", ""))


def is_blank(settings: Settings, column: int = 0) -> bool:
    return settings.word(*MODE_KEYS, column=column) in ("blank", "off")


def describe(settings: Settings, column: int = 0) -> Fields:
    """The fields of the trace in this column that the settings state."""
    if not settings.values:
        return {}
    fields = {
        **_bandwidths(settings),
        **_processing(settings, column),
        **_position(settings),
        "overloaded": settings.word("overload", "overloaded", "ovld", "if overload", "rf overload") not in _NO,
        "impedance_ohm": _positive(settings.number("impedance", "input impedance", "rf input", "input z")),
        "is_spectrum": False if _is_network_mode(settings) else None,
        "instrument": settings.text("instrument", "model", "machine module", "type")[:80] or None,
        "time": clock_time(" ".join(settings.text(*keys) for keys in (("timestamp", "date"), ("time",)))),
    }
    return {key: value for key, value in fields.items() if value is not None}


def _is_network_mode(settings: Settings) -> bool:
    keys = ("mode", "measure", "measurement", "meas", "meas type", "measurement type", "parameter", "s parameter")
    return any(re.match(r"s[1-4][1-4]|vna|vectornetwork|networkanaly|returnloss", settings.word(key)) for key in keys)


def _positive(value: float | None) -> float | None:
    return value if value is not None and value > 0 else None


def _bandwidths(settings: Settings) -> Fields:
    rbw_hz = _positive(settings.hertz(*RBW_KEYS))
    nbw_hz = _positive(settings.hertz("nbw", "noise bandwidth", "enbw", "marker power enbw"))
    sweep = settings.word("sweep kind", "sweep type", "sweep mode")
    kind = {"fft": "fft", "swept": "swept", "sweep": "swept", "stepped": "stepped"}.get(sweep)
    kind = kind or {"fft": "fft"}.get(settings.word("sweep mode"))
    # An analyser's FFT sweep still shapes its RBW, so the noise bandwidth is not the spacing of the points.
    shape = settings.word("rbw filter bw", "filter type", "rbw window type") or ("3db" if kind == "fft" else "")
    if rbw_hz and not nbw_hz and shape in _NBW_PER_RBW:
        nbw_hz = rbw_hz * _NBW_PER_RBW[shape]
    vbw_hz = _positive(settings.hertz("vbw", "video bandwidth", "video bw"))
    return {"rbw_hz": rbw_hz, "nbw_hz": nbw_hz, "vbw_hz": vbw_hz, "sweep_kind": kind}


def _processing(settings: Settings, column: int) -> Fields:
    written = settings.text(*DETECTOR_KEYS, column=column)
    detector, mode = detector_named(written), settings.word(*MODE_KEYS, column=column)
    scale = settings.word("average type", "average mode", "averaging")
    is_power = ("rms" in scale or "power" in scale or "pwr" in scale or "rms" in mode) and "log" not in scale + mode
    is_averaged = "aver" in mode or "avg" in mode or settings.word("averaging") not in _NO
    notes = []
    if fold(written) == "average" and settings.key_among("average type"):
        # Keysight's and Siglent's average detector averages on the scale that "Average Type" selects.
        detector = "rms" if is_power else detector
        is_averaged = is_averaged or "log" in scale
    elif written and detector is None:
        notes.append(f"The detector '{written[:40]}' is none of peak, quasi-peak, average, RMS and sample.")
    if mode == "minhold":
        detector = None
        notes.append("A min-hold trace sets no upper bound on an emission, so its detector is left unstated.")
    if settings.word("trace math", column=column) not in _NO:
        notes.append("Trace math was on, so the levels may not be readings.")
    # Averaging on an unstated or a voltage scale counts as in dB, which has the wider bound.
    averaging: Averaging | None = None if not is_averaged else "power" if is_power else "log"
    max_hold = mode == "maxhold" or settings.word("max hold") not in _NO
    is_negative = fold(written).replace(" ", "") in _MINIMUM_DETECTORS or written.lower().startswith("-p")
    return {
        "detector": detector,
        "averaging": averaging,
        "averaging_is_assumed": averaging == "log" and not re.search("log|video|volt|lin", scale + mode),
        "max_hold": max_hold,
        "is_minimum": mode == "minhold" or is_negative,
        "notes": tuple(notes),
    }


def clock_time(text: str) -> datetime | None:
    """An instrument's clock, taken as UTC. None where day and month could be either way round."""
    if ":" not in text:
        return None
    found = set()
    for month_first in (False, True):
        try:
            found.add(parse_time(text, month_first=month_first))
        except ValueError:
            continue
    return found.pop() if len(found) == 1 else None


def _position(settings: Settings) -> Fields:
    latitude, longitude = (
        _degrees(settings.values.get(settings.key_among(key, f"gps {key}", f"gnss {key}") or "", []))
        for key in ("latitude", "longitude")
    )
    is_void = settings.word("valid gnss data") == "false" or latitude == longitude == 0
    if latitude is None or longitude is None or is_void or abs(latitude) > 90 or abs(longitude) > 180:
        return {}
    return {"latitude_deg": latitude, "longitude_deg": longitude}


def _degrees(cells: list[str]) -> float | None:
    """Decimal degrees, or degrees, minutes and seconds, with a sign on the degrees or a hemisphere's letter."""
    text = " ".join(cells)[:80].replace(",", ".").upper()
    parts = [float(part) for part in re.findall(r"\d+(?:\.\d+)?", text)]
    if not 1 <= len(parts) <= 3 or any(part >= 60 for part in parts[1:]):
        return None
    degrees = sum(part / 60.0**place for place, part in enumerate(parts))
    return -degrees if re.search(r"^\s*-|(?<![A-Z])(?:S|W|SOUTH|WEST)(?![A-Z])", text) else degrees
