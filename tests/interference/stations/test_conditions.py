from dataclasses import replace
from datetime import timedelta

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from bandwarden.events.cases import FindingRevised
from bandwarden.events.codec import decode, encode
from bandwarden.events.monitoring import OccupancyCounted
from bandwarden.files import read_original
from bandwarden.stations import Register
from bandwarden.traces import Trace
from bandwarden_acquisition.readers import read_traces
from bandwarden_interference.stations.conditions import alike_groups, judge
from bandwarden_interference.stations.licences import RegisterIndex
from bandwarden_interference.stations.tracker import Tracker
from tests.interference.cases.samples import START
from tests.interference.stations.samples import (
    CLOSE,
    SITE,
    UHF,
    air,
    alerts_of,
    dbm_of,
    events_of,
    sweeps_of,
    transmitter,
)

ON, OFF = {650: -50}, {}


def only(kind, events):
    return [event for _, event in events if isinstance(event, kind)]


@pytest.mark.parametrize("sweep", [UHF, CLOSE, replace(UHF, detector="sample"), replace(UHF, detector="peak")])
@pytest.mark.parametrize("level_dbm", [-75, -50, -10])
def test_a_healthy_transmitter_raises_nothing(sweep, level_dbm):
    assert alerts_of(air({650: level_dbm}, 30, settings=sweep), transmitter()) == []


@pytest.mark.parametrize("restore", [False, True])
def test_off_the_air_takes_three_sweeps_in_a_row_each_way(restore):
    traces = air(ON, 6) + air(OFF, 2) + air(ON, 1) + air(OFF, 3) + air(ON, 2) + air(OFF, 1) + air(ON, 3)
    assert alerts_of(traces, transmitter(), restore=restore) == [
        (12, "firing", "TransmitterOffAir", 650),
        (18, "cleared", "TransmitterOffAir", 650),
    ]


def test_a_distant_transmitter_is_missed_only_once_it_has_been_heard():
    distant = transmitter(range_m=80e3)
    assert alerts_of(air(OFF, 5), distant) == []
    assert alerts_of(air(OFF, 5), transmitter()) == [(3, "firing", "TransmitterOffAir", 650)]
    assert alerts_of(air(ON, 5) + air(OFF, 3), distant) == [(8, "firing", "TransmitterOffAir", 650)]


@pytest.mark.parametrize("sign", [1, -1])
def test_a_level_alert_is_raised_beyond_6_db_and_cleared_within_3(sign):
    steps = [(0, 6), (5, 5), (7, 50), (4, 5), (2, 3)]
    traces = [trace for change, count in steps for trace in air({650: -50 + sign * change}, count, unit="dB")]
    assert alerts_of(traces, transmitter()) == [
        (14, "firing", "TransmitterLevelChanged", 650),
        (69, "cleared", "TransmitterLevelChanged", 650),
    ]


def test_a_level_that_lasts_a_week_becomes_the_usual_one():
    sweeps = sweeps_of(air(ON, 6) + air({650: -60}, 24 * 8), step_s=3600)
    changes = [number for number, each in events_of(sweeps, transmitter()) if getattr(each, "frequency_hz", None)]
    assert changes == [9, pytest.approx(6 + 24 * 7, abs=5)]


def test_shoulders_over_the_mask_are_indicative_and_are_no_unlicensed_neighbours():
    traces = [each for rise in (12, 26, 0) for each in air({650: -30}, 4, shoulder_rise_db=rise, settings=CLOSE)]
    assert alerts_of(traces, transmitter()) == [
        (7, "firing", "ShouldersOverMask", 650),
        (11, "cleared", "ShouldersOverMask", 650),
    ]
    assert "indicative" in events_of(sweeps_of(traces), transmitter())[0][1].summary


def test_a_weak_neighbour_is_unlicensed_and_no_shoulder():
    traces = air({650: -30, 658: -62}, 4, settings=CLOSE)
    assert alerts_of(traces, transmitter()) == [(3, "firing", "UnlicensedSignal", 658)]


def test_a_licence_out_of_reach_does_not_cover_a_signal():
    assert alerts_of(air(ON, 3) + air(OFF, 3), transmitter(range_m=150e3)) == [
        (3, "firing", "UnlicensedSignal", 650),
        (6, "cleared", "UnlicensedSignal", 650),
    ]


def test_gaps_and_overloads_neither_raise_nor_clear():
    def with_gap(traces):
        return [
            each.model_copy(update={"levels": np.where(abs(each.frequencies_hz - 650e6) < 1e6, np.nan, each.levels)})
            for each in traces
        ]

    assert alerts_of(air(ON, 6) + with_gap(air(OFF, 5)) + air({714: -40}, 5, overloaded=True), transmitter()) == []
    assert alerts_of(air(ON, 3) + with_gap(air(OFF, 5))) == [(3, "firing", "UnlicensedSignal", 650)]


def test_a_sweep_that_was_cut_short_clears_nothing():
    short = air(OFF, 5, settings=replace(UHF, stop_hz=600e6))
    assert alerts_of(air(ON, 3) + short) == [(3, "firing", "UnlicensedSignal", 650)]


