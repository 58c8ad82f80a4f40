"""An IQ record as a SigMF pair."""

from __future__ import annotations

import hashlib
import json

from bandwarden import __version__
from bandwarden_acquisition.instruments.iq_capture import IqRecord


def format_sigmf(record: IqRecord) -> tuple[bytes, bytes]:
    """The contents of the .sigmf-meta and the .sigmf-data file."""
    data = record.samples.astype("<c8").tobytes()
    metadata = {
        "global": {
            "core:datatype": "cf32_le",
            "core:sample_rate": record.rate_hz,
            "core:version": "1.0.0",
            "core:hw": record.instrument,
            "core:recorder": f"Bandwarden {__version__}",
            "core:sha512": hashlib.sha512(data).hexdigest(),
        },
        "captures": [
            {
                "core:sample_start": 0,
                "core:frequency": record.centre_hz,
                "core:datetime": f"{record.time:%Y-%m-%dT%H:%M:%SZ}",
            }
        ],
        "annotations": [{"core:sample_start": round(record.trigger_s * record.rate_hz), "core:label": "trigger"}],
    }
    return json.dumps(metadata, indent=1).encode(), data
