"""Measuring what a release gives away. Everything here is derived from the secret weights."""
