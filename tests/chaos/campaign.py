"""Breaks parts of the national deployment under load at seeded random times, then counts what the archive holds.

python -m tests.chaos.campaign [--faults 100] [--seed 1]
"""

import argparse
import asyncio
import json
import shutil
import signal
import sys
import tempfile
import time
from collections import Counter
from contextlib import AsyncExitStack
from pathlib import Path

from bandwarden.bus.dead_letters import dead_letters
from tests.chaos.calm import calm_run, zones_and_cases
from tests.chaos.faults import Faults
from tests.chaos.network import Network

RESULT_OF = {"plan-measured": "plan-judged", "place-measured": "place-evaluated", "survey-logged": "survey-evaluated"}


async def count(network):
    archived = network.archived_ids()
    citing = Counter(network.query("SELECT cited_id, type FROM citations JOIN records USING (seq)"))
    counts = {}
    for event_type, identities in sorted(network.load.acknowledged.items()):
        counts[event_type] = {"acknowledged": len(identities), "archived": len(identities & archived)}
        if result := RESULT_OF.get(event_type):
            counts[event_type]["with_exactly_one_result"] = sum(citing[each, result] == 1 for each in identities)
    verified = await network.archive_command("verify")
    return {
        "measurements": counts,
        "dead_letters": [letter.message.cause async for letter in dead_letters(network.observer)],
        "unprovoked_exits": network.unprovoked_exits,
        "records": verified.json.get("records"),
        "chain_verifies": verified.returncode == 0,
    }


def compare(calm, rough):
    return {"calm": len(calm), "with_faults": len(rough), "equal": len(calm.items() & rough.items())}


async def run_campaign(folder, fault_count, seed):
    network, started = Network(folder), time.monotonic()
    faults = Faults(network, seed)

    def tell(progress):
        print(f"{time.monotonic() - started:5.0f} s since the start: {progress}", file=sys.stderr)

    async with AsyncExitStack() as stack:
        await network.start(stack)
        await faults.inflict(fault_count)
        tell("the faults are over")
        await network.settle()
        tell("all is handled")
        counts, rough = await count(network), await zones_and_cases(network.observer, network.database_url)
    tell(f"the calm run begins, after {json.dumps(counts)}")
    calm = await calm_run(folder, network.load, network.register_file)
    for name, state in (("calm", calm), ("with-faults", rough)):
        (folder / f"{name}.json").write_text(json.dumps(state, indent=1, sort_keys=True))
    return {
        "seed": seed,
        "faults": dict(faults.counts.most_common()),
        "sent_again_after_the_hub_was_restored": faults.sent_again,
        **counts,
        "against_a_calm_run": {name: compare(calm[name], rough[name]) for name in calm},
        "duration_s": round(time.monotonic() - started),
    }


def nothing_was_lost(report):
    counts = [*report["measurements"].values(), *report["against_a_calm_run"].values()]
    whole = bool(report["measurements"]) and all(len(set(each.values())) == 1 for each in counts)
    return whole and report["chain_verifies"] and not report["dead_letters"] and not report["unprovoked_exits"]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--faults", type=int, default=100)
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()
    logs = Path(tempfile.mkdtemp(prefix="bandwarden-chaos-"))
    print(f"Logs and data go to {logs}, and stay there if something is lost", file=sys.stderr)
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    outcome = asyncio.run(run_campaign(logs, options.faults, options.seed))
    print(json.dumps(outcome, indent=2))
    if not nothing_was_lost(outcome):
        sys.exit(1)
    shutil.rmtree(logs)
