import io
from datetime import UTC, datetime

import numpy as np
import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bandwarden.errors import BadInputError
from bandwarden.files import OriginalFile
from bandwarden.geography.geodesy import Position, format_position, parse_coordinate
from bandwarden.register.table import read_register
from bandwarden_acquisition.readers import read_traces
from bandwarden_acquisition.surveys.alike_files import AlikeFiles
from bandwarden_acquisition.surveys.log import PlaceLog
from tests.coverage.surveys import OFFSETS_MHZ, Draft, flat_levels, says, sweep_file

LOGS = {
    "utf-16": "zone\tplace\tsignal\ttime\tlat\tlon\taltitude (m)\theight (cm)\tcompass\tfile\n"
    "A\t1\tWanted\t2026-10-05 07:30\t21.125\t105.8\t12\t950\t2\tA-1.csv\n",
    "cp1251": "Журнал измерений\n\nЗона;Место;Сигнал;Дата;Время;Широта;Долгота;Высота над уровнем моря, м;"
    "Высота антенны, м;Компас, град;Файл\nA;1;полезный;05.10.2026;07:30;21°07'30'' с.ш.;105,8;12;9,5;2;A-1.csv\n",
    "utf-8-sig": "Vùng,Điểm đo,Tín hiệu,Thời gian,Vĩ độ,Kinh độ,Độ cao (m),Chiều cao anten (m),La bàn (độ),Tệp\n"
    "A,1,mong muốn,05/10/2026 07:30,21 07 30 N,105°48′E,12,9.5,2°,A-1.csv\n",
}
REGISTER = (
    "Название;Администрация;Широта;Долгота;Канал;Мощность, кВт;Режим;Поляризация\n"
    "Hill;VTN;21°18'N;105,8;24;2,5;DVB-T 64-QAM 3/4;Г\nHill;VTN;21,3;105,8;9;1;DVB-T QPSK 1/2;В\n"
)
BY_NAME = dict.fromkeys(("latitude", "longitude", "frequency", "system", "modulation", "code_rate"))


def workbook():
    book, content = openpyxl.Workbook(), io.BytesIO()
    book.active.append(
        ["Zone", "Place", "Date", "Time", "Latitude", "Longitude", "Altitude", "Height", "Compass", "File"]
    )
    moment = datetime(2026, 10, 5, 7, 30, tzinfo=UTC)
    book.active.append(["A", 1, moment.date(), moment.time(), 21.125, 105.8, 12, 9.5, 2, "A-1.csv"])
    book.save(content)
    return content.getvalue()


@pytest.mark.parametrize("form", [*LOGS, "xlsx"])
def test_a_log_reads_the_same_in_any_language_and_form(form):
    draft = Draft(survey={"time_zone": "+07:00"}).add()
    draft.files["places.csv"] = workbook() if form == "xlsx" else LOGS[form].encode(form)
    place = draft.place()
    assert (place.status, place.time) == ("covered", datetime(2026, 10, 5, 0, 30, tzinfo=UTC))
    values = (*place.position, place.altitude_m, place.height_m, place.azimuth_deg)
    assert values == pytest.approx((21.125, 105.8, 12, 9.5, 2))


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("wanted", "wnated", "line 2.*no kind of signal"),
        ("\nA,", "\n,", "line 2.*a name"),
        ("file", "trace", "no column 'file'"),
        ("compass", "azimuth", "magnetic or true"),
        ("altitude", "interferance", "Did you mean 'interference'"),
        ("height", "height (dB)", "cannot be in dB"),
        ("height", "height (ft)", "unknown unit"),
    ],
)
def test_a_log_that_could_be_misread_is_refused(old, new, words):
    draft = Draft().add()
    draft.files["places.csv"] = draft.contents()["places.csv"].replace(old.encode(), new.encode())
    with pytest.raises(BadInputError, match=words):
        draft.result()


