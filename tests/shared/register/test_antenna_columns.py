import pytest

from bandwarden.errors import BadInputError
from bandwarden.files import OriginalFile
from bandwarden.radio.antenna_patterns import parse_pattern
from bandwarden.register.table import read_register_table


def read(pattern, **named):
    text = f"name,lat,lon,channel,site altitude (m),SFN,pattern,vertical pattern\nA,21,105,43,310,N1,{pattern},0:1 1:0"
    return read_register_table(OriginalFile.of("stations.csv", text.encode()), named)


def test_a_register_gives_the_ground_the_network_and_both_patterns():
    (station,) = read("0:0 180:-12").register.stations
    assert (station.ground_height_m, station.sfn) == (310, "N1")
    assert (station.horizontal_pattern, station.vertical_pattern) == (((0, 0), (180, 12)), ((0, 1), (1, 0)))


def test_a_column_that_holds_no_patterns_is_listed_as_ignored_and_refused_only_when_named():
    assert read("Panel K73").ignored_columns == ("pattern",)
    with pytest.raises(BadInputError, match=r"line 2.*angle:dB"):
        read("Panel K73", horizontal_pattern="pattern")


@pytest.mark.parametrize(
    "written",
    [
        "0 1.5 20 6",
        "0;1,5;20;6",
        "0,1.5,20,6",
        "0, -1.5, −20, -6",
        [0, 1.5, 20, 6],
        "270°: 6 dB; 360=0; 90:1.5; 180:20",
    ],
)
def test_a_pattern_is_read_as_people_write_it(written):
    assert parse_pattern(written) == ((0, 0), (90, 1.5), (180, 20), (270, 6))


@pytest.mark.parametrize(
    "written", ["1 0.7 0.1 0.5", "37 30 20 30", "3 -3 0 0", "0 " * 35, "0:0 360:5", "0:0 400:3", "7"]
)
def test_what_cannot_be_attenuations_round_the_circle_is_refused(written):
    with pytest.raises(ValueError):
        parse_pattern(written)
