"""Step 3: from a file's traces to corrected readings in the limit's unit."""
