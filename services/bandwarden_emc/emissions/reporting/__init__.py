"""Step 6: the worst emissions, the open stretches and the plot."""
