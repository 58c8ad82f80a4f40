"""python -m benchmarks.archive_filling FOLDER RECORDS appends a simulated network's history to a new archive."""

from __future__ import annotations

import sys
from collections.abc import Iterator
from datetime import UTC, datetime, timedelta
from pathlib import Path

from bandwarden.bus.subjects import NETWORK_ORIGIN
from bandwarden.events.alerts import AlertCleared, AlertRaised
from bandwarden.events.base import Event
from bandwarden.events.cases import CaseRevised
from bandwarden.events.monitoring import ChannelOccupancy, OccupancyCounted, Site, SweepMeasured
from bandwarden.stations import channel_centre_hz
from bandwarden_archive.settings import ArchiveSettings
from bandwarden_archive.store.append import append
from bandwarden_archive.store.entries import entry_of_event
from bandwarden_interference.cases.building import closed_case
from tests.interference.cases.samples import finding

START = datetime(2026, 1, 1, tzinfo=UTC)
STATIONS = 20
"""Few, so that even the small archive fills every page."""
_CHANNELS = tuple(ChannelOccupancy(frequency_hz=channel_centre_hz(n), sweeps=9, occupied_sweeps=3) for n in (21, 43))


def history(count: int) -> Iterator[tuple[Event, str, datetime]]:
    """One record a second: 80 % short sweeps, 10 % alerts, 5 % hours of occupancy and 5 % cases."""
    sites = [Site(name=f"station-{number}", simulated=True) for number in range(STATIONS)]
    span = {"start_hz": 470e6, "stop_hz": 862e6, "levels_f32": bytes(4 * 32), "unit": "dBm"}
    sweep = SweepMeasured.model_validate({"site": sites[0], "time": START, **span})
    case = closed_case("714000-00000000", finding("Simulated", 0), [])
    for number in range(count):
        group, slot = divmod(number, 20)
        site, time = sites[group % STATIONS], START + timedelta(seconds=number)
        if slot < 16:
            yield sweep.model_copy(update={"site": site, "time": time}), site.name, time
        elif slot < 18:
            yield _alert(group, site, time, is_second=slot == 17), site.name, time
        elif slot == 18:
            hour = OccupancyCounted(station=site.name, hour=time, sweeps=9, channels=_CHANNELS, topic=f"hour-{group}")
            yield hour, site.name, time
        else:
            changes = {"id": f"714000-{group:08x}", "state": "resolved" if group % 4 else "open"}
            yield CaseRevised(case=case.model_copy(update=changes)), NETWORK_ORIGIN, time


def _alert(group: int, site: Site, time: datetime, *, is_second: bool) -> Event:
    """Two in three are cleared."""
    return (AlertCleared if is_second and group % 3 else AlertRaised)(
        alert_key=f"alert-{group}",
        revision=int(is_second),
        name="TransmitterOffAir",
        severity="critical",
        summary=f"Simulated: a transmitter is not heard at {site.name}",
        time=time,
        equipment=f"Tower {group % 5}",
        place=site.name,
        frequency_hz=channel_centre_hz(21 + group % 7),
    )


if __name__ == "__main__":
    database = ArchiveSettings(data_dir=Path(sys.argv[1])).database(create=True)
    print(append(database, (entry_of_event(*each) for each in history(int(sys.argv[2])))))
    database.close()
