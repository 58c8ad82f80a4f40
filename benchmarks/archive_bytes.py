"""What a sweep with 1 dB of noise adds to the archive, with its row and its indexes."""

from __future__ import annotations

from contextlib import closing
from datetime import UTC, datetime, timedelta
from pathlib import Path

import numpy as np

from bandwarden.events.codec import encode
from bandwarden.events.monitoring import SweepMeasured
from bandwarden.events.packing import on_grid
from bandwarden_archive.settings import FILE_NAME, ArchiveSettings
from bandwarden_archive.store.append import append
from bandwarden_archive.store.entries import entry_of_event
from benchmarks.figures import Figure, Run
from benchmarks.network import Network

_STATIONS = 100
_POINTS_IN_ALL = 20_000_000


def measure(run: Run) -> list[Figure]:
    figures = []
    for points in (1001, 20_000, 250_000):
        stored, plain = _bytes_a_sweep(run.folder / str(points), points, run.sized(_POINTS_IN_ALL // points, 4))
        unit, per, most = ("bytes", 1, 2500) if points == 1001 else ("bytes a point", points, 1.7)
        figures.append(Figure(f"a sweep of {points:,} points in the archive", stored / per, unit, at_most=most))
        figures.append(Figure("the same, against its message", stored / per, unit, plain / per))
    return figures


def _bytes_a_sweep(folder: Path, points: int, count: int) -> tuple[float, int]:
    network, random, start = Network(_STATIONS), np.random.default_rng(1), datetime.now(UTC)
    # Three transmitters stand 40 dB over the floor.
    shape_db = 20 + 40 * np.isin(np.arange(points) * 49 // points, (6, 22, 29))

    def sweep(number: int) -> SweepMeasured:
        levels = on_grid(shape_db + random.normal(0, 1, points)).tobytes()
        swept = network.sweep(number % _STATIONS, 0, start + timedelta(seconds=number / 50))
        return swept.model_copy(update={"levels_f32": levels})

    def size_after(numbers: range) -> int:
        with closing(ArchiveSettings(data_dir=folder).database(create=True)) as database:
            database.prepare()
            append(database, (entry_of_event(sweep(n), network.origins[n % _STATIONS], start) for n in numbers))
        return (folder / FILE_NAME).stat().st_size

    empty = size_after(range(0))
    return (size_after(range(count)) - empty) / count, len(encode(sweep(0)))
