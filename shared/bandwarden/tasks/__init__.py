"""Tasks for fixed stations: what one holds, how it is given, and where its progress is kept."""
