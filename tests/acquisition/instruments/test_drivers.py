import socket
import time

import numpy as np
import pytest

from bandwarden.errors import BadInputError
from bandwarden_acquisition.instruments import InstrumentError, SettingRefusedError, SweepSettings, open_analyser
from bandwarden_acquisition.instruments.dialects import dialect_of
from bandwarden_acquisition.simulator import Line, Scene
from bandwarden_acquisition.simulator.makers import MAKERS
from bandwarden_acquisition.simulator.server import serving
from tests.acquisition.instruments.benches import (
    TRANSCRIPTS,
    Transcript,
    channel_power_dbm,
    levels_full_of_newlines,
    simulator,
    transmitter,
)

CHANNEL = SweepSettings(646e6, 654e6, rbw_hz=28e3, detector="rms", points=500, dwell_s=1e-4)


def sweep_with(respond, settings=CHANNEL, timeout_s=10.0):
    with serving(respond) as address, open_analyser(address, timeout_s=timeout_s) as analyser:
        return analyser.sweep(settings)


def altered(name, old, new):
    text = (TRANSCRIPTS / f"{name}.txt").read_text()
    assert old in text
    return Transcript(text.replace(old, new))


@pytest.mark.parametrize(
    ("name", "points", "rbw_hz"),
    [
        ("rohde-schwarz-fsv", 501, 30e3),
        ("rohde-schwarz-esr", 501, 30e3),
        ("keysight", 500, 27e3),
        ("siglent", 751, 30e3),
        ("rigol", 601, 10e3),
    ],
)
def test_each_driver_follows_its_transcript_and_reports_what_was_applied(name, points, rbw_hz):
    transcript = Transcript((TRANSCRIPTS / f"{name}.txt").read_text())
    identity = transcript.lines[1][2:]
    trace = sweep_with(transcript)
    assert (transcript.unexpected, transcript.lines) == ([], [])
    assert (trace.rbw_hz, trace.detector, trace.unit, trace.overloaded) == (rbw_hz, "rms", "dBm", False)
    assert trace.instrument == identity
    assert np.array_equal(trace.frequencies_hz, np.linspace(646e6, 654e6, points))
    assert np.array_equal(trace.levels, levels_full_of_newlines(points))


@pytest.mark.parametrize(
    ("identity", "family"),
    [
        ("Rohde&Schwarz,FSW-26,1312.8000K26/100005,1.30", "R&S FSV, FSW"),
        ("Rohde&Schwarz,FSVA3044,1330.5000K44/100005,1.31", "R&S FSV, FSW"),
        ("Keysight Technologies,N9038B,MY1,A.33", "Keysight X-series"),
        ("Siglent,SVA1015,1234567890,100.01.01.06.01", "Siglent SSA3000X, SVA1000X"),
        ("RIGOL TECHNOLOGIES,DSA832E,1,1", "Rigol DSA700, DSA800"),
    ],
)
def test_the_dialect_is_chosen_from_the_identity(identity, family):
    assert dialect_of(identity).name == family


@pytest.mark.parametrize("identity", ["Keysight Technologies,N5182B,MY1,B.01", "RIGOL TECHNOLOGIES,DS1104Z,1,1", ""])
def test_another_instrument_is_sent_nothing_but_the_question_who_it_is(identity):
    transcript = Transcript(f"> *IDN?\n< {identity}")
    with pytest.raises(InstrumentError, match="there is no driver"):
        sweep_with(transcript)
    assert transcript.unexpected == []


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("#42004{501 floats}", "#42000{500 floats}", "a block of 2004 bytes"),
        ("#42004{501 floats}", "#9999999999", "a block of 2004 bytes"),
        ("#42004{501 floats}", "#42004{501 floats}more", "the end of the block"),
        ("#42004{501 floats}", "#42004{100 floats}", "no full answer to :TRAC:DATA"),
        ("#42004{501 floats}", "-60.1,-60.2", "a block of 2004 bytes"),
        ("#42004{501 floats}", "#42004" + "zzzz" * 501, "a measured trace"),
        ("#42004{501 floats}", "#42004" + "AAAA" * 501, "a measured trace"),
        ("< 30000\n", "< banana\n", r"answered :BAND\? with 'banana'"),
        ("< 30000\n", "< 9.91E37\n", "a number in its range"),
        ("< 30000\n", "< nan\n", "a number in its range"),
        ("< 501\n", "< 1e9\n", "a number in its range"),
        ("< 30000\n", "< " + "9" * 5000 + "\n", "an answer that ends"),
        ("< 30000\n", "", r"no full answer to :BAND\?"),
        ("< DBM", "< DBUV", "kept 'DBUV'"),
        ("< RMS", "< SAMP", "kept 'SAMP'"),
        ('< 0,"No error"', "< fine", "an error code"),
    ],
    ids=lambda text: text[:24],
)
def test_nonsense_gives_an_error_that_names_the_query(old, new, message):
    with pytest.raises(InstrumentError, match=message):
        sweep_with(altered("rohde-schwarz-fsv", old, new), timeout_s=1.0)


