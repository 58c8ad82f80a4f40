import struct
from datetime import UTC, datetime

import numpy as np
import pytest

from bandwarden.errors import BadInputError
from bandwarden.events.codec import encode
from bandwarden.events.monitoring import Site, SweepMeasured
from bandwarden.events.packing import pack, pack_for_the_bus, unpack, unpack_from_the_bus
from bandwarden.files import read_original
from bandwarden.traces import Trace
from bandwarden_workflows.exporting.sweep_files import sweeps_of
from tests.archive.samples import alert


def sweep(levels, frequencies_hz=None):
    axis = np.linspace(470e6, 862e6, len(levels)) if frequencies_hz is None else frequencies_hz
    trace = Trace(frequencies_hz=axis, levels=np.array(levels, float), unit="dBm")
    return SweepMeasured.of(Site(name="Đồi Vọng"), trace, datetime(2026, 10, 5, tzinfo=UTC))


@pytest.mark.parametrize("seed", range(30))
def test_unpacking_gives_the_very_same_bytes_whatever_the_levels_are(seed):
    random = np.random.default_rng(seed)
    points = int(random.integers(2, 3000))
    axis = np.cumsum(random.uniform(1e3, 1e5, points)) if seed % 2 else None
    event = sweep(random.normal(-80, 10 ** random.uniform(-1, 2), points), axis)
    levels = event.levels().copy()
    levels[random.integers(points)] = (np.nan, -np.nan, np.inf, -np.inf, -0.0, 327.68, -327.68, 0.001, 1e30, 5)[
        seed // 3
    ]
    for content in (event.levels_f32, levels.tobytes(), random.bytes(4 * points)):
        payload = encode(event.model_copy(update={"levels_f32": content}))
        assert pack(payload) != payload
        assert unpack(pack(payload)) == payload


def test_levels_are_kept_to_a_hundredth_of_a_decibel_in_little_more_than_their_entropy():
    levels = np.random.default_rng(1).normal(-90, 1, 20_000)
    levels[5] = np.nan
    event = sweep(levels)
    np.testing.assert_allclose(event.levels(), levels, rtol=0, atol=0.00501)
    # Differences of 1 dB noise in steps of 0.01 dB hold log2(141 √(2πe)) = 9.2 bits.
    assert len(pack(encode(event))) < 20_000 * 1.1 * 9.2 / 8 + 200


def test_a_real_rtl_power_sweep_takes_under_two_bytes_a_point(corpus):
    sweeps = sweeps_of(read_original(corpus / "traces/rtl_power_80m_1g.csv"), None, None, None, None)
    assert all(len(pack(encode(each))) < 2 * each.levels().size for each in sweeps)
    assert sweeps


def test_other_events_stay_as_they_are():
    assert pack(payload := encode(alert())) == payload == unpack(payload)


def test_damage_is_named_or_changes_the_bytes():
    payload = encode(sweep(np.random.default_rng(2).normal(-90, 1, 301)))
    packed = pack(payload)
    for damaged in (packed[:-9], packed + b"x", packed[:40], packed[:17] + struct.pack("<I", 8) + packed[21:]):
        with pytest.raises(BadInputError, match="damaged"):
            unpack(damaged)


def test_a_small_message_on_the_bus_cannot_stand_for_a_huge_sweep():
    payload = encode(sweep(np.zeros(1_000_000)))
    assert pack_for_the_bus(payload) == payload
    with pytest.raises(BadInputError, match="packed sweep of this size"):
        unpack_from_the_bus(pack(payload))
