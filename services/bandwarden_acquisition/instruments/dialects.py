"""How each family of analysers spells the same few things, as data."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace

from bandwarden.traces import Detector


@dataclass(frozen=True)
class Choice:
    """A setting with named values. It has taken effect when the answer to its query starts as one of these."""

    header: str
    value: str
    also_read_as: tuple[str, ...] = ()

    def is_confirmed_by(self, answer: str) -> bool:
        return answer.upper().lstrip("+").startswith((self.value, *self.also_read_as))


@dataclass(frozen=True)
class LevelSetting:
    """It changes every level unless the answer to its query is `neutral`."""

    name: str
    query: str
    clear: str
    neutral: float = 0.0
    selector: str | None = None
    """If set, the answer is a list of names, each of which is selected with this before it is cleared."""


def _level_setting(name: str, header: str, value: str = "0") -> LevelSetting:
    return LevelSetting(name, f"{header}?", f"{header} {value}", 0.0 if value == "OFF" else float(value))


_OFFSET = _level_setting("level offset", ":DISP:WIND:TRAC:Y:RLEV:OFFS")
_TABLES = _level_setting("correction table", ":CORR:CSET:ALL:STAT", "OFF")


@dataclass(frozen=True)
class Dialect:
    name: str
    identity: str
    """A pattern for the answer to *IDN?."""
    setup: tuple[str, ...]
    detectors: Mapping[Detector, tuple[Choice, ...]]
    normal_filter: Choice
    emi_filter: Choice
    max_points: int
    points_are_fixed: bool = False
    channel_filter: Choice | None = None
    has_fine_rbws: bool = False
    """In steps of about 10 %."""
    rbw: str = ":BAND"
    vbw: str = ":BAND:VID"
    reference_level: str = ":DISP:WIND:TRAC:Y:RLEV"
    attenuation: str = ":POW:ATT"
    preamplifier: str = ":POW:GAIN"
    trace_query: str = ":TRAC:DATA? TRACE1"
    trace_is_binary: bool = True
    has_error_queue: bool = True
    overload_register: str | None = None
    overload_bits: int = 0
    may_report_completion_early: bool = False
    level_settings: tuple[LevelSetting, ...] = ()
    coupling: str | None = None
    """None where the input has no switch, and is specified over its whole range."""
    cispr_average: tuple[Choice, ...] = ()
    leaving_cispr_mode: tuple[Choice, ...] = ()
    trace_mode: str = ":TRAC1:MODE"
    has_time_domain_scan: bool = False


def _choices(header: str, values: Mapping[Detector, str]) -> dict[Detector, tuple[Choice, ...]]:
    return {detector: (Choice(header, value),) for detector, value in values.items()}


def _averaging_detectors(power: str, voltage: str) -> dict[Detector, tuple[Choice, ...]]:
    """One detector serves as both, by what it averages."""
    detector = Choice(":DET:TRAC1", "AVER")
    return {"rms": (Choice(":AVER:TYPE", power), detector), "average": (Choice(":AVER:TYPE", voltage), detector)}


ROHDE_SCHWARZ = Dialect(
    name="R&S FSV, FSW",
    identity=r"Rohde ?& ?Schwarz,\s*FS[VW]",
    setup=(":FORM REAL,32", ":SWE:TYPE SWE"),
    detectors=_choices(":DET", {"peak": "POS", "quasi-peak": "QPE", "average": "AVER", "rms": "RMS", "sample": "SAMP"}),
    normal_filter=Choice(":BAND:TYPE", "NORM"),
    emi_filter=Choice(":BAND:TYPE", "PULS", ("CISP",)),
    max_points=32001,
    channel_filter=Choice(":BAND:TYPE", "CFIL"),
    attenuation=":INP:ATT",
    preamplifier=":INP:GAIN:STAT",
    overload_register=":STAT:QUES:POW",
    overload_bits=0b1101,  # RF input, IF path, input protection
    level_settings=(
        _OFFSET,
        LevelSetting("correction table", ":CORR:TRAN:ACT?", ":CORR:TRAN OFF", selector=":CORR:TRAN:SEL"),
        _level_setting("input impedance", ":INP:IMP", "50"),
    ),
    coupling=":INP:COUP",
    cispr_average=(Choice(":DET", "CAV"),),
    trace_mode=":DISP:TRAC1:MODE",
)
ROHDE_SCHWARZ_RECEIVER = replace(
    ROHDE_SCHWARZ,
    name="R&S ESR",
    identity=r"Rohde ?& ?Schwarz,\s*ESR",
    setup=(":INST:SEL SAN", *ROHDE_SCHWARZ.setup),
    has_time_domain_scan=True,
)
# Keysight's CISPR detectors follow the standard only on a voltage scale.
_VOLTAGE_SCALE = Choice(":AVER:TYPE", "SCAL")
_KEYSIGHT_QUASI_PEAK: dict[Detector, tuple[Choice, ...]] = {"quasi-peak": (_VOLTAGE_SCALE, Choice(":DET:TRAC1", "QPE"))}
KEYSIGHT = Dialect(
    name="Keysight X-series",
    identity=r"(Keysight|Agilent)[^,]*,\s*N90[0-4]\d[AB]",
    setup=(":INST:SEL SA", ":CONF:SAN", ":FORM REAL,32", ":FORM:BORD SWAP", ":SWE:TYPE SWE"),
    detectors=_choices(":DET:TRAC1", {"peak": "POS", "sample": "SAMP"})
    | _KEYSIGHT_QUASI_PEAK
    | _averaging_detectors(power="RMS", voltage="SCAL"),
    normal_filter=Choice(":BAND:TYPE", "DB3"),
    emi_filter=Choice(":BAND:TYPE", "DB6"),
    max_points=20001,
    has_fine_rbws=True,
    overload_register=":STAT:QUES:INT",
    overload_bits=0b10000,  # IF or ADC over range
    level_settings=(
        _OFFSET,
        _level_setting("external gain", ":CORR:SA:GAIN"),
        _TABLES,
        _level_setting("input impedance", ":CORR:IMP", "50"),
    ),
    coupling=":INP:COUP",
    cispr_average=(_VOLTAGE_SCALE, Choice(":DET:TRAC1", "EAV")),
    leaving_cispr_mode=(Choice(":EMC:STAN", "NONE"),),
    trace_mode=":TRAC1:TYPE",
)
SIGLENT = Dialect(
    name="Siglent SSA3000X, SVA1000X",
    identity=r"Siglent[^,]*,\s*(SSA3|SVA1)",
    setup=(":FORM ASC", ":SWE:MODE SWE"),
    detectors=_choices(":DET:TRAC1", {"peak": "POS", "quasi-peak": "QUAS", "sample": "SAMP"})
    | _averaging_detectors(power="POW", voltage="VOLT"),
    normal_filter=Choice(":FILT:TYPE", "GAUSS", ("GAUS",)),
    emi_filter=Choice(":FILT:TYPE", "EMI"),
    max_points=751,
    points_are_fixed=True,
    rbw=":BWID",
    vbw=":BWID:VID",
    trace_query=":TRAC:DATA? 1",
    trace_is_binary=False,
    has_error_queue=False,
    level_settings=(_level_setting("level offset", ":DISP:WIND:TRAC:Y:SCAL:RLEV:OFFS"), _TABLES),
    may_report_completion_early=True,
)
RIGOL = Dialect(
    name="Rigol DSA700, DSA800",
    identity=r"Rigol[^,]*,\s*DSA[78]",
    setup=(":FORM:TRAC:DATA REAL,32", ":FORM:BORD SWAP"),
    detectors=_choices(":DET", {"peak": "POS", "quasi-peak": "QPE", "average": "VAV", "rms": "RMS", "sample": "SAMP"}),
    normal_filter=Choice(":BAND:EMIF:STAT", "OFF", ("0",)),
    emi_filter=Choice(":BAND:EMIF:STAT", "ON", ("1",)),
    max_points=601,
    points_are_fixed=True,
    rbw=":BAND:RES",
    reference_level=":DISP:WIN:TRAC:Y:SCAL:RLEV",
    level_settings=(_level_setting("level offset", ":DISP:WIN:TRAC:Y:SCAL:RLEV:OFFS"), _TABLES),
    may_report_completion_early=True,
)
DIALECTS = (ROHDE_SCHWARZ, ROHDE_SCHWARZ_RECEIVER, KEYSIGHT, SIGLENT, RIGOL)


def dialect_of(identity: str) -> Dialect | None:
    return next((dialect for dialect in DIALECTS if re.match(dialect.identity, identity, re.IGNORECASE)), None)
