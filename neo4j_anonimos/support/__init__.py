"""Plumbing that knows nothing of graphs: kernels, threads, the clock, files and settings."""
