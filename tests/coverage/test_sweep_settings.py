from datetime import UTC, datetime, timedelta

import pytest

from bandwarden.traces import Trace
from bandwarden_acquisition.trace_writer import format_traces
from tests.coverage.surveys import OFFSETS_MHZ, Draft, flat_levels, says

START = datetime(2026, 10, 5, tzinfo=UTC)


def trace(levels, **settings):
    return Trace(frequencies_hz=(500 + OFFSETS_MHZ) * 1e6, levels=levels, unit="dBuV", detector="rms", **settings)


def test_overloaded_sweeps_do_not_count():
    sweeps = [trace(flat_levels(70), overloaded=number == 12) for number in range(30)]
    place = Draft().add(sweeps=format_traces(sweeps)).place()
    assert (place.status, place.sweeps) == ("rejected", 29)


@pytest.mark.parametrize(("rbw_hz", "status"), [(100e3, "covered"), (10e3, "rejected")])
def test_a_noise_floor_from_a_narrower_rbw_does_not_let_noise_pass_for_a_signal(rbw_hz, status):
    # Noise in 10 kHz is 10 dB under the same noise in 100 kHz.
    draft = Draft(kit={"noise_floor": "floor.csv"}).add(sweeps=format_traces([trace(flat_levels(70, 0))] * 30))
    draft.files["floor.csv"] = format_traces([trace(flat_levels(60, 0), rbw_hz=rbw_hz)])
    assert draft.place().status == status


@pytest.mark.parametrize(("interval_s", "is_noted"), [(0, False), (1, True), (2, False), (5, True)])
@pytest.mark.parametrize("sweeps_a_file", [1, 30])
def test_sweeps_that_are_not_2_s_apart_are_noted_where_their_files_tell(interval_s, is_noted, sweeps_a_file):
    sweeps = [trace(flat_levels(70), time=START + timedelta(seconds=interval_s * number)) for number in range(30)]
    files = {f"{n}.csv": format_traces(sweeps[n : n + sweeps_a_file]) for n in range(0, 30, sweeps_a_file)}
    draft = Draft().add(file="|".join(files))
    draft.files |= files
    place = draft.place()
    assert (place.status, says(place.notes, f"are {interval_s} s apart")) == ("covered", is_noted)
