"""Each limit on both sides of each boundary. The values are those that the regulations print."""

from math import log10

import pytest
from pytest import approx

from bandwarden.errors import BadInputError
from tests.emc.bench import result, sweep, trace, verdict

TCN = "tcn-68-246"
JUST = 1e-5


def limit_at(test, mhz, rbw_hz, equipment, detector="rms", unit="dBm", **options):
    """The limit that one loud reading fails, or None. Only in the reference bandwidth is it judged as it was read."""
    equipment = {"frequency": "650 MHz"} | equipment
    judged = result(test, [trace(mhz, 200, rbw_hz, detector, unit)], equipment=equipment, **options)
    if judged.outcome != "fail":
        return None
    assert judged.emissions[0].bandwidth_hz == rbw_hz
    return approx(judged.limit, abs=0.01)


@pytest.mark.parametrize(
    ("mhz", "rbw_khz", "limit"),
    [
        (174, 100, -36), (174 + JUST, 4, -82), (400, 4, -82), (400 + JUST, 100, -36), (790, 100, -36),
        (790 + JUST, 4, -76), (862, 4, -76), (862 + JUST, 100, -36), (1000, 100, -36), (1000 + JUST, 100, -30),
        (4500, 100, -30), (4500 + JUST, 100, None), (638 - JUST, 100, -36), (638, 100, None), (662, 100, None),
        (662 + JUST, 100, -36),
    ],
)  # fmt: skip
def test_dvbt_spurious_ranges(mhz, rbw_khz, limit):
    assert limit_at("spurious", mhz, rbw_khz * 1e3, {"power": "10 W"}) == limit


@pytest.mark.parametrize("regulation", ["vn-dvbt", TCN])
def test_spurious_starts_at_9_khz(regulation):
    def outcome(mhz):
        return result("spurious", [trace(mhz, 0, 1e3, "rms")], regulation=regulation).outcome

    assert (outcome(0.009), outcome(0.00899)) == ("fail", "inconclusive")


@pytest.mark.parametrize(
    ("power", "vhf"),
    [("1 W", -82), ("25 W", -82), ("25.01 W", -82.02), ("100 W", -76), ("999 W", -66.004), ("9 kW", -66)],
)
def test_dvbt_spurious_power_classes(power, vhf):
    assert limit_at("spurious", 300, 4e3, {"power": power}) == vhf
    assert limit_at("spurious", 800, 4e3, {"power": power}) == vhf + 6


@pytest.mark.parametrize("side", [-1, 1])
@pytest.mark.parametrize(
    ("power", "mask", "levels"),
    [
        ("25 W", "non-critical", (-32.8, -73, -85, -110)),
        ("25 W", "critical", (-32.8, -83, -95, -120)),
        ("24.99 W", "non-critical", (11.2, -29, -41, -66)),
        ("24.99 W", "critical", (11.2, -39, -51, -76)),
    ],
)
def test_dvbt_masks(side, power, mask, levels):
    points = {3.81 - JUST: None, 9: (levels[2] + levels[3]) / 2, 12 + JUST: None}
    for offset, level in (points | dict(zip((3.81, 4.2, 6, 12), levels, strict=True))).items():
        assert limit_at("out-of-band", 650 + side * offset, 4e3, {"power": power, "mask": mask}) == level


@pytest.mark.parametrize(("regulation", "excluded"), [("vn-dvbt", 4), (TCN, 24)])
@pytest.mark.parametrize(
    ("power", "low"), [("1 W", 30), ("2 W", 30), ("4 W", 33.01), ("2 kW", 60), ("20 kW", 70), ("40 kW", 70)]
)
def test_enclosure(regulation, excluded, power, low):
    points = {30 - JUST: None, 30: low, 230: low, 230 + JUST: low + 7, 1000: low + 7, 1000 + JUST: low + 7}
    points |= {4500: low + 7, 4500 + JUST: None, 650 - excluded: None, 650 + excluded: None}
    points |= {650 - excluded - JUST: low + 7, 650 + excluded + JUST: low + 7}
    for mhz, level in points.items():
        rbw_hz, detector = (120e3, "quasi-peak") if mhz <= 1000 else (1e6, "peak")
        assert limit_at("enclosure", mhz, rbw_hz, {"power": power}, detector, "dBuV/m", regulation=regulation) == level


