"""The public half of a graph, and the key."""
