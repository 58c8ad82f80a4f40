"""Positions and courses on the ellipsoid, typed coordinates, and what a map shows."""
