"""cispr-32 and fcc-15b, and a limit line from a table. The values are those that the standards print."""

import csv
from math import log10

import pytest
from pytest import approx

from bandwarden.errors import BadInputError
from bandwarden_workflows import check
from tests.emc.bench import result, sweep, trace, verdict

CISPR, FCC = "cispr-32", "fcc-15b"


def radiated(*scans, regulation=CISPR, equipment=None, **keys):
    return result("radiated", scans, regulation=regulation, equipment=equipment or {"class": "B"}, **keys)


def spot(mhz, level, detector):
    rbw_hz = 9e3 if mhz < 30 else 120e3 if mhz <= 1000 else 1e6
    return trace(mhz, level, rbw_hz, detector, "dBuV" if mhz < 30 else "dBuV/m")


def quiet(start_mhz, stop_mhz, level=10, spurs=None):
    return sweep(start_mhz, stop_mhz, 501, level, 120e3 if stop_mhz <= 1000 else 1e6, "peak", spurs, unit="dBuV/m")


@pytest.mark.parametrize(
    ("regulation", "name", "distance", "mhz", "detector", "limit"),
    [
        (CISPR, "B", "10 m", 230, "quasi-peak", 30), (CISPR, "B", "3 m", 231, "quasi-peak", 47),
        (CISPR, "A", "10 m", 500, "quasi-peak", 47), (CISPR, "a", "3 m", 100, "quasi-peak", 50),
        (CISPR, "B", "5 m", 100, "quasi-peak", 36.02), (CISPR, "B", "1 m", 100, "quasi-peak", 49.54),
        (CISPR, "B", "3 m", 3000, "average", 50), (CISPR, "A", "3 m", 5000, "peak", 80),
        (CISPR, "B", None, 100, "quasi-peak", 30), (CISPR, "B", None, 4000, "peak", 74),
        (FCC, "B", "3 m", 88, "quasi-peak", 40), (FCC, "B", "3 m", 970, "quasi-peak", 20 * log10(500)),
        (FCC, "A", "10 m", 50, "quasi-peak", 20 * log10(90)), (FCC, "A", "3 m", 500, "quasi-peak", 20 * log10(700)),
        (FCC, "B", "3 m", 20_000, "peak", 20 * log10(5000)), (FCC, "A", None, 2000, "average", 20 * log10(300)),
    ],
)  # fmt: skip
def test_radiated_limits(regulation, name, distance, mhz, detector, limit):
    keys = {"distance": distance} if distance else {}
    judged = radiated(spot(mhz, 20, detector), regulation=regulation, equipment={"class": name}, **keys)
    assert [one.limit for one in judged.finals] == [approx(limit, abs=0.01)]


@pytest.mark.parametrize(
    ("test", "name", "mhz", "limits"),
    [
        ("conducted", "B", (0.15 * 0.5) ** 0.5, (61, 51)), ("conducted", "B", 5, (56, 46)),
        ("conducted", "A", 0.5, (73, 60)), ("network-port", "B", 10, (74, 64)), ("network-port", "A", 0.15, (97, 84)),
    ],
)  # fmt: skip
def test_conducted_limits_need_no_power(test, name, mhz, limits):
    spots = [spot(mhz, 20, detector) for detector in ("quasi-peak", "average")]
    judged = result(test, spots, regulation=CISPR, equipment={"class": name})
    assert sorted((one.limit for one in judged.finals), reverse=True) == approx(limits, abs=0.01)
    assert any("one published source" in note for note in judged.notes) == (test == "network-port")


def test_ten_metres_below_and_three_above_1_ghz_keep_their_own_margins():
    low, high = (quiet(30, 1000, 25), {"distance": "10 m"}), (quiet(1000, 6000, 48), {"distance": "3 m"})
    assert radiated(low, high).margin == approx(2, abs=0.01)
    assert radiated((quiet(30, 1000, 29), low[1]), high).margin == approx(1, abs=0.01)


@pytest.mark.parametrize(
    ("regulation", "clock", "top_mhz"),
    [(CISPR, "108 MHz", 1000), (CISPR, "109 MHz", 2000), (CISPR, "1 GHz", 5000), (CISPR, "2 GHz", 6000),
     (FCC, "1.1 GHz", 5500), (FCC, "10 GHz", 40_000)],
)  # fmt: skip
def test_the_fastest_clock_sets_the_top_of_the_range(regulation, clock, top_mhz):
    judged = radiated(quiet(30, 900), regulation=regulation, equipment={"class": "B", "highest_frequency": clock})
    assert max(stretch.stop_hz for stretch in judged.open_stretches) == top_mhz * 1e6


