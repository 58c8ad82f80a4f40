"""Limits on unwanted emissions, and the bounds by which traces are judged against them."""
