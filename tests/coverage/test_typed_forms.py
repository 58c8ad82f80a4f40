"""Names, times and numbers in logs, tracks and plans, as people and programs write them."""

from datetime import UTC, datetime

import pytest

from bandwarden.errors import BadInputError
from bandwarden.files import OriginalFile
from bandwarden.inputs.names import name_key
from bandwarden.inputs.toml_input import parse_toml, validate_table
from bandwarden_acquisition.gnss import read_track
from bandwarden_acquisition.surveys.log import PlaceLog
from bandwarden_emc.plan_tables import Equipment
from tests.coverage.surveys import Draft, says
from tests.shared.register.test_register_forms import FIELDS, book


def gpx(*times):
    points = "".join(f'<trkpt lat="21.1" lon="105.8"><time>{time}</time></trkpt>' for time in times)
    return f"<gpx><trk><trkseg>{points}</trkseg></trk></gpx>".encode()


def equipment(text):
    file = OriginalFile.of("plan.toml", text.encode())
    return validate_table(Equipment, parse_toml(file), file)


@pytest.mark.parametrize(
    ("first", "second"),
    [("Town", "TOWN"), ("Zone 1", "zone\xa0 1"), ("A1", "A 1"), ("Hòa Bình", "HOÀ BÌNH"), ("Huế", "Hue\u0302\u0301"),
     ("Сычёвка", "СЫЧЁВКА\u200b"), ("A-1", "Ａ–１")],
)  # fmt: skip
def test_a_name_keeps_its_first_spelling(first, second):
    text = f"zone,place,file\n{first},{first},a.csv\n{second},{second},b.csv\n"
    assert PlaceLog(OriginalFile.of("places.csv", text.encode()), None).identities == [(first, first, "wanted")] * 2


@pytest.mark.parametrize(("one", "other"), [("1 1", "11"), ("Hòa", "Hóa"), ("A-1", "A1"), ("Май", "Маи")])
def test_other_differences_make_another_name(one, other):
    assert name_key(one) != name_key(other)


def test_an_agreed_zone_may_be_spelt_otherwise():
    assert Draft(interference={"agreed_zones": ["zone 1"]}).add(zone="ZONE1").place().agreed_point is True


def test_a_log_is_found_on_a_later_sheet_with_its_units_and_packed_positions():
    rows = [["zone", "place", "lat", "lon", "altitude (m)", "file"], [None, None, None, None, "m"]]
    content = book(Fields=FIELDS, Log=[*rows, ["A", 1, "2130.0N", "10515.0E", 221, "a.csv"]])
    place = PlaceLog(OriginalFile.of("places.xlsx", content), None).row(0).place
    assert (place.latitude_deg, place.longitude_deg, place.altitude_m, place.faults) == (21.5, 105.25, 221, ())


@pytest.mark.parametrize(
    "time",
    ["2026-03-01T13:00:04+03:00[Europe/Moscow]", "2026-03-01T10:00:04Z[UTC]", "2026-03-01T17:00:04[Asia/Ho_Chi_Minh]",
     "2026-03-01T17:00:04+07:00[Asia/Bangkok][u-ca=iso8601]", "2026-03-01 13:00:04 +0300 MSK",
     "2026-03-01T13:00:04 Europe/Moscow", "2026-03-01T10:00:04 UTC", "2026-03-01T13:00:04+03:00[GMT+03:00]",
     "Sun Mar 01 2026 13:00:04 GMT+0300 (Moscow Standard Time)"],
)  # fmt: skip
def test_a_track_may_name_its_time_zone(time):
    assert read_track(OriginalFile.of("t.gpx", gpx(time))).fixes[0].time == datetime(2026, 3, 1, 10, 0, 4, tzinfo=UTC)


@pytest.mark.parametrize(("time", "words"), [("2026-03-01T13:00:04[Mars/Base]", "Mars/Base"), ("noon", "'noon'")])
def test_a_track_whose_times_cannot_be_read_shows_one(time, words):
    with pytest.raises(BadInputError, match=f"none of its timed points.*{words}"):
        read_track(OriginalFile.of("t.gpx", gpx(time)))


def test_a_track_that_misses_a_place_names_the_dates():
    draft = Draft(survey={"track": "t.gpx"}).add(latitude="", longitude="", time="2026-10-05T07:30:00+07:00")
    draft.files["t.gpx"] = gpx("2026-05-10T00:00:00Z", "2026-05-10T01:00:00Z")
    words = "for 2026-10-05 00:30:00 UTC. It runs from 2026-05-10 00:00:00 to 2026-05-10 01:00:00 UTC"
    assert says(draft.place().reasons, words)


@pytest.mark.parametrize("written", ["43", '"43"', '" 43 "', "43.0", '"K43"', '"kênh 43"', '"43 ТВК"', "“43”"])
def test_a_channel_may_be_quoted(written):
    read = equipment(f"channel = {written}\nchannel_range = [21, {written}]")
    assert (read.channel, read.channel_range) == (43, (21, 43))


@pytest.mark.parametrize("written", ["true", "43.5", '"43, 44"', '"650 MHz"', '"-43"', '"12A"'])
def test_what_is_no_channel_is_refused(written):
    with pytest.raises(BadInputError, match=r"line 1: channel: .* is not a channel number"):
        equipment(f"channel = {written}")


def test_a_range_in_one_string_is_told_to_be_a_list():
    with pytest.raises(BadInputError, match="square brackets"):
        equipment('channel_range = "21-43"')
