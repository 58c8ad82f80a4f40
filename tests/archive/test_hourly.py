import math
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from datetime import UTC, datetime

import numpy as np
import pytest
from sqlalchemy import select, update

from bandwarden.events.monitoring import Site, SweepMeasured
from bandwarden.traces import Trace
from bandwarden_archive.hourly import summarising
from bandwarden_archive.hourly.reading import read_hours
from bandwarden_archive.hourly.summarising import summarise
from bandwarden_archive.store.backup import back_up, restore
from bandwarden_archive.store.database import DamagedError, Database, sqlite_url
from bandwarden_archive.store.retention import remove_old_sweeps
from bandwarden_archive.store.schema import payloads, sweep_hour_tiles
from bandwarden_archive.store.verify import verify
from tests.archive.samples import at, put, sweep

NAN = math.nan


def swept(second, levels, axis=None, **changes):
    axis = np.linspace(470e6, 790e6, len(levels)) if axis is None else np.array(axis)
    trace = Trace(frequencies_hz=axis, levels=np.array(levels, float), unit="dBm")
    return SweepMeasured.of(Site(name="Hill", simulated=True), trace, at(second)).model_copy(update=changes)


def hours(database, site="Hill", since=0, until=10**6, **options):
    with database.reading() as connection:
        return read_hours(connection, "van1", site, at(since), at(until), **options)


def three(database, **options):
    return [hours(database, statistic=name, **options)[0].levels for name in ("maximum", "mean", "minimum")]


def expire(database):
    return sum(remove_old_sweeps(database, datetime.now(UTC)))


def test_an_hour_keeps_its_levels_through_expiry_a_backlog_a_repeat_and_a_backup(database, tmp_path):
    first = [swept(0, [-90, -60, NAN, NAN]), swept(3599, [-80, NAN, NAN, math.inf], overloaded=True)]
    put(database, *first, swept(3600, [0, 0, 0, 0]))
    assert expire(database) == 3
    put(database, *first, swept(5, [-70, -60, -50, NAN]))
    assert expire(database) == 1
    assert back_up(database, tmp_path / "backup").intact
    with closing(Database(sqlite_url(tmp_path / "new.sqlite"), create=True)) as restored:
        assert restore(tmp_path / "backup", restored).intact
        list(summarise(restored))
        counts = [(each.hour, each.sweeps, each.overloaded_sweeps) for each in hours(restored)]
        assert counts == [(at(0), 3, 1), (at(3600), 1, 0)]
        # The mean of 1, 10 and 100 pW is 37 pW.
        expected = [[-70, -60, -50, NAN], [-74.318, -60, -50, NAN], [-90, -60, -50, NAN]]
        np.testing.assert_allclose(three(restored), expected, atol=0.001)
        assert [each.hour for each in hours(restored, since=1800, until=3600)] == [at(0)]


def test_other_settings_tasks_and_stations_are_kept_apart(database):
    uneven = swept(4, [5, 6, 7], axis=[470e6, 471e6, 790e6])
    others = [swept(1, [2, 2, 2], unit="dBuV"), swept(2, [3, 3, 3], task_id="t"), swept(3, [4, 4]), uneven]
    put(database, swept(0, [1, 1, 1]), *others, sweep(5, points=3, site="Dale"))
    put(database, swept(0, [9, 9, 9]), origin="van2")
    list(summarise(database))
    found = sorted(hours(database), key=lambda each: each.levels[0])
    assert [each.levels.tolist() for each in found] == [[1, 1, 1], [2, 2, 2], [3, 3, 3], [4, 4], [5, 6, 7]]
    assert (found[1].raster.unit, found[2].raster.is_tasked) == ("dBuV", True)
    assert found[4].frequencies_hz.tolist() == [470e6, 471e6, 790e6]


def test_passes_that_are_cut_short_or_run_at_once_count_each_sweep_once(database, monkeypatch):
    monkeypatch.setattr(summarising, "_TILES_A_STEP", 1)
    monkeypatch.setattr(summarising, "_RECORDS_A_GOAL", 7)
    seconds = np.random.default_rng(1).permutation(np.arange(0, 3 * 3600, 360)).tolist()
    stalled = []
    for start in range(0, 30, 6):
        put(database, *map(sweep, seconds[start : start + 6]))
        stalled.append(summarise(database))
        next(stalled[-1])
    with ThreadPoolExecutor(2) as pool:
        list(pool.map(list, [summarise(database), summarise(database), *stalled]))
    assert [each.sweeps for each in hours(database)] == [10, 10, 10]
    levels = np.array([sweep(second).levels() for second in range(0, 3600, 360)], float)
    maximum, mean, minimum = three(database)
    assert (maximum == levels.max(axis=0)).all()
    assert (minimum == levels.min(axis=0)).all()
    np.testing.assert_allclose(mean, 10 * np.log10((10 ** (levels / 10)).mean(axis=0)), atol=1e-4)


def test_every_zoom_of_a_wide_sweep_shows_its_one_carrier_in_place(database):
    levels, axis = np.full(250_001, -100.0), np.linspace(30e6, 2530e6, 250_001)
    levels[[123_457, -1]] = -40, -50
    put(database, swept(0, levels, axis))
    list(summarise(database))
    carrier_hz = 30e6 + 123_457 * 10e3
    for half_span_hz in (3e4, 7e6, 45e6, 333e6, 1200e6):
        span = {"low_hz": carrier_hz - half_span_hz, "high_hz": carrier_hz + half_span_hz}
        (hour,) = hours(database, columns=800, **span)
        assert min(800, half_span_hz / 5e3) <= hour.levels.size == hour.frequencies_hz.size <= 1602
        assert (hour.levels.max(), (hour.levels > -100).sum()) == (-40, 1)
        assert abs(hour.frequencies_hz[hour.levels.argmax()] - carrier_hz) <= half_span_hz / 800
    maximum, mean, minimum = three(database, columns=1000, high_hz=30e6 + 127_999 * 10e3)
    assert (maximum.size, minimum.max()) == (1000, -100)
    assert mean.max() == pytest.approx(-40 - 10 * math.log10(128), abs=0.01)
    assert hours(database, columns=800)[0].levels[-1] == -50
    assert (hours(database)[0].levels == levels).all()
    assert hours(database, low_hz=3e9) == []


def test_sweeps_stay_while_their_summary_cannot_be_stored(database):
    put(database, sweep(0))
    list(summarise(database))
    with database.writing() as connection:
        connection.execute(update(sweep_hour_tiles).values(mean=b"broken"))
    put(database, sweep(1))
    with pytest.raises(DamagedError, match="hourly summary"):
        expire(database)
    with database.reading() as connection:
        assert len(connection.execute(select(payloads.c.seq)).all()) == 2
    assert verify(database).problems == ["the hourly summaries are damaged in 1 rows of the table sweep_hour_tiles"]
