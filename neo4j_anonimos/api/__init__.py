"""The documented functions. Each builds a source and a destination, and calls one verb."""
