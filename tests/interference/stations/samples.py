"""Simulated sweeps at one site, and the events that they lead to with no bus."""

from datetime import timedelta
from functools import cache

import numpy as np

from bandwarden.events.monitoring import Site, SweepMeasured
from bandwarden.geography import geodesy
from bandwarden.stations import Register
from bandwarden_acquisition.simulator import Scene, SweepSettings, dvbt_spectrum, simulate_sweep
from bandwarden_interference.stations.licences import RegisterIndex
from bandwarden_interference.stations.station_record import next_record
from bandwarden_interference.stations.tracker import Tracker
from tests.interference.cases.samples import START, station

HERE = geodesy.Position(21.0, 105.8)
SITE = Site(name="Roof", administration="VTN", simulated=True, **HERE._asdict())
UHF = SweepSettings(470e6, 862e6, 300e3, "rms", dwell_s=1e-4)
CLOSE = SweepSettings(630e6, 670e6, 30e3, "rms", dwell_s=1e-3)
ANTENNA_FACTOR_DB = 10.0


def transmitter(frequency_hz=650e6, range_m=10e3, **more):
    return station("Tower", geodesy.destination(HERE, 0, range_m), frequency_hz, **more)


def dbm_of(field_dbuv_m):
    return field_dbuv_m - ANTENNA_FACTOR_DB - 106.99


@cache
def _trace(signals, shoulder_rise_db, settings, seed):
    spectra = tuple(dvbt_spectrum(mhz * 1e6, dbm, shoulder_rise_db=shoulder_rise_db) for mhz, dbm in signals)
    return simulate_sweep(Scene(spectra, floor_dbm_per_hz=-160), settings, np.random.default_rng(seed))


def air(signals, count, *, unit="dBm", shoulder_rise_db=0, settings=UHF, **changes):
    """`signals` maps MHz to dBm. The receiver's own noise is −91 dBm in a channel."""
    traces = [_trace(tuple(signals.items()), shoulder_rise_db, settings, seed % 7) for seed in range(count)]
    added_db = -dbm_of(0) if unit == "dBuV/m" else 0
    return [each.model_copy(update={"levels": each.levels + added_db, "unit": unit} | changes) for each in traces]


def sweeps_of(traces, site=SITE, start=START, step_s=2):
    return [SweepMeasured.of(site, each, start + timedelta(seconds=step_s * n)) for n, each in enumerate(traces)]


def events_of(sweeps, *stations, restore=False):
    """Each event with the number of the sweep, from 1, that brought it. The last sweep is followed by silence."""
    index, tracker = RegisterIndex(Register(stations=stations)), Tracker(sweeps[0].site, sweeps[0].unit)
    record, events = None, []
    for number, sweep in enumerate(sweeps, 1):
        is_urgent = tracker.observe(sweep, str(number), sweep.time, index)
        tracker.silent = number == len(sweeps)
        if is_urgent or restore or tracker.silent:
            record = next_record(record, "roof", tracker.state())
            record = type(record).model_validate_json(record.model_dump_json())
            tracker = Tracker.restored(record.state)
            events += [(number, event) for event in record.outbox.events()]
    return events


def alerts_of(traces, *stations, site=SITE, **more):
    return [
        (number, event.STATE, event.name, event.frequency_hz / 1e6)
        for number, event in events_of(sweeps_of(traces, site), *stations, **more)
        if hasattr(event, "STATE") and event.name != "StationSilent"
    ]
