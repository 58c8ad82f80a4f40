import contextlib
import json
import os
import pty
import shutil
import socket
import subprocess
import threading
from datetime import UTC, datetime
from functools import reduce
from itertools import pairwise
from types import SimpleNamespace

import pytest

from bandwarden.errors import BadInputError, UnavailableError
from bandwarden.events.surveys import PlaceMeasured
from bandwarden.files import opener_in_folder, read_original
from bandwarden.survey_measurements import LoggedPlace
from bandwarden_acquisition.instruments import open_analyser
from bandwarden_acquisition.simulator import Scene, dvbt_spectrum
from bandwarden_acquisition.simulator.server import serving
from bandwarden_acquisition.surveys import survey_events
from bandwarden_acquisition.surveys.log import PlaceLog
from bandwarden_acquisition.van import guide_sweeps
from bandwarden_acquisition.van.guide_log import LogFile, require_room
from bandwarden_acquisition.van.guide_position import current_fix, typed_position
from bandwarden_workflows import StoppedError, Unattended, measure_place
from tests.acquisition.instruments.benches import failing_after, simulator
from tests.support.processes import BANDWARDEN, environment, free_port

SURVEY = """
[survey]
name = "Simulated drive"
declination = "10 deg"
[station]
name = "Hilltop"
latitude = 54.8
longitude = 32.0
frequency = "650 MHz"
system = "dvb-t"
modulation = "64-QAM"
code_rate = "2/3"
[kit]
corrections = ["antenna.csv", "2 dB"]
"""
AIR = Scene((dvbt_spectrum(650e6, -50.0),))
FIELD_DBUV_M = -50 + 106.99 + 18 + 2


def sentence(body):
    return f"${body}*{reduce(lambda total, byte: total ^ byte, body.encode(), 0):02X}\r\n".encode()


def nmea(status="A"):
    """54°30' N, 32° E, which is due south of the station."""
    now = datetime.now(UTC)
    where = f"{now:%H%M%S}.00,{{}}5430.0000,N,03200.0000,E"
    rmc = sentence(f"GPRMC,{where.format(status + ',')},0.0,0.0,{now:%d%m%y},,,{'A' if status == 'A' else 'N'}")
    return rmc + sentence(f"GPGGA,{where.format('')},{int(status == 'A')},08,0.9,212.5,M,14.0,M,,")


@pytest.fixture
def survey(tmp_path):
    (tmp_path / "antenna.csv").write_text("Frequency (MHz),Antenna factor (dB/m)\n600,17\n700,19\n")
    (tmp_path / "gnss.nmea").write_bytes(nmea())
    (tmp_path / "survey.toml").write_text(SURVEY)
    return tmp_path / "survey.toml"


@pytest.fixture
def analyser():
    with serving(simulator(AIR)) as address:
        yield address


def arguments(survey, address, *more, zone="A"):
    places = ("--zone", zone, "--position", survey.parent / "gnss.nmea", "--interval", "0 s")
    return "measure-place", survey, "--instrument", address, *places, *more


@contextlib.contextmanager
def talker(content, expects=b""):
    with socket.create_server(("127.0.0.1", 0)) as server:

        def talk():
            with server.accept()[0] as client:
                if not expects or client.recv(100).startswith(expects):
                    client.sendall(content)

        threading.Thread(target=talk, daemon=True).start()
        yield f"127.0.0.1:{server.getsockname()[1]}"


def test_places_are_measured_counted_and_logged_so_that_survey_gives_the_same(cli, survey, analyser):
    first = cli(*arguments(survey, analyser, "--compass", "350", "--json"))
    assert first.returncode == 0, first.stderr
    assert "33.4 km away at 0° true, 350° by compass" in first.stderr
    place = first.json["place"]
    assert (place["name"], place["status"], place["sweeps"], place["channel_type"]) == ("1", "covered", 30, "gauss")
    assert place["field_dbuv_m"] == pytest.approx(FIELD_DBUV_M, abs=0.1)
    assert (place["latitude_deg"], place["longitude_deg"], place["altitude_m"]) == (54.5, 32.0, 212.5)
    assert "simulated" in place["remark"]
    assert first.json["places_needed"] == 9

    reflected = cli(*arguments(survey, analyser, "--compass", "20", "--mark", "forest", zone="a"))
    assert "30° off the station" in reflected.stderr
    assert "Zone A, place 2 (wanted): rejected" in reflected.stdout
    assert "needs 9 more valid places" in reflected.stdout

    (zone,) = cli("survey", survey, "--json").json["zones"]
    assert zone["places"][0] == place
    assert (zone["places"][1]["status"], zone["places"][1]["open_path"]) == ("rejected", False)


