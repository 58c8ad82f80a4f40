"""Plans and traces built in memory."""

import numpy as np
import tomli_w

from bandwarden.events.plans import MeasuredFile, PlanMeasured
from bandwarden.files import OriginalFile
from bandwarden.traces import Correction, Trace
from bandwarden_emc.judge import judge_plan

MHZ = 1e6
DVBT = {"name": "T", "frequency": "650 MHz", "power": "10 W", "ac_power": "1500 VA"}


def trace(mhz, levels, rbw_hz, detector, unit="dBm", **settings):
    frequencies_hz = np.round(np.atleast_1d(np.asarray(mhz, dtype=float)) * MHZ, 3)
    levels = np.broadcast_to(np.asarray(levels, dtype=float), frequencies_hz.shape).copy()
    return Trace(frequencies_hz=frequencies_hz, levels=levels, rbw_hz=rbw_hz, detector=detector, unit=unit, **settings)


def sweep(start_mhz, stop_mhz, points, floor, rbw_hz, detector, spurs=None, **settings):
    """A flat trace. Each spur, {MHz: level}, replaces its nearest point."""
    mhz, levels = np.linspace(start_mhz, stop_mhz, points), np.full(points, float(floor))
    for at_mhz, level in (spurs or {}).items():
        levels[np.abs(mhz - at_mhz).argmin()] = level
    return trace(mhz, levels, rbw_hz, detector, **settings)


def table(points, kind="table", **settings):
    frequencies_hz = np.array(list(points)) * MHZ
    return Correction(frequencies_hz=frequencies_hz, values_db=list(points.values()), kind=kind, **settings)


def measured(test, measurements, *, regulation="vn-dvbt", equipment=None, head=None, **common):
    """A measurement is a trace, a list of a file's traces, or either with a dict of keys."""
    files = {}

    def named(value):
        if isinstance(value, list) and not isinstance(value[0], Trace):
            return [named(item) for item in value]
        if not isinstance(value, Trace | Correction | list):
            return value
        name = f"file{len(files)}.csv"
        traces = value if isinstance(value, list) else [value]
        content = {"correction": value} if isinstance(value, Correction) else {"traces": tuple(traces)}
        files[name] = MeasuredFile(original=OriginalFile.of(name, name.encode()), **content)
        return name

    tables = []
    for item in measurements:
        data, keys = item if isinstance(item, tuple) else (item, {})
        tables.append({key: named(value) for key, value in ({"test": test, "file": data} | common | keys).items()})
    if isinstance(regulation, dict):
        files["own.toml"] = MeasuredFile(original=OriginalFile.of("own.toml", tomli_w.dumps(regulation).encode()))
        regulation = "own.toml"
    plan = {"regulation": regulation, "equipment": DVBT if equipment is None else equipment, "measurement": tables}
    return PlanMeasured(plan=OriginalFile.of("plan.toml", tomli_w.dumps(plan | (head or {})).encode()), files=files)


def verdict(test, measurements, **options):
    return judge_plan(measured(test, measurements, **options)).verdict


def result(test, measurements, **options):
    (only,) = verdict(test, measurements, **options).results
    return only


def pack(detector="rms", bandwidth="100 kHz", level="-36 dBm", limit=None, **keys):
    """One test, "t", with one flat limit from 100 to 110 MHz."""
    rows = limit or [{"from": "100 MHz", "to": "110 MHz", "level": level}]
    test = {"clause": "1", "detector": detector, "bandwidth": bandwidth, "limit": rows} | keys
    return {"id": "own", "version": "1", "title": "Own", "test": {"t": test}}


def against(limits, *measurements, **options):
    return result("t", measurements, regulation=limits, **options)


def causes(judged):
    return {stretch.cause for stretch in judged.open_stretches}
