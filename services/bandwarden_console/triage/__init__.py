"""What is wrong now, and what operators do about it."""
