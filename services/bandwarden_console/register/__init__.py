"""Editing the register of stations, and its history."""