def test_distance_moves_the_limit_and_mixed_distances_move_the_readings():
    spot = trace(100, 80, 120e3, "quasi-peak", "dBuV/m")
    equipment = {"frequency": "650 MHz", "power": "2 kW"}
    near = result("enclosure", [spot], equipment=equipment, distance="3 m")
    assert near.limit == approx(60 + 20 * log10(10 / 3))
    assert any("near field" in note for note in near.notes)
    quiet = trace(200, 0, 120e3, "quasi-peak", "dBuV/m")
    mixed = result("enclosure", [(spot, {"distance": "3 m"}), (quiet, {"distance": "10 m"})], equipment=equipment)
    assert (mixed.limit, mixed.margin) == (approx(60), approx(near.margin))


CONDUCTED_MHZ = (0.15, 0.5, 0.5 + JUST, 5 - JUST, 5, 5 + JUST, 30)
CONDUCTED = {
    ("1 VA", "200 VA"): ((66, 56, 56, 56, 56, 60, 60), (56, 46, 46, 46, 46, 50, 50)),
    ("201 VA", "2 kVA"): ((79, 79, 73, 73, 73, 73, 73), (66, 66, 60, 60, 60, 60, 60)),
    ("2001 VA", "10 kVA"): ((89, 89, 83, 83, 83, 83, 83), (76, 76, 70, 70, 70, 70, 70)),
    ("10001 VA", "75 kVA"): ((100, 100, 83, 83, 83, 90, 70), (90, 90, 76, 76, 76, 80, 60)),
    ("75001 VA",): ((130, 130, 125, 125, 115, 115, 115), (120, 120, 115, 115, 105, 105, 105)),
}


@pytest.mark.parametrize("port", ["ac", "dc"])
@pytest.mark.parametrize(("drawn", "lines"), [(one, lines) for ends, lines in CONDUCTED.items() for one in ends])
def test_conducted(port, drawn, lines):
    for detector, levels in zip(("quasi-peak", "average"), lines, strict=True):
        points = dict(zip(CONDUCTED_MHZ, levels, strict=True)) | {0.15 - JUST: None, 30 + JUST: None}
        if port == "dc" and levels[0] == 66 and detector == "quasi-peak":
            points[0.5] = 55
        for mhz, level in points.items():
            assert limit_at("conducted", mhz, 9e3, {f"{port}_power": drawn}, detector, "dBuV") == level


def test_conducted_slopes_are_straight_in_log_f():
    assert limit_at("conducted", (0.15 * 0.5) ** 0.5, 9e3, {"ac_power": "100 VA"}, "quasi-peak", "dBuV") == 61
    assert limit_at("conducted", (5 * 30) ** 0.5, 9e3, {"ac_power": "50 kVA"}, "average", "dBuV") == 70


@pytest.mark.parametrize(
    ("dbw", "general", "end"),
    [
        (-10, -36, -65.5), (-6, -36, -65.5), (0, -36, -71.5), (8.9, -36, -80.4), (9.1, -35.9, -80.5),
        (28.9, -16.1, -80.5), (29.1, -16, -80.6), (38.9, -16, -90.4), (39.1, -15.9, -90.5), (49.9, -5.1, -90.5),
        (50.1, -5, -90.6),
    ],
)  # fmt: skip
def test_analogue_power_classes(dbw, general, end):
    equipment = {"power": f"{dbw} dBW"}
    capped = min(general, -16)
    for mhz, level in {108 - JUST: general, 108: capped, 137: capped, 137 + JUST: general}.items():
        assert limit_at("spurious", mhz, 100e3, equipment, regulation=TCN) == level
    for mhz in (630, 670):
        assert limit_at("out-of-band", mhz, 50e3, equipment, regulation=TCN) == end


@pytest.mark.parametrize(
    ("mhz", "rbw_khz", "limit"),
    [
        (0.15 - JUST, 1, -16), (0.15 + JUST, 10, -16), (30 - JUST, 10, -16), (30 + JUST, 100, -16), (1000, 100, -16),
        (1000 + JUST, 1000, -16), (4500, 1000, -16), (4500 + JUST, 1000, None), (630 - JUST, 100, -16),
        (630, 100, None), (670, 100, None), (670 + JUST, 100, -16),
    ],
)  # fmt: skip
def test_analogue_spurious_ranges(mhz, rbw_khz, limit):
    assert limit_at("spurious", mhz, rbw_khz * 1e3, {"power": "1 kW"}, regulation=TCN) == limit


