"""Coverage analysis: places, zones and the least median field."""
