"""`bandwarden acquire`: measure a plan's trace tests with an analyser, and judge them."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

from bandwarden.errors import UnavailableError
from bandwarden_acquisition.instruments.analyser import DEFAULT_TIMEOUT_S
from bandwarden_cli.options import JsonFlag, Origin, new_app
from bandwarden_cli.output import EXIT_STATUS_OF_OUTCOME, print_json
from bandwarden_cli.rig import console
from bandwarden_cli.rig.campaign import Campaign, Choices
from bandwarden_cli.verdict_output import print_verdict
from bandwarden_emc.judge import judge_plan

app = new_app()


@app.command()
def acquire(
    plan: Annotated[Path, typer.Argument(metavar="PLAN.toml", help="Its measurements with no `file` are taken.")],
    instrument: console.InstrumentAddress,
    out: Annotated[Path, typer.Option(metavar="DIR", help="For the traces and plan.toml. Give it again to resume.")],
    reference_level: console.ReferenceLevel = None,
    preamplifier: console.Preamplifier = False,
    dwell_scale: Annotated[float, typer.Option(min=0.01, max=100, help="Multiplies the time on each point.")] = 1.0,
    carrier_check: Annotated[bool, typer.Option(help="Stop if the transmitter's signal is not seen.")] = True,
    timeout_s: console.Timeout = DEFAULT_TIMEOUT_S,
    nats: console.PublishUrl = None,
    origin: Origin = None,
    as_json: JsonFlag = False,
) -> None:
    """Prescan, measure again what is still open, and give the verdict that `check DIR/plan.toml` gives."""
    choices = Choices(console.reference_dbm_of(reference_level), preamplifier, dwell_scale, carrier_check)
    campaign = Campaign(plan, out, choices)
    if campaign.setups:
        _measure(campaign, instrument, timeout_s)
    campaign.save()
    measured = campaign.measured()
    verdict = judge_plan(measured).verdict
    if not as_json:
        print_verdict(verdict)
    if campaign.reused:
        console.tell(f"{campaign.reused} sweeps are from an earlier run. To measure afresh, give --out a new folder.")
    for line in (*campaign.obstacles, f"Wrote {campaign.folder.plan_path}"):
        console.tell(line)
    event_id = console.publish(measured, nats, origin) if nats else None
    if as_json:
        facts = {"plan": str(campaign.folder.plan_path), "reused": campaign.reused, "obstacles": campaign.obstacles}
        print_json({**dict(verdict), "acquisition": {**facts, "id": event_id}})
    raise typer.Exit(EXIT_STATUS_OF_OUTCOME[verdict.outcome])


def _measure(campaign: Campaign, instrument: str, timeout_s: float) -> None:
    try:
        with console.connected(instrument, timeout_s) as analyser:
            campaign.measure(analyser)
    except UnavailableError as error:
        if not campaign.has_traces():
            raise
        campaign.save()
        kept = f"All finished traces are kept in {campaign.folder.path}: run the same command again to resume."
        raise UnavailableError(f"{error} {kept}") from None
