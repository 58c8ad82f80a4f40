from datetime import UTC, datetime

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from bandwarden.files import OriginalFile
from bandwarden.traces import Trace
from bandwarden_acquisition.readers import read_traces
from bandwarden_acquisition.trace_writer import format_traces

STATED = {
    "unit": st.sampled_from(["dBm", "dBuV", "dBuV/m", "dB"]),
    "detector": st.sampled_from([None, "peak", "quasi-peak", "average", "rms", "sample"]),
    "rbw_hz": st.sampled_from([None, 200.0, 9e3, 1e6]),
    "vbw_hz": st.sampled_from([None, 3e5]),
    "nbw_hz": st.sampled_from([None, 6777.0]),
    "sweep_kind": st.sampled_from([None, "swept", "stepped"]),
    "averaging": st.sampled_from([None, "power", "log"]),
    "overloaded": st.booleans(),
    "instrument": st.sampled_from(["Rohde&Schwarz,FSV-7,simulated,Bandwarden", "Bandwarden simulated analyser"]),
    "time": st.sampled_from([None, datetime(2026, 3, 4, 5, 6, 7, tzinfo=UTC)]),
}
POINTS = {"frequencies_hz": np.array([9e3, 4499999999.25, 4.5e9]), "levels": np.array([-120.25, np.nan, 31.5])}


def read_back(traces):
    return read_traces(OriginalFile.of("trace.csv", format_traces(traces)))


@settings(derandomize=True, deadline=None, max_examples=60)
@given(st.lists(st.fixed_dictionaries(STATED), min_size=1, max_size=3))
def test_each_trace_is_read_back_with_its_own_settings(sweeps):
    traces = read_back([Trace(**POINTS, **stated) for stated in sweeps])
    assert [{key: getattr(trace, key) for key in STATED} for trace in traces] == sweeps
    for key, values in POINTS.items():
        assert np.array_equal(getattr(traces[-1], key), values, equal_nan=True)


def test_an_instruments_name_cannot_add_a_setting_or_a_formula():
    written = Trace(**POINTS, unit="dBm", overloaded=True, instrument='=1+1;"\nOverload;NO')
    (trace,) = read_back([written])
    assert trace.overloaded
    assert trace.instrument.startswith("1+1")
