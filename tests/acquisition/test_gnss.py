from datetime import UTC, datetime, timedelta
from functools import reduce
from operator import xor

import pytest

from bandwarden.errors import BadInputError
from bandwarden_acquisition.gnss import Fix, NmeaParser, Track, read_track
from tests.acquisition.readers.samples import original

NOON = datetime(2026, 10, 5, 12, tzinfo=UTC)
RMC = "GNRMC,235959.00,A,2101.500,S,10551.000,W,0.0,0.0,051026,,,A"
GGA = "GNGGA,000001.00,2101.500,N,10551.000,E,1,08,0.9,12.5,M,0.0,M,,"
GPX = (
    '<?xml version="1.0"?><gpx xmlns="http://www.topografix.com/GPX/1/1"><trk><trkseg><trkpt lat="1" lon="2"/>'
    '<trkpt lat="54.5" lon="32"><ele>212</ele><time>2026-10-05T15:00:00+03:00</time></trkpt></trkseg></trk></gpx>'
)


def sentence(body):
    return f"${body}*{reduce(xor, body.encode()):02X}\r\n"


def test_a_live_stream_gives_fixes_across_midnight():
    parser = NmeaParser()
    assert parser.feed(sentence(GGA)) is None
    assert parser.feed(sentence(RMC).encode()) == (NOON.replace(hour=23, minute=59, second=59), -21.025, -105.85, None)
    assert parser.feed(sentence(GGA)) == (datetime(2026, 10, 6, 0, 0, 1, tzinfo=UTC), 21.025, 105.85, 12.5)


@pytest.mark.parametrize(
    "body", [RMC.replace(",A,", ",V,"), RMC[:-1] + "E", "GPRMC,120000,A,,,,,,,051026,,", GGA.replace(",1,08", ",0,00")]
)
def test_a_void_fix_is_no_position(body):
    parser = NmeaParser()
    assert parser.feed(sentence(RMC))
    assert parser.feed(sentence(body)) is None
    assert not parser.has_fix


def test_a_sentence_with_a_wrong_checksum_is_skipped():
    assert NmeaParser().feed(sentence(RMC).replace("2101", "2102")) is None


def test_gpx_gives_its_timed_points():
    assert read_track(original(GPX.encode("utf-16"))).fixes == ((NOON, 54.5, 32, 212),)


@pytest.mark.parametrize(
    ("text", "message"),
    [(GPX[:-20], "not whole GPX"), (sentence(RMC.replace(",A,", ",V,")), "no position"), ("", "no position")],
)
def test_a_file_with_no_usable_track_is_refused(text, message):
    with pytest.raises(BadInputError, match=message):
        read_track(original(text))


def test_a_position_is_interpolated_only_across_a_short_gap():
    def at(seconds):
        return NOON + timedelta(seconds=seconds)

    track = Track([Fix(at(1000), 20, 0), Fix(at(0), 10, 179, 100), Fix(at(40), 12, -177, 200)])
    assert track.position_at(at(30))[1:] == pytest.approx((11.5, -178, 175))
    assert track.position_at(at(70)).latitude_deg == 12
    assert track.position_at(at(500)) is None
    assert track.position_at(at(-61)) is None
    assert track.position_at(at(520), max_gap_s=1000).latitude_deg == pytest.approx(16)
