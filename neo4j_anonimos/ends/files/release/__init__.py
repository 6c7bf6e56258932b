"""A release file and its record."""
