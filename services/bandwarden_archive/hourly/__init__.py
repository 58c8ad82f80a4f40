"""Hourly summaries of the sweeps, which outlast them, and of the occupancy."""
