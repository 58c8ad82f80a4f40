"""EMC analysis: regulations as data, bounds and verdicts."""
