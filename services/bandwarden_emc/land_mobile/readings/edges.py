"""The key-on and the key-off in a recording, each against the carrier's steady values."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from bandwarden.models import Floats
from bandwarden.sentences.messages import Catalogue
from bandwarden.verdicts import Plot
from bandwarden_emc.checked_plan import Entry
from bandwarden_emc.land_mobile.planning.tables import Edge, KeyingMeasurement
from bandwarden_emc.land_mobile.readings.keying import Envelope, Mask, median, relative
from bandwarden_emc.land_mobile.readings.recordings import Recording, plot_of
from bandwarden_emc.validity.flaws import ANY_FAILURE, NO_FAILURE, Flaw, flaw

say = Catalogue("regulations")

CARRIER_ON_DBC = -6.0
"""Above this the carrier counts as on when a recording's ends are told apart."""
_STEADY_BEFORE_KEY_OFF_S = 5e-3
# With less of it near its median, a stretch holds bursts or noise, not one carrier.
_STEADY_SHARE = 0.9
# Just before keying, a carrier over this has started to rise, and one under that has started to fall.
_RISEN_DBC, _FALLEN_DBC = -30.0, -3.0
_CLEAR_OF_IDLE_DB = 10.0
_LAST_SAMPLES = 3


@dataclass(frozen=True)
class Keyed:
    """Time 0 is the keying. Power is in dB over P_c, and frequency in Hz from F_c."""

    edge: Edge
    recording: Recording
    key_s: float
    envelope: Envelope
    steady: Mask
    carrier_db: float
    """P_c on the recording's own scale."""

    @property
    def idle_dbc(self) -> Floats:
        """The power while the transmitter should be off."""
        idle = self.envelope.before_keying() if self.edge == "key-on" else self.envelope.last_tenth()
        return self.envelope.power_db[idle]

    def plots(self, power_limits_db: list[float], frequency_limit_hz: float | None, heard_dbc: float) -> list[Plot]:
        times_s, power_dbc, offset_hz = self.envelope
        edge = say(self.edge)
        plots = [plot_of(say("plot_power", edge=edge), "dBc", times_s, np.maximum(power_dbc, -120), power_limits_db)]
        if offset_hz is not None and frequency_limit_hz:
            heard_hz = np.where(power_dbc > heard_dbc, offset_hz, np.nan)
            limits_hz = [-frequency_limit_hz, frequency_limit_hz]
            plots.append(plot_of(say("plot_frequency", edge=edge), "Hz", times_s, heard_hz, limits_hz))
        return plots


def _around(recording: Recording, edge: Edge, key_on_s: float | None, key_off_s: float | None) -> Envelope | None:
    """The recording with time 0 at this edge, cut off at its other one."""
    whole, key_s = recording.envelope, (key_on_s if edge == "key-on" else key_off_s) or 0.0
    other_s = key_off_s if edge == "key-on" else key_on_s
    keep = np.full(whole.times_s.size, True)
    if other_s is not None and other_s > key_s:
        keep = whole.times_s < other_s
    elif other_s is not None and other_s < key_s:
        keep = whole.times_s >= (other_s + key_s) / 2
    return whole.where(keep).keyed_at(key_s) if keep.sum() >= 2 else None


def keying_flaws(recording: Recording, edge: Edge, entry: Entry[KeyingMeasurement]) -> list[Flaw]:
    """A carrier that moves before it is keyed shows that the keying is dated too late, which shortens every time."""
    envelope = _around(recording, edge, entry.table.key_on_s, entry.table.key_off_s)
    if envelope is None:
        return []
    before_db = envelope.power_db[(envelope.times_s < 0) & ~np.isnan(envelope.power_db)]
    if not before_db.size:
        return []
    latest_db = median(before_db[-_LAST_SAMPLES:])
    if edge == "key-on":
        carrier_db, idle_db = (
            median(envelope.power_db[envelope.last_tenth()]),
            median(before_db[: before_db.size // 4 + 1]),
        )
        has_risen = latest_db > max(carrier_db + _RISEN_DBC, idle_db + _CLEAR_OF_IDLE_DB)
        is_up = has_risen or before_db.max() > carrier_db + CARRIER_ON_DBC
        return [flaw("up-before-key-on", entry.number, NO_FAILURE, file=recording.name)] if is_up else []
    carrier_db = median(before_db[before_db >= before_db.max() + CARRIER_ON_DBC])
    if latest_db >= carrier_db + _FALLEN_DBC:
        return []
    # P_c is read just before key-off. If the carrier is down there too, every level is against the wrong power.
    steady_db = median(envelope.power_db[envelope.before_keying() & (envelope.times_s >= -_STEADY_BEFORE_KEY_OFF_S)])
    explains = NO_FAILURE if steady_db >= carrier_db + _FALLEN_DBC else ANY_FAILURE
    return [flaw("down-before-key-off", entry.number, explains, file=recording.name)]


def keyed(recording: Recording, edge: Edge, key_on_s: float | None, key_off_s: float | None) -> Keyed | None:
    """None where the recording holds no steady carrier to measure against."""
    if (envelope := _around(recording, edge, key_on_s, key_off_s)) is None:
        return None
    key_s = (key_on_s if edge == "key-on" else key_off_s) or 0.0
    steady = envelope.last_tenth()
    if edge == "key-off":
        steady = envelope.before_keying() & (envelope.times_s >= -_STEADY_BEFORE_KEY_OFF_S)
    if not steady.any():
        return None
    carrier_db = median(envelope.power_db[steady])
    if not np.mean(np.abs(envelope.power_db[steady] - carrier_db) <= -CARRIER_ON_DBC) >= _STEADY_SHARE:
        return None
    offset_hz = envelope.offset_hz
    offset_hz = None if offset_hz is None else relative(offset_hz, median(offset_hz[steady]))
    shifted = Envelope(envelope.times_s, relative(envelope.power_db, carrier_db), offset_hz)
    return Keyed(edge, recording, key_s, shifted, steady, carrier_db)


def edges_in(recording: Recording, table: KeyingMeasurement) -> list[Keyed]:
    """Those whose times the plan gives. Otherwise time 0 is key-on if the recording ends higher than it starts."""
    stated: dict[Edge, float | None] = {"key-on": table.key_on_s, "key-off": table.key_off_s}
    edges = [edge for edge, time_s in stated.items() if time_s is not None]
    if not edges:
        envelope = recording.envelope
        rise_db = median(envelope.power_db[envelope.last_tenth()]) - median(envelope.power_db[envelope.before_keying()])
        edges = ["key-on"] if rise_db > -CARRIER_ON_DBC else ["key-off"] if rise_db < CARRIER_ON_DBC else []
    return [found for edge in edges if (found := keyed(recording, edge, table.key_on_s, table.key_off_s))]
