"""A table, an oscilloscope's export or an IQ recording, as power and frequency over time."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from bandwarden.errors import BadInputError, suggest
from bandwarden.models import Floats
from bandwarden.radio.spectrum import thin_keeping_peaks
from bandwarden.sentences.messages import Catalogue
from bandwarden.tables import fold
from bandwarden.traces import TimeChannel, TimeRecord
from bandwarden.units import HZ_PER, VOLTS_PER, WATTS_PER, parse_level, parse_offset_hz, parse_voltage_v
from bandwarden.verdicts import Curve, Plot
from bandwarden_emc.checked_plan import Entry
from bandwarden_emc.judge import file_named
from bandwarden_emc.land_mobile.criteria import Group, format_value
from bandwarden_emc.land_mobile.planning.tables import KeyingMeasurement, Scale
from bandwarden_emc.land_mobile.readings import iq
from bandwarden_emc.land_mobile.readings.keying import Envelope, Mask

say = Catalogue("regulations")

_Group = Group[KeyingMeasurement]
_Entry = Entry[KeyingMeasurement]
_FEWEST_SAMPLES = 4
_PLOT_POINTS = 3000
_DB_OFFSETS = {"dBm": 0.0, "dBW": 30.0, "dB": 0.0, "dBc": 0.0, "dBFS": 0.0}
_SCALE_EXAMPLES = {
    "detector": '[["0.5 V", "-30 dBm"], ["2 V", "30 dBm"]]',
    "discriminator": '[["0 V", "0 kHz"], ["1 V", "10 kHz"]]',
}


class Baseband(NamedTuple):
    times_s: Floats
    samples: iq.Samples
    rate_hz: float
    centre_offset_hz: float


@dataclass(frozen=True)
class Recording:
    name: str
    envelope: Envelope
    """In the file's own time."""
    is_in_dbm: bool
    baseband: Baseband | None
    notes: tuple[str, ...]


def recording_of(group: _Group, entry: _Entry) -> Recording:
    name, span_s = entry.table.file or "", entry.table.span_s or (-math.inf, math.inf)
    if (record := file_named(group.files, name).time_record) is None:
        raise BadInputError("holds no values over time", file=name, cure="Give a table, a scope's CSV or SigMF.")
    keep = (record.times_s >= min(span_s)) & (record.times_s <= max(span_s))
    if keep.sum() < _FEWEST_SAMPLES:
        held = f"{record.times_s[0]:.6g} s to {record.times_s[-1]:.6g} s"
        raise group.radio.plan.error(entry.path("span"), f"too few samples of {name}, which runs from {held}")
    if record.is_iq:
        return _from_iq(name, record, keep, group.radio.transmit_hz)
    power_db, is_in_dbm = _power_db(group, entry, record)
    offset_hz = _offset_hz(group, entry, record)
    envelope = Envelope(record.times_s, _finite(power_db), None if offset_hz is None else _finite(offset_hz))
    return Recording(name, envelope.where(keep), is_in_dbm, None, record.notes)


def plot_of(title: str, unit: str, times_s: Floats, values: Floats, limits: list[float]) -> Plot:
    x, y = thin_keeping_peaks(times_s, values, _PLOT_POINTS)
    lines = [Curve(label=say("curve_limit"), role="limit", x=x[[0, -1]], y=np.full(2, limit)) for limit in limits]
    return Plot(title=title, x_unit="s", y_unit=unit, curves=(Curve(label=title, role="trace", x=x, y=y), *lines))


def with_time_limit(plot: Plot, limit_s: float) -> Plot:
    """An upright line as tall as everything else that is drawn."""
    values = np.concatenate([curve.y[np.isfinite(curve.y)] for curve in plot.curves])
    label = say("curve_time_limit", limit=format_value(limit_s, "s"))
    line = Curve(label=label, role="limit", x=np.full(2, limit_s), y=np.array([values.min(), values.max()]))
    return plot.model_copy(update={"curves": (*plot.curves, line)})


def _finite(values: Floats) -> Floats:
    return np.where(np.abs(values) < 1e15, values, np.nan)


