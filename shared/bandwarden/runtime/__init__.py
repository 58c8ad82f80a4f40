"""The runtime that every service runs in."""
