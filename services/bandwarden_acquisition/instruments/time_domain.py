"""An EMI receiver's time-domain scan. It reads thousands of frequencies at once, where a sweep would take hours."""

from __future__ import annotations

import math
from datetime import UTC, datetime

import numpy as np

from bandwarden.traces import Trace
from bandwarden_acquisition.instruments.dialects import Choice
from bandwarden_acquisition.instruments.level_settings import AC_COUPLED_FROM_HZ, clear_level_settings
from bandwarden_acquisition.instruments.session import Session
from bandwarden_acquisition.instruments.settings import SweepSettings

_MOST_POINTS = 200_001
# The receiver reads at least this many bandwidths at once. It only sets the time-out.
_BANDWIDTHS_AT_ONCE = 20


def scan_in_time_domain(session: Session, asked: SweepSettings, *, preamplifier: bool, is_dc_coupled: bool) -> Trace:
    """With the attenuation that the analyser mode has. It ends in that mode again."""
    dialect, link = session.dialect, session.link
    if not dialect.has_time_domain_scan:
        raise session.refusal("has no time-domain scan.")
    attenuation_db = link.ask_number(f"{dialect.attenuation}?")
    link.send("*CLS")
    try:
        session.choose(Choice(":INST:SEL", "REC"), Choice(":FREQ:MODE", "TDOM"), Choice(":CALC:UNIT:POW", "DBM"))
        if is_dc_coupled:
            session.choose(Choice(":INP:COUP", "DC"))
        session.obey(":INIT2:CONT OFF", ":FORM REAL,32", ":SCAN:RANG:COUN 1", ":SCAN1:INP:ATT:AUTO OFF")
        session.obey(f":SCAN1:INP:ATT {attenuation_db:g}", f":SCAN1:INP:GAIN:STAT {'ON' if preamplifier else 'OFF'}")
        return _scan(session, asked)
    finally:
        link.send(":INST:SEL SAN")
        link.send(f"{dialect.attenuation}:AUTO ON")


def _scan(session: Session, asked: SweepSettings) -> Trace:
    dialect, link = session.dialect, session.link
    state = clear_level_settings(session)  # Each mode keeps its own.
    if state.is_ac_coupled and asked.start_hz < AC_COUPLED_FROM_HZ:
        raise session.refusal("is AC coupled in its receiver mode.")
    session.choose(*(dialect.cispr_average if asked.cispr_average else dialect.detectors[asked.detector]))
    for node in (":FREQ", ":SCAN1"):
        start = f"{node}:STAR {asked.start_hz:.12g}"
        session.obey(start, f"{node}:STOP {asked.stop_hz:.12g}", start)
    session.obey(f":SCAN1:BAND:RES {asked.rbw_hz:.12g}", f":SCAN1:TIME {asked.dwell_s:.6g}")
    start_hz, stop_hz, rbw_hz, time_s = (
        link.ask_number(f":SCAN1:{name}?", lowest=1e-6) for name in ("STAR", "STOP", "BAND:RES", "TIME")
    )
    if not math.isclose(rbw_hz, asked.rbw_hz) or time_s < 0.99 * asked.dwell_s or stop_hz <= start_hz:
        raise session.refusal("did not take the range, the bandwidth or the time of a time-domain scan.")
    bandwidths = (stop_hz - start_hz) / rbw_hz
    link.send(":INIT2:IMM")
    session.wait_until_done(2 * time_s * (1 + bandwidths / _BANDWIDTHS_AT_ONCE))
    session.obey()
    overloaded = bool(session.read_overload())
    levels = session.read_levels(range(2, _MOST_POINTS + 1))
    # The receiver chooses the step. A trace that it has thinned or cut short would put levels at wrong frequencies.
    if abs(link.ask_number(":SCAN1:STEP?") * (levels.size - 1) - (stop_hz - start_hz)) > rbw_hz / 2:
        raise session.refusal(f"gave {levels.size} points, which do not fit the step of its time-domain scan.")
    return Trace(
        frequencies_hz=np.linspace(start_hz, stop_hz, levels.size),
        levels=levels,
        unit="dBm",
        rbw_hz=rbw_hz,
        nbw_hz=asked.nbw_hz,
        detector=asked.detector,
        sweep_kind="stepped",
        overloaded=overloaded,
        instrument=session.identity,
        time=datetime.now(UTC),
        notes=tuple(state.doubts),
    )
