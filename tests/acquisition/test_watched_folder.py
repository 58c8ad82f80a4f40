import asyncio
import os
import sys

import pytest
from structlog.testing import capture_logs

from bandwarden.errors import BadInputError
from bandwarden.events.plans import FileMeasured, FilesUploaded, InputRefused, PlanMeasured, UploadRead
from bandwarden.files import OriginalFile
from bandwarden_acquisition.entries import events_of
from bandwarden_acquisition.service import build
from bandwarden_acquisition.watched_folder import WatchedFolder
from tests.support.processes import eventually
from tests.support.streams import stored, stored_at_least

FIRST_HALF = b"Frequency (MHz),Level (dBm)\n100,-80\n101,-81\n"
TRACE = FIRST_HALF + b"102,-20\n103,-83\n"


def plan_naming(file):
    return f'regulation = "vn-dvbt"\n[[measurement]]\ntest = "spurious"\nfile = "{file}"\n'.encode()


async def events(bus, event_class):
    return [event for _, event in await stored(bus, event_class)]


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "inbox").mkdir()
    return tmp_path / "inbox"


@pytest.fixture
def watched(bus, folder):
    return WatchedFolder(bus, folder, "rig", settle_s=0)


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux tells whether a file has a writer")
async def test_a_file_waits_while_its_writer_pauses(bus, folder, watched):
    with (folder / "slow.csv").open("wb", buffering=0) as stream:
        stream.write(FIRST_HALF)
        await watched.look()
        await watched.look()
        assert await events(bus, FileMeasured) == []
        stream.write(TRACE[len(FIRST_HALF) :])
    await watched.look()
    assert [event.file.original.content for event in await events(bus, FileMeasured)] == [TRACE]


async def test_a_file_waits_until_it_has_settled(bus, folder):
    (folder / "new.csv").write_bytes(TRACE)
    await WatchedFolder(bus, folder, "rig", settle_s=3600).look()
    assert await events(bus, FileMeasured) == []


async def test_a_plan_waits_for_its_files_goes_once_and_again_when_one_changes(bus, folder, watched):
    (folder / "plan.toml").write_bytes(plan_naming("traces/a.csv"))
    await watched.look()
    assert await events(bus, PlanMeasured) == []
    (folder / "traces").mkdir()
    (folder / "traces/a.csv").write_bytes(FIRST_HALF)
    await watched.look()
    await WatchedFolder(bus, folder, "rig", settle_s=0).look()
    (folder / "traces/a.csv").write_bytes(TRACE)
    await watched.look()
    sent = [event.files["traces/a.csv"].original.content for event in await events(bus, PlanMeasured)]
    assert (sent, await events(bus, FileMeasured)) == ([FIRST_HALF, TRACE], [])


async def test_a_foreign_file_is_reported_once_and_left_in_place(bus, folder, watched):
    (folder / "a photo.png").write_bytes(b"\x89PNG\r\n\x1a\n" + bytes(range(256)))
    (folder / "b.csv").write_bytes(TRACE)
    (folder / "c.csv.part").write_bytes(FIRST_HALF)
    with capture_logs() as logs:
        await watched.look()
        await watched.look()
    assert [entry["cause"].split(":")[0] for entry in logs if "cause" in entry] == ["a photo.png"]
    assert [event.file.original.name for event in await events(bus, FileMeasured)] == ["b.csv"]
    assert len(list(folder.iterdir())) == 3


async def test_a_plan_cannot_reach_outside_the_folder(bus, folder, watched):
    (folder.parent / "private.csv").write_bytes(TRACE)
    (folder / "link.csv").symlink_to(folder.parent / "private.csv")
    for number, name in enumerate(["../private.csv", folder.parent / "private.csv", "link.csv"]):
        (folder / f"{number}.toml").write_bytes(plan_naming(name))
    await watched.look()
    assert (await events(bus, PlanMeasured), await events(bus, FileMeasured)) == ([], [])


async def test_a_missing_folder_is_refused(bus, tmp_path):
    with pytest.raises(BadInputError, match="no such folder"):
        WatchedFolder(bus, tmp_path / "absent", "rig", settle_s=0)


async def test_the_watch_command_publishes_under_its_origin(nats_server, bus, daemon, folder):
    watcher = daemon("watch", folder, "--nats", nats_server.url, "--origin", "bench-2", "--settle", 0.2)
    (folder / "a.csv").write_bytes(TRACE)
    await eventually(lambda: stored_at_least(bus, FileMeasured, 1))
    assert [origin for origin, _ in await stored(bus, FileMeasured)] == ["bench-2"]
    assert await asyncio.to_thread(watcher.stop) == 0


async def test_an_upload_is_read_from_its_own_files_and_never_from_the_disk(bus, run_service, tmp_path):
    (tmp_path / "local.csv").write_bytes(TRACE)
    await run_service(build)

    def send(name):
        files = (OriginalFile.of("plan.toml", plan_naming(name)), OriginalFile.of("a.csv", TRACE))
        return bus.publish(FilesUploaded(entry="plan.toml", files=files), "console")

    read = await bus.wait_for(UploadRead, "console", await send("traces/a.csv"), 60)
    measured = await bus.last(PlanMeasured, "console", read.measurement_ids[0])
    assert measured.files["traces/a.csv"].traces[0].levels.tolist() == [-80, -81, -20, -83]
    with pytest.raises(BadInputError, match="was not among the files sent"):
        await bus.wait_for(UploadRead, "console", await send(tmp_path / "local.csv"), 60)
    assert len(await events(bus, InputRefused)) == 1


@pytest.mark.skipif(sys.platform != "linux", reason="other systems take only Unicode names")
async def test_a_file_whose_name_is_in_a_legacy_encoding_is_published(bus, folder, watched):
    (folder / os.fsdecode("скан.csv".encode("cp1251"))).write_bytes(TRACE)
    await watched.look()
    originals = [event.file.original for event in await events(bus, FileMeasured)]
    assert [(file.name, file.content) for file in originals] == [("\\xf1\\xea\\xe0\\xed.csv", TRACE)]


async def test_a_file_that_makes_a_reader_fail_does_not_stop_the_others(bus, folder, watched, monkeypatch):
    def failing_on_the_first(entry, open_file):
        return [1 / 0] if entry.name == "a.csv" else events_of(entry, open_file)

    monkeypatch.setattr("bandwarden_acquisition.watched_folder.events_of", failing_on_the_first)
    for name in ("a.csv", "b.csv"):
        (folder / name).write_bytes(TRACE)
    with capture_logs() as logs:
        await watched.look()
        await watched.look()
    assert [event.file.original.name for event in await events(bus, FileMeasured)] == ["b.csv"]
    assert [line["file"] for line in logs if line["log_level"] == "error"] == ["a.csv"]


async def test_a_plan_that_names_a_file_which_is_passed_over_says_so(folder, watched):
    (folder / "plan.toml").write_bytes(plan_naming("scan.tmp"))
    (folder / "scan.tmp").write_bytes(TRACE)
    with capture_logs() as logs:
        await watched.look()
    assert ["passed over" in line["cause"] for line in logs] == [True]
