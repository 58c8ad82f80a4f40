import contextlib
import os
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

import psutil
import pytest

from bandwarden.errors import BadInputError
from bandwarden.runtime.workers import Limits, WorkerError, Workers


def hoard():
    held = []
    for _ in range(100):
        held.append(b"x" * 10**7)
        time.sleep(0.01)
    time.sleep(300)


def refuse():
    print("noise")
    raise BadInputError("is torn", file="logo.png", cure="Save it again.")


def wait_for(path):
    deadline = time.monotonic() + 120
    while not (path.exists() and path.read_text()):
        assert time.monotonic() < deadline, path
        time.sleep(0.05)
    return path.read_text()


def linger(started, go_on):
    started.write_text(str(os.getpid()))
    return wait_for(go_on)


@pytest.mark.parametrize(
    ("work", "limits", "says"),
    [
        (hoard, Limits(150, 120), "more than 150 MB of memory. Ask."),
        (partial(time.sleep, 300), Limits(1000, 0.5), "more than 0.5 s to make. Ask."),
        (partial(os._exit, 7), Limits(1000, 120), "ended with status 7"),
    ],
)
def test_work_fails_alone_says_why_and_leaves_no_process(work, limits, says):
    workers, before = Workers(limits, "Ask."), set(psutil.Process().children())
    # More often than there are places.
    for _ in range(3):
        with pytest.raises(WorkerError, match=says):
            workers.run(work)
    assert set(psutil.Process().children()) <= before


def test_a_refusal_arrives_whole_whatever_the_work_prints():
    with pytest.raises(BadInputError, match=r"logo\.png: is torn\. Save it again\."):
        Workers(Limits(1000, 120), "").run(refuse)


def test_long_work_gives_up_its_place_and_only_so_much_of_it_runs(tmp_path):
    workers, go_on = Workers(Limits(1000, 120, long_after_cpu_s=0), ""), tmp_path / "go"
    with ThreadPoolExecutor(2) as callers:
        long = [callers.submit(workers.run, partial(linger, tmp_path / name, go_on)) for name in "ab"]
        assert wait_for(tmp_path / "a") != wait_for(tmp_path / "b")
        with pytest.raises(WorkerError, match="2 others are being made"):
            workers.run(partial(time.sleep, 300))
        workers._limits = Limits(1000, 120)
        assert workers.run(partial(bytes, 10**6)) == bytes(10**6)
        go_on.write_text("done")
        assert [each.result() for each in long] == ["done", "done"]


def test_a_worker_ends_when_its_service_is_killed(tmp_path):
    program = (
        f"import sys; from {__name__} import *;"
        "Workers(Limits(1000, 300), '').run(partial(linger, *map(Path, sys.argv[1:])))"
    )
    command = [sys.executable, "-c", program, tmp_path / "started", tmp_path / "never"]
    with subprocess.Popen(command, cwd=Path(__file__).parents[2]) as service:
        worker = psutil.Process(int(wait_for(tmp_path / "started")))
        service.kill()
    deadline = time.monotonic() + 60
    with contextlib.suppress(psutil.NoSuchProcess):
        while worker.status() != psutil.STATUS_ZOMBIE:
            assert time.monotonic() < deadline
            time.sleep(0.05)
