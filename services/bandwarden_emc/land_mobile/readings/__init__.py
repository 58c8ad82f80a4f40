"""From typed values, logs of trials and recordings to levels, and to power and frequency over time."""
