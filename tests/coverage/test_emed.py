import csv
import math
from pathlib import Path

import pytest

from bandwarden.errors import BadInputError
from bandwarden.inputs.survey_plan import EmedTable, ModeKeys
from bandwarden_coverage.emed import least_median_field
from bandwarden_coverage.modes import carrier_to_noise, describe_mode, occupied_bandwidth_hz, parse_mode

DVBT = ModeKeys(system="dvb-t", modulation="QPSK", code_rate="1/2")
DVBT2 = ModeKeys(system="dvb-t2", fft="32k-extended")


def emed(mode, mhz, reception="fixed", share=95, cn=None, **viewer):
    return least_median_field(mode, mhz * 1e6, reception, share, EmedTable(**viewer), cn)


def test_all_1269_printed_values_are_reproduced():
    rows = list(csv.DictReader(Path(__file__).with_name("emed-dvbt.csv").read_text().splitlines()))
    assert len(rows) == 1269
    for row in rows:
        hierarchy = {"alpha": int(row["alpha"]), "stream": row["stream"]} if row["alpha"] else {}
        mode = ModeKeys(system="dvb-t", modulation=row["modulation"], code_rate=row["code_rate"], **hierarchy)
        found = emed(mode, float(row["frequency_mhz"]), row["reception"], float(row["locations_percent"]))
        assert found.emed_dbuv_m == float(row["emed_dbuv_m"]), row


@pytest.mark.parametrize(("mhz", "reference"), [(174, 200), (230, 200), (470, 500), (582, 500), (583, 800), (862, 800)])
@pytest.mark.parametrize(("reception", "slope"), [("fixed", 20), ("portable-outdoor", 30), ("portable-indoor", 30)])
def test_other_frequencies_follow_their_bands_reference(mhz, reference, reception, slope):
    difference = emed(DVBT, mhz, reception).emed_dbuv_m - emed(DVBT, reference, reception).emed_dbuv_m
    assert difference == pytest.approx(slope * math.log10(mhz / reference))


@pytest.mark.parametrize(
    ("mhz", "reception", "share", "added"),
    [
        (500, "fixed", 90, 7.1), (500, "fixed", 99, 12.8), (200, "portable-indoor", 90, 8.0),
        (200, "portable-indoor", 99, 14.6), (500, "portable-indoor", 90, 10.6), (500, "portable-indoor", 99, 19.3),
        (500, "fixed", 84.13, 5.5), (200, "portable-indoor", 84.13, 6.3), (500, "portable-indoor", 15.87, -8.3),
    ],
)  # fmt: skip
def test_shares_of_locations_are_tabulated_or_follow_the_normal_law(mhz, reception, share, added):
    difference = emed(DVBT, mhz, reception, share).emed_dbuv_m - emed(DVBT, mhz, reception, 50).emed_dbuv_m
    assert difference == pytest.approx(added, abs=0.01)


@pytest.mark.parametrize(("mhz", "printed"), [(200, 18), (500, 24), (800, 28)])
def test_a_noise_figure_of_7_db_gives_the_dvbt_table(mhz, printed):
    assert emed(ModeKeys(system="dvb-t2"), mhz, cn=0, noise_figure="7 dB").emin_dbuv_m == pytest.approx(
        printed, abs=0.1
    )


def test_the_command_gives_the_dvbt2_example_term_by_term(cli):
    flags = ["--cn", "20 dB", "--fft", "32k-extended", "--antenna-gain", "13.15 dBi", "--feeder-loss", "4 dB"]
    found = cli("emed", "--system", "DVB-T2", "--channel", "43", "--locations", "95", *flags, "--json").json
    assert found["emed_dbuv_m"] == pytest.approx(54.3, abs=0.05)
    assert sum(term["value_db"] for term in found["terms"]) == pytest.approx(found["emed_dbuv_m"])


def test_the_command_names_a_bad_flag(cli):
    run = cli("emed", "--system", "dvb-t", "--frequency", "650")
    assert run.returncode == 2
    assert "--frequency" in run.stderr


def test_man_made_noise_can_be_set():
    assert emed(DVBT, 200, man_made_noise="0 dB").emed_dbuv_m == pytest.approx(5.9 + 18 + 9)


@pytest.mark.parametrize(
    ("compute", "words"),
    [
        (lambda: emed(DVBT, 300), "outside the method's bands"),
        (lambda: emed(DVBT2, 650, "portable-indoor", cn=20), "only for fixed"),
        (lambda: emed(DVBT, 650, noise_figure="5 dB"), "noise_figure"),
        (lambda: emed(DVBT2, 650), "`modulation` is missing"),
        (lambda: carrier_to_noise(parse_mode("DVB-T 64-QAM 3/5")), "1/2, 2/3, 3/4, 5/6, 7/8"),
        (lambda: carrier_to_noise(parse_mode("DVB-T 64-QAM 3/4 PP2")), "pilot_pattern"),
    ],
)
def test_what_the_method_does_not_cover_is_refused(compute, words):
    with pytest.raises(BadInputError, match=words):
        compute()


def test_a_registers_mode_is_read_in_any_order_and_spelling():
    assert describe_mode(parse_mode("256QAM, 32K ext, pp7, 2/3, DVBT2")) == "DVB-T2 256-QAM 2/3 32k-extended PP7"
    assert carrier_to_noise(parse_mode("DVB-T 16-QAM α=4 LP 7/8")).rayleigh_db == 32.3


def test_only_extended_modes_are_wider():
    modes = ("8k", "32k", "8k-extended", "16k-extended", "32k-extended")
    assert [occupied_bandwidth_hz(fft) for fft in modes] == [7.61e6, 7.61e6, 7.71e6, 7.77e6, 7.77e6]
