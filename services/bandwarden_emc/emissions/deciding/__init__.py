"""Step 5: the bounds are compared with the limits, and give an outcome."""
