"""Immunity: the schedule that the declared ports call for, and the judging of the operator's record."""
