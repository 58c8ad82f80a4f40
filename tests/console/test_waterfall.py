"""The waterfall's zoom and its measuring, over sweeps and over the hourly summaries that outlast them."""

import json
import math
import re
from datetime import UTC, datetime

import numpy as np
import pytest

from bandwarden.events.monitoring import Site, SweepMeasured
from bandwarden.traces import Trace
from bandwarden_archive.hourly.summarising import summarise
from bandwarden_archive.store.retention import remove_old_sweeps
from bandwarden_console.waterfall import spectra
from bandwarden_console.waterfall.picture import ColumnPeaks
from tests.archive.samples import at, put

CHANNEL = {"start_hz": 642e6, "stop_hz": 658e6}
WIDTH_HZ = 7.6e6


def air(time, total_dbm=-50, span_hz=(600e6, 700e6), points=5001, burst=False, interval_s=2, **changes):
    """A flat signal on 650 MHz, through an FFT whose noise bandwidth is 20 kHz."""
    frequencies_hz = np.linspace(*span_hz, points)
    is_inside = np.abs(frequencies_hz - 650.01e6) < WIDTH_HZ / 2
    levels = 10 * np.log10(is_inside * 10 ** (total_dbm / 10) * 20e3 / WIDTH_HZ + 1e-12)
    levels[(frequencies_hz == 620e6) & burst] = -30
    trace = Trace(frequencies_hz=frequencies_hz, levels=levels, unit="dBm", nbw_hz=20e3, detector="rms")
    site = Site(name="Hill", simulated=True, interval_s=interval_s)
    return SweepMeasured.of(site, trace, time).model_copy(update=changes)


async def ask(client, what, since=0, until=10**6, **query):
    period = {"since": at(since).isoformat(), "until": at(until).isoformat()}
    return (await client.get(f"/api/v1/stations/van1/{what}", params=period | query)).json()


def bursts(waterfall):
    step_hz = (waterfall["stop_hz"] - waterfall["start_hz"]) / (len(waterfall["rows"][0]["levels"]) - 1)
    cells = ((row, column) for row in waterfall["rows"] for column, level in enumerate(row["levels"]) if level == -30)
    return [(row["time"][11:19], waterfall["start_hz"] + column * step_hz) for row, column in cells]


async def test_a_burst_shows_at_every_zoom_and_a_signal_measures_the_same_after_its_sweeps_are_gone(
    console, database, monkeypatch
):
    monkeypatch.setattr(spectra, "MOST_SWEEPS", 10)
    # One sweep in the first hour has ten times the power: the mean of all 16 is 25/16 of the usual.
    seconds = [0, *range(3600, 3610, 2), *range(36000, 36020, 2)]
    put(database, *(air(at(s), -50 if s else -40, burst=s == 3604) for s in seconds))
    put(database, air(at(36030), span_hz=(99e6, 101e6), task_id="t"))
    sum(summarise(database))
    client = await console()

    whole = await ask(client, "waterfall", columns=101)
    assert (whole["source"], whole["sweeps"], len(whole["rows"])) == ("hours", 16, 3)
    assert (bursts(whole), whole["other_spans"]) == ([("01:00:00", 620e6)], [{"start_hz": 99e6, "stop_hz": 101e6}])
    near = await ask(client, "waterfall", 3600, 3608, start_hz=619.89e6, stop_hz=620.11e6)
    assert (near["source"], [len(row["levels"]) for row in near["rows"]]) == ("sweeps", [11] * 4)
    assert bursts(near) == [("01:00:04", 620e6)]
    assert bursts(await ask(client, "waterfall", 3600, 3608, rows=1, columns=11)) == [("01:00:00", 620e6)]

    before, mean = await ask(client, "signal", 3600, 3608, **CHANNEL), await ask(client, "signal", **CHANNEL)
    assert mean["signal"]["total_level"] == pytest.approx(-50 + 10 * math.log10(25 / 16), abs=0.02)
    sum(remove_old_sweeps(database, datetime.now(UTC)))
    after = await ask(client, "signal", 3600, 3608, **CHANNEL)
    assert [(each["source"], each["sweeps"]) for each in (before, after)] == [("sweeps", 4), ("hours", 5)]
    for signal in (before["signal"], after["signal"]):
        assert (signal["centre_hz"], signal["bandwidth_hz"]) == pytest.approx((650.01e6, 0.99 * WIDTH_HZ), abs=1e3)
        assert signal["total_level"] == pytest.approx(-50, abs=0.02)
    expired = await ask(client, "waterfall", 3600, 3608, start_hz=619.89e6, stop_hz=620.11e6)
    assert (bursts(expired), expired["until"][11:19]) == ([("01:00:00", 620e6)], "02:00:00")


async def test_what_cannot_be_shown_or_measured_is_said(console, database, monkeypatch):
    monkeypatch.setattr(spectra, "MOST_SWEEPS", 2)
    monkeypatch.setattr("bandwarden_archive.service.summarise", lambda _: iter(()))
    put(database, *(air(at(s), detector="peak", overloaded=s == 2) for s in range(3)))
    client = await console()
    assert [(await ask(client, "waterfall"))[key] for key in ("sweeps", "is_cut")] == [2, True]
    found = await ask(client, "signal", **CHANNEL)
    assert (found["signal"]["total_level"], found["doubts"]) == (None, ["overloaded", "no-power"])
    assert (await ask(client, "signal", 0, 1, start_hz=650.001e6, stop_hz=650.002e6))["doubts"] == ["few-points"]
    for query, words in (
        ({"since": 5, "until": 5}, "must be before"),
        ({"since": 50}, "no sweeps"),
        ({"start_hz": 2e9}, "no sweeps"),
        ({"start_hz": 7e8, "stop_hz": 6e8}, "must be below"),
        ({"start_hz": "nan"}, "start_hz"),
        ({"start_hz": 650e6, "stop_hz": 650.001e6}, "fewer than two points"),
    ):
        assert words in (await ask(client, "waterfall", **query))["error"]
    ages = await client.get("/api/v1/stations/van1/waterfall?since=0001-01-01T00:00:00&until=9999-12-31T23:59:59")
    assert len(ages.json()["rows"]) == 1

    hanoi = {"Cookie": "bandwarden_zone=Asia%2FHo_Chi_Minh"}
    shown = await client.get("/stations/van1?since=2026-03-01T07:00&until=2026-03-01T08:00&start_hz=", headers=hanoi)
    assert json.loads(re.search("data-view='(.*?)'", shown.text)[1])["since"] == "2026-03-01T07:00:00+07:00"


def test_a_coarse_sweep_fills_the_columns_of_a_fine_one_and_keeps_its_gap():
    peaks = ColumnPeaks(np.array([0.0, 3, 6, 15, 18]), 0, 12, 13).of(np.arange(5, dtype=np.float32))
    np.testing.assert_array_equal(peaks, [0, 0, 1, 1, 1, 2, 2, 2, *[np.nan] * 5])
