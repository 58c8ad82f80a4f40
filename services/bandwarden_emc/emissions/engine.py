"""Entry points for other methods: `readings.readings_of` gives corrected readings, and `judge_readings` judges them.

    readings = [reading for entry in entries for reading in readings_of(plan, entry, files, limits.unit)]
    judged = judge_readings(plan, "spurious", limits, readings, condition={"mode": "standby"})

`entries` hold `tables.TraceKeys`; `limits` is a `lines.Limits`. For a pack's trace test, `limits.limits_for(plan, test)`
gives the limits, whose `curves()` and `scans()` serve plots and instruments.
"""
