"""Hourly summaries of the sweeps, which outlast them."""