@pytest.mark.parametrize("form", ["numbered", "listed", "rows"])
def test_sweeps_may_come_one_a_file(form):
    names = [f"s{number:02}.csv" for number in range(1, 31)]
    cells = {"numbered": ["s{01..30}.csv"], "listed": [" | ".join(names)], "rows": names}[form]
    draft = Draft()
    for cell in cells:
        draft.add(place=1, file=cell, sweeps=b"")
    draft.files |= {name: sweep_file([flat_levels(60 + index)]) for index, name in enumerate(names)}
    (place,) = draft.zone().places
    assert (place.status, place.sweeps, len(place.files)) == ("covered", 30, 30)
    assert place.field_dbuv_m == pytest.approx(74.5, abs=1e-3)


@pytest.mark.parametrize(
    ("signal", "column", "first", "last", "kept"),
    [("interferer", "wanted_transmitter", "off", "on", (True, None)),
     ("wanted", "wanted_transmitter", "on", "off", (False, None)),
     ("interferer", "agreed_point", "yes", "no", (None, False))],
)  # fmt: skip
def test_with_a_row_a_sweep_a_mark_against_the_place_counts_in_any_row(signal, column, first, last, kept):
    draft = Draft()
    for mark in [first] * 29 + [last]:
        draft.add(place=1, signal=signal, sweeps=sweep_file([flat_levels(70)]), **{column: mark})
    place = draft.place()
    assert (place.sweeps, place.wanted_transmitter_on, place.agreed_point) == (30, *kept)


def test_one_sweep_named_thirty_times_is_one_sweep():
    place = Draft().add(file="|".join(["A-1.csv"] * 30), sweeps=sweep_file([flat_levels(70)])).place()
    assert (place.status, place.sweeps) == ("rejected", 1)


def nmea(body):
    checksum = np.bitwise_xor.reduce(list(body.encode()))
    return f"${body}*{checksum:02X}\n".encode()


TRACKS = {
    "nmea": nmea("GPRMC,000050,A,2107.200,N,10548.000,E,0,0,051026,,")
    + nmea("GPRMC,000110,A,2107.800,N,10548.000,E,0,0,051026,,"),
    "gpx": b'<gpx><trk><trkseg><trkpt lat="21.125" lon="105.8">'
    b"<time>2026-10-05T00:01:00Z</time></trkpt></trkseg></trk></gpx>",
}


@pytest.mark.parametrize("form", TRACKS)
def test_a_position_comes_from_the_track_at_its_time(form):
    draft = Draft(survey={"track": "track"}).add(latitude="").add(latitude="", time="2026-10-05T09:00Z")
    draft.files["track"] = TRACKS[form]
    on_track, hours_later = draft.zone().places
    assert on_track.position == pytest.approx((21.125, 105.8))
    assert says(hours_later.reasons, "no valid position")


def test_a_time_with_no_zone_is_not_matched_to_a_track():
    draft = Draft(survey={"track": "track"}).add(latitude="", time="2026-10-05 00:01")
    draft.files["track"] = TRACKS["gpx"]
    with pytest.raises(BadInputError, match="time_zone"):
        draft.result()


@pytest.mark.parametrize(
    ("text", "degrees"),
    [
        ("54,51", 54.51), ("54°30'36\"N", 54.51), ("N54 30.6", 54.51), ("54º 30’ 36” S", -54.51), ("−0°30′", -0.5),
        ("54:30:36", 54.51), ("54d30m36sN", 54.51), ("54°30′36″ ю. ш.", -54.51), ("54 độ 30' Bắc", 54.5),
        ("54.51s", -54.51), ("54-30-36N", 54.51),
    ],
)  # fmt: skip
def test_coordinates_are_read_as_people_type_them(text, degrees):
    assert parse_coordinate(text, "latitude") == pytest.approx(degrees)


