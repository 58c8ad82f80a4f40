"""The streams, set up by whichever service comes first."""

from __future__ import annotations

from nats.js import JetStreamContext
from nats.js.api import DiscardPolicy, StorageType, StreamConfig
from nats.js.errors import NotFoundError

STREAM_NAMES = {
    "measurement": "MEASUREMENTS",
    "sweep": "SWEEPS",
    "result": "RESULTS",
    "chunk": "CHUNKS",
    "dead": "DEAD_LETTERS",
}


async def ensure_streams(jetstream: JetStreamContext, replicas: int) -> None:
    """Creates what is missing and adds replicas. Limits that an operator has set stay as they are."""
    for token, name in STREAM_NAMES.items():
        config = StreamConfig(
            name=name,
            subjects=[f"bandwarden.{token}.>"],
            storage=StorageType.FILE,
            # A full stream refuses new messages instead of dropping old ones.
            discard=DiscardPolicy.NEW,
            allow_direct=True,
            num_replicas=replicas,
        )
        await ensure_stream(jetstream, config)


async def ensure_stream(jetstream: JetStreamContext, config: StreamConfig) -> None:
    try:
        existing = (await jetstream.stream_info(str(config.name))).config
    except NotFoundError:
        await jetstream.add_stream(config)
        return
    if (existing.num_replicas or 1) < (config.num_replicas or 1):
        await jetstream.update_stream(existing.evolve(num_replicas=config.num_replicas))
