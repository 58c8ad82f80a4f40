"""`bandwarden task`: have fixed stations measure or scan something else for a while."""

from __future__ import annotations

import asyncio
import getpass
import sys
import time
from collections.abc import Sequence
from datetime import UTC, datetime
from typing import Annotated

import typer

from bandwarden.bus.client import NETWORK_ORIGIN, Bus
from bandwarden.bus.subjects import source_name
from bandwarden.errors import BadInputError, UnavailableError
from bandwarden.events.tasks import FollowedAlert, TaskRuleSet
from bandwarden.radio.channel_rasters import WatchedBand
from bandwarden.tasks import giving
from bandwarden.tasks.model import Priority, State, Task, TaskDetector, TaskStatus
from bandwarden.tasks.store import KnownStation, TaskStore
from bandwarden.tasks.typed import typed_order, typed_reach_m
from bandwarden.units import format_frequency
from bandwarden_cli.bus_access import on_the_bus
from bandwarden_cli.options import JsonFlag, NatsUrl, new_app
from bandwarden_cli.output import EXIT_FAIL, print_json, print_table

app = new_app("Give tasks to fixed stations, and follow them.")

Frequency = Annotated[str, typer.Option(metavar="F", help='Such as "650 MHz".')]
Timeout = Annotated[float, typer.Option(min=0, max=1e7, help="Seconds to wait for the result.")]


@app.command()
def add(
    origin: Annotated[str | None, typer.Argument(help="The name under which the station publishes.")] = None,
    *,
    start: Frequency,
    stop: Frequency,
    rbw: Frequency,
    group: Annotated[str | None, typer.Option(help='In place of an origin. "all" is every station.')] = None,
    site: Annotated[str | None, typer.Option(help="The station's name, where several share the origin.")] = None,
    around: Annotated[str | None, typer.Option(metavar="DISTANCE", help="Also the stations this near to it.")] = None,
    detector: TaskDetector = "rms",
    points: int | None = None,
    sweeps: Annotated[int, typer.Option(help="How many to take.")] = 1,
    scan_for: Annotated[str | None, typer.Option(metavar="TIME", help="Replace the routine for this long.")] = None,
    band: Annotated[WatchedBand | None, typer.Option(help="Whose rules judge a scan.")] = None,
    priority: Priority = "normal",
    at: Annotated[str | None, typer.Option(help="Such as 2027-01-31T22:00, in UTC unless it says otherwise.")] = None,
    every: Annotated[str | None, typer.Option(metavar="TIME", help="Repeat it, with --runs.")] = None,
    runs: int = 1,
    expires_after: Annotated[str, typer.Option(metavar="TIME", help="How long the last run waits.")] = "1 d",
    wait: Annotated[bool, typer.Option("--wait", help="Wait until it ends. Exit with 1 unless it is done.")] = False,
    timeout: Timeout = 300,
    nats: NatsUrl = None,
    as_json: JsonFlag = False,
) -> None:
    """Ask a station or a group for a measurement, or with --scan-for change what it scans."""
    order = typed_order(
        {
            **{"origin": origin, "group": group, "site": site, "around": around},
            **{"start": start, "stop": stop, "rbw": rbw, "detector": detector, "points": points, "sweeps": sweeps},
            **{"scan_for": scan_for, "band": band, "priority": priority},
            **{"at": at, "every": every, "runs": runs, "expires_after": expires_after},
        },
        lambda name: f"--{name.replace('_', '-')}",
    )

    async def give(bus: Bus) -> list[TaskStatus]:
        tasks = await giving.give(bus, order, _author(bus))
        if tasks[0].site is None:
            print(f"bandwarden: {tasks[0].origin} has never been heard, so the task waits for it", file=sys.stderr)
        return await _once_ended(bus, tasks, timeout) if wait else [TaskStatus(task=task) for task in tasks]

    statuses = on_the_bus(nats, None, give)
    worst = next((each for each in statuses if each.state != "done"), statuses[0])
    _print(statuses, as_json, **_summary(worst))
    raise typer.Exit(EXIT_FAIL if wait and worst.state != "done" else 0)


@app.command("list")
def list_tasks(
    origin: Annotated[str | None, typer.Argument()] = None,
    state: State | None = None,
    limit: Annotated[int, typer.Option(min=1)] = 50,
    nats: NatsUrl = None,
    as_json: JsonFlag = False,
) -> None:
    """Show the newest tasks."""

    async def read(bus: Bus) -> list[TaskStatus]:
        return await (await TaskStore.open(bus)).newest(source_name(origin) if origin else "*", state, limit)

    _print(on_the_bus(nats, None, read), as_json)


@app.command()
def show(
    task_id: Annotated[str, typer.Argument(metavar="ID")], nats: NatsUrl = None, as_json: JsonFlag = False
) -> None:
    """Show one task, with the records of its sweeps."""
    status = on_the_bus(nats, None, lambda bus: _existing(bus, task_id))
    _print([status], as_json, **_summary(status))


