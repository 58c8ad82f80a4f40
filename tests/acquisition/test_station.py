import asyncio
from datetime import UTC, datetime

import numpy as np
import pytest

from bandwarden.errors import BadInputError
from bandwarden.events.cases import FindingRevised
from bandwarden.events.monitoring import SweepMeasured
from bandwarden.files import OriginalFile, opener_in_folder
from bandwarden_acquisition.simulator import Scene, dvbt_spectrum
from bandwarden_acquisition.simulator.makers import MAKERS
from bandwarden_acquisition.simulator.scpi import Hardware, SimulatedAnalyser
from bandwarden_acquisition.simulator.server import serving
from bandwarden_acquisition.station.conversion import Converter
from bandwarden_acquisition.station.sources import traces_of
from bandwarden_interference.service import build
from tests.support.processes import eventually
from tests.support.streams import published

STATION = '[station]\nname = "Roof"\nlatitude = 21.0\nlongitude = 105.8\n'
FROM_A_FILE = STATION + '[sdr]\nfile = "log.csv"\nfollow = false\n'


def rows(*clocks, day="2026-03-02"):
    """As rtl_power writes them: two hops a sweep, each with one surplus value."""
    levels = ", ".join(["-20.00"] * 11)
    return "".join(
        f"{day}, {clock}, {low}000000, {low + 10}000000, 1000000.00, 10, {levels}\n"
        for clock in clocks
        for low in (640, 650)
    )


def sweeps_from(folder, toml, log, warnings=None):
    (folder / "log.csv").write_text(log)
    converter = Converter(OriginalFile.of("station.toml", toml.encode()), opener_in_folder(folder))
    return [converter.sweep_of(*each) for each in traces_of(converter.plan, folder, (warnings or [None]).append)]


def test_sdr_levels_stay_uncalibrated_until_a_calibration_is_given(tmp_path):
    (raw,) = sweeps_from(tmp_path, FROM_A_FILE, rows("08:00:00"))
    assert (raw.unit, raw.measures_field, raw.channels_hz(), raw.site.simulated) == ("dB", False, (650e6,), False)
    (tmp_path / "antenna.csv").write_text("Frequency (MHz),Antenna factor (dB/m)\n640,20\n655,23\n")
    kit = 'calibration = "-60 dBm"\n[kit]\nantenna_factor = "antenna.csv"\ncorrections = ["2 dB"]\n'
    (field,) = sweeps_from(tmp_path, FROM_A_FILE + kit, rows("08:00:00"))
    assert field.measures_field
    assert field.levels()[5] == pytest.approx(-20 - 60 + 106.99 + 21 + 2, abs=0.01)
    assert np.isnan(field.levels()[16:]).all()


def test_local_times_become_utc_that_always_advances(tmp_path):
    log = rows("02:59:50", "02:59:50", "02:00:00", day="2025-10-26")
    times = [each.time for each in sweeps_from(tmp_path, FROM_A_FILE + 'time_zone = "Europe/Berlin"', log)]
    assert times[0] < times[1] < times[2]
    assert (times[0], times[2]) == (
        datetime(2025, 10, 26, 0, 59, 50, tzinfo=UTC),
        datetime(2025, 10, 26, 1, tzinfo=UTC),
    )


def test_an_interval_thins_a_fast_source(tmp_path):
    toml = FROM_A_FILE.replace("[sdr]", 'interval = "4 s"\n[sdr]')
    sweeps = sweeps_from(tmp_path, toml, rows(*(f"08:00:0{second}" for second in range(0, 10, 2))))
    assert [each.time.second for each in sweeps] == [0, 4, 8]


def test_a_row_that_a_power_cut_broke_costs_one_sweep(tmp_path):
    warnings = ["earlier"]
    log = rows("08:00:00", "08:00:10") + rows("08:00:20")[:40] + rows("08:09:00", "08:09:10", "08:09:20")
    assert len(sweeps_from(tmp_path, FROM_A_FILE, log, warnings)) >= 3
    assert "line 5" in warnings[1]