def test_a_reading_above_the_top_can_fail_and_is_not_needed():
    slow = {"class": "B", "highest_frequency": "50 MHz"}
    assert radiated(quiet(30, 1000), quiet(2000, 3000), equipment=slow).outcome == "pass"
    assert radiated(quiet(30, 1000), spot(2500, 80, "peak"), equipment=slow).margin == approx(-10)


def test_what_is_not_declared_or_measured_is_missing():
    judged = verdict("radiated", [quiet(30, 1000)], regulation=CISPR, equipment={"class": "B"}, polarisation="h")
    texts = " ".join(item.text for item in judged.missing)
    assert (judged.outcome, judged.conformant) == ("pass", False)
    assert all(word in texts for word in ("highest_frequency", "network_ports", "vertical", "line N"))
    assert "ac_power" not in texts
    on_battery = {"class": "B", "mains_powered": False, "network_ports": []}
    lacking = verdict("radiated", [quiet(30, 1000)], regulation=CISPR, equipment=on_battery).missing
    assert {item.test for item in lacking} == {"radiated"}


@pytest.mark.parametrize(
    ("regulation", "equipment", "said"),
    [(CISPR, {"name": "T"}, "the key 'class'"), (CISPR, {"class": "C"}, "A and B"), ("QCVN 118", {}, "use cispr-32")],
)
def test_a_slip_is_named(regulation, equipment, said):
    with pytest.raises(BadInputError, match=said):
        verdict("radiated", [quiet(30, 1000)], regulation=regulation, equipment=equipment)


def test_an_accredited_labs_limits_and_margins_are_reproduced(corpus):
    with (corpus.parent / "field-data" / "lab-readings.csv").open(encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    assert len(rows) == 80
    for row in rows:
        kind, *words = row["test"].split()
        test, keys = {
            "mains": ("conducted", {"line": "N" if words[-1] == "neutral" else "L1"}),
            "network": ("network-port", {}),
            "radiated": ("radiated", {"distance": "3 m", "polarisation": words[-1]}),
        }[kind]
        path_db = float(row["cable_db"]) + float(row["transducer_db"]) - float(row["preamp_db"])
        read = spot(float(row["frequency_mhz"]), float(row["reading_dbuv"]), row["detector"])
        options = {"regulation": CISPR if row["standard"].startswith("EN") else FCC, "equipment": {"class": "B"}}
        judged = result(test, [read], corrections=[f"{path_db:.2f} dB"], **options, **keys)
        printed = approx((float(row["limit"]), -float(row["level_minus_limit_db"])), abs=0.05)
        listed = next(one for one in judged.emissions if one.detector == row["detector"])
        assert (judged.finals[0].limit, judged.finals[0].margin) == printed
        assert (listed.limit, listed.margin) == printed


def judged_against(folder, line, keys):
    (folder / "line.csv").write_text(line, encoding="utf-8")
    (folder / "scan.csv").write_text("Frequency (MHz),Level (dBuV)\n10,45\n")
    measurement = '[[measurement]]\ntest = "limit"\nfile = "scan.csv"\nrbw = "9 kHz"\ndetector = "quasi-peak"\n'
    (folder / "plan.toml").write_text(f'regulation = "line.csv"\n[limit]\n{keys}\n[equipment]\n{measurement}')
    return check(folder / "plan.toml").verdict.results[0]


@pytest.mark.parametrize(
    ("line", "keys", "limit"),
    [
        ("Frequency (MHz),QP (dBµV)\n1,60\n100,40\n", 'slope = "log"', 50),
        ("Частота, кГц;QP, дБмкВ\n1000;60,5\n19000;40,5\n", 'slope = "linear"', 50.5),
        ("1,60\n10,60\n10,40\n30,40\n", 'detector = "qp"\nunit = "dBuV"\nfrequency_unit = "MHz"', 40),
    ],
)
def test_a_limit_line_comes_from_two_columns(tmp_path, line, keys, limit):
    assert judged_against(tmp_path, line, f'bandwidth = "9 kHz"\n{keys}').finals[0].limit == approx(limit)


@pytest.mark.parametrize(
    ("line", "said"),
    [
        ("Frequency (MHz),QP (dBuV)\n1,60\n100,40\n", "Add slope"),
        ("Frequency (MHz),Limit (dBuV)\n1,60\n100,60\n", "Add detector"),
        ("Frequency,QP (dBuV)\n1,60\n100,60\n", "Add frequency_unit"),
        ("Frequency (MHz),QP (dBuV)\n100,60\n1,60\n", "must ascend"),
        ("Frequency (MHz),QP (dBuV),AV (dBuV)\n1,60,50\n100,60,50\n", "has 2 columns"),
    ],
)
def test_a_limit_line_that_reads_two_ways_is_refused(tmp_path, line, said):
    with pytest.raises(BadInputError, match=said):
        judged_against(tmp_path, line, 'bandwidth = "9 kHz"')
