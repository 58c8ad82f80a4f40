"""A fixed monitoring station: its TOML file, its source of sweeps, and their way onto the bus."""