def test_a_typed_position_is_logged_as_typed_and_a_van_that_has_not_moved_is_told_so(survey, analyser):
    class Driver(Unattended):
        heard, answer = "", ""

        def tell(self, text):
            self.heard += text

        def is_present(self):
            return True

        def ask(self, question):
            return self.answer

    def measure(position, zone="A", **more):
        driver.heard, place = "", LoggedPlace(zone=zone, height_m=10, compass_deg=350, **{"name": ""} | more)
        return measure_place(survey, place, analyser, position, interval_s=0, operator=driver).outcome.place

    driver = Driver()
    first = measure("54°30'N 32°00'E", altitude_m=212)
    assert (first.position, first.altitude_m, first.status) == ((54.5, 32.0), 212, "covered")
    assert "The position was typed." in first.remark
    for position, zone, warning in (
        ("54.50001, 32", "A", "not moved: it is 1.1 m from place 1 of zone A"),
        ("54.5, 32.0", "B", "not moved"),
        ("54.6, 32.0", "A", "11.1 km from the other places of zone A"),
    ):
        with pytest.raises(StoppedError):
            measure(position, zone)
        assert warning in driver.heard
    assert len(LogFile(survey.parent / "places.csv").identities) == 1
    assert measure("54.5, 32.0", name="1").status == "covered"
    driver.answer = "y"
    assert [fault.kind for fault in measure("54.5, 32.0").faults] == ["same-spot"]


@pytest.mark.parametrize(
    ("source", "position"),
    [("-21.5, 105", (-21.5, 105)), ("54,5; 32,25", (54.5, 32.25)), ("E32 N54", (54, 32)), ("COM3", None),
     ("2026-10-05.nmea", None), ("/dev/ttyACM0", None), ("gpsd://localhost", None)],
)  # fmt: skip
def test_a_typed_position_is_told_from_a_receiver(source, position):
    assert typed_position(source) == position


async def test_the_published_place_is_the_one_that_submit_would_send(cli, survey, analyser, bus, nats_server):
    (survey.parent / "places.csv").write_text("zone,place,file\nB,1,lost.csv\n")
    result = cli(*arguments(survey, analyser, "--nats", nats_server.url, "--origin", "van-1", "--json"))
    assert result.returncode == 0, result.stderr
    _, logged, _ = survey_events(read_original(survey), opener_in_folder(survey.parent))
    published = await bus.last(PlaceMeasured, "van-1", logged.key())
    assert published.place == logged.place


def test_with_no_server_the_place_is_safe_in_the_log(cli, survey, analyser):
    result = cli(*arguments(survey, analyser, "--nats", f"nats://127.0.0.1:{free_port()}"))
    assert (result.returncode, "safe on disk" in result.stderr) == (2, True)
    assert LogFile(survey.parent / "places.csv").identities == [("A", "1", "wanted")]


def test_an_analyser_lost_in_mid_place_leaves_its_finished_sweeps_in_the_log(cli, survey):
    with serving(failing_after(simulator(AIR), traces=12)) as address:
        result = cli(*arguments(survey, address, "--timeout", "1", "--reference-level", "-20 dBm"))
    assert (result.returncode, "The 12 finished sweeps" in result.stderr) == (2, True)
    (place,) = cli("survey", survey, "--json").json["zones"][0]["places"]
    assert (place["status"], place["sweeps"]) == ("rejected", 12)


def test_on_a_terminal_the_compass_is_asked_for_until_it_agrees(survey, analyser):
    keyboard, terminal = pty.openpty()
    os.write(keyboard, b"north\n90\n352,5\n")
    command = [*BANDWARDEN, *map(str, arguments(survey, analyser, "--json"))]
    result = subprocess.run(command, stdin=terminal, capture_output=True, env=environment(), timeout=120)
    os.close(keyboard)
    os.close(terminal)
    assert b"100\xc2\xb0 off the station" in result.stderr
    assert json.loads(result.stdout)["place"]["azimuth_deg"] == 2.5


def test_a_disk_that_fills_while_writing_refuses_loudly_and_leaves_the_log_as_it_was(survey, analyser):
    log = survey.parent / "places.csv"
    log.write_text("zone,place,file\nB,1,lost.csv\n")
    # Under the limit on file size, Python would leave its cached bytecode cut short.
    without_bytecode = ["env", "PYTHONDONTWRITEBYTECODE=1", *BANDWARDEN]
    command = ["sh", "-c", 'ulimit -f 64; exec "$@"', "sh", *without_bytecode, *map(str, arguments(survey, analyser))]
    result = subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True, env=environment(), timeout=120)
    assert (result.returncode, b"cannot be written" in result.stderr) == (2, True), result.stderr.decode()
    assert log.read_text() == "zone,place,file\nB,1,lost.csv\n"
    assert not list((survey.parent / "sweeps").iterdir())