def test_analogue_mask_is_judged_only_outside_the_channel():
    points = {
        -20 - JUST: None,
        -12: -65.5,
        -9.25: -56,
        -8.75: -36,
        -5.75: -36,
        -4: -36,
        -4 + JUST: None,
        4 - JUST: None,
    }
    points |= {4: -10 - 15 * 0.185 / 0.237, 4.052: -25, 4.19: -50, 10.25: -56, 12: -65.5, 20 + JUST: None}
    for offset, level in points.items():
        assert limit_at("out-of-band", 650 + offset, 50e3, {"power": "1 kW"}, regulation=TCN) == level


def test_analogue_zero_db_is_peak_sync_unless_a_reference_is_given():
    options = {"regulation": TCN, "equipment": {"channel": 43, "power": "1 kW"}}
    assert result("out-of-band", [trace(645, 40, 50e3, "rms")], **options).measured == approx(-22.5)
    assert result("out-of-band", [trace(645, 40, 50e3, "rms")], reference="61 dBm", **options).measured == approx(-21)


@pytest.mark.parametrize(("spur", "outcome"), [(-17, "pass"), (-15, "fail")])
def test_muting_leaves_out_both_channels_and_decides_as_read(spur, outcome):
    hold = sweep(0.009, 4500, 4501, -60, 100e3, "peak", {650: 60, 514: 60, 580: spur}, max_hold=True)
    judged = result("muting", [hold], regulation=TCN, equipment={"channel": 43, "power": "1 kW"}, to_channel=26)
    assert (judged.outcome, judged.margin) == (outcome, approx(-16 - spur))


@pytest.mark.parametrize(("channel", "vision_mhz"), [(3, 77.25), (6, 175.25), (12, 223.25), (21, 471.25), (62, 799.25)])
def test_channels_are_those_of_annex_b(channel, vision_mhz):
    judged = result(
        "spurious", [trace(2000, 0, 1e6, "rms")], regulation=TCN, equipment={"channel": channel, "power": "1 W"}
    )
    assert judged.condition == {"frequency": f"{vision_mhz + 2.75:g} MHz"}


@pytest.mark.parametrize(
    ("regulation", "clause", "inside", "outside"),
    [
        ("vn-dvbt", "§1.1", (178, 226, 474, 858), (80, 177, 227, 473, 859)),
        (TCN, "§1", (51, 80, 858), (50, 100, 300, 859)),
    ],
)
def test_a_channel_outside_the_scope_is_refused_with_the_clause(regulation, clause, inside, outside):
    for mhz in inside:
        assert verdict("", [], regulation=regulation, equipment={"frequency": f"{mhz} MHz"}).missing
    for mhz in outside:
        with pytest.raises(BadInputError, match=f"outside the scope.*{clause}"):
            verdict("", [], regulation=regulation, equipment={"frequency": f"{mhz} MHz"})


@pytest.mark.parametrize(
    ("equipment", "mhz", "decisive", "clear", "words"),
    [({"dc_power": "100 W"}, 0.5, 55.5, 58, "prints 55"), ({"ac_power": "50 kVA"}, 1, 85, 87, "prints 83")],
)
def test_a_misprint_is_noted_only_when_it_decides(equipment, mhz, decisive, clear, words):
    def notes(level):
        return " ".join(result("conducted", [trace(mhz, level, 9e3, "quasi-peak", "dBuV")], equipment=equipment).notes)

    assert words in notes(decisive)
    assert words not in notes(clear)


def test_a_pass_says_when_a_peak_reading_would_have_failed():
    finals = [trace(1, 50, 9e3, detector, "dBuV") for detector in ("quasi-peak", "average")]
    for peak, is_noted in ((74, True), (72, False)):
        judged = result("conducted", [sweep(0.15, 30, 5971, 20, 9e3, "peak", {1: peak}, unit="dBuV"), *finals])
        assert judged.outcome == "pass"
        assert any("would have failed" in ruling for ruling in judged.rulings) == is_noted


@pytest.mark.parametrize(("mhz", "is_noted"), [(2400, False), (2600, True)])
def test_the_analogue_enclosure_says_when_only_the_top_stretch_decides(mhz, is_noted):
    judged = result("enclosure", [trace(mhz, 99, 1e6, "peak", "dBuV/m")], regulation=TCN)
    assert any("only the stretch above 2.5 GHz" in note for note in judged.notes) == is_noted
