"""The height of the ground, from the user's own tiles. Bandwarden ships none."""
