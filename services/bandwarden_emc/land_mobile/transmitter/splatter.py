"""Peak power in the adjacent channels at key-on and key-off (§2.2.7.4.3)."""

from __future__ import annotations

import math

import numpy as np

from bandwarden.sentences.messages import Catalogue
from bandwarden.units import format_frequency
from bandwarden_emc.checked_plan import Entry
from bandwarden_emc.land_mobile.criteria import Criterion, Finding, Group, Uncertainty, format_value
from bandwarden_emc.land_mobile.planning.tables import EDGES, TransientsMeasurement
from bandwarden_emc.land_mobile.readings import iq
from bandwarden_emc.land_mobile.readings.edges import Keyed
from bandwarden_emc.land_mobile.readings.keying import Bounds, peak
from bandwarden_emc.land_mobile.readings.levels import format_offset
from bandwarden_emc.land_mobile.readings.recordings import plot_of
from bandwarden_emc.land_mobile.transmitter.timing import CLEAR_OF_NOISE_DB

say = Catalogue("regulations")

_Group = Group[TransientsMeasurement]
Peak = tuple[Entry[TransientsMeasurement], str, int, Bounds]
"""The measurement, the edge, the side (−1 or 1) and the power in dBc."""


def peaks_from_iq(group: _Group, edge: Keyed, finding: Finding) -> dict[int, Bounds]:
    """The peak in each adjacent channel that the recording is wide enough for, in dBc."""
    radio, window_s, name = group.radio, group.radio.keying.adjacent_window_s, edge.recording.name
    if (baseband := edge.recording.baseband) is None:
        return {}
    times_s, response = baseband.times_s - edge.key_s, radio.channel.adjacent_filter
    near = (times_s >= -4 * iq.FILTER_REACH_S) & (times_s <= window_s + 2 * iq.FILTER_REACH_S)
    times_s, samples = times_s[near], baseband.samples[near]
    if times_s.size < 2:
        return {}
    # Where the recording starts or ends on the carrier, its own edge splatters as far as the filter reaches.
    first_s = times_s[0] + (iq.FILTER_REACH_S if edge.edge == "key-off" else 0.0)
    last_s = min(times_s[-1] - (iq.FILTER_REACH_S if edge.edge == "key-on" else 0.0), edge.envelope.times_s[-1])
    clean = (times_s >= first_s) & (times_s <= last_s)
    is_whole = first_s <= 1 / baseband.rate_hz and last_s >= window_s - 1 / baseband.rate_hz
    quiet = times_s < -iq.FILTER_REACH_S if edge.edge == "key-on" else times_s >= 0.9 * last_s
    peaks = {}
    for side in (-1, 1):
        centre_hz = side * radio.spacing_hz - baseband.centre_offset_hz
        if abs(centre_hz) + response[-1][0] > baseband.rate_hz / 2:
            needed = format_frequency(2 * (abs(centre_hz) + response[-1][0]))
            finding.notes.append(say("iq_too_narrow", file=name, rate=needed))
            continue
        power_dbc = iq.filtered_power_db(samples, baseband.rate_hz, centre_hz, response) - edge.carrier_db
        peak_dbc = peak(power_dbc[clean & (times_s >= 0) & (times_s <= window_s)])
        noise_dbc = peak(power_dbc[clean & quiet] if (clean & quiet).any() else edge.idle_dbc)
        is_clear = peak_dbc >= noise_dbc + CLEAR_OF_NOISE_DB
        peaks[side] = Bounds(peak_dbc if is_clear else -math.inf, peak_dbc if is_whole else math.inf)
        if math.isinf(peak_dbc):
            peaks[side] = Bounds(-math.inf, math.inf)
            continue
        title = say("name_transient_adjacent", edge=say(edge.edge), offset=format_offset(side * radio.spacing_hz))
        limit_dbc = radio.transient_adjacent_limit_dbc(group.condition.power_setting)
        finding.plots.append(plot_of(title, "dBc", times_s[clean], np.maximum(power_dbc[clean], -120), [limit_dbc]))
        finding.rulings.append(say("ruling_adjacent_filter"))
    return peaks


def judge_peaks(group: _Group, peaks: list[Peak], finding: Finding) -> None:
    radio, window = group.radio, format_value(group.radio.keying.adjacent_window_s, "s")
    limit_dbc = radio.transient_adjacent_limit_dbc(group.condition.power_setting)
    for edge in EDGES:
        for side in (-1, 1):
            offset = format_offset(side * radio.spacing_hz)
            found = [(entry, bounds) for entry, *place, bounds in peaks if place == [edge, side]]
            if not found:
                finding.gaps.append(say("transient_adjacent_missing", edge=say(edge), offset=offset))
            for entry, bounds in found:
                uncertainty = Uncertainty.of([entry], radio.uncertainty.adjacent_power_db)
                name = say("name_transient_adjacent", edge=say(edge), offset=offset)
                file = entry.table.file
                cure = say("lower_noise", file=file)
                if math.isinf(bounds.upper):
                    cure = say("iq_too_short", file=file, window=window)
                finding.criteria.append(Criterion(name, bounds, limit_dbc, "dBc", uncertainty, cure=cure))