@pytest.mark.parametrize(
    "text", ["54°60'", "54.5°30'", "54°30'E", "-54 N", "5430.6", "nan", "", "N 54 S", "54d30m36s", True]
)
def test_a_doubtful_coordinate_is_refused(text):
    with pytest.raises(ValueError, match="not a latitude"):
        parse_coordinate(text, "latitude")


@settings(derandomize=True, deadline=None)
@given(st.floats(-90, 90), st.floats(-180, 180))
def test_a_printed_position_reads_back(latitude, longitude):
    halves = format_position(Position(latitude, longitude)).split()
    read = parse_coordinate(halves[0], "latitude"), parse_coordinate(halves[1], "longitude")
    assert read == pytest.approx((latitude, longitude), abs=2e-5)


def test_a_survey_names_its_station_from_a_register():
    draft = Draft(survey={"register": "stations.csv"}, station=BY_NAME | {"name": "HILL", "channel": 24})
    draft.files["stations.csv"] = REGISTER.encode("cp1251")
    station = draft.add().result().survey.station
    assert (station.frequency_hz, station.mode, station.polarisation) == (498e6, "DVB-T 64-QAM 3/4", "horizontal")
    assert (*station.position, station.erp_dbm) == pytest.approx((21.3, 105.8, 63.98), abs=0.005)


@pytest.mark.parametrize(("name", "words"), [("Hill", "2 stations named"), ("Hil", "Did you mean 'hill'")])
def test_a_name_must_pick_one_station(name, words):
    draft = Draft(survey={"register": "stations.csv"}, station=BY_NAME | {"name": name}).add()
    draft.files["stations.csv"] = REGISTER.encode()
    with pytest.raises(BadInputError, match=words):
        draft.result()


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [(";24;", ";15;", "line 2.*no channel 15"), (", кВт", "", "unit is missing"), ("кВт", "МВт", "10⁹"),
     ("21,3", "121,3", "line 3.*not a latitude"), (";9;", ";24;", "listed again")],
)  # fmt: skip
def test_a_faulty_register_is_refused(old, new, words):
    with pytest.raises(BadInputError, match=words):
        read_register(OriginalFile.of("stations.csv", REGISTER.replace(old, new).encode()))


def test_a_channel_that_a_spreadsheet_wrote_with_a_point_is_read():
    file = OriginalFile.of("stations.csv", b"name,lat,lon,channel\nHill,21.3,105.8,24.0\n")
    assert read_register(file).stations[0].frequency_hz == 498e6


def outcome(read):
    try:
        return read()
    except BadInputError as error:
        return str(error)


@settings(derandomize=True, deadline=None, max_examples=150)
@given(st.integers(0, 10**6), st.integers(0, 3), st.sampled_from([b"", b"7", b"-", b".", b",", b"\n", b"999", b"e1"]))
def test_the_quick_way_through_alike_files_never_differs_from_the_general_reader(where, cut, inserted):
    first, content = (
        sweep_file(np.random.default_rng(seed).normal(0, 9, (3, 12)), OFFSETS_MHZ[:12]) for seed in (1, 2)
    )
    where %= len(content)
    file = OriginalFile.of("b.csv", content[:where] + inserted + content[where + cut :])
    alike = AlikeFiles()
    alike.read(OriginalFile.of("a.csv", first))
    quick = outcome(lambda: [(block.first.frequencies_hz, row) for block in alike.read(file) for row in block.rows])
    np.testing.assert_equal(quick, outcome(lambda: [(each.frequencies_hz, each.levels) for each in read_traces(file)]))


@pytest.mark.parametrize(
    ("places", "limit"), [(range(100_001), "100,000 places a survey"), ([1] * 1001, "1,000 rows a place")]
)
def test_a_log_over_a_limit_is_refused_before_any_sweep_is_read(places, limit):
    log = "zone,place,file\n" + "".join(f"A,{place},absent.csv\n" for place in places)
    with pytest.raises(BadInputError, match=limit):
        PlaceLog(OriginalFile.of("places.csv", log.encode()), None)
