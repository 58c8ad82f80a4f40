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
)
ROHDE_SCHWARZ_RECEIVER = replace(
    ROHDE_SCHWARZ, name="R&S ESR", identity=r"Rohde ?& ?Schwarz,\s*ESR", setup=(":INST:SEL SAN", *ROHDE_SCHWARZ.setup)
)
KEYSIGHT = Dialect(
    name="Keysight X-series",
    identity=r"(Keysight|Agilent)[^,]*,\s*N90[0-4]\d[AB]",
    setup=(":INST:SEL SA", ":CONF:SAN", ":FORM REAL,32", ":FORM:BORD SWAP", ":SWE:TYPE SWE"),
    detectors=_choices(":DET:TRAC1", {"peak": "POS", "quasi-peak": "QPE", "sample": "SAMP"})
    | _averaging_detectors(power="RMS", voltage="SCAL"),
    normal_filter=Choice(":BAND:TYPE", "DB3"),
    emi_filter=Choice(":BAND:TYPE", "DB6"),
    max_points=20001,
    has_fine_rbws=True,
    overload_register=":STAT:QUES:INT",
    overload_bits=0b10000,  # IF or ADC over range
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
    may_report_completion_early=True,
)
DIALECTS = (ROHDE_SCHWARZ, ROHDE_SCHWARZ_RECEIVER, KEYSIGHT, SIGLENT, RIGOL)


def dialect_of(identity: str) -> Dialect | None:
    return next((dialect for dialect in DIALECTS if re.match(dialect.identity, identity, re.IGNORECASE)), None)
