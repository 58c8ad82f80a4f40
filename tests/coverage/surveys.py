"""Small surveys built in memory, whose fields are known from the way that their sweeps are made."""

import csv
import io
import math
from collections import Counter

import numpy as np
import tomli_w

from bandwarden.files import OriginalFile, opener_of_files
from bandwarden.geography.geodesy import Position, destination
from bandwarden_acquisition.surveys import survey_events
from bandwarden_coverage.results import evaluate_survey

STATION = Position(21.3, 105.8)
OFFSETS_MHZ = np.linspace(-4, 4, 161)
K_DB = 20.0
# 64-QAM 3/4 needs 18.2 dB in a Gauss channel and 23.0 dB in a Rayleigh one.
SLOPE = (23.0 - 18.2) / 2
EMED_DBUV_M = 23.0 + 24 + 9.0
THRESHOLD_DBUV_M = 46 + 30 * math.log10(500 / 650)
TABLES = {
    "survey": {"name": "Test", "places": "places.csv", "declination": "0 deg"},
    "station": {
        "name": "Hill", "latitude": STATION[0], "longitude": STATION[1], "frequency": "500 MHz", "system": "dvb-t",
        "modulation": "64-QAM", "code_rate": "3/4",
    },
    "kit": {
        "instruments": "Simulated", "corrections": ["18 dB/m", "2 dB"], "rbw": "100 kHz", "detector": "rms",
        "analyser_error": "0.5 dB", "antenna_error": "2.5 dB",
    },
}  # fmt: skip


def flat_levels(field_dbuv_m, over_noise_db=20.0, offsets_mhz=OFFSETS_MHZ):
    """A flat spectrum's channel power is its level + 10 log(7.61 MHz / NBW)."""
    level = field_dbuv_m - K_DB - 10 * math.log10(7.61e6 / 106.5e3)
    return np.where(np.abs(offsets_mhz) < 3.92, level, level - over_noise_db)


def sweep_file(sweeps, offsets_mhz=OFFSETS_MHZ, unit="dBuV", centre_mhz=500):
    header = ",".join(
        ["Frequency (MHz)", *(f"Sweep {n} ({unit})" if unit else f"Sweep {n}" for n in range(len(sweeps)))]
    )
    text = io.BytesIO()
    np.savetxt(text, np.vstack([centre_mhz + offsets_mhz, sweeps]).T, "%.4f", ",", header=header, comments="")
    return text.getvalue()


def table(rows, delimiter=","):
    text = io.StringIO()
    writer = csv.DictWriter(text, list(dict.fromkeys(key for row in rows for key in row)), delimiter=delimiter)
    writer.writeheader()
    writer.writerows(rows)
    return text.getvalue()


class Draft:
    """Keys given as None are left out of the TOML."""

    def __init__(self, **tables):
        self.tables = {name: TABLES.get(name, {}) | tables.get(name, {}) for name in TABLES | tables}
        self.rows = []
        self.files = {}
        self._places_at = Counter()

    def add(self, field=70.0, zone="A", distance_m=20_000, sweeps=None, **cells):
        """A place due south of the station, 3 m beyond any that is already there.

        `sweeps` is a file's bytes; `_` in a column's name is a space.
        """
        number = len(self.rows) + 1
        position = destination(STATION, 180, distance_m + 3 * self._places_at[zone, distance_m])
        self._places_at[zone, distance_m] += 1
        name = f"{zone}-{number}.csv"
        self.files[name] = sweep_file([flat_levels(field + number * 1e-4)] * 30) if sweeps is None else sweeps
        self.rows.append({
            "zone": zone, "place": number, "signal": "wanted", "time": f"2026-10-05T00:{number:02}:00Z",
            "latitude": position.latitude_deg, "longitude": position.longitude_deg, "altitude": 12, "height": 10,
            "compass": 0, "file": name,
        } | {key.replace("_", " "): value for key, value in cells.items()})  # fmt: skip
        return self

    def add_many(self, fields, **cells):
        for field in fields:
            self.add(field, **cells)
        return self

    def contents(self):
        tables = {name: {k: v for k, v in keys.items() if v is not None} for name, keys in self.tables.items()}
        return {"survey.toml": tomli_w.dumps(tables).encode(), "places.csv": table(self.rows).encode()} | self.files

    def opened(self):
        files = [OriginalFile.of(name, content) for name, content in self.contents().items()]
        return files[0], opener_of_files(files)

    def events(self):
        return list(survey_events(*self.opened()))

    def result(self, **options):
        return evaluate_survey(self.events(), **options)

    def zone(self):
        return self.result().zones[0]

    def place(self):
        result = self.result()
        zone = (*result.zones, *result.interferer_only_zones)[0]
        return (*zone.places, *zone.interferer_places)[0]

    def write(self, folder):
        for name, content in self.contents().items():
            (folder / name).write_bytes(content)
        return folder / "survey.toml"


def says(sentences, words):
    return any(words in sentence for sentence in sentences)
