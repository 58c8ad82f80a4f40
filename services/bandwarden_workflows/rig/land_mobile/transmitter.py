"""The transmitter in the fixture: frequency, the change of power, adjacent-channel power and keying."""

from __future__ import annotations

from functools import partial

import numpy as np

from bandwarden.errors import UnavailableError
from bandwarden.radio.spectrum import to_db, to_power
from bandwarden.traces import Trace
from bandwarden.units import format_frequency
from bandwarden_acquisition.instruments import SweepSettings
from bandwarden_acquisition.instruments.iq_capture import IqSettings
from bandwarden_acquisition.instruments.scanning import shows_a_signal
from bandwarden_acquisition.iq_writer import format_sigmf
from bandwarden_emc.land_mobile.planning.tables import Edge
from bandwarden_workflows.rig.land_mobile.steps import Facts, NotMeasurableError, Work

_IQ_RATE_HZ, _BEFORE_KEYING_S, _AFTER_KEYING_S = 200e3, 0.02, 0.1
_IQ_HEADROOM_DB = 10.0
_CENTROID_DEPTH_DB = 25.0


def unspoilt(trace: Trace) -> Trace:
    if trace.overloaded or np.isnan(trace.levels).any():
        raise NotMeasurableError("the analyser is overloaded. Add an attenuator.")
    return trace


def find_carrier_hz(work: Work) -> float:
    """A transmitter that is off, or that its timer has stopped, would pass most tests."""
    centre_hz, width_hz = work.radio.transmit_hz, 8 * work.radio.spacing_hz
    trace = work.lab.sweep(SweepSettings(centre_hz - 1.5 * width_hz, centre_hz + 1.5 * width_hz, 1e3, "rms", 601))
    if trace.overloaded or shows_a_signal(trace, centre_hz, width_hz):
        inside = np.abs(trace.frequencies_hz - centre_hz) <= width_hz / 2
        return float(trace.frequencies_hz[inside][np.nanargmax(trace.levels[inside])])
    raise UnavailableError(
        f"the analyser sees no signal at {format_frequency(centre_hz)}. Check that the radio transmits and that its "
        "time-out timer is off, the cable, and the plan's frequency."
    )


def power_dbm(work: Work, frequency_hz: float) -> float:
    """The filter is several channels wide, so modulation and drift stay on its top."""
    trace = unspoilt(
        work.lab.sweep(SweepSettings(frequency_hz - 2e3, frequency_hz + 2e3, 100e3, "rms", 101, dwell_s=1e-4))
    )
    return float(to_db(np.asarray(to_power(trace.levels).mean())))


def frequency_error(work: Work) -> Facts:
    """The centre of the carrier's power, which modulation does not move."""
    work.transmit()
    near_hz, spacing_hz = find_carrier_hz(work), work.radio.spacing_hz
    settings = SweepSettings(near_hz - 1.5e3, near_hz + 1.5e3, 100.0, "rms", 601, dwell_s=1e-3)
    if not work.radio.declared.unmodulated_carrier:
        settings = SweepSettings(near_hz - 0.6 * spacing_hz, near_hz + 0.6 * spacing_hz, 300.0, "rms", 601, dwell_s=0.2)
    trace = unspoilt(work.lab.sweep(settings))
    weights = to_power(trace.levels) * (trace.levels > trace.levels.max() - _CENTROID_DEPTH_DB)
    if weights[0] or weights[-1]:
        raise NotMeasurableError("the carrier is too weak or too wide to count. Check the path, and the modulation.")
    measured_hz = np.average(trace.frequencies_hz, weights=weights)
    return {
        "tables": [{"measured": f"{measured_hz:.0f} Hz", "comment": f"From {work.save_trace('carrier.csv', trace)}."}]
    }


def power_in_fixture(work: Work) -> Facts:
    """After its reference under normal conditions, it gives the change from that."""
    work.transmit()
    level_dbm = power_dbm(work, find_carrier_hz(work))
    normal_dbm = work.earlier.get("level_dbm", level_dbm)
    comment = f"The analyser read {level_dbm:.2f} dBm, and {normal_dbm:.2f} dBm under normal conditions."
    return {"level_dbm": level_dbm, "tables": [{"change": f"{level_dbm - normal_dbm:.2f} dB", "comment": comment}]}


def adjacent_channel_power(work: Work) -> Facts:
    """The same sweep with the radio idle shows the analyser's noise, which must not fail the radio."""
    centre_hz, reach_hz = work.radio.transmit_hz, 2.5 * work.radio.spacing_hz
    settings = SweepSettings(centre_hz - reach_hz, centre_hz + reach_hz, 300.0, "rms", 601, dwell_s=0.05)
    work.transmit(modulated=True)
    find_carrier_hz(work)
    table = {"file": work.save_trace("adjacent.csv", work.lab.sweep(settings))}
    find_carrier_hz(work)
    if work.lab.has_hands or work.lab.radio_is_automatic:
        work.lab.switch("standby", centre_hz)
        table["noise_floor"] = work.save_trace("idle.csv", work.lab.sweep(settings))
    return {"tables": [table]}


def keying(work: Work, edges: tuple[Edge, ...]) -> Facts:
    """One IQ record for each edge, timed by the keying line."""
    radio, tables = work.radio, []
    work.transmit()
    reference_dbm = power_dbm(work, find_carrier_hz(work)) + _IQ_HEADROOM_DB
    release = partial(work.lab.switch, "standby", radio.transmit_hz)
    with work.lab.iq_recorder() as recorder:
        for edge in edges:
            rising = edge == "key-on"
            before, cause = (release, work.transmit) if rising else (work.transmit, release)
            before()
            settings = IqSettings(
                radio.transmit_hz, _IQ_RATE_HZ, _BEFORE_KEYING_S, _AFTER_KEYING_S, round(reference_dbm), rising
            )
            record = recorder.record(settings, cause)
            metadata, samples = format_sigmf(record)
            work.save(f"{edge}.sigmf-data", samples)
            file = work.save(f"{edge}.sigmf-meta", metadata)
            tables.append({"file": file, edge.replace("-", "_"): f"{1e3 * record.trigger_s:.6g} ms"})
    return {"tables": tables}
