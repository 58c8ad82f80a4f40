"""The commands that the simulator takes for each maker: apart from the drivers' tables, so that it checks them."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace

_COMMON_HEADERS = {
    "FREQ:STAR": "start", "FREQ:STOP": "stop", "FREQ:CENT": "centre", "FREQ:SPAN": "span",
    "FREQ:SPAN:FULL": "full span", "BAND": "rbw", "BWID": "rbw", "BAND:VID": "vbw", "BWID:VID": "vbw",
    "SWE:TIME": "time", "SWE:TIME:AUTO": "auto time", "INIT": "sweep", "INIT:CONT": "continuous", "*WAI": "accepted",
    "UNIT:POW": "unit", "FORM": "format", "TRAC": "trace", "DISP:WIND:TRAC:Y:RLEV": "reference", "SYST:ERR": "error",
    "DISP:WIND:TRAC:Y:RLEV:OFFS": "offset",
}  # fmt: skip
_POWER_INPUT_HEADERS = {
    "POW:ATT": "attenuation", "POW:ATT:AUTO": "auto attenuation", "POW:GAIN": "preamplifier", "CORR:CSET:ALL": "tables",
    "CORR:CSET:ALL:STAT": "tables",
}  # fmt: skip
_TEN_PERCENT_STEPS = (
    1, 1.1, 1.2, 1.3, 1.5, 1.6, 1.8, 2, 2.2, 2.4, 2.7, 3, 3.3, 3.6, 3.9, 4.3, 4.7, 5.1, 5.6, 6.2, 6.8, 7.5, 8.2, 9.1,
)  # fmt: skip
_COMMON_WORDS = {
    "unit": ("DBM",), "format": ("ASC", "REAL"), "continuous": ("ON", "OFF"), "trace mode": ("WRIT", "MAXH"),
    "preamplifier": ("OFF", "ON"), "tables": ("OFF", "ON"), "coupling": ("AC", "DC"),
}  # fmt: skip


@dataclass(frozen=True)
class Maker:
    identity: str
    headers: Mapping[str, str]
    """From a header in its shortest form to the simulator's name for it."""
    words: Mapping[str, tuple[str, ...]]
    """The values of each named setting. The first is the preset."""
    points_at_reset: int = 1001
    overload_state: int = 0
    after_last_level: str = ""
    rbw_steps: tuple[float, ...] = (1, 3)
    """Within each decade."""

    def name_of(self, header: str) -> str:
        return self.headers.get(header) or _COMMON_HEADERS.get(header, header)


MAKERS = {
    "rohde-schwarz": Maker(
        "Rohde&Schwarz,FSV-7,simulated,Bandwarden",
        {
            "DET": "detector", "BAND:TYPE": "filter", "SWE:POIN": "points", "SWE:TYPE": "accepted", "INST": "accepted",
            "INP:ATT": "attenuation", "INP:ATT:AUTO": "auto attenuation", "INP:GAIN:STAT": "preamplifier",
            "STAT:QUES:POW": "overload", "STAT:QUES:POW:COND": "overload", "DISP:TRAC:Y:RLEV": "reference",
            "INP:COUP": "coupling", "INP:IMP": "impedance", "DISP:TRAC:MODE": "trace mode", "CORR:TRAN": "tables",
            "CORR:TRAN:ACT": "table name",
        },
        _COMMON_WORDS
        | {"detector": ("POS", "RMS", "AVER", "SAMP", "QPE", "CAV"), "filter": ("NORM", "PULS", "CFIL")},
        overload_state=1,
    ),
    "keysight": Maker(
        "Keysight Technologies,N9020B,simulated,Bandwarden",
        _POWER_INPUT_HEADERS | {
            "DET:TRAC": "detector", "AVER:TYPE": "averaging", "BAND:TYPE": "filter", "SWE:POIN": "points",
            "SWE:TYPE": "accepted", "INST": "mode", "CONF:SAN": "accepted", "FORM:BORD": "byte order",
            "STAT:QUES:INT": "overload", "STAT:QUES:INT:COND": "overload", "INP:COUP": "coupling",
            "CORR:SA:GAIN": "external gain", "CORR:IMP": "impedance", "EMC:STAN": "standard", "TRAC:TYPE": "trace mode",
        },
        _COMMON_WORDS | {
            "detector": ("POS", "AVER", "SAMP", "QPE", "EAV"), "averaging": ("SCAL", "RMS"), "filter": ("DB3", "DB6"),
            "byte order": ("NORM", "SWAP"), "standard": ("NONE", "CISP"), "mode": ("SA",),
        },
        overload_state=16,
        rbw_steps=_TEN_PERCENT_STEPS,
    ),
    "siglent": Maker(
        "Siglent Technologies,SSA3075X Plus,simulated,Bandwarden",
        _POWER_INPUT_HEADERS | {
            "DET:TRAC": "detector", "AVER:TYPE": "averaging", "FILT:TYPE": "filter", "SWE:MODE": "accepted",
            "TRAC:MODE": "trace mode",
        },
        _COMMON_WORDS
        | {"detector": ("POS", "AVER", "SAMP", "QUAS"), "averaging": ("VOLT", "POW"), "filter": ("GAUSS", "EMI")},
        points_at_reset=751,
        after_last_level=",",
    ),
    "rigol": Maker(
        "Rigol Technologies,DSA875,simulated,Bandwarden",
        _POWER_INPUT_HEADERS | {
            "DET": "detector", "BAND:EMIF:STAT": "filter", "FORM:TRAC": "format", "FORM:BORD": "byte order",
            "DISP:WIN:TRAC:Y:RLEV": "reference", "DISP:WIN:TRAC:Y:RLEV:OFFS": "offset", "TRAC:MODE": "trace mode",
        },
        _COMMON_WORDS
        | {"detector": ("POS", "RMS", "VAV", "SAMP", "QPE"), "filter": ("OFF", "ON"), "byte order": ("NORM", "SWAP")},
        points_at_reset=601,
    ),
}  # fmt: skip
_FSV = MAKERS["rohde-schwarz"]
MAKERS["rohde-schwarz-esr"] = replace(
    _FSV,
    identity="Rohde&Schwarz,ESR-7,simulated,Bandwarden",
    headers={
        **_FSV.headers, "INST": "mode", "FREQ:MODE": "scan type", "SCAN:RANG:COUN": "accepted",
        "SCAN:STAR": "start", "SCAN:STOP": "stop", "SCAN:BAND": "rbw", "SCAN:TIME": "measuring time",
        "SCAN:STEP": "step", "CALC:UNIT:POW": "receiver unit",
        "SCAN:INP:ATT": "attenuation", "SCAN:INP:ATT:AUTO": "auto attenuation", "SCAN:INP:GAIN:STAT": "preamplifier",
    },
    words={
        **_FSV.words, "mode": ("SAN", "REC"), "scan type": ("SCAN", "TDOM"), "receiver unit": ("DBUV", "DBM"),
    },
)  # fmt: skip
