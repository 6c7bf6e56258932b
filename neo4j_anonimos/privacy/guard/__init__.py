"""Refusing copied values that would give away the secret weights or the real names."""