@pytest.mark.parametrize(
    ("toml", "log", "message"),
    [
        (STATION, "", "either an .analyser. or an .sdr."),
        (FROM_A_FILE + "folow = true", "", "line 8.*Did you mean 'follow'"),
        (FROM_A_FILE + '[kit]\nantenna_factor = "25 dB/m"', "", "cannot turn uncalibrated dB into a field"),
        (FROM_A_FILE + '[watch]\nthreshold = "40 dBuV/m"\nagreement = "X"', "", "measures no field"),
        (FROM_A_FILE + '[kit]\nnoise_floor = "-90 dBm"', "", "as the receiver reads it"),
        (FROM_A_FILE + "[watch]\nchannels = [14]", "", "no channel 14"),
        (FROM_A_FILE.replace("log.csv", "none.csv"), "", "none.csv: cannot be read"),
        (FROM_A_FILE, "", "holds no sweep"),
        (FROM_A_FILE, "frequency,level\n1,2\n", "line 1: this is not a row"),
        (FROM_A_FILE, rows("08:00:00", "08:00:10") + "1,2\n" * 30, "line 5: this is not a row"),
    ],
)
def test_bad_input_is_refused_with_its_cause(tmp_path, toml, log, message):
    with pytest.raises(BadInputError, match=message):
        sweeps_from(tmp_path, toml, log)


async def test_a_pipe_is_published_to_its_end(bus, nats_server, cli, tmp_path):
    (tmp_path / "station.toml").write_text(STATION + "[sdr]\n")
    log = rows("08:00:00", "08:00:10")
    result = cli("station", tmp_path / "station.toml", "--json", stdin=log, nats_url=nats_server.url)
    assert (result.returncode, result.json["sweeps"]) == (0, 2)
    assert "no field is measured" in result.stderr
    assert len(await published(bus, SweepMeasured)) == 2


async def test_a_growing_file_is_followed_over_half_rows_and_its_replacement(bus, nats_server, daemon, tmp_path):
    (tmp_path / "station.toml").write_text(STATION + '[sdr]\nfile = "log.csv"\n')
    log, text = tmp_path / "log.csv", rows("08:00:00", "08:00:10", "08:00:20")
    log.write_text(text[:-30])
    process = daemon("station", tmp_path / "station.toml", nats_url=nats_server.url)
    with log.open("a") as stream:
        stream.write(text[-30:])
    log.rename(tmp_path / "old.csv")
    log.write_text(rows("08:00:30", "08:00:40"))

    async def has_four():
        return len(await published(bus, SweepMeasured)) == 4

    await eventually(has_four)
    assert process.stop() == 0
    assert not any(np.isnan(each.levels()).any() for each in await published(bus, SweepMeasured))


async def test_an_analysers_sweeps_become_a_simulated_finding_and_stay_when_it_hangs_up(
    bus, nats_server, run_service, cli, tmp_path
):
    analyser = SimulatedAnalyser(Scene((dvbt_spectrum(650e6, -60),)), MAKERS["keysight"], Hardware(), 0)
    sweeps = []

    def respond(line):
        sweeps.extend([line] if line == ":INIT:IMM" else [])
        if len(sweeps) > 4:
            raise ConnectionError
        return analyser.answer(line)

    await run_service(build)
    with serving(respond) as address:
        (tmp_path / "station.toml").write_text(
            f'{STATION}interval = "10 ms"\n[kit]\nantenna_factor = "25 dB/m"\n[analyser]\naddress = "{address}"\n'
            'start = "630 MHz"\nstop = "670 MHz"\nrbw = "100 kHz"\nreference_level = "-30 dBm"\n'
        )
        result = await asyncio.to_thread(cli, "station", tmp_path / "station.toml", nats_url=nats_server.url)
    assert (result.returncode, address in result.stderr, "simulated sweeps" in result.stdout) == (2, True, True)
    assert len(await published(bus, SweepMeasured)) == 4
    finding = (await eventually(lambda: published(bus, FindingRevised)))[0].finding
    assert finding.simulated
    assert finding.field_dbuv_m == pytest.approx(-60 + 106.99 + 25, abs=0.5)
