"""Versioned events: everything that travels on the bus."""
