"""Predicted coverage in the console. A prediction is worked out when it is asked for, and is never archived."""
