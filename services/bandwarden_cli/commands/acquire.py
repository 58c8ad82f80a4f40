"""`bandwarden acquire`: measure a plan's trace tests with an analyser, and judge them."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from bandwarden.units import parse_power_dbm
from bandwarden_acquisition.instruments.analyser import DEFAULT_TIMEOUT_S
from bandwarden_cli import rig_options
from bandwarden_cli.flag_values import flag_value
from bandwarden_cli.options import JsonFlag, Origin, new_app
from bandwarden_cli.output import EXIT_STATUS_OF_OUTCOME, print_json
from bandwarden_cli.terminal import TERMINAL
from bandwarden_cli.verdict_output import print_verdict
from bandwarden_workflows.rig import acquiring
from bandwarden_workflows.rig.campaign import Choices

app = new_app()


@app.command()
def acquire(
    plan: Annotated[Path, typer.Argument(metavar="PLAN.toml", help="Its measurements with no `file` are taken.")],
    out: Annotated[Path, typer.Option(metavar="DIR", help="For the traces and plan.toml. Give it again to resume.")],
    instrument: Annotated[
        list[str] | None,
        typer.Option(
            envvar="BANDWARDEN_INSTRUMENT",
            metavar="[ROLE=]VISA-ADDRESS",
            help="The analyser, or an instrument of that role, in place of the plan's. Repeatable.",
        ),
    ] = None,
    simulated: Annotated[bool, typer.Option("--simulated", help="Rehearse on a simulated bench.")] = False,
    radio_command: Annotated[
        str | None, typer.Option(metavar="COMMAND", help="Your program that keys a radio and says what it received.")
    ] = None,
    safe_level: Annotated[str | None, typer.Option(help='The most that a generator may give, such as "0 dBm".')] = None,
    reference_level: rig_options.ReferenceLevel = None,
    preamplifier: rig_options.Preamplifier = False,
    dc_coupling: rig_options.DcCoupling = False,
    dwell_scale: Annotated[float, typer.Option(min=0.01, max=100, help="Multiplies the time on each point.")] = 1.0,
    carrier_check: Annotated[bool, typer.Option(help="Stop if the transmitter's signal is not seen.")] = True,
    timeout_s: rig_options.Timeout = DEFAULT_TIMEOUT_S,
    nats: rig_options.PublishUrl = None,
    origin: Origin = None,
    as_json: JsonFlag = False,
) -> None:
    """Prescan, measure again what is still open, and give the verdict that `check DIR/plan.toml` gives."""
    choices = Choices(rig_options.reference_dbm_of(reference_level), preamplifier, dwell_scale, carrier_check)
    safe_dbm = None if safe_level is None else flag_value("--safe-level", safe_level, parse_power_dbm)
    choices = replace(choices, radio_command=radio_command, safe_dbm=safe_dbm, dc_coupling=dc_coupling)
    with rig_options.sigterm_as_ctrl_c():
        done = acquiring.acquire(
            plan,
            instrument,
            out,
            choices=choices,
            timeout_s=timeout_s,
            operator=TERMINAL,
            simulated=simulated,
            open_plan_addresses=True,
        )
    verdict = done.verdict
    if not as_json:
        print_verdict(verdict)
    if done.reused:
        TERMINAL.tell(f"{done.reused} sweeps or steps are from an earlier run. To measure afresh, use a new folder.")
    for line in (*done.obstacles, f"Wrote {done.plan_path}"):
        TERMINAL.tell(line)
    event_id = rig_options.publish(done.measured, nats, origin) if nats else None
    if as_json:
        facts = {"plan": str(done.plan_path), "reused": done.reused, "obstacles": done.obstacles}
        print_json({**dict(verdict), "acquisition": {**facts, "id": event_id}})
    raise typer.Exit(EXIT_STATUS_OF_OUTCOME[verdict.outcome])
