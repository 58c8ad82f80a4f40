"""Version 1 of the HTTP API. Once released, a route and its fields stay."""
