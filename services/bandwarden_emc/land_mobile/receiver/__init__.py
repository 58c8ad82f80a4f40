"""The receiver's tests (§2.3)."""
