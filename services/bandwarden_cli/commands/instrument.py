"""`bandwarden instrument check`: try an instrument's driver on it, and write a transcript."""

from __future__ import annotations

from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

from bandwarden_acquisition.instruments.analyser import DEFAULT_TIMEOUT_S
from bandwarden_cli import rig_options
from bandwarden_cli.options import JsonFlag, new_app
from bandwarden_cli.output import print_json, print_table, printable
from bandwarden_cli.terminal import TERMINAL
from bandwarden_workflows.rig.instrument_check import check_instrument

app = new_app()


@app.callback()
def instrument() -> None:
    """The instruments that `acquire` drives."""


@app.command()
def check(
    address: Annotated[str, typer.Argument(metavar="VISA-ADDRESS", help="Take any signal off its input first.")],
    out: Annotated[Path, typer.Option(metavar="FILE", help="For the transcript.")] = Path("instrument-check.txt"),
    dc_coupling: rig_options.DcCoupling = False,
    timeout_s: rig_options.Timeout = DEFAULT_TIMEOUT_S,
    as_json: JsonFlag = False,
) -> None:
    """Preset the instrument, try every command that its driver uses, and write a transcript."""
    with rig_options.sigterm_as_ctrl_c():
        found = check_instrument(address, out, dc_coupling=dc_coupling, timeout_s=timeout_s, operator=TERMINAL)
    if as_json:
        print_json({**asdict(found), "ok": found.is_ok, "transcript": str(out)})
    else:
        print(printable(f"{found.identity}\nDriver: {found.driver}\n"))
        print_table(["Step", "Outcome", "Detail"], [[step.name, step.outcome, step.detail] for step in found.steps])
        print(printable(f"\nWrote {out}. It holds the instrument's address and serial number."))
    raise typer.Exit(0 if found.is_ok else 1)
