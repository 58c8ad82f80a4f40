"""Rows of units, titles and tiers around a table's header."""

import pytest

from bandwarden.errors import BadInputError
from bandwarden.tables import Table, read_table
from bandwarden.units import METRES_PER
from bandwarden_acquisition.readers import read_traces
from tests.acquisition.readers.samples import original

NAMES = ("place", "altitude", "height")


def altitudes_m(text):
    table = Table.of(read_table(original(text), NAMES).as_text(), "log")
    return [table.require("altitude").scaled(row, METRES_PER, "m") for row in range(len(table))]


@pytest.mark.parametrize(
    "heading", ["altitude", "altitude (m)", "Altitude [m]", "altitude, м", "altitude_m", "altitude (m a.s.l.)"]
)
@pytest.mark.parametrize("units", [";m;", "-;[m];-", ";(м);", "text;m;yyyy-mm-dd hh:mm"])
def test_a_unit_that_is_given_twice_counts_once(heading, units):
    assert altitudes_m(f"place;{heading};time\n{units}\nA;221;\n") == [221]


@pytest.mark.parametrize("heading", ["altitude (m) (m)", "altitude, m [m]", "altitude (m)\nm"])
def test_a_unit_twice_in_one_heading_counts_once(heading):
    assert altitudes_m(f'place;"{heading}"\nA;221\n') == [221]


@pytest.mark.parametrize(("own", "under"), [("m", "km"), ("m", "ft"), ("ft", "m"), ("m", "km a.s.l.")])
def test_two_units_for_one_column_are_refused(own, under):
    with pytest.raises(BadInputError, match=f"line 2: the column 'altitude' is in {own} .* the unit {under}"):
        altitudes_m(f"place,altitude ({own})\n,{under}\nA,221\n")


def test_a_trace_with_two_units_for_one_column_is_refused_too():
    text = "Frequency (MHz),Level (dBm)\n{},dBm\n100,-50\n200,-60\n"
    assert read_traces(original(text.format("MHz")))[0].frequencies_hz.tolist() == [100e6, 200e6]
    with pytest.raises(BadInputError, match=r"is in MHz .* the unit kHz"):
        read_traces(original(text.format("kHz")))


def test_an_unknown_unit_in_the_row_of_units_is_not_taken_for_metres():
    with pytest.raises(BadInputError, match="unknown unit 'cubits'"):
        altitudes_m("place,altitude,height\n,cubits,m\nA,221,10\n")


def test_a_header_that_comes_again_with_its_units_is_dropped():
    assert altitudes_m("place,altitude\n,km\nA,1\nplace,altitude\n,km\nB,2\n") == [1000, 2000]


def test_a_first_row_whose_names_look_like_units_is_kept():
    assert len(read_table(original("zone,place,file\nM,S,a.csv\nM,W,b.csv\n"))) == 2
