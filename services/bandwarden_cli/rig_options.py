"""What the commands that drive an analyser share: their flags, their stop on SIGTERM, and publishing."""

from __future__ import annotations

import signal
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Annotated

import typer

from bandwarden.errors import UnavailableError
from bandwarden.events.base import Event
from bandwarden.units import parse_power_dbm
from bandwarden_cli.flag_values import flag_value
from bandwarden_cli.terminal import TERMINAL

InstrumentAddress = Annotated[
    str, typer.Option("--instrument", envvar="BANDWARDEN_INSTRUMENT", metavar="VISA-ADDRESS", help="The analyser.")
]
ReferenceLevel = Annotated[
    str | None, typer.Option(help='Such as "-10 dBm". Default: found from the strongest signal at the input.')
]
Preamplifier = Annotated[bool, typer.Option("--preamplifier", help="Switch the analyser's preamplifier on.")]
DcCoupling = Annotated[
    bool, typer.Option("--dc-coupling", help="Allow DC coupling, for under 10 MHz. A DC voltage destroys the input.")
]
Timeout = Annotated[
    float, typer.Option("--timeout", min=0.1, max=3600, help="Seconds to wait for an answer, beyond a sweep's time.")
]
PublishUrl = Annotated[str | None, typer.Option("--nats", metavar="URL", help="Also publish the result there.")]


def reference_dbm_of(flag: str | None) -> float | None:
    return None if flag is None else flag_value("--reference-level", flag, parse_power_dbm)


def publish(event: Event, nats_url: str, origin: str | None) -> str:
    """Only for what is already on disk. Returns the event's id."""
    from bandwarden_cli.bus_access import on_the_bus

    try:
        event_id = on_the_bus(nats_url, origin, lambda bus: bus.publish(event, bus.settings.own_origin))
    except UnavailableError as error:
        raise UnavailableError(f"{error} The measurement is safe on disk: send it with `bandwarden submit`.") from None
    TERMINAL.tell(f"Published as {event_id}")
    return event_id


@contextmanager
def sigterm_as_ctrl_c() -> Iterator[None]:
    """So that a workflow keeps its finished work and switches its generators off. A closed terminal counts too."""
    numbers = [signal.SIGTERM]
    if hasattr(signal, "SIGHUP") and signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:
        numbers.append(signal.SIGHUP)
    previous = {number: signal.signal(number, signal.default_int_handler) for number in numbers}
    try:
        yield
    finally:
        for number, handler in previous.items():
            signal.signal(number, handler)
