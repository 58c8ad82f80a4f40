"""Writing a plan's or a survey's results, or a file's sweeps, in another format."""
