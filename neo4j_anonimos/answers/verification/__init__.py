"""Checks on the final numbers, by code that shares nothing with the observers, models or solvers."""
