"""Watching fixed stations: `spectrum`, `licences`, `tracker` and `ledger` are pure; `shell` runs them on the bus."""
