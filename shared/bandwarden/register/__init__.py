"""The register of stations: its columns are found, its table is read, and the system stores it."""
