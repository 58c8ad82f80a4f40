"""The transmitter's tests (§2.2)."""
