"""Transient behaviour at key-on and key-off (§2.2.7)."""

from __future__ import annotations

import math

import numpy as np

from bandwarden.sentences.messages import Catalogue
from bandwarden_emc.checked_plan import Entry
from bandwarden_emc.land_mobile.criteria import Criterion, Finding, Group, Uncertainty, exactly, format_value
from bandwarden_emc.land_mobile.planning.tables import EDGES, Edge, TransientsMeasurement
from bandwarden_emc.land_mobile.readings.edges import Keyed, edges_in, keying_flaws
from bandwarden_emc.land_mobile.readings.keying import Bounds, peak, ramp_of, still_drifts
from bandwarden_emc.land_mobile.readings.levels import typed_spots
from bandwarden_emc.land_mobile.readings.recordings import recording_of
from bandwarden_emc.land_mobile.transmitter.adjacent import ratio_to_carrier_db, side_of
from bandwarden_emc.land_mobile.transmitter.splatter import Peak, judge_peaks, peaks_from_iq

say = Catalogue("regulations")

_Group = Group[TransientsMeasurement]
_Entry = Entry[TransientsMeasurement]


def transients(group: _Group) -> Finding:
    finding = Finding(rulings=[say("ruling_reversal"), say("ruling_step")])
    recorded: set[Edge] = set()
    adjacent: list[Peak] = []
    for entry in group.entries:
        for edge in _edges(group, entry, finding):
            recorded.add(edge.edge)
            _judge_ramp(group, entry, edge, finding)
            _judge_frequency(group, entry, edge, finding)
            adjacent += [(entry, edge.edge, *side) for side in peaks_from_iq(group, edge, finding).items()]
        for spot in typed_spots(entry, group.radio.transmit_hz):
            if spot.edge is None or abs(side := side_of(group, spot)) != 1:
                cause = "needs its edge and the adjacent channel's offset"
                raise spot.error(group, cause, 'Write it as { edge = "key-on", offset = ..., level = "-65 dBc" }.')
            adjacent.append((entry, spot.edge, side, exactly(ratio_to_carrier_db(group, spot))))
    finding.gaps += [say("edge_missing", edge=say(edge)) for edge in EDGES if edge not in recorded]
    judge_peaks(group, adjacent, finding)
    return finding


def _edges(group: _Group, entry: _Entry, finding: Finding) -> list[Keyed]:
    if entry.table.file is None:
        return []
    recording = recording_of(group, entry)
    finding.notes += recording.notes
    if not (edges := edges_in(recording, entry.table)):
        finding.gaps.append(say("no_edge", file=recording.name))
    for edge in edges:
        finding.flaws += keying_flaws(recording, edge.edge, entry)
    return edges


def _judge_ramp(group: _Group, entry: _Entry, edge: Keyed, finding: Finding) -> None:
    radio, rules, name = group.radio, group.radio.keying, edge.recording.name
    low_dbc, high_dbc = rules.ramp_levels_db
    rising = edge.envelope if edge.edge == "key-on" else edge.envelope.reversed()
    finding.plots += edge.plots([low_dbc, high_dbc], _frequency_limit_hz(group), low_dbc)
    noise_dbc = peak(edge.idle_dbc)
    if noise_dbc > low_dbc or (ramp := ramp_of(rising.times_s, rising.power_db, low_dbc, high_dbc)) is None:
        finding.gaps.append(say("ramp_hidden", file=name, edge=say(edge.edge), level_dbc=low_dbc))
        return
    uncertainty = Uncertainty.of([entry], radio.uncertainty.transient_time_percent, "%")
    cure = say("record_finer", file=name, step=format_value(rules.ramp_time_s / 20, "s"))
    ramp_name = say("name_ramp", edge=say(edge.edge))
    finding.criteria.append(
        Criterion(ramp_name, ramp.duration_s, rules.ramp_time_s, "s", uncertainty, at_least=True, cure=cure)
    )
    # Noise adds to the ramp in voltage, once upwards and once downwards.
    noise_db = 40 * math.log10(1 + 10 ** ((noise_dbc - low_dbc) / 20))
    reversal = Bounds(max(round(ramp.reversal_db - noise_db, 6), 0.0), round(ramp.reversal_db, 9))
    reversal_name, cure = say("name_reversal", edge=say(edge.edge)), say("lower_noise", file=name)
    finding.criteria.append(
        Criterion(reversal_name, reversal, rules.reversal_tolerance_db, "dB", uncertainty, cure=cure)
    )


def _frequency_limit_hz(group: _Group) -> float:
    return group.radio.spacing_hz / 2 + group.radio.modulation_allowance_hz


def _judge_frequency(group: _Group, entry: _Entry, edge: Keyed, finding: Finding) -> None:
    radio, rules, name = group.radio, group.radio.keying, edge.recording.name
    times_s, power_dbc, offset_hz = edge.envelope
    if offset_hz is None:
        finding.gaps.append(say("no_frequency_channel", file=name))
        return
    heard, maybe_heard = power_dbc > rules.ramp_levels_db[0], ~(power_dbc <= rules.ramp_levels_db[0])
    worst_hz = max(peak(np.abs(offset_hz[heard])), 0.0)
    has_holes = np.isnan(offset_hz[maybe_heard] + power_dbc[maybe_heard]).any() or (
        np.diff(times_s).max() > rules.longest_step_s * (1 + 1e-6)
    )
    band_db = rules.power_band_db[1] - rules.power_band_db[0]
    if edge.edge == "key-off" and times_s[-1] < rules.release_time_s:
        finding.gaps.append(say("release_record_short", file=name, limit=format_value(rules.release_time_s, "s")))
    if edge.edge == "key-on" and (times_s[-1] < rules.attack_time_s or still_drifts(power_dbc[edge.steady], band_db)):
        finding.gaps.append(say("attack_record_short", file=name, limit=format_value(rules.attack_time_s, "s")))
    # While noise reaches the level, what the discriminator shows there need not be the carrier's.
    proven_hz = worst_hz if peak(edge.idle_dbc) <= rules.ramp_levels_db[0] else 0.0
    finding.criteria.append(
        Criterion(
            say("name_transient_frequency", edge=say(edge.edge)),
            Bounds(proven_hz, math.inf if has_holes else worst_hz),
            _frequency_limit_hz(group),
            "Hz",
            Uncertainty.of([entry], radio.uncertainty.transient_frequency_hz, "Hz"),
            cure=say("record_finer", file=name, step=format_value(rules.longest_step_s, "s")) if has_holes else None,
        )
    )
