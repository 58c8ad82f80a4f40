"""Sweeps as a lab takes them: in segments, repeated, and on grids that miss the limit's breakpoints."""

import numpy as np
import pytest

from bandwarden.errors import BadInputError
from bandwarden.files import OriginalFile
from bandwarden_acquisition.readers import read_traces
from tests.emc.bench import against, causes, pack, result, sweep, trace

KILOWATT = {"frequency": "650 MHz", "power": "1 kW"}


def dvbt(points=2401, power_dbm=60.0, margin_db=2.0, detector="rms", **settings):
    """In 3 kHz: flat over 7.61 MHz, then parallel to the non-critical mask."""
    offsets = np.linspace(-12, 12, points).round(9)
    mask_dbc = np.interp(abs(offsets), [3.81, 4.2, 6, 12], [-32.8, -73, -85, -110])
    in_4_khz = power_dbm + np.where(abs(offsets) <= 3.805, 10 * np.log10(4 / 7610), mask_dbc - margin_db)
    return trace(650 + offsets, in_4_khz + 10 * np.log10(3 * 1.065 / 4), 3e3, detector, **settings)


def mask_result(*measurements, **options):
    return result("out-of-band", measurements, equipment=KILOWATT, **options)


def file_of(settings):
    rows = "".join(f"{100e6 + 5e4 * index:.0f};-38\n" for index in range(201))
    text = f"Type;FSV;\nRBW;100000;Hz\nx-Unit;Hz;\ny-Unit;dBm;\nTrace 1:;;\n{settings}\nValues;201;\n{rows}"
    return read_traces(OriginalFile.of("trace.DAT", text.encode()))


@pytest.mark.parametrize("points", [401, 461, 501, 601, 625, 691, 751, 801, 1001, 8001, 30001])
def test_the_mask_gives_one_margin_on_any_analysers_grid(points):
    for margin_db, outcome in ((0.5, "pass"), (-0.5, "fail")):
        judged = mask_result(dvbt(points, margin_db=margin_db))
        assert (judged.outcome, judged.margin) == (outcome, pytest.approx(margin_db, abs=0.1))


def test_a_line_meets_the_strictest_limit_in_its_bin():
    rows = [
        {"from": "100 MHz", "to": "105.03 MHz", "level": ["15.3 dBm", "-35 dBm"]},
        {"from": "105.03 MHz", "to": "110 MHz", "level": "-35 dBm"},
    ]
    assert against(pack("peak", limit=rows), sweep(100, 110, 101, -70, 100e3, "peak", {105: -35.1})).margin == 0.1
    assert causes(against(pack("peak", limit=rows), sweep(100, 110, 101, -70, 100e3, "peak", {105: -34.8}))) == {
        "limit-edge"
    }


@pytest.mark.parametrize(("level", "outcome", "margin"), [(-39, "pass", 3), (-20, "inconclusive", None)])
def test_the_half_step_beyond_a_sweeps_end_does_not_deny_its_neighbours_emission(level, outcome, margin):
    fine = sweep(100, 105, 501, -70, 100e3, "peak", {104.85: level})
    coarse = sweep(105, 165, 101, -90, 100e3, "peak")
    for scans in ((fine, coarse), (coarse, fine)):
        judged = against(pack(), *scans)
        assert (judged.outcome, judged.margin) == (outcome, margin)


def test_the_half_step_beyond_a_sweeps_end_closes_a_seam():
    scans = sweep(100, 104.7, 471, -70, 100e3, "peak"), sweep(105, 165, 101, -60, 100e3, "peak")
    assert against(pack(), *scans).margin == 24


def test_repeated_sweeps_give_their_mean_power_as_0_db_and_their_highest_level_as_the_emission():
    judged = mask_result([dvbt(power_dbm=57.0), dvbt(power_dbm=58.0)])
    mean_dbm = 10 * np.log10((10**5.7 + 10**5.8) / 2)
    assert judged.margin == pytest.approx(2 - (58 - mean_dbm), abs=0.05)


@pytest.mark.parametrize(("power_dbm", "margin"), [(58.0, 2.0), (61.0, 1.0)])
def test_a_max_hold_trace_may_tighten_the_mask_and_never_relax_it(power_dbm, margin):
    assert mask_result(dvbt(power_dbm=power_dbm, max_hold=True)).margin == pytest.approx(margin, abs=0.05)


def test_a_forgotten_coupler_is_noted_for_a_peak_trace_and_for_the_analogue_mask():
    peak = mask_result(dvbt(power_dbm=20.0, detector="peak"))
    analogue = mask_result(sweep(630, 670, 801, -60, 50e3, "rms"), regulation="tcn-68-246")
    for judged in (peak, analogue):
        assert judged.faults and judged.outcome == "inconclusive"
    assert not mask_result(dvbt(power_dbm=68.0, detector="peak")).faults


def test_an_averaged_sample_trace_covers_only_half_an_rbw_around_its_points():
    assert causes(mask_result(dvbt(detector="sample", averaging="power"))) == {"between-points"}
    assert mask_result(dvbt(16001, detector="sample", averaging="power")).margin == pytest.approx(2, abs=0.05)
    sparse = sweep(100, 130, 101, -70, 100e3, "sample", averaging="power")
    assert causes(against(pack(), sparse)) == {"between-points"}


def test_averaging_in_db_takes_the_upper_bound_of_a_peak_trace_too():
    assert causes(against(pack(), sweep(100, 110, 101, -60, 100e3, "peak", averaging="log"))) == {"log-averaging"}


def test_a_level_far_under_thermal_noise_is_filler():
    assert causes(against(pack(), sweep(100, 110, 101, -70, 100e3, "peak", {105: -200}))) == {"gap"}


@pytest.mark.parametrize("settings", ["Trace Mode;MINHOLD;\nDetector;AUTOPEAK;", "Detector;MINPEAK;"])
def test_a_plan_cannot_call_a_trace_of_minima_a_peak_trace(settings):
    with pytest.raises(BadInputError, match="bounds no emission"):
        against(pack(), file_of(settings), detector="peak")
    assert against(pack(), [*file_of(settings), *file_of("Detector;MAXPEAK;")]).margin == 2


def test_a_plan_may_give_the_scale_of_averaging_only_where_the_file_does_not():
    unstated = "Trace Mode;AVERAGE;\nDetector;RMS;"
    assert causes(against(pack(), file_of(unstated))) == {"log-averaging"}
    assert against(pack(), file_of(unstated), averaging="power").margin == 2
    with pytest.raises(BadInputError, match="says log"):
        against(pack(), file_of(f"Average Mode;LOG;\n{unstated}"), averaging="power")
