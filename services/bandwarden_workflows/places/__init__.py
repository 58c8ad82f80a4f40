"""Measuring one place of a survey from the van. `measuring` is the way in."""
