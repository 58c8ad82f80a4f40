import numpy as np
import pytest

from bandwarden.errors import BadInputError
from bandwarden_acquisition.readers import read_correction
from tests.acquisition.readers.samples import FORMATS, KEYSIGHT_CORRECTION, TOUCHSTONE, anything_in, original


def correction_of(text):
    return read_correction(original(text))


@pytest.mark.parametrize(("unit", "frequency"), [("Hz", 1e8), ("kHz", 1e5), ("MHZ", 100), ("GHz", 0.1)])
@pytest.mark.parametrize(("form", "s21"), [("DB", "-20 45"), ("MA", "0.1 45"), ("RI", "0.06 -0.08")])
def test_a_touchstone_file_adds_its_loss(unit, frequency, form, s21):
    correction = correction_of(f"# {unit} S {form} R 50\n{frequency} 0.5 0 {s21} 0.7 0 0.5 0 ! a pad\n")
    assert correction.added_db(np.array([1e8])) == pytest.approx([20])


def test_touchstone_defaults_to_gigahertz_and_magnitudes_and_skips_noise_data():
    correction = correction_of("! amplifier\n#\n1 0.5 0 10 0 0.1 0 0.5 0\n2 0.5 0 10 0 0.1 0 0.5 0\n1 0.7 0.6 69 0.4\n")
    assert (correction.frequencies_hz.tolist(), correction.values_db.tolist()) == ([1e9, 2e9], [20, 20])


def test_touchstone_2_may_put_s12_first_and_wrap_its_rows():
    head = "[Version] 2.0\n# MHz S DB R 50\n[Number of Ports] 2\n[Two-Port Data Order] 12_21\n[Network Data]\n"
    assert correction_of(head + "100 -30 0 -7 0\n-6 0 -31 0\n[End]\n").values_db.tolist() == [-6]


def test_a_keysight_correction_keeps_its_interpolation():
    correction = anything_in(KEYSIGHT_CORRECTION).correction
    assert correction.kind == "antenna-factor"
    assert correction.at(np.array([100e6])) == pytest.approx([20])


@pytest.mark.parametrize(
    ("header", "kind"),
    [
        ("Frequency (MHz),AF (dB/m)", "antenna-factor"),
        ("Frequency (MHz),Antenna factor (dB)", "antenna-factor"),
        ("Tần số (MHz),Hệ số anten", "antenna-factor"),
        ('"Частота, МГц","Коэффициент калибровки, дБ(1/м)"', "antenna-factor"),
        ("Frequency (MHz),Cable loss (dB)", "table"),
        ("Frequency (MHz),S21 (dB)", "s21"),
        ("", "table"),
    ],
)
def test_a_typed_correction_is_known_by_its_header(header, kind):
    correction = correction_of(f"{header}\n300,14.5\n30,10\n")
    assert (correction.kind, correction.frequencies_hz.tolist()) == (kind, [30e6, 300e6])
    assert correction.values_db.tolist() == [10, 14.5]


def test_two_rows_at_one_frequency_are_a_step():
    correction = correction_of("MHz,dB\n100,1\n200,1\n200,5\n300,5\n")
    assert correction.at(np.array([199e6, 201e6])).tolist() == [1, 5]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Frequency (MHz),Gain (dB)\n30,20\n", "either way"),
        ("Frequency (MHz),Loss (dB)\n30,-1.5\n", "either way"),
        ("Frequency (MHz),Gain (dBi)\n30,2\n", "dBi"),
        ("Frequency (MHz),Level (dBm)\n30,-20\n", "no correction"),
        ("Frequency (MHz),AF H (dB/m),AF V (dB/m)\n30,10,11\n", "several columns"),
        (FORMATS["R&S receiver"][0], "no correction"),
        ("# MHz S DB R 50\n100 -30 0\n", "no S21"),
        ("# MHz Z DB R 50\n100 -30 0 -6 0 -6 0 -30 0\n", "no S-parameters"),
        ("# MHz S DB R 50\n100 1 0 2 0 3 0 4 0\n" + "1 0 2 0 3 0 4 0\n" * 3, "one or two ports"),
        (TOUCHSTONE[:-12], "line 4: this row has 5 numbers"),
    ],
)
def test_what_is_not_surely_a_correction_is_refused(text, message):
    with pytest.raises(BadInputError, match=message):
        correction_of(text)
