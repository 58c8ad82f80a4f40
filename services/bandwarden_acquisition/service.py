"""The acquisition service: reads uploads and a watched folder, and publishes them as measurements."""

from __future__ import annotations

import asyncio
from functools import partial
from pathlib import Path

from pydantic import Field

from bandwarden.bus.client import Bus
from bandwarden.bus.subjects import source_name
from bandwarden.errors import BadInputError
from bandwarden.events.base import Event
from bandwarden.events.plans import FilesUploaded, InputRefused, UploadRead
from bandwarden.files import opener_of_files
from bandwarden.runtime.service import Background, Received, Service, Subscription, every
from bandwarden.settings import EnvironmentSettings, load_settings
from bandwarden_acquisition.certificate_watch import LOOK_EVERY_S, note_expiries
from bandwarden_acquisition.entries import EntryKind, events_of, kind_of
from bandwarden_acquisition.van.fleet import follow_fleet
from bandwarden_acquisition.watched_folder import WatchedFolder


class WatchSettings(EnvironmentSettings):
    watch_dir: Path | None = None
    watch_settle_s: float = Field(default=2.0, gt=0)


async def build(bus: Bus) -> Service:
    watch = load_settings(WatchSettings)
    return Service(
        "acquisition",
        [Subscription.each("acquisition-uploads", [FilesUploaded], partial(_publish_upload, bus), concurrency=2)],
        background=[
            partial(follow_fleet, bus),
            every(LOOK_EVERY_S, partial(note_expiries, bus.settings)),
            *([watching(bus, watch.watch_dir, watch)] if watch.watch_dir else []),
        ],
    )


def watching(bus: Bus, folder: Path, settings: WatchSettings) -> Background:
    watched = WatchedFolder(bus, folder, source_name(bus.settings.own_origin), settings.watch_settle_s)
    return every(settings.watch_settle_s / 4, watched.look)


async def _publish_upload(bus: Bus, received: Received[FilesUploaded]) -> None:
    # A later release would read the same files into other bytes, and so give them a second result.
    if received.is_restored and await _is_answered(bus, received):
        return
    try:
        kind, events = await asyncio.to_thread(_read_upload, received.event)
        identities = tuple([await bus.publish(event, received.origin) for event in events])
    except BadInputError as error:
        await bus.publish(InputRefused(input_id=received.id, message=str(error)), received.origin)
        return
    read = UploadRead(upload_id=received.id, entry=received.event.entry, kind=kind, measurement_ids=identities)
    await bus.publish(read, received.origin)


async def _is_answered(bus: Bus, received: Received[FilesUploaded]) -> bool:
    return any([await bus.last_payload(each, received.origin, received.id) for each in (UploadRead, InputRefused)])


def _read_upload(upload: FilesUploaded) -> tuple[EntryKind, list[Event]]:
    open_file = opener_of_files(upload.files)
    entry = open_file(upload.entry)
    return kind_of(entry), list(events_of(entry, open_file))
