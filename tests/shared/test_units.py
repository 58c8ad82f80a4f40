import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bandwarden import units
from bandwarden.inputs.text import decode_text


@pytest.mark.parametrize("text", ["650 MHz", "650MHZ", "650 мгц", "0,65 ГГц", "650 000 kHz", "650\xa0000\xa0000 Hz"])
def test_a_frequency_is_read_however_it_is_written(text):
    assert units.parse_frequency_hz(text) == 650e6


@pytest.mark.parametrize(
    ("text", "value", "unit"),
    [
        ("1 кВт", 60, "dBm"),
        ("1 000 Bт", 60, "dBm"),
        ("100 mw", 20, "dBm"),
        ("−30 dBW", 0, "dBm"),
        ("‑36 дБм", -36, "dBm"),
        ("1 mV", 60, "dBuV"),
        ("46 dBμV", 46, "dBuV"),
        ("1 В/м", 120, "dBuV/m"),
        ("46 дБ(мкВ/м)", 46, "dBuV/m"),
        ("46 дБ отн. 1 мкВ/м", 46, "dBuV/m"),
    ],
)
def test_a_level_is_converted_to_decibels(text, value, unit):
    assert units.parse_level(text) == (pytest.approx(value), unit)


@pytest.mark.parametrize(
    ("parse", "text", "message"),
    [
        (units.parse_frequency_hz, "650 mHz", "10⁹"),
        (units.parse_frequency_hz, "650 мГц", "10⁹"),
        (units.parse_frequency_hz, "1,200 MHz", "thousands or decimals"),
        (units.parse_frequency_hz, "650 65 MHz", "unknown unit"),
        (units.parse_frequency_hz, "0 Hz", "more than zero"),
        (units.parse_frequency_hz, "10 m", "wrong unit"),
        (units.parse_frequency_hz, 650, "with a unit"),
        (units.parse_power_dbm, "5 MW", "10⁹"),
        (units.parse_power_dbm, "5 МВт", "10⁹"),
        (units.parse_power_dbm, "5 dBuV", "wrong unit"),
        (units.parse_power_dbm, "1e999 W", "out of range"),
    ],
)
def test_a_doubtful_quantity_is_refused(parse, text, message):
    with pytest.raises(units.UnitError, match=message):
        parse(text)


@settings(derandomize=True, deadline=None)
@given(st.integers(-(10**11), 10**11))
def test_a_formatted_frequency_reads_back_to_the_hertz(frequency_hz):
    assert units.parse_offset_hz(units.format_frequency(frequency_hz)) == frequency_hz


@pytest.mark.parametrize(
    ("text", "code_page"),
    [("500 Вт", "cp1251"), ("2 кВ", "cp1251"), ("5 кВт", "cp1251"), ("Đà La\u0323t", "cp1258"), ("dBµV", "cp1252")],
)
def test_one_short_word_is_enough_to_tell_the_code_page(text, code_page):
    assert decode_text(text.encode(code_page), "plan") == text.replace("a\u0323", "ạ")
