"""Step 4: the least and the most that each reading proves."""