def _from_iq(name: str, record: TimeRecord, keep: Mask, nominal_hz: float) -> Recording:
    times_s = record.times_s[keep]
    samples = _finite(record.channels[0].values[keep]) + 1j * _finite(record.channels[1].values[keep])
    rate_hz = (times_s.size - 1) / float(times_s[-1] - times_s[0])
    centre_offset_hz = 0.0 if record.centre_hz is None else record.centre_hz - nominal_hz
    if abs(centre_offset_hz) >= rate_hz / 2:
        cause = f"is centred {abs(centre_offset_hz):,.0f} Hz from the radio's frequency, and does not reach it"
        raise BadInputError(cause, file=name, cure="Check the frequency in the plan.")
    envelope = iq.envelope_of(samples, float(times_s[0]), rate_hz, centre_offset_hz)
    return Recording(name, envelope, False, Baseband(times_s, samples, rate_hz, centre_offset_hz), record.notes)


def _power_db(group: _Group, entry: _Entry, record: TimeRecord) -> tuple[Floats, bool]:
    scale = entry.table.detector
    channel = _channel(group, entry, record, "detector", (*_DB_OFFSETS, *WATTS_PER))
    if channel is not None and scale and scale.scale:
        values = _scaled(group, entry, "detector", channel, scale)
        return values, parse_level(scale.scale[0][1]).unit == "dBm"
    if channel is not None and channel.unit in WATTS_PER:
        return iq.power_db(channel.values * WATTS_PER[channel.unit or ""] * 1e3), True
    if channel is not None and channel.unit in _DB_OFFSETS:
        return channel.values + _DB_OFFSETS[channel.unit or ""], channel.unit in ("dBm", "dBW")
    raise _needs_scale(group, entry, "detector", record)


def _offset_hz(group: _Group, entry: _Entry, record: TimeRecord) -> Floats | None:
    scale = entry.table.discriminator
    if (channel := _channel(group, entry, record, "discriminator", tuple(HZ_PER))) is None:
        return None
    if scale and scale.scale:
        return _scaled(group, entry, "discriminator", channel, scale)
    if channel.unit not in HZ_PER:
        raise _needs_scale(group, entry, "discriminator", record)
    return channel.values * HZ_PER[channel.unit or ""]


def _channel(group: _Group, entry: _Entry, record: TimeRecord, key: str, units: tuple[str, ...]) -> TimeChannel | None:
    """The one that the plan names, or else the only one with a fitting unit."""
    scale: Scale | None = getattr(entry.table, key)
    names = [channel.name for channel in record.channels]
    if scale is None:
        fitting = [channel for channel in record.channels if channel.unit in units]
        if len(fitting) > 1:
            cure = f'Name one, as in {key} = {{ channel = "{fitting[0].name}" }}.'
            raise group.radio.plan.error(entry.path("file"), f"has {len(fitting)} channels for the {key}", cure)
        return fitting[0] if fitting else None
    for channel in record.channels:
        if fold(channel.name).removeprefix("ch").strip() == fold(scale.channel).removeprefix("ch").strip():
            return channel
    raise group.radio.plan.error(entry.path(key), "the file has no such channel", suggest(scale.channel, names))


def _scaled(group: _Group, entry: _Entry, key: str, channel: TimeChannel, scale: Scale) -> Floats:
    """A logarithmic detector and a discriminator are straight lines through two calibration points."""
    try:
        (first_v, first), (second_v, second) = (
            (parse_voltage_v(volts), parse_level(value).value if key == "detector" else parse_offset_hz(value))
            for volts, value in scale.scale or ()
        )
        if first_v == second_v or first == second or (channel.unit or "V") not in VOLTS_PER:
            raise ValueError("needs a channel in volts, and two points that differ")
    except ValueError as error:
        raise group.radio.plan.error(entry.path(key), str(error), f"Write scale = {_SCALE_EXAMPLES[key]}.") from None
    return first + (channel.values * VOLTS_PER[channel.unit or "V"] - first_v) * (second - first) / (second_v - first_v)


def _needs_scale(group: _Group, entry: _Entry, key: str, record: TimeRecord) -> BadInputError:
    names = ", ".join(f"{channel.name} ({channel.unit or 'no unit'})" for channel in record.channels)
    cure = f'Add {key} = {{ channel = "1", scale = {_SCALE_EXAMPLES[key]} }}.'
    return group.radio.plan.error(entry.path("file"), f"nothing says what the {key} gives among {names:.200}", cure)
