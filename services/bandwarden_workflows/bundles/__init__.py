"""Making an evidence bundle, verifying it and judging it again, with no server."""