def test_a_disk_that_is_nearly_full_refuses_new_work(tmp_path, monkeypatch):
    monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=2**20))
    with pytest.raises(UnavailableError, match="THE DISK IS FULL"):
        require_room(tmp_path)


def test_thirty_sweeps_start_two_seconds_apart_with_the_settings_of_the_method(analyser, monkeypatch):
    clock = SimpleNamespace(now=0.0)

    def sleep(duration_s):
        clock.now += duration_s

    monkeypatch.setattr(guide_sweeps, "time", SimpleNamespace(monotonic=lambda: clock.now, sleep=sleep))
    starts = []
    with open_analyser(analyser) as opened:
        for trace in guide_sweeps.sweep_place(opened, 650e6, 30e3, guide_sweeps.SWEEP_INTERVAL_S):
            starts.append(clock.now)
            assert (trace.detector, trace.rbw_hz, trace.vbw_hz, trace.frequencies_hz[0]) == ("rms", 30e3, 100e3, 645e6)
            sleep(1.25)
    assert [later - earlier for earlier, later in pairwise(starts)] == [2.0] * 29


@pytest.mark.parametrize(
    "content",
    [
        b"",
        b"zone,place,file",
        b"Zone;Place;Date;Time;Height (cm);Latitude;File\nB;1;05.10.2026;10:00;950;54,25;b.csv",
        "Зона,Место,Файл,Своё\r\nB,1,b.csv,да\r\n".encode("cp1251"),
        "zone\tplace\tfile\nB\t1\tb.csv\n".encode("utf-16"),
    ],
)
def test_a_place_is_read_back_from_any_log_that_it_was_added_to(tmp_path, content):
    path = tmp_path / "places.csv"
    path.write_bytes(content)
    before = PlaceLog(read_original(path), None) if b"b.csv" in content.replace(b"\0", b"") else None
    place = LoggedPlace(
        zone='Đồi, "cao"; 1', name="7", order=int(before is not None), signal="interferer", on_roof=True,
        time=datetime(2026, 3, 4, 5, 6, 7, tzinfo=UTC), latitude_deg=-21.0285, longitude_deg=105.854, altitude_m=1212.5,
        height_m=9.5, compass_deg=12.5, wanted_transmitter_on=False, line_of_sight=False, remark="Ветер",
    )  # fmt: skip
    LogFile(path).append(place, "sweeps/a.csv")
    after = PlaceLog(read_original(path), None)
    assert after.row(place.order)[:2] == (place, "sweeps/a.csv")
    assert all(after.row(row) == before.row(row) for row in range(place.order))
    assert not content or content in [kept.read_bytes() for kept in tmp_path.glob("*.before")]


def test_a_workbook_as_the_log_is_refused_before_anything_is_measured(tmp_path):
    with pytest.raises(BadInputError, match="Save it as CSV"):
        LogFile(tmp_path / "places.xlsx")


def test_the_position_comes_from_nmea_over_tcp_once_the_receiver_has_a_fix():
    with talker(b"\xff\x00noise\r\n" + nmea("V") + nmea()) as address:
        assert current_fix(f"tcp://{address}")[1:] == (54.5, 32.0, 212.5)


def test_the_position_comes_from_a_serial_port():
    receiver, port = pty.openpty()
    done = threading.Event()

    def talk():
        while not done.wait(0.05):
            os.write(receiver, nmea())

    talking = threading.Thread(target=talk)
    talking.start()
    try:
        assert current_fix(os.ttyname(port))[1:] == (54.5, 32.0, 212.5)
    finally:
        done.set()
        talking.join()
        os.close(receiver)
        os.close(port)


def test_the_position_comes_from_gpsd_and_never_from_dead_reckoning():
    reports = [
        {"class": "VERSION", "release": "3.25"},
        {"class": "TPV", "mode": 1},
        {"class": "TPV", "mode": 3, "status": 5, "lat": 1.0, "lon": 1.0, "altMSL": 1.0},
        {"class": "TPV", "mode": 3, "time": "2026-03-04T05:06:07.000Z", "lat": 21.5, "lon": 105.25, "altMSL": 12.0},
    ]
    with talker("".join(f"{json.dumps(report)}\r\n" for report in reports).encode(), b"?WATCH=") as address:
        assert current_fix(f"gpsd://{address}") == (datetime(2026, 3, 4, 5, 6, 7, tzinfo=UTC), 21.5, 105.25, 12.0)


def test_a_receiver_that_has_lost_its_fix_gives_no_position(tmp_path):
    (tmp_path / "gnss.nmea").write_bytes(nmea() + nmea("V"))
    with pytest.raises(UnavailableError, match="no valid position"):
        current_fix(str(tmp_path / "gnss.nmea"))


def test_a_receiver_that_is_not_there_is_named(tmp_path):
    with pytest.raises(UnavailableError, match="cannot read the position from"):
        current_fix(str(tmp_path / "ttyUSB0"))
