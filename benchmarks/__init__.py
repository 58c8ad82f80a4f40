"""Each speed target, measured beside its baseline. docs/performance.md gives the method."""
