"""What lies under every map: coasts, rivers and towns from open data, or the user's own tiles."""
