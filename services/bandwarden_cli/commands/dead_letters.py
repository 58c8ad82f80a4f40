"""`bandwarden dead-letters`: the messages that no service could handle."""

from __future__ import annotations

from collections.abc import Awaitable, Callable
from typing import Annotated

import typer

from bandwarden.bus.client import Bus
from bandwarden.bus.dead_letters import DeadLetter, dead_letters, discard, replay
from bandwarden.errors import BadInputError
from bandwarden_cli.bus_access import on_the_bus
from bandwarden_cli.options import JsonFlag, NatsUrl, new_app
from bandwarden_cli.output import print_json, print_table

app = new_app("List, replay and discard the messages that could not be handled.")

Numbers = Annotated[list[int] | None, typer.Argument(help="Numbers as `list` shows them.")]
AllFlag = Annotated[bool, typer.Option("--all", help="Every one that waits.")]


@app.command("list")
def list_letters(nats: NatsUrl = None, as_json: JsonFlag = False) -> None:
    """Show each with its cause."""

    async def describe(bus: Bus) -> list[dict[str, object]]:
        return [
            {"number": letter.number, "time": letter.time and letter.time.isoformat(timespec="seconds")}
            | letter.message.model_dump(include={"consumer", "subject", "cause"})
            async for letter in dead_letters(bus)
        ]

    letters = on_the_bus(nats, None, describe)
    if as_json:
        print_json({"dead_letters": letters})
    elif letters:
        print_table(list(letters[0]), [list(letter.values()) for letter in letters])
    else:
        print("There are no dead letters.")


@app.command("replay")
def replay_letters(
    numbers: Numbers = None, every: AllFlag = False, nats: NatsUrl = None, as_json: JsonFlag = False
) -> None:
    """Deliver them again, once their cause is mended."""
    _apply(replay, "replayed", numbers, every, nats, as_json)


@app.command("discard")
def discard_letters(
    numbers: Numbers = None, every: AllFlag = False, nats: NatsUrl = None, as_json: JsonFlag = False
) -> None:
    """Remove them from the dead letters for good."""
    _apply(discard, "discarded", numbers, every, nats, as_json)


def _apply(
    action: Callable[[Bus, DeadLetter], Awaitable[None]],
    done: str,
    numbers: list[int] | None,
    every: bool,
    nats: str | None,
    as_json: bool,
) -> None:
    if bool(numbers) == every:
        raise BadInputError("give either their numbers or --all")

    async def work(bus: Bus) -> list[int]:
        chosen = [letter async for letter in dead_letters(bus) if every or letter.number in (numbers or ())]
        if unknown := set(numbers or ()) - {letter.number for letter in chosen}:
            raise BadInputError(f"there is no dead letter {min(unknown)}", cure="See `bandwarden dead-letters list`.")
        for letter in chosen:
            await action(bus, letter)
        return [letter.number for letter in chosen]

    handled = on_the_bus(nats, None, work)
    if as_json:
        print_json({done: handled})
    else:
        print(f"{len(handled)} {done}.")