@app.command()
def cancel(
    task_id: Annotated[str, typer.Argument(metavar="ID")],
    timeout: Timeout = 30,
    nats: NatsUrl = None,
    as_json: JsonFlag = False,
) -> None:
    """Withdraw a task. A station that is at it goes back to its routine."""

    async def withdraw(bus: Bus) -> list[TaskStatus]:
        status = await _existing(bus, task_id)
        await giving.cancel(bus, status, _author(bus))
        return await _once_ended(bus, [status.task], timeout)

    statuses = on_the_bus(nats, None, withdraw)
    _print(statuses, as_json, **_summary(statuses[0]))


@app.command()
def stations(nats: NatsUrl = None, as_json: JsonFlag = False) -> None:
    """Show each station's health, groups and what it can be asked for."""

    async def read(bus: Bus) -> list[KnownStation]:
        return await (await TaskStore.open(bus)).stations()

    found = on_the_bus(nats, None, read)
    if as_json:
        print_json(
            {
                "stations": [
                    {"origin": each.origin, "faults": each.health.faults(), **dict(each.health)} for each in found
                ]
            }
        )
    else:
        print_table(["origin", "name", "health", "groups", "tasks"], map(_station_row, found))


@app.command("on-alert")
def on_alert(
    alert: Annotated[FollowedAlert | None, typer.Argument(help="Leave it out to see the rules.")] = None,
    count: Annotated[int, typer.Option("--stations", min=0, max=20, help="The nearest so many; 0 ends the rule.")] = 3,
    within: Annotated[str, typer.Option(metavar="DISTANCE")] = "50 km",
    nats: NatsUrl = None,
    as_json: JsonFlag = False,
) -> None:
    """Have each alert of one kind measured closely by the stations around it."""
    within_m = typed_reach_m(within, "--within")

    async def set_rule(bus: Bus) -> list[TaskRuleSet]:
        if alert is None:
            return await (await TaskStore.open(bus)).rules()
        rule = TaskRuleSet(alert=alert, stations=count, within_m=within_m, by=_author(bus), time=datetime.now(UTC))
        await bus.publish(rule, NETWORK_ORIGIN)
        return [rule]

    rules = on_the_bus(nats, None, set_rule)
    if as_json:
        print_json({"rules": rules})
    else:
        rows = [[rule.alert, rule.stations, f"{rule.within_m / 1e3:g} km", rule.by] for rule in rules]
        print_table(["alert", "stations", "within", "set by"], rows)


def _author(bus: Bus) -> str:
    try:
        return bus.settings.nats_user or getpass.getuser()
    except (KeyError, OSError):
        return bus.settings.own_origin


async def _existing(bus: Bus, task_id: str) -> TaskStatus:
    if status := await (await TaskStore.open(bus)).find(task_id):
        return status
    raise BadInputError(f"there is no task {task_id!r:.60}", cure="See `bandwarden task list`.")


async def _once_ended(bus: Bus, tasks: Sequence[Task], timeout_s: float) -> list[TaskStatus]:
    store, deadline, ended = await TaskStore.open(bus), time.monotonic() + timeout_s, []
    for task in tasks:
        while (status := await store.status(task.origin, task.id)) is None or status.is_open:
            if time.monotonic() > deadline:
                state = f"is still {status.state}" if status else "is stored, and waits for the interference service"
                raise UnavailableError(f"after {timeout_s:g} s, task {task.id} {state}. See `bandwarden task show`.")
            await asyncio.sleep(0.2)
        ended.append(status)
    return ended


def _summary(status: TaskStatus) -> dict[str, object]:
    return {**dict(status.task), **status.model_dump(exclude={"task"}), "expires_at": status.task.expires_at}


def _print(statuses: Sequence[TaskStatus], as_json: bool, **more: object) -> None:
    if as_json:
        print_json({**more, "tasks": [_summary(each) for each in statuses]})
        return
    rows = [
        [
            *(each.task.id, each.task.origin, each.task.kind, each.task.span, each.task.priority),
            f"{each.task.due_at.astimezone(UTC):%Y-%m-%d %H:%M}",
            *(f"{each.runs_done}/{each.task.runs}", each.task.by, each.state, each.reason),
        ]
        for each in statuses
    ]
    print_table(["id", "station", "kind", "span", "priority", "due (UTC)", "runs", "by", "state", "reason"], rows)
    if more and len(statuses) == 1 and statuses[0].sweep_ids:
        print(f"\nThe records of its sweeps: {', '.join(statuses[0].sweep_ids)}")


def _station_row(station: KnownStation) -> list[str]:
    health, able = station.health, station.health.site.capabilities
    tunes = " to ".join(map(format_frequency, (able.lowest_hz, able.highest_hz))) if able else "takes no tasks"
    return [station.origin, station.name, ", ".join(health.faults()) or "healthy", ", ".join(health.site.groups), tunes]
