"""The list of fixed stations, and their tasks."""
