import numpy as np
import pytest

from bandwarden.errors import BadInputError
from bandwarden.files import OriginalFile, opener_in_folder
from bandwarden.stations import Register
from bandwarden_acquisition.simulator import Scene, Spectrum, SweepSettings, simulate_sweep
from bandwarden_acquisition.station.conversion import Converter
from tests.interference.stations.samples import alerts_of, transmitter

FM = SweepSettings(87e6, 108.5e6, 30e3, "rms", 1001, dwell_s=1e-3)
MOBILE = SweepSettings(150e6, 152e6, 3e3, "rms", 1001, dwell_s=1e-2)
# Offsets in Hz, and dB under the top: an FM broadcast of about 250 kHz, and a voice channel of 11 kHz.
SHAPES = {FM: ((40e3, 0), (100e3, -15), (200e3, -60)), MOBILE: ((3e3, 0), (5.5e3, -20), (12e3, -60))}


def site_for(watch, folder):
    toml = f'[station]\nname = "Roof"\nlatitude = 21.0\nlongitude = 105.8\n[sdr]\n[watch]\n{watch}'
    return Converter(OriginalFile.of("station.toml", toml.encode()), opener_in_folder(folder)).plan.site(None, None)


def air(settings, mhz, count):
    shape = [*((-offset, db) for offset, db in SHAPES[settings][::-1]), *SHAPES[settings]]
    spectra = [Spectrum(*zip(*((each * 1e6 + offset, db - 100) for offset, db in shape), strict=True)) for each in mhz]
    return [simulate_sweep(Scene(tuple(spectra)), settings, np.random.default_rng(seed)) for seed in range(count)]


def test_an_fm_pirate_is_one_alert_and_a_licensed_broadcast_is_none_until_it_stops(tmp_path):
    traces = air(FM, [91.0, 102.7], 3) + air(FM, [102.7], 3)
    assert alerts_of(traces, transmitter(91e6), site=site_for('band = "fm"', tmp_path)) == [
        (3, "firing", "UnlicensedSignal", 102.7),
        (6, "firing", "TransmitterOffAir", 91.0),
    ]


@pytest.mark.parametrize("width", ["", 'channel_width = "25 kHz"'])
def test_an_idle_land_mobile_channel_is_no_fault_and_an_unlicensed_one_is_found(tmp_path, width):
    traces = air(MOBILE, [150.5], 6) + air(MOBILE, [151.225], 3) + air(MOBILE, [], 3)
    assert alerts_of(traces, transmitter(150.5e6), site=site_for(f'band = "land-mobile"\n{width}', tmp_path)) == [
        (9, "firing", "UnlicensedSignal", 151.225),
        (12, "cleared", "UnlicensedSignal", 151.225),
    ]


def test_an_unknown_band_is_refused_with_the_known_ones(tmp_path):
    with pytest.raises(BadInputError, match="land-mobile"):
        site_for('band = "land mobile"', tmp_path)


@pytest.mark.parametrize(("wanted_hz", "other_hz"), [(91e6, 91.1e6), (150.5e6, 150.5125e6), (650e6, 658e6)])
def test_a_case_names_no_transmitter_of_the_next_channel(wanted_hz, other_hz):
    register = Register(stations=(transmitter(wanted_hz), transmitter(other_hz)))
    assert [each.frequency_hz for each in register.on_channel(wanted_hz)] == [wanted_hz]