def test_a_foreign_field_over_ge06s_46_db_at_650_mhz_is_an_alert_and_one_finding():
    foreign = transmitter(administration="CHN")
    traces = [each for field in (45.5, 46.5, 45, 43, 52) for each in air({650: dbm_of(field)}, 4, unit="dBuV/m")]
    changes = [(number, state) for number, state, name, _ in alerts_of(traces, foreign) if name == "FieldOverThreshold"]
    assert changes == [(7, "firing"), (15, "cleared"), (19, "firing")]
    findings = [event.finding for event in only(FindingRevised, events_of(sweeps_of(traces), foreign))]
    assert len({finding.key for finding in findings}) == 1
    last = findings[-1]
    assert (last.status, last.simulated, last.threshold_dbuv_m) == ("suspected", True, 46)
    assert last.field_dbuv_m == pytest.approx(52, abs=0.4)
    seconds = [[(edge - START).total_seconds() for edge in (period.start, period.end)] for period in last.exceeded]
    assert seconds == [[12, 14], [36, 38]]


@pytest.mark.parametrize("changes", [{"unit": "dB"}, {"unit": "dBm"}, {"detector": "peak"}, {"nbw_hz": None}])
def test_what_is_no_field_never_passes_a_threshold(changes):
    traces = [each.model_copy(update=changes) for each in air({650: dbm_of(90)}, 5, unit="dBuV/m")]
    assert alerts_of(traces, transmitter(administration="CHN")) == []


def test_neither_an_own_transmitter_nor_the_receivers_noise_is_interference():
    site = SITE.model_copy(update={"threshold_dbuv_m": 0.0})
    assert alerts_of(air({650: dbm_of(90)}, 5, unit="dBuV/m"), transmitter(administration="vtn"), site=site) == []


def test_occupancy_is_counted_by_the_utc_hour():
    sweeps = sweeps_of(air(ON, 15) + air(OFF, 45) + air(ON, 10), step_s=60)
    hours = {event.hour: event for event in only(OccupancyCounted, events_of(sweeps))}
    shares = [{each.channel: each.occupied_percent for each in event.channels} for event in hours.values()]
    assert [(hour, event.sweeps) for hour, event in hours.items()] == [(START, 60), (START + timedelta(hours=1), 10)]
    assert [(share[43], share[44], len(share)) for share in shares] == [(25, 0, 49), (100, 0, 49)]


def test_a_real_rtl_power_scan_shows_its_strong_television_channel_and_no_other(corpus):
    traces = read_traces(read_original(corpus / "traces/rtl_power_80m_1g.csv"))
    # Up to 750 MHz, only the block at 510 to 518 MHz stands 6 dB over the scan's floor of −24 dB.
    assert {mhz for *_, mhz in alerts_of(traces) if mhz < 750} == {514}


@settings(derandomize=True, deadline=None, max_examples=40)
@given(arrays(np.float32, st.integers(2, 60)), st.floats(0, 9e8), st.floats(1, 9e8), st.booleans())
@pytest.mark.filterwarnings("error")
def test_any_well_formed_sweep_is_counted_and_its_events_can_be_published(levels, start_hz, span_hz, is_even):
    axis_hz = start_hz + span_hz * np.linspace(0, 1, levels.size) ** (1 if is_even else 2)
    with np.errstate(invalid="ignore"):
        trace = Trace(frequencies_hz=axis_hz, levels=levels, unit="dBuV/m", nbw_hz=1e3, detector="rms")
        sweeps = sweeps_of([trace] * 7)
    events = [(number, decode(encode(event))) for number, event in events_of(sweeps, transmitter())]
    assert only(OccupancyCounted, events)[-1].sweeps == 7


def test_stations_judged_together_end_as_each_would_alone():
    gap_db = np.where(np.abs(air(ON, 1)[0].frequencies_hz - 650e6) < 20e6, np.nan, 0)
    with_gap = [each.model_copy(update={"levels": each.levels + gap_db}) for each in air(ON, 9)]
    networks = [
        sweeps_of(air(ON, 6) + air(OFF, 3)),
        sweeps_of(air({714: dbm_of(60)}, 9, unit="dBuV/m"), SITE.model_copy(update={"latitude_deg": 40.0})),
        sweeps_of(air(ON, 9), SITE.model_copy(update={"noise_floor": -40.0, "interval_s": 86400.0})),
        sweeps_of(with_gap, start=START + timedelta(minutes=7)),
        sweeps_of(air(OFF, 9, settings=CLOSE)),
    ]
    register = RegisterIndex(Register(stations=(transmitter(),)))
    alone, together = ([Tracker(sweeps[0].site, sweeps[0].unit) for sweeps in networks] for _ in range(2))
    for sweeps in zip(*networks, strict=True):
        changes = [each.observe(sweep, "", START, register) for each, sweep in zip(alone, sweeps, strict=True)]
        trials = [each.admit(sweep, "", START, register)[0] for each, sweep in zip(together, sweeps, strict=True)]
        assert alike_groups(trials) == [[0, 1, 2, 3], [4]]
        assert judge(trials[:4]) + judge(trials[4:]) == changes
    assert [each.state().model_dump_json() for each in together] == [each.state().model_dump_json() for each in alone]
    assert [bool(each.state().conditions) for each in together] == [True, True, True, False, True]
