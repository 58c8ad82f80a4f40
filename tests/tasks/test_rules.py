"""What a task may hold, and how its state follows from events. No bus."""

import random
from datetime import UTC, datetime, timedelta

import pytest

from bandwarden.errors import BadInputError
from bandwarden.events.tasks import TaskListRevised, TaskReported
from bandwarden.tasks.model import Task, TaskStatus, task_id
from bandwarden.tasks.progress import Ending, Progress
from bandwarden.tasks.typed import typed_order
from bandwarden_acquisition.station.agenda import Agenda
from tests.tasks.stations import CARRIER

NOW = datetime(2026, 6, 1, 12, tzinfo=UTC)
TYPED = {"origin": "roof", "start": "99 MHz", "stop": "101 MHz", "rbw": "10 kHz"}


def task(**more):
    return Task(**CARRIER, id=task_id(NOW, more), origin="roof", by="chief", given_at=NOW, **more)


@pytest.mark.parametrize(
    ("typed", "message"),
    [
        ({"start": "99"}, "start: .*unit"),
        ({"stop": "98 MHz"}, "stop must be above"),
        ({"rbw": "10 MHz"}, "narrower than the span"),
        ({"rbw": ""}, "rbw: Field required"),
        ({"group": "north"}, "either a station or a group"),
        ({"every": "1 h"}, "both the period and the number"),
        ({"scan_for": "2 h", "every": "1 h", "runs": 3}, "end before its next run"),
        ({"band": "fm"}, "Only a scan"),
        ({"at": "tomorrow"}, "at: Write it like"),
        ({"at": "9999-12-31T00:00"}, "year"),
        ({"sweeps": "0"}, "sweeps: "),
        ({"detector": "rms;*RST"}, "detector: "),
        ({"command": "*RST"}, "command: Extra"),
        ({"file": "/tmp/x"}, "file: Extra"),
    ],
)
def test_an_order_holds_only_settings_that_make_sense(typed, message):
    with pytest.raises(BadInputError, match=message):
        typed_order(TYPED | typed, str)


def test_a_missed_run_gives_way_to_the_next_and_the_last_waits_until_it_expires():
    hourly = task(start_at=NOW, every_s=3600, runs=3, expires_after_s=7200)
    minutes = [-1, 0, 59, 60, 150, 239, 240]
    assert [hourly.run_due(NOW + timedelta(minutes=each)) for each in minutes] == [None, 0, 0, 1, 2, 2, None]


@pytest.mark.parametrize(
    ("reports", "ending", "state"),
    [
        ([], "expired", "expired"),
        ([(0, "started")], None, "running"),
        ([(0, "started")], "expired", "failed"),
        ([(0, "started"), (0, "done")], None, "waiting"),
        ([(0, "started"), (0, "done")], "expired", "done"),
        ([(0, "started"), (0, "refused")], None, "refused"),
        ([(0, "started"), (0, "failed")], "cancelled", "cancelled"),
        ([(0, "started"), (0, "failed"), (1, "started"), (1, "done")], "expired", "done"),
    ],
)
def test_the_state_is_the_same_in_any_order_and_with_repeats(reports, ending, state):
    twice = task(every_s=60, runs=2)
    steps = [(Progress.with_task, twice), *[(Progress.with_ending, Ending(state=each)) for each in [ending] if each]]
    steps += [(Progress.with_report, TaskReported(task_id=twice.id, run=n, state=s, time=NOW)) for n, s in reports]
    ends = set()
    for seed in range(20):
        progress = Progress()
        for step, event in random.Random(seed).sample(steps * 2, 2 * len(steps)):
            progress = Progress.model_validate_json(step(progress, event).model_dump_json())
        ends.add(progress.status())
    assert [each.state for each in ends] == [state]


def test_a_station_passes_over_an_old_list_and_the_tasks_of_another_under_its_origin():
    agenda, own, other = Agenda("Roof"), task(site="Roof"), task(site="Attic", priority="urgent")
    agenda.offer(TaskListRevised(tasks=(TaskStatus(task=other), TaskStatus(task=own)), time=NOW))
    agenda.offer(TaskListRevised(tasks=(TaskStatus(task=task(priority="high")),), time=NOW - timedelta(seconds=1)))
    assert agenda.next(NOW).task == own
