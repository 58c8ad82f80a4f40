"""Traces against limits on unwanted emissions. `method` and `engine` tell the whole story.

The order of the work: planning, limits, readings, bounds, deciding, reporting.
"""
