"""Predicting from files: tables of paths, a register's coverage, and measurements against the prediction."""
