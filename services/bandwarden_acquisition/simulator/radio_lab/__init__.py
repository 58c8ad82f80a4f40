"""A simulated land mobile radio in a simulated lab. It is built from circuits and waves, and knows no limit."""