def test_an_entry_in_the_error_queue_refuses_the_sweep():
    queue = '> :SWE:POIN 500\n> :SYST:ERR?\n< -221,"Settings conflict"\n'
    with pytest.raises(SettingRefusedError, match="Settings conflict"):
        sweep_with(altered("keysight", "> :SWE:POIN 500\n", queue))


def test_an_analyser_with_no_error_queue_is_asked_for_its_event_status():
    with pytest.raises(SettingRefusedError, match="event status 32"):
        sweep_with(altered("siglent", "> *ESR?\n< 0", "> *ESR?\n< 32"))


def test_the_time_out_grows_with_the_sweep_time():
    transcript = altered("keysight", "+6.00000000E-02", "+6.0E+01")

    def slow(command):
        if command == ":INIT:IMM":
            time.sleep(1.5)
        return transcript(command)

    assert sweep_with(slow, timeout_s=1.0).levels.size == 500


def test_an_analyser_that_is_not_there_is_named():
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        address = f"TCPIP::127.0.0.1::{reserved.getsockname()[1]}::SOCKET"
        with pytest.raises(InstrumentError, match=address), open_analyser(address):
            pass


def test_text_that_is_no_visa_address_shows_how_to_write_one():
    with pytest.raises(BadInputError, match="TCPIP::"), open_analyser("my analyser"):
        pass


@pytest.mark.parametrize("dialect", MAKERS)
def test_every_dialect_measures_the_simulated_kilowatt(dialect):
    trace = sweep_with(simulator(transmitter(), dialect), SweepSettings(646e6, 654e6, 30e3, "rms", dwell_s=0.01))
    assert channel_power_dbm(trace) == pytest.approx(60.0, abs=0.1)
    assert "simulated" in trace.instrument
    assert not trace.overloaded


@pytest.mark.parametrize("dialect", MAKERS)
@pytest.mark.parametrize(("detector", "level_dbm"), [("peak", -30), ("rms", -40), ("average", -50)])
def test_every_dialect_selects_each_detector(dialect, detector, level_dbm):
    scene = Scene(lines=(Line(1e6, -30.0, duty=0.1),))
    settings = SweepSettings(0.95e6, 1.05e6, 9e3, detector, emi_filter=True, dwell_s=0.1)
    trace = sweep_with(simulator(scene, dialect), settings)
    assert (trace.rbw_hz, trace.nbw_hz) == (9e3, pytest.approx(6777))
    assert trace.levels.max() == pytest.approx(level_dbm, abs=0.1)


@pytest.mark.parametrize("dialect", ["rohde-schwarz", "keysight"])
def test_an_overload_from_outside_the_span_is_cured_with_more_attenuation(dialect):
    scene = transmitter(Line(1.3e9, -40.0), power_dbm=25.0)
    trace = sweep_with(simulator(scene, dialect, mixer_limit_dbm=-10.0), SweepSettings(1.29e9, 1.31e9, 10e3))
    assert not trace.overloaded
    assert trace.levels.max() == pytest.approx(-40.0, abs=0.5)


@pytest.mark.parametrize("dialect", ["siglent", "rigol"])
def test_with_no_overload_register_ranging_on_the_strongest_signal_avoids_compression(dialect):
    respond = simulator(transmitter(Line(1.3e9, -30.0), power_dbm=25.0), dialect, mixer_limit_dbm=-10.0)
    with serving(respond) as address, open_analyser(address) as analyser:
        analyser.set_input()
        trace = analyser.sweep(SweepSettings(1.29e9, 1.31e9, 10e3))
    assert trace.levels.max() == pytest.approx(-30.0, abs=0.5)


def test_an_overload_that_no_attenuation_cures_stays_on_the_trace():
    assert sweep_with(simulator(transmitter(), mixer_limit_dbm=-20.0)).overloaded


@pytest.mark.parametrize("dialect", MAKERS)
def test_the_cispr_filter_is_switched_off_again_after_a_quasi_peak_sweep(dialect):
    with serving(simulator(Scene(), dialect)) as address, open_analyser(address) as analyser:
        assert analyser.sweep(SweepSettings(1e6, 2e6, 9e3, "quasi-peak", emi_filter=True)).rbw_hz == 9e3
        assert analyser.sweep(SweepSettings(1e6, 2e6, 10e3)).rbw_hz == 10e3
