"""The streams, set up by whichever service comes first."""

from __future__ import annotations

from nats.js import JetStreamContext
from nats.js.api import DiscardPolicy, StorageType, StreamConfig
from nats.js.errors import NotFoundError

from bandwarden.bus.subjects import SWEEP_LANES

STREAM_NAMES = {
    "measurement": "MEASUREMENTS",
    "sweep": "SWEEPS",
    "result": "RESULTS",
    "chunk": "CHUNKS",
    "dead": "DEAD_LETTERS",
}
_SWEEP_STREAMS = (STREAM_NAMES["sweep"], *(f"SWEEPS_{number}" for number in range(2, SWEEP_LANES + 1)))


async def ensure_streams(jetstream: JetStreamContext, replicas: int, sweep_streams: int = 1) -> None:
    """Creates what is missing and adds replicas. Limits that an operator has set stay as they are."""
    for token, name in STREAM_NAMES.items():
        await ensure_stream(jetstream, _config(name, [f"bandwarden.{token}.>"], replicas))
    # Rounding up finishes a split that was cut short.
    count = max(sweep_streams, 1 << (len(await sweep_stream_names(jetstream)) - 1).bit_length())
    # In this order each lane is given up by its old stream before a new one takes it.
    for index, name in enumerate(_SWEEP_STREAMS[:count] if count > 1 else ()):
        lanes = [f"bandwarden.sweep.*.*.*.{lane}" for lane in range(index, SWEEP_LANES, count)]
        subjects = lanes if index else ["bandwarden.sweep.*.*.*", *lanes]
        existing = await ensure_stream(jetstream, _config(name, subjects, replicas))
        if len(existing.subjects or ()) > len(subjects) or existing.subjects == ["bandwarden.sweep.>"]:
            await jetstream.update_stream(existing.evolve(subjects=subjects))


async def sweep_stream_names(jetstream: JetStreamContext) -> tuple[str, ...]:
    # The client has no method that gives every name.
    found = await jetstream._api_request("$JS.API.STREAM.NAMES", b'{"subject":"bandwarden.sweep.>"}', timeout=5)
    return _SWEEP_STREAMS[:1] + tuple(name for name in _SWEEP_STREAMS[1:] if name in (found["streams"] or ()))


async def ensure_stream(jetstream: JetStreamContext, config: StreamConfig) -> StreamConfig:
    try:
        return await add_replicas(jetstream, str(config.name), config.num_replicas or 1)
    except NotFoundError:
        return (await jetstream.add_stream(config)).config


async def add_replicas(jetstream: JetStreamContext, stream: str, replicas: int) -> StreamConfig:
    existing = (await jetstream.stream_info(stream)).config
    if (existing.num_replicas or 1) < replicas:
        return (await jetstream.update_stream(existing.evolve(num_replicas=replicas))).config
    return existing


def _config(name: str, subjects: list[str], replicas: int) -> StreamConfig:
    return StreamConfig(
        name=name,
        subjects=subjects,
        storage=StorageType.FILE,
        # A full stream refuses new messages instead of dropping old ones.
        discard=DiscardPolicy.NEW,
        allow_direct=True,
        num_replicas=replicas,
    )
