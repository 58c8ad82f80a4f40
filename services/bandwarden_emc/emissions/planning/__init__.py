"""Step 1: what a plan says of its traces, how they group into results, and which it lacks."""
